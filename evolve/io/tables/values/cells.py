"""What kind of thing a cell holds. A row's kinds are a string, one letter a cell."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from evolve.io.tables.values.date_formats import is_clock, shape_of, spelling_of
from evolve.io.tables.values.numbers import is_missing, to_float
from evolve.io.tables.values.text import clean, fold

EMPTY, MISSING, NUMBER, DATE, CLOCK, TEXT = "_", "?", "n", "d", "c", "t"

Row = tuple[str, ...]

_JOINT = "\x1f"
_COMPACT_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")
_DATE_WORD = re.compile(
    r"\b(dates?|datetime|time|timestamp|period|periodo|période|day|month|quarter|year|yr"
    r"|yy|yyyy(mm(dd)?)?"
    r"|datum|data|fecha|jahr|monat|zeit|tag|rok|année|ds|dt)\b|日付|年月|日時|基準日|時点|^年度?$"
)
_MONTH_AND_DIGIT = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober"
    r"|ember)?\.?[- ]9",
    re.IGNORECASE,
)
# A year as a column's name: 1960, or X1960 from R, Y1960 from the FAO, 1960 [YR1960].
_YEAR_LABEL = re.compile(r"(?:[A-Z]|YR)?((?:1[5-9]|2[0-2])\d\d)(?: ?\[.*\]| ?\(.*\)|\*)?")
_SHORTEST_AXIS = 3  # dates: fewer cannot make enough pairs
_UNEVEN_AXIS = 6  # years in order, at any steps, that a row of values does not hold by chance
_NINES = bytes.maketrans(b"012345678", b"9" * 9)  # `shape_of` for a whole row, and faster


def kind_of(cell: str) -> str:
    """The kind of one cell. Dates made only of digits count as numbers."""
    return _kind(shape_of(cell))


def kinds_of(row: Sequence[str]) -> str:
    """The kinds of a row's cells, without the empty ones at its end."""
    return _kinds(_JOINT.join(row).encode(errors="replace").translate(_NINES))


def usual_kind(kinds: Iterable[str]) -> str:
    """The commonest kind among the cells that hold something; values win a tie with text."""
    counts = Counter(kinds)
    best = max((DATE, NUMBER, CLOCK, TEXT), key=counts.__getitem__)
    return best if counts[best] else EMPTY


def is_date_name(name: str) -> bool:
    """Whether a column's name says that it holds dates."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return _DATE_WORD.search(fold(words)) is not None


def is_compact_date(cell: str) -> bool:
    """Whether the cell could be YYYYMM or YYYYMMDD."""
    return _COMPACT_DATE.fullmatch(clean(cell)) is not None


def time_axis(labels: Sequence[str]) -> dict[int, str]:
    """The date of each column, if a header names its columns by dates or by years in order."""
    cells = dict(enumerate(map(clean, labels)))
    dates = {i: cell for i, cell in cells.items() if kind_of(cell) == DATE or is_compact_date(cell)}
    years = {i: m[1] for i, cell in cells.items() if (m := _YEAR_LABEL.fullmatch(cell))}
    axis = max(dates, years, key=len)
    values = sum(kind_of(cell) == NUMBER for i, cell in cells.items() if i not in axis)
    if len(set(axis.values())) < max(len(axis), _SHORTEST_AXIS) or values or 0 in axis:
        return {}
    if axis is dates:
        return dates
    steps = {int(b) - int(a) for a, b in pairwise(years.values())}
    one_way = min(steps) > 0 or max(steps) < 0
    return years if len(steps) == 1 or (one_way and len(years) >= _UNEVEN_AXIS) else {}


@lru_cache(maxsize=1 << 14)
def _kinds(shapes: bytes) -> str:
    return "".join(map(_kind, shapes.decode().split(_JOINT))).rstrip(EMPTY)


@lru_cache(maxsize=1 << 14)
def _kind(shape: str) -> str:
    shape = shape_of(clean(shape))
    if not shape:
        return EMPTY
    if is_missing(shape):
        return MISSING
    if to_float(shape, ".") is not None or to_float(shape, ",") is not None:
        return NUMBER
    if spelling_of(shape) or _MONTH_AND_DIGIT.fullmatch(shape):  # Jan 9 goes with Jan 10
        return DATE
    return CLOCK if is_clock(shape) else TEXT
