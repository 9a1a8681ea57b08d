"""Numbers that stand for a missing value, such as -999 or 99.0, told from real ones.

A code is one of a few customary numbers, and is known by standing apart from the column's other
values. So 99 is a code among wave heights, and a real value among wind directions. Any other
round number is suspected if it recurs far beyond all the rest.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from evolve.io.tables.values.numbers import Floats
from evolve.io.tables.values.text import count, quote

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 11) for part in range(5)]
# The limits of integer and float types, and the fill values of netCDF and GRIB.
_FILLS = (8888, 7777, 32767, 32768, 65535, 2**31 - 1, 2**31, 1e20, 9.999e20, 1e30, 1e35, 1e36)
_FLOAT_LIMITS = (9.96921e36, 9.969209968386869e36, 3.4028235e38, 3.4028234663852886e38)
_PLAINLY = 99  # from here on a code is seldom a real value; -9 may well be a temperature
_SIZES = np.array([*_NINES, *_FILLS, *_FLOAT_LIMITS])
_DECLARING = re.compile(r"missing|no ?data|fill.?value|fehl|manquant|ontbre|欠測", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_ENOUGH = 10  # other values: fewer do not show where the column's range ends
_HABIT = 3  # rows: so many equal values at the end of a range are no accident
_APART = 3  # times the widest gap among the nearest other values
_FAT_TAIL = 0.05  # of the rows: a column that only just reaches below 0 has fewer there
_PILE = 5  # times as many rows as any other value has


def _with_singles(codes: Floats) -> Floats:
    """The codes, and what they become in single precision."""
    fitting = codes[np.abs(codes) <= np.finfo(np.float32).max]
    return np.union1d(codes, fitting.astype(np.float32))


_CUSTOMARY = _with_singles(np.concatenate([-_SIZES, _SIZES[_SIZES >= _PLAINLY]]))


class Codes(NamedTuple):
    """The codes that a column holds, and what the user should know of them."""

    found: list[float]
    notes: list[str]


def blank_codes(
    values: Floats, name: str, stated: Sequence[float], guess: bool, preamble: str
) -> Codes:
    """Put NaN in place of the `stated` codes and, with `guess`, of those that the column shows.

    `preamble` is the text above the table, which may declare a code.
    """
    codes = Codes([], [])
    for code in stated:
        if (coded := np.isin(values, _with_singles(np.array([code])))).any():
            values[coded] = np.nan
            codes.found.append(code)
    for code, verdict in _suspects(values, preamble) if guess else ():
        coded = values == code
        rows = int(coded.sum())
        what = f"column {quote(name)}: {code:.7g} ({count(rows, 'row')})"
        if verdict:
            values[coded] = np.nan
            codes.found.append(code)
            codes.notes.append(
                f"{what} is taken as a code for a missing value. --missing none keeps it."
            )
        elif verdict is None:
            codes.notes.append(
                f"{what} is read as a number, but may be a code for a missing value. "
                f"Say which with --missing {code:.10g} or --missing none."
            )
    return codes


def _suspects(values: Floats, preamble: str) -> Iterator[tuple[float, bool | None]]:
    """Each number that may be a code, and whether it is one; None where that is in doubt."""
    large = values[np.abs(values) >= _SIZES.min()]
    customary = np.unique(large[np.isin(large, _CUSTOMARY)])
    others = values[~(np.isnan(values) | np.isin(values, customary))]
    declared = set(map(float, _NUMBER.findall(preamble))) if _DECLARING.search(preamble) else ()
    for code in map(float, customary):
        yield code, _is_code(code, int((values == code).sum()), others, code in declared)
    for end in map(float, (others.min(), others.max()) if len(others) else ()):
        if end and end.is_integer() and (rows := int((others == end).sum())) >= _HABIT:
            yield end, _is_stray_code(end, rows, others[others != end], end in declared)


def _is_stray_code(code: float, rows: int, others: Floats, declared: bool) -> bool | None:
    """The verdict on a whole number that is not customary, and recurs at one end of a column."""
    levels = np.unique(others * np.sign(code))
    if len(levels) < _ENOUGH:
        return False
    gap, only_negative = abs(code) - levels[-1], code < 0 and levels[-1] <= 0
    if gap <= _APART * np.diff(levels[-_ENOUGH:]).max():
        return None if only_negative and rows > _FAT_TAIL * len(others) else False
    if only_negative:
        return declared or code <= -_PLAINLY or None
    return (declared or None) if gap > np.ptp(levels) else False


def _is_code(code: float, rows: int, others: Floats, declared: bool) -> bool | None:
    """Whether a customary number is a code in this column; None where that is in doubt."""
    size = abs(code)
    if not len(others):
        return size >= _PLAINLY
    # Mirrored so that the code is positive, and the values nearest to it come last.
    levels, counts = np.unique(others * np.sign(code), return_counts=True)
    gap = size - levels[-1]
    if declared and (gap > 0 or code <= -_PLAINLY):
        return True
    if size < _PLAINLY:
        only_negative = levels[-1] <= 0 and len(others) >= _ENOUGH
        return (rows >= _HABIT or None) if only_negative else False
    if gap > size / 2:
        return code < 0 or rows > 1 or len(others) >= _ENOUGH or None
    if rows >= _HABIT and gap > _APART * np.diff(levels[-_ENOUGH:]).max(initial=0):
        return bool(gap > np.ptp(levels) / 2 and len(levels) >= _ENOUGH) or None
    return None if rows > _PILE * counts.max() else False
