"""Choosing the two columns of values and the column of dates."""

import re
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.options import Options, position
from evolve.io.tables.structure.table import SAMPLE, Table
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
from evolve.io.tables.values.text import clean, fold, listing, quote

_ROW_NAMES = re.compile(r"|unnamed: 0|index|id|no\.?|nr\.?|#|obs|row(names)?|\.\.\.1")
_YEAR = re.compile(r"(1[6-9]|20)\d\d")
_YEAR_AND_MONTH = re.compile(r"(1[6-9]|20)\d\d\.(0[1-9]|1[0-2])|(0[1-9]|1[0-2])\.(19|20)\d\d")
_STAMP = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?")
_CALENDAR = (("year", "jahr", "rok", "年"), ("month", "monat", "月"), ("day", "tag", "日"))
_NEARLY_ALL = 0.9  # of a column's cells: the few others are faults, to be reported
_NO_ACCIDENT = 10  # so many unnamed numbers that all spell dates are dates, in any order
_SERIAL_NAME = re.compile(r"date|datum|timestamp|日付")


class Choice(NamedTuple):
    """The two columns of values, and the columns that together spell each row's date.

    `own` holds the dates that stand beside each column of values, if either has others.
    """

    values: tuple[int, int]
    dates: tuple[int, ...]
    own: tuple[tuple[int, ...], tuple[int, ...]] | None = None


def choose(table: Table, options: Options) -> Choice:
    """The columns that the user named, or else the only ones that will do."""
    named = [find(table, key, "--columns") for key in options.columns or ()]
    if named and named[0] == named[1]:
        raise DataError(
            f"--columns names {quote(table.names[named[0]])} twice. Choose two different columns."
        )
    dates = date_columns(table, options, named)
    if options.date_column is not None and set(dates) & set(named):
        raise DataError(
            f"column {quote(table.names[dates[0]])} is in both --columns and --date-column. "
            "Choose it for one of them."
        )
    stamps = []
    if dates and options.date_column is None:
        stamps = [i for i in range(len(table.names) - table.unnumbered) if i not in named]
        stamps = [i for i in stamps if i == dates[0] or _is_further_date(table, i, dates, options)]
    x, y = named or _only_two(table, (*dates, *stamps))
    if dates and stamps and dates[0] not in stamps:
        stamps.insert(0, -1)  # a DataFrame's index stands before its columns
    own = _beside(table, x, stamps, dates), _beside(table, y, stamps, dates)
    return Choice((x, y), dates, None if own == (dates, dates) else own)


def _is_further_date(table: Table, column: int, dates: tuple[int, ...], options: Options) -> bool:
    if table.profile[column] == DATE:
        return not _is_constant(table, column) or _has_clock(table, column)
    name, first = (fold(" ".join(table.labels[i][-1:])) for i in (column, dates[0]))
    return (
        table.profile[dates[0]] == NUMBER
        and column not in dates
        and (name.partition(".")[0] == first or _SERIAL_NAME.search(name) is not None)
        and _holds_numeric_dates(table, column, options)
    )


def _beside(
    table: Table, column: int, stamps: list[int], dates: tuple[int, ...]
) -> tuple[int, ...]:
    """The dates next to a column of values: on its left, unless all dates follow their values."""
    values = [i for i, kind in enumerate(table.profile) if kind == NUMBER and i not in stamps]
    values = [i for i in values if i not in dates]
    if len(stamps) < 2 or len(values) < 2:
        return dates
    if _counts_rows(table, values[0], sure=False):
        del values[0]
    if values[0] < stamps[0] and values[-1] < stamps[-1]:
        stamp = next((i for i in stamps if i > column), dates[0])
    else:
        left = max((i for i in stamps if i < column), default=stamps[0])
        # Of several dates with no values between them, the first dates the row.
        stamp = min(i for i in stamps if not any(i < value < left for value in values))
    if stamp in (-1, dates[0]):
        return dates
    return (stamp, stamp + 1) if _has_clock(table, stamp) else (stamp,)


def find(table: Table, key: str | int, flag: str) -> int:
    """The column with this full name, or else this position, or else these labels."""
    width = len(table.names) - table.unnumbered
    number = position(key)
    matches: list[int] = []
    if isinstance(key, str):
        matches = [i for i, name in enumerate(table.names) if name == key.strip()]
        matches = matches or [i for i, name in enumerate(table.names) if fold(name) == fold(key)]
    if not matches and number is not None and 1 <= number <= width:
        return number - 1
    if not matches and isinstance(key, str):
        matches = [i for i, labels in enumerate(table.labels) if _spells(fold(key), labels)]
        matches = matches or [i for i, name in enumerate(table.names) if _has_code(name, key)]
    if len(matches) > 1:
        matches = [i for i in matches if table.profile[i] not in (EMPTY, TEXT)] or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = ", ".join(f"{i + 1} ({quote(table.names[i])})" for i in matches[:6])
        raise DataError(
            f"{quote(key)} names {len(matches)} columns. "
            f"Give {flag} a full name or a position: {choices}."
        )
    if number is not None:
        raise DataError(f"there is no column {number}. Positions in {flag} run from 1 to {width}.")
    known = {fold(label): label for label in (*sum(table.labels, ()), *table.names) if label}
    near = get_close_matches(fold(str(key)), known, n=1)
    hint = f" Did you mean {quote(known[near[0]])}?" if near else ""
    raise DataError(
        f"there is no column {quote(key)}.{hint}\n"
        f"Give {flag} a position or a name: {listing(table.names)}."
    )


def _spells(key: str, labels: tuple[str, ...]) -> bool:
    """Whether `key` is one of the labels, or several joined by blanks in any order."""
    words = set(map(fold, labels)) - {""}
    rests = {key}
    for _ in words:
        if rests & words:
            return True
        rests = {rest[len(w) + 1 :] for rest in rests for w in words if rest.startswith(w + " ")}
    return False


def _has_code(name: str, key: str) -> bool:
    """Whether a long description ends with `key` as its series code."""
    code = name.rpartition(" ")[2]
    return len(code) > 4 and code.isupper() and fold(code) == fold(key)


def date_columns(table: Table, options: Options, taken: list[int]) -> tuple[int, ...]:
    """A column of dates, with its times of day; or columns of years, months and days."""
    key = options.date_column
    folded = [fold(name) for name in table.names]
    if key is not None and fold(str(key)) == "none" and "none" not in folded:
        return ()
    free = [i for i in range(len(folded)) if i not in taken]
    if key is not None:
        column = find(table, key, "--date-column")
        if yearless_months(table.sample[column]) > 1:
            raise DataError(
                f"column {quote(table.names[column])} holds days with no year, such as "
                f"{quote(table.sample[column][0])}. Write dates as 2024-01-31, or give "
                "--date-column none."
            )
        if parts := _carried(table, column, free):
            return parts
    else:
        # An index says more about a DataFrame's rows than any column does.
        free.sort(key=lambda i: i < len(folded) - table.unnumbered)
        found = [i for i in free if table.profile[i] == DATE and not _is_constant(table, i)]
        found = [i for i in found if not yearless_months(table.sample[i])]
        for i in free[:3]:
            if (not found or i <= found[0]) and (parts := _carried(table, i, free)):
                return parts
        found = found or [i for i in free if _holds_numeric_dates(table, i, options)]
        found = found or [i for i in free if table.profile[i] == DATE and _has_clock(table, i)]
        if not found:
            return _calendar(table, folded, free)
        column = found[0]
    if len(parts := _calendar(table, folded, free)) > 1 and parts[0] == column:
        return parts
    return (column, column + 1) if _has_clock(table, column) else (column,)


def _carried(table: Table, column: int, free: list[int]) -> tuple[int, ...]:
    """The columns from this one on that spell dates with the year written only now and then."""
    cells = table.sample[column]
    if sum(kind_of(cell) in (EMPTY, MISSING) for cell in cells) <= len(cells) / 3:
        return (column,) if is_carried([cells], [table.names[column]]) else ()
    parts = [column, column + 1]
    if column + 2 in free and (
        fold(table.names[column + 2]) in _CALENDAR[2]
        or any(cell.endswith("日") for cell in table.sample[column + 2])
        or (column + 1 in free and sum(map(bool, table.sample[column + 1])) < len(cells) / 2)
    ):
        parts.append(column + 2)
    if column + 1 not in free:
        return ()
    fits = is_carried([table.sample[i] for i in parts], [table.names[i] for i in parts])
    return tuple(parts) if fits else ()


def _has_clock(table: Table, column: int) -> bool:
    return table.profile[column + 1 : column + 2] == CLOCK


def _is_constant(table: Table, column: int) -> bool:
    """Whether the column is a stamp, such as the day of the download, beside the real dates."""
    return len(set(table.sample[column])) == 1 and table.profile.count(DATE) > 1


def _calendar(table: Table, folded: list[str], free: list[int]) -> tuple[int, ...]:
    parts = []
    for names in _CALENDAR:
        found = [i for i in free if folded[i] in names and table.profile[i] == NUMBER]
        if not found:
            break
        parts.append(found[0])
    stamps = list(zip(*(table.sample[i] for i in parts), strict=False))
    return tuple(parts) if len(parts) > 1 and len(set(stamps)) == len(stamps) else ()


def _holds_numeric_dates(table: Table, column: int, options: Options) -> bool:
    """Whether a column of numbers is one of dates, by its name, its place and its digits."""
    if table.profile[column] != NUMBER:
        return False
    cells = _numbers(table, column)
    named = any(map(is_date_name, table.labels[column]))
    leading = column == 0 or column >= len(table.names) - table.unnumbered
    steady = cells in (sorted(cells), sorted(cells, reverse=True))
    compact = sum(bool(is_compact_date(cell) or _STAMP.fullmatch(cell)) for cell in cells)
    if compact > _NEARLY_ALL * len(cells):
        return named or (leading and (steady or len(cells) > _NO_ACCIDENT))
    distinct = len(set(cells)) == len(cells)
    if all(map(_YEAR.fullmatch, cells)) or all(map(_YEAR_AND_MONTH.fullmatch, cells)):
        unnamed = leading and not any(table.labels[column]) and table.profile.count(NUMBER) > 2
        return distinct and (named or (unnamed and steady))
    if named and options.date_order and all(len(cell) in (6, 8) for cell in cells):
        return True
    if named and ((leading and steady) or _SERIAL_NAME.search(fold(table.names[column]))):
        values = np.array([to_float(cell, table.decimal or ".") for cell in cells], dtype=float)
        return from_serial(values) is not None
    return False


def _numbers(table: Table, column: int) -> list[str]:
    return [clean(cell) for cell in table.sample[column] if kind_of(cell) == NUMBER]


def _only_two(table: Table, dates: tuple[int, ...]) -> list[int]:
    profile = table.profile[: len(table.profile) - table.unnumbered]
    numeric = [i for i, kind in enumerate(profile) if kind == NUMBER and i not in dates]
    if numeric and _counts_rows(table, numeric[0], sure=len(numeric) <= 2):
        del numeric[0]
    if len(numeric) == 2:
        return numeric
    names = [table.names[i] for i in numeric]
    if len(numeric) > 2:
        raise DataError(
            f"there are {len(numeric)} numeric columns. "
            f"Choose two with --columns: {listing(names)}."
        )
    found = f"only column {quote(names[0])} holds" if names else "no column holds"
    others = [
        f"{quote(table.names[i])} "
        + (f"holds {quote(max(table.sample[i], key=len))}" if kind != EMPTY else "is empty")
        for i, kind in enumerate(profile)
        if kind != NUMBER and i not in dates
    ]
    detail = f" ({', '.join(others[:3])})" if others else ""
    raise DataError(
        f"{found} numbers{detail}, and a copula needs two. Check the data and its --separator."
    )


def _counts_rows(table: Table, column: int, sure: bool) -> bool:
    """Whether a column numbers the rows. With `sure`, only a missing name proves it."""
    cells = _numbers(table, column)
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    name = fold(" ".join(table.labels[column]))
    headed = any(map(any, table.labels))
    if sure:
        return headed and name in ("", "unnamed: 0")
    if headed and _ROW_NAMES.fullmatch(name) and len(set(cells)) == len(cells):
        return True
    steps = np.diff([int(cell) for cell in cells])
    return len(cells) > 3 and cells[0] in ("0", "1") and (steps != 1).sum() <= (len(cells) > SAMPLE)
