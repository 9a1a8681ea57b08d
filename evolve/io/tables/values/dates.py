"""A column of dates, read as arrays."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.values.centuries import LAST_YEAR, century_shifts
from evolve.io.tables.values.date_formats import Spelling, spelling_of
from evolve.io.tables.values.numbers import is_missing
from evolve.io.tables.values.text import clean, quote
from evolve.io.tables.values.zones import is_region, offsets_of

Times: TypeAlias = NDArray[np.datetime64]
Parts = dict[str, NDArray[np.int32]]

WIDTH = 64  # bytes: more than any spelling of a date needs
_BLOCK = 1 << 16  # rows handled at a time, so that the working arrays stay in the cache
_DAY = 86_400
_EXCEL_EPOCH = -25_569  # 1899-12-30, in days
_DAY_NUMBERS = (10_000, 80_000)  # a spreadsheet's days from 1927 to 2119
_UNIX_SECONDS = (1e8, 5e9)  # from 1973 to 2128: under a factor of 1000, so that units differ
_NANOSECONDS_REACH = 9e9  # seconds from 1970
_CLEARLY_EVENER = 20  # months read as days have steps of 1 and 354 days; truly read, 28 to 31
_LAYOUTS = {"dmy": "cba", "mdy": "cab", "ymd": "abc"}  # where the year, month and day stand


class Dates(NamedTuple):
    """A column's dates, NaT where missing, with the order of their parts and any doubt of it."""

    values: Times
    order: str | None = None
    doubt: str | None = None


class _Reading(NamedTuple):
    seconds: NDArray[np.int64]  # by the local clock
    nanoseconds: NDArray[np.int32]
    offset: NDArray[np.int32]
    missing: NDArray[np.bool_]
    invalid: NDArray[np.bool_]
    zones: dict[str, NDArray[np.bool_]]  # the rows that name each


def as_bytes(cells: Sequence[str]) -> NDArray[np.bytes_]:
    """Cells in the form that `parse_dates` takes."""
    return np.array([clean(cell).encode(errors="replace")[:WIDTH] for cell in cells], dtype="S")


def parse_dates(
    cells: NDArray[np.bytes_], name: str, where: Callable[[int], str], order: str | None
) -> Dates:
    """Read a column of dates. `order` settles those like 01/02/2024."""
    first, open_ended = _read(cells, order or "dmy", stated=order is not None)
    readings = {order or "": first}
    if open_ended and not order:
        readings = {"dmy": first, "mdy": _read(cells, "mdy")[0]}
        if any(end - start == 2 for start, end in (s.spans["c"] for s in open_ended)):
            readings["ymd"] = _read(cells, "ymd")[0]

    valid = {
        key: _times(_zoned(reading, name, where))
        for key, reading in readings.items()
        if not reading.invalid.any()
    }
    if not valid:
        row = int(min((value.invalid for value in readings.values()), key=np.sum).argmax())
        stated = f" in --date-order {order}" if order and open_ended else ""
        raise DataError(
            f"{where(row)}: column {quote(name)} holds {_shown(cells[row])}, which is not a "
            f"date{stated}. Correct it, or give another --date-column (none for no dates)."
        )
    if "ymd" in valid and len(valid) > 1:
        steady = {key: times for key, times in valid.items() if is_monotonic(times)}
        valid = steady if "ymd" in steady else {k: t for k, t in valid.items() if k != "ymd"}
    if "dmy" in valid and all(spelling.constants["dotted"] for spelling in open_ended):
        valid.pop("mdy", None)  # nobody writes 12.31.2024 unless a day above 12 proves it
    if len(valid) == 1:
        ((key, times),) = valid.items()
        return Dates(times, key or None)
    return _settle(valid, cells, name, where)


def is_monotonic(times: Times) -> bool:
    """Whether the dates that are present never rise or never fall."""
    steps = np.diff(times[~np.isnat(times)].view(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def from_serial(values: NDArray[np.float64]) -> Times | None:
    """Dates from a spreadsheet's day numbers or from Unix times, told apart by their size."""
    present = values[~np.isnan(values)]
    if not len(present):
        return None
    low, high = present.min(), present.max()
    if _DAY_NUMBERS[0] <= low and high < _DAY_NUMBERS[1]:
        return np.round((values + _EXCEL_EPOCH) * _DAY).astype("datetime64[s]")
    for unit, scale in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
        if _UNIX_SECONDS[0] * scale <= low and high < _UNIX_SECONDS[1] * scale:
            if unit == "s" and (present % 1).any():
                return np.round(values * 1e6).astype("datetime64[us]")
            return values.astype(f"datetime64[{unit}]")
    return None


def _settle(
    valid: dict[str, Times], cells: NDArray[np.bytes_], name: str, where: Callable[[int], str]
) -> Dates:
    """Choose between readings that are all dates, if the rows keep one order under each."""
    (one, a), *_, (other, b) = valid.items()
    differs = (a != b) & ~np.isnat(a)
    if not differs.any():
        return Dates(a, one)
    row = int(differs.argmax())
    doubt = (
        f"{where(row)}: {_shown(cells[row])} in column {quote(name)} may be "
        f"{a[row].astype('datetime64[D]')} or {b[row].astype('datetime64[D]')}"
    )
    flag = f"--date-order {one} or --date-order {other}"
    if not np.array_equal(np.argsort(a, kind="stable"), np.argsort(b, kind="stable")):
        raise DataError(f"{doubt}. Say which with {flag}.")
    steps = {key: np.diff(np.unique(t[~np.isnat(t)])).astype(float) for key, t in valid.items()}
    evenness = {key: s.min() / s.max() if len(s) else 1.0 for key, s in steps.items()}
    best = max(evenness, key=evenness.__getitem__)
    if sorted(evenness.values())[-2] < evenness[best] / _CLEARLY_EVENER:
        return Dates(valid[best], best)
    return Dates(valid[best], best, f"{doubt}. It is read as {best}; {flag} settles it.")


def _shown(cell: bytes) -> str:
    return quote(cell.decode(errors="replace"))


def _zoned(reading: _Reading, name: str, where: Callable[[int], str]) -> _Reading:
    """With the named zones' offsets. One unknown zone throughout leaves the clock as it is."""
    for zone, rows in reading.zones.items():
        offsets = offsets_of(zone, reading.zones, reading.seconds[rows])
        if offsets is not None:
            reading.offset[rows] = offsets
        elif is_region(zone) or not (rows | reading.missing).all():
            raise DataError(
                f"{where(int(rows.argmax()))}: the times in zone {quote(zone)} of column "
                f"{quote(name)} cannot be put in order with the others. Write their offsets, as in "
                "02:15+01:00, or give --date-column none."
            )
    return reading


def _times(reading: _Reading) -> Times:
    seconds = np.where(reading.missing, 0, reading.seconds)
    # Daily data stamped at local midnight keep their calendar day; other times go to UTC.
    if reading.offset.any() and (seconds % _DAY).any():
        seconds -= reading.offset
    if not reading.nanoseconds.any():
        times = seconds.view("datetime64[s]")
    elif (reading.nanoseconds % 1000).any() and np.abs(seconds).max() < _NANOSECONDS_REACH:
        times = (seconds * 10**9 + reading.nanoseconds).view("datetime64[ns]")
    else:
        times = (seconds * 10**6 + reading.nanoseconds // 1000).view("datetime64[us]")
    times[reading.missing] = np.datetime64("NaT", "s")
    return times


def _read(
    cells: NDArray[np.bytes_],
    order: str,
    stated: bool = False,
    shifts: NDArray[np.int64] | None = None,
) -> tuple[_Reading, list[Spelling]]:
    """The column under one order of day and month, and the spellings that depend on it."""
    n = len(cells)
    reading = _Reading(
        np.zeros(n, np.int64),
        np.zeros(n, np.int32),
        np.zeros(n, np.int32),
        np.zeros(n, np.bool_),
        np.zeros(n, np.bool_),
        defaultdict(lambda: np.zeros(n, np.bool_)),
    )
    open_ended = {}
    short = np.zeros(n, np.bool_)
    for shape, rows, codes in _by_shape(cells):
        spelling = spelling_of(shape.rstrip())
        if stated and shape == "9" * (6 if order == "ymd" else 8):
            spelling = _packed(len(shape), codes, spelling)
        if spelling is None:
            (reading.missing if is_missing(shape.strip()) else reading.invalid)[rows] = True
            continue
        if "a" in spelling.spans:
            open_ended[shape] = spelling
        parts = _parts(codes, spelling, order)
        if "short" in parts:
            short[rows] = True
        if shifts is not None:
            parts["year"] += shifts[rows]
        days, valid_day = _days(parts)
        clock, valid_clock = _clock(parts)
        reading.seconds[rows] = days * _DAY + clock
        reading.invalid[rows] = ~(valid_day & valid_clock)
        if "fraction" in parts:
            start, end = spelling.spans["fraction"]
            reading.nanoseconds[rows] = parts["fraction"] * 10 ** (9 - end + start)
        if spelling.zone:
            reading.zones[spelling.zone][rows] = True
        if "sign" in parts:
            minutes = parts["zone_hour"] * 60 + parts.get("zone_minute", 0)
            reading.offset[rows] = parts["sign"] * minutes * 60
    if shifts is None and short.any() and (shifts := _shifts(reading, short)) is not None:
        return _read(cells, order, stated, shifts)
    return reading, list(open_ended.values())


def _shifts(reading: _Reading, short: NDArray[np.bool_]) -> NDArray[np.int64] | None:
    """The years to add to each row, if any of two digits belong to another century."""
    dated = ~reading.missing
    if reading.invalid.any():
        return None
    years = reading.seconds[dated].view("datetime64[s]").astype("datetime64[Y]").view(np.int64)
    shifts = np.zeros(len(short), np.int64)
    shifts[dated] = century_shifts(years + 1970, short[dated])
    return shifts if shifts.any() else None


def _packed(digits: int, codes: NDArray[np.uint8], usual: Spelling | None) -> Spelling | None:
    """YYMMDD, DDMMYYYY or MMDDYYYY, unless the digits make sense with a full year first."""
    if usual is not None:
        parts = _parts(codes, usual, "ymd")
        if (_days(parts)[1] & (parts["year"] >= 1800) & (parts["year"] < 2100)).all():
            return usual
    return Spelling({"a": (0, 2), "b": (2, 4), "c": (4, digits)}, {"dotted": False})


def _by_shape(
    cells: NDArray[np.bytes_],
) -> Iterator[tuple[str, slice | NDArray[np.intp], NDArray[np.uint8]]]:
    """Groups of cells of one shape: the shape, their rows, and their bytes one cell a row."""
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        words = int(np.strings.str_len(block).max()) // 8 + 1
        codes = block.astype(f"S{8 * words}").view(np.uint8).reshape(len(block), -1)
        digits = (codes - np.uint8(ord("0"))) < 10
        shapes = np.maximum(codes, digits.view(np.uint8) * np.uint8(ord("9")))
        packed = shapes.view(np.uint64)
        if (packed[1:] == packed[:-1]).all():
            yield _text(shapes[0]), slice(start, start + len(block)), codes
            continue
        groups = np.zeros(len(block), np.int64)
        for word in packed.T:
            groups = pd.factorize(groups * len(block) + pd.factorize(word)[0])[0]
        ends = np.cumsum(np.bincount(groups))
        for rows in np.split(np.argsort(groups, kind="stable"), ends[:-1]):
            yield _text(shapes[rows[0]]), start + rows, codes[rows]


def _text(codes: NDArray[np.uint8]) -> str:
    return codes.tobytes().rstrip(b"\0").decode(errors="replace")


def _parts(codes: NDArray[np.uint8], spelling: Spelling, order: str) -> Parts:
    spans = dict(spelling.spans)
    if "a" in spans:
        places = [spans.pop(key) for key in _LAYOUTS[order]]
        spans.update(zip(("year", "month", "day"), places, strict=True))
    parts = {key: np.full(len(codes), value, np.int32) for key, value in spelling.constants.items()}
    for key, (start, end) in spans.items():
        parts[key] = np.zeros(len(codes), np.int32)
        for place in range(start, end):
            parts[key] = parts[key] * 10 + (codes[:, place] - ord("0"))
    if "era" in parts:
        parts["year"] += parts["era"]
    elif spans["year"][1] - spans["year"][0] <= 2:
        parts["short"] = parts["year"]
        parts["year"] = LAST_YEAR - (LAST_YEAR - parts["short"]) % 100
    return parts


def _days(parts: Parts) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Days since 1970, and whether each date exists. A period counts as its first day."""
    year = parts["year"]
    month, day = parts.get("month", np.ones_like(year)), parts.get("day", 1)
    for period, length in (("quarter", 3), ("semester", 6)):
        if period in parts:
            month = (parts[period] - 1) * length + 1
    months = (year - 1970) * 12 + month - 1
    low = months.min()
    calendar = np.arange(low, months.max() + 2).astype("datetime64[M]")
    starts = calendar.astype("datetime64[D]").view(np.int64)
    days = starts[months - low] + day - 1
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (days < starts[months - low + 1])
    if "ordinal" in parts:
        days += parts["ordinal"] - 1
        valid &= days.astype("datetime64[D]").astype("datetime64[Y]").view(np.int64) == year - 1970
    if "week" in parts:
        fourth = days + 3  # week 1 holds 4 January, and 1970-01-01 was a Thursday
        days = fourth - (fourth + 3) % 7 + 7 * (parts["week"] - 1)
        valid &= (parts["week"] >= 1) & (parts["week"] <= 53)
    return days, valid


def _clock(parts: Parts) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Seconds since midnight, and whether each time exists."""
    filled = defaultdict(lambda: np.zeros(1, np.int32), parts)
    hour, minute, second = filled["hour"], filled["minute"], filled["second"]
    valid = (hour <= 24) & (minute < 60) & (second <= 60)
    if "half" in parts:
        hour = np.where(hour <= 12, hour % 12 + parts["half"], hour)
    return hour * 3600 + minute * 60 + second, valid
