"""Dates that leave a part out: days with no year, and years or months written only once."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.values.date_formats import ERAS, month_of
from evolve.io.tables.values.dates import Dates, as_bytes, is_monotonic, parse_dates
from evolve.io.tables.values.numbers import is_missing
from evolve.io.tables.values.text import clean, fold, quote

_MONTH_AND_NUMBER = re.compile(r"([^\W\d_]{3,12})\.?[-/.,]? ?([0-9]{1,2})")
_GLANCE = 20  # rows that rule out most columns
_TELLING = 1 / 3  # of the rows: a habit of the column, where fewer would be slips
_SLIPS = 1 / 5  # of the rows may be no date, to be reported as faults of a column of dates
_LENGTHS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_PARTS = re.compile(
    rf"(?:(?:(?P<era>{'|'.join(ERAS)}) ?)?"
    r"(?P<year>(?:1[6-9]|20)\d\d|(?:\d\d?|元)(?=年)|(?(era)\d\d?|(?!)))(?:年度?|(?!\d))[-/.: ]*)?"
    r"(?:(?:(?P<month>\d\d?)(?:(?:[-~〜]\d\d?)?月期?|$)"
    r"|q(?P<quarter>[1-4])|(?P<name>[a-zà-ž]{3,12})\.?) *)?"
    r"(?:(?P<day>\d\d?)日)?"
)
_QUARTER = re.compile(r"^q$|qtr|quart|trimest|四半期")
_YEAR_LAST = re.compile(r"([^\W\d_]{3,12}\.?|q[1-4])[-/ ]*(\d{4})")


class _Parts(NamedTuple):
    """What one row says of its date, with 0 for a part that it leaves out."""

    year: int = 0
    month: int = 0
    day: int = 0
    era: int = 0


def yearless_months(cells: Sequence[str]) -> int:
    """How many months a column like ``Jan 22`` names, or 0 unless its numbers may be days."""
    if not _MONTH_AND_NUMBER.search("\n".join(cells[:_GLANCE])):
        return 0
    found = [_MONTH_AND_NUMBER.fullmatch(cell) for cell in map(clean, cells) if cell]
    dated = [(month_of(m[1].lower()), m[2]) for m in found if m and month_of(m[1].lower())]
    if len(dated) <= len(found) / 2:
        return 0
    months = np.array([month for month, _ in dated])
    numbers = np.array([int(number) for _, number in dated])
    named = len(set(months))
    if ((numbers < 1) | (numbers > _LENGTHS[months - 1])).any():
        return 0
    if any(len(number) == 1 for _, number in dated):
        return named
    # Years stay while months change, or else, in any order of rows, they step evenly.
    moves = np.diff(numbers)[np.diff(12 * numbers + months) != 0]
    steps = set(np.diff(np.unique(12 * numbers + months)))
    yearly = (moves == 0).sum() >= len(moves) * _TELLING or steps in ({1}, {3}, {6})
    return 0 if yearly else named


def is_carried(columns: Sequence[Sequence[str]], names: Sequence[str]) -> bool:
    """Whether the columns spell dates whose year, in some rows, is left to a row above."""
    units = _units(columns, names)
    glance = (_parts(cells, units) for cells in islice(zip(*columns, strict=True), _GLANCE))
    if not any(row and any(row) and not row.year for row in glance):
        return False
    rows = [_parts(cells, units) for cells in zip(*columns, strict=True)]
    known = [row for row in rows if row and any(row)]
    bare = sum(not row.year and bool(row.month or row.day) for row in known)
    digits = len(columns) == 1 and all(cell.strip().isdecimal() for cell in columns[0] if cell)
    anchored = not digits and any(row.year for row in known)
    return anchored and bare > len(known) * _TELLING and rows.count(None) <= len(known) * _SLIPS


def carried_dates(
    columns: Sequence[Sequence[str]], names: Sequence[str], where: Callable[[int], str]
) -> Dates:
    """The dates of such columns. The year turns wherever the months start again."""
    name, units = names[0], _units(columns, names)
    rows, era = [], 0
    for index, cells in enumerate(zip(*columns, strict=True)):
        row = _parts(cells, units)
        era = (row.era if row else 0) or era
        if row is None or (0 < row.year < 100 and not era):
            raise DataError(
                f"{where(index)}: {quote(' '.join(cells))} under {quote(name)} is not a date. "
                "Correct it, or give another --date-column (none for no dates)."
            )
        rows.append((row.year + era * (0 < row.year < 100), row.month, row.day))
    parts = np.array(rows)
    daily = parts[:, 2].any()
    dated = np.flatnonzero(parts[:, 2 if daily else 1])
    # A year or a month on a row of its own heads the rows below it.
    for level in range(1 + daily):
        for heading in np.setdiff1d(np.flatnonzero(parts[:, level]), dated)[::-1]:
            for below in dated[np.searchsorted(dated, heading) :][:1]:
                parts[below, level] = parts[below, level] or parts[heading, level]
    year, month, day = parts[dated].T
    way = 1 if np.sign(np.diff(day if daily else month)).sum() >= 0 else -1
    if daily:
        month = np.where(month > 0, month, (_carry(month, day, way) - 1) % 12 + 1)
    year = _carry(year, month, way)
    spelt = [""] * len(rows)
    for index, y, m, d in zip(dated.tolist(), year, month, np.maximum(day, 1), strict=True):
        spelt[index] = f"{y}-{m}-{d}"
    dates = parse_dates(as_bytes(spelt), name, where, None)
    if not is_monotonic(dates.values):
        raise DataError(
            f"column {quote(name)} gives the year in some rows only, and the rows are not in "
            "order of date. Write the whole date in every row, or give --date-column none."
        )
    return dates


def _carry(coarse: NDArray[np.int64], fine: NDArray[np.int64], way: int) -> NDArray[np.int64]:
    """Fill the zeros of `coarse` from above, one on for each time that `fine` starts again."""
    turns = way * np.cumsum(way * np.diff(fine, prepend=fine[0]) < 0)
    written = coarse > 0
    source = np.maximum.accumulate(np.where(written, np.arange(len(coarse)), written.argmax()))
    return coarse[source] + turns - turns[source]


def _units(columns: Sequence[Sequence[str]], names: Sequence[str]) -> str:
    """What a bare number stands for in each column."""
    if len(columns) == 2 and _QUARTER.search(fold(names[1])):
        return "年q"
    if len(columns) == 2 and any(cell.endswith("月") for cell in columns[0]):
        return "月日"
    return "年月日"


def _parts(cells: Sequence[str], units: str) -> _Parts | None:
    """The parts in one cell, or in cells of year, month and day; None if they are no date."""
    words = ["" if is_missing(word) else word for word in map(fold, cells)]
    if len(words) > 1:
        words = [w + unit * w.isdecimal() for w, unit in zip(words, units, strict=False)]
    text = re.sub(r"第?([1-4])(?:q|四半期)", r"q\1", " ".join(words).strip())
    if turned := _YEAR_LAST.fullmatch(text):
        text = f"{turned[2]} {turned[1]}"
    match = _PARTS.fullmatch(text)
    if not match:
        return None
    month: int | None = int(match["month"] or 0)
    if match["name"]:
        month = month_of(match["name"])
    elif match["quarter"]:
        month = 3 * int(match["quarter"]) - 2
    if month is None or month > 12:
        return None
    year = int((match["year"] or "0").replace("元", "1"))
    return _Parts(year, month, int(match["day"] or 0), ERAS.get(match["era"], 0))
