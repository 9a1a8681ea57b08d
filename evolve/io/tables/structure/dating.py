"""Which columns date a table's rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.options import Options
from evolve.io.tables.structure.table import Table
from evolve.io.tables.values.cells import (
    CLOCK,
    DATE,
    EMPTY,
    MISSING,
    NUMBER,
    TEXT,
    is_compact_date,
    is_date_name,
    kind_of,
)
from evolve.io.tables.values.dates import from_serial
from evolve.io.tables.values.numbers import to_float
from evolve.io.tables.values.partial_dates import is_carried, yearless_months
from evolve.io.tables.values.text import clean, fold, quote
from evolve.io.tables.values.zones import is_zone

# Each part of a date that may have a column to itself: its names, and what its cells hold.
_PARTS = {
    "year": ("year|yr|yy|yyyy|jahr|jaar|année|annee|año|ano|anno|rok|年", r"\d{1,4}"),
    "month": ("month|mo|mm|mon|mnth|monat|maand|mois|mes|mese|miesi[aą]c|月", r"0?[1-9]|1[0-2]"),
    "quarter": ("quarter|qtr|quartal|trimestre", "[1-4]"),
    "ordinal": ("doy|yday|day of year|jday", r"[0-3]?\d?\d"),
    "day": ("day|dd|dy|da|tag|dag|jour|día|dia|giorno|dzie[nń]|日", r"[0-3]?\d"),
    "hour": ("hour|hh|hr|h|hour ending|he|stunde|uur|heure|hora|時|time", r"[01]?\d|2[0-4]"),
    "minute": ("minute|mm|mn|min|分", r"[0-5]?\d"),
    "second": ("second|ss|sec|秒", r"[0-5]?\d"),
}
_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_YEAR_AND_MONTH = re.compile(r"(1[6-9]|20)\d\d\.(0[1-9]|1[0-2])|(0[1-9]|1[0-2])\.(19|20)\d\d")
_STAMP = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){0,2}")
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-4])([0-5]\d){1,2}")
_CLOCK_NAME = re.compile(r"\b(time|hhmm(ss)?|hrmn|hour|zeit|uhrzeit|heure|hora|tid|時刻)\b")
_NOT_OF_A_CLOCK = re.compile(r"(?<=\d)[.h](?=\d\d)| ?(UTC|GMT|Z)$")
_OFFSET = re.compile(r"(UTC|GMT)?[-+]\d\d:\d\d|(UTC|GMT)[-+]\d\d?")
_SERIAL_NAME = re.compile(r"date|datum|timestamp|日付")
_NEARLY_ALL = 0.9  # of a column's cells: the few others are faults, to be reported
_NO_ACCIDENT = 12  # so many unnamed numbers that all spell dates are dates, in any order


class Dating(NamedTuple):
    """The columns that together spell each row's date, and the part that each one holds.

    A part is a key of `_PARTS`, or "date", "clock" or "zone" for a column that holds one whole,
    "packed" for a time with no colons, or "carried" where the year is written only now and then.
    """

    columns: tuple[int, ...] = ()
    parts: tuple[str, ...] = ()

    def extended(self, column: int, part: str) -> "Dating":
        """With one more column."""
        return Dating((*self.columns, column), (*self.parts, part))


def find_dating(
    table: Table, options: Options, taken: Sequence[int], shared: bool = False
) -> Dating:
    """The columns of dates, other than those `taken`. With `shared`, rows may share a date."""
    # An index says more about a DataFrame's rows than any column does.
    free = [i for i in range(len(table.names)) if i not in taken]
    free.sort(key=lambda i: i < table.numbered)
    if options.date_column is not None:
        return _stated(table, options.date_column, free)
    dates = [i for i in free if table.profile[i] == DATE and not yearless_months(table.sample[i])]
    varied = [i for i in dates if not is_constant(table, i)]
    for i in free[:3]:
        if (not varied or i <= varied[0]) and (carried := _carried(table, i, free)):
            return carried
    calendar = _calendar(table, free)
    if not varied and len(calendar.columns) > 1 and (shared or _are_distinct(table, calendar)):
        return calendar
    found = varied or [i for i in free if holds_numeric_dates(table, i, options, shared)]
    # One date throughout is a stamp, such as the day of the download, unless times go with it.
    found = found or [i for i in dates if len(with_time(table, i, free).columns) > 1]
    found = found or dates * (len(dates) == 1)
    return with_time(table, found[0], free) if found else Dating()


def _stated(table: Table, key: str | int, free: list[int]) -> Dating:
    if fold(str(key)) == "none" and "none" not in map(fold, table.names):
        return Dating()
    column = table.find(key, "--date-column")
    if yearless_months(table.sample[column]) > 1:
        raise DataError(
            f"column {quote(table.names[column])} holds days with no year, such as "
            f"{quote(table.sample[column][0])}. Write dates as 2024-01-31, or give "
            "--date-column none."
        )
    if carried := _carried(table, column, free):
        return carried
    calendar = _calendar(table, free)
    return calendar if calendar.columns[:1] == (column,) else with_time(table, column, free)


def with_time(table: Table, column: int, free: Sequence[int]) -> Dating:
    """A column of dates, with the columns of its times of day and their zone."""
    if _holds(table, column, "year"):
        return Dating((column,), ("year",))
    return _timed(table, Dating((column,), ("date",)), free)


def _timed(table: Table, dating: Dating, free: Sequence[int]) -> Dating:
    after = dating.columns[-1] + 1
    if table.profile[after : after + 1] == CLOCK:
        dating = dating.extended(after, "clock")
    elif not _are_distinct(table, dating) and not _shows_time(table, dating):
        dating = _counted_time(table, dating, free)
    if _shows_time(table, dating):
        for column in free:
            cells = {cell.strip() for cell in table.sample[column]} - {""}
            beside = column == dating.columns[-1] + 1 or re.search("tz|zone", _name(table, column))
            if beside and cells and all(is_zone(c) or _OFFSET.fullmatch(c) for c in cells):
                return dating.extended(column, "zone")
    return dating


def _counted_time(table: Table, dating: Dating, free: Sequence[int]) -> Dating:
    """With times in plain numbers: columns of hours, minutes and seconds, or one like 093000."""
    timed = _with_parts(table, dating, free, ("hour", "minute", "second"))
    if timed != dating:
        return timed
    for column in free:
        name = _name(table, column)
        if column not in dating.columns and (not name or _CLOCK_NAME.search(name)):
            cells = [cell for cell in table.sample[column] if kind_of(cell) not in (EMPTY, MISSING)]
            clocks = packed_clocks(cells)
            whole = column == dating.columns[-1] + 1 and clocks == list(map(clean, cells))
            if clocks and all(map(_PACKED_CLOCK.fullmatch, clocks)) and (whole or name):
                return dating.extended(column, "packed")
    return dating


def packed_clocks(cells: Sequence[str]) -> list[str]:
    """Times like 930, 93000, 9.30.00 or 0930 UTC as HHMM or HHMMSS."""
    bare = {cell: _NOT_OF_A_CLOCK.sub("", clean(cell)) for cell in set(cells)}
    digits = 4 if max(map(len, bare.values()), default=0) <= 4 else 6
    return [bare[cell] and bare[cell].zfill(digits) for cell in cells]


def _shows_time(table: Table, dating: Dating) -> bool:
    timed = {"clock", "hour", "packed"}.intersection(dating.parts)
    return bool(timed) or any(":" in cell for cell in table.sample[dating.columns[0]])


def _calendar(table: Table, free: Sequence[int]) -> Dating:
    """A column of years, with those of the finer parts that there are."""
    year = _with_parts(table, Dating(), free, ("year",))
    for parts in (("month", "day"), ("ordinal",), ("quarter",)) if year.columns else ():
        dating = _with_parts(table, year, free, parts)
        if dating != year:
            return _timed(table, dating, free) if dating.parts[-1] in ("day", "ordinal") else dating
    return year


def _with_parts(table: Table, dating: Dating, free: Sequence[int], parts: Sequence[str]) -> Dating:
    """With a column for each of the parts, up to the first that has none."""
    for part in parts:
        found = [i for i in free if i not in dating.columns and _holds(table, i, part)]
        if part in ("minute", "second"):  # elsewhere, these names are units or a minimum
            found = [i for i in found if i == dating.columns[-1] + 1]
        if not found:
            break
        dating = dating.extended(found[0], part)
    return dating


def _holds(table: Table, column: int, part: str) -> bool:
    names, form = _PARTS[part]
    labels = [fold(label).strip("<>,") for label in table.labels[column] if label] or [""]
    return (
        table.profile[column] == NUMBER
        and any(re.fullmatch(names, label) for label in labels)
        and all(re.fullmatch(form, cell) for cell in table.numbers(column))
    )


def _name(table: Table, column: int) -> str:
    return fold(" ".join(table.labels[column]))


def _are_distinct(table: Table, dating: Dating) -> bool:
    rows = zip(*(table.sample[i] for i in dating.columns), strict=False)
    stamps = [stamp for stamp in rows if any(stamp)]
    return len(set(stamps)) == len(stamps)


def _carried(table: Table, column: int, free: list[int]) -> Dating | None:
    """The columns from this one on that spell dates with the year written only now and then."""
    cells = table.sample[column]
    columns = [column]
    if sum(kind_of(cell) in (EMPTY, MISSING) for cell in cells) > len(cells) / 3:
        if column + 1 not in free:
            return None
        columns.append(column + 1)
        if column + 2 in free and (
            _holds(table, column + 2, "day")
            or any(cell.endswith("日") for cell in table.sample[column + 2])
            or sum(map(bool, table.sample[column + 1])) < len(cells) / 2
        ):
            columns.append(column + 2)
    fits = is_carried([table.sample[i] for i in columns], [table.names[i] for i in columns])
    return Dating(tuple(columns), ("carried",) * len(columns)) if fits else None


def is_constant(table: Table, column: int) -> bool:
    """Whether the column's sample holds one thing throughout."""
    return len(set(table.sample[column])) == 1


def is_spelt(cells: Sequence[str]) -> bool:
    """Whether numbers spell dates, as 20240131 and 2024013109 do, rather than count time."""
    spelt = sum(bool(is_compact_date(cell) or _STAMP.fullmatch(cell)) for cell in cells)
    return spelt > _NEARLY_ALL * len(cells)


def holds_numeric_dates(table: Table, column: int, options: Options, shared: bool = False) -> bool:
    """Whether a column of numbers is one of dates, by its name, its place and its digits."""
    if table.profile[column] != NUMBER:
        return False
    cells = table.numbers(column)
    named = any(map(is_date_name, table.labels[column]))
    leading = column == 0 or column >= table.numbered
    ordered = sorted(cells, key=lambda cell: (len(cell), cell))
    steady = cells in (ordered, ordered[::-1])
    if is_spelt(cells):
        many = len(set(cells)) > _NO_ACCIDENT
        return named or (steady and many) or (leading and (steady or len(cells) > _NO_ACCIDENT))
    distinct = shared or len(set(cells)) == len(cells)
    if _holds(table, column, "year"):
        # Unless they run one way, short numbers may be years less their century, or ages.
        return distinct and int(ordered[0]) > 0 and (steady or len(ordered[0]) == 4)
    years = _YEAR.fullmatch(ordered[0]) and all(re.fullmatch(r"\d{4}", cell) for cell in cells)
    if years or all(map(_YEAR_AND_MONTH.fullmatch, cells)):
        unnamed = leading and not any(table.labels[column]) and table.profile.count(NUMBER) > 2
        return distinct and (named or (unnamed and steady))
    if named and options.date_order and all(len(cell) in (6, 8) for cell in cells):
        return True
    if named and ((leading and steady) or has_serial_name(table, column)):
        values = np.array([to_float(cell, table.decimal or ".") for cell in cells], dtype=float)
        return from_serial(values) is not None
    return False


def has_serial_name(table: Table, column: int) -> bool:
    """Whether the name says "date" so plainly that any large numbers under it count time."""
    return _SERIAL_NAME.search(fold(table.names[column])) is not None


def _falls(table: Table, column: int) -> bool:
    """Whether numbers fall, as a time would in a table that has its newest row first."""
    values = np.array([to_float(c, table.decimal or ".") for c in table.numbers(column)], float)
    return len(values) > 1 and values[0] > values[-1] and bool((np.diff(values) <= 0).all())


def unread_dates(table: Table, taken: Sequence[int]) -> str | None:
    """A warning for a table with no dates, if some column seems meant to hold them."""
    free = [i for i in range(len(table.names)) if i not in taken]
    for column in free:
        name, kind = table.names[column], table.profile[column]
        if (is_date_name(name) and (kind == TEXT or _falls(table, column))) or (
            kind != NUMBER and yearless_months(table.sample[column])
        ):
            example = max(table.sample[column], key=len)
            return (
                f"column {quote(name)} is not read as dates (it holds {quote(example)}), so the "
                "rows keep their order. Write dates as 2024-01-31, or give --date-column none."
            )
    if len(columns := _calendar(table, free).columns) > 1:
        return (
            f"the dates that start in column {quote(table.names[columns[0]])} repeat, so the rows "
            "keep their order. Remove the repeated rows, or give --date-column none."
        )
    return None
