"""The century of years that are written with two digits."""

import numpy as np
from numpy.typing import NDArray

LAST_YEAR = 2049  # the latest that two digits stand for, as in most spreadsheets
_NEAR = 10  # years between neighbouring rows, at most, where a file crosses into a century


def century_shifts(years: NDArray[np.int64], short: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The years to add to each row, so that a series is not cut where 2049 meets 1950.

    `short` marks the years of two digits, which come in as 1950 to 2049.
    """
    shifts = np.zeros_like(years)
    if np.ptp(years) < 100 - _NEAR:
        return shifts
    steps = np.diff(years)
    jumps = np.round(steps / 100).astype(np.int64) * 100
    jumps[np.abs(steps - jumps) > _NEAR] = 0
    if jumps.any() and ((steps >= jumps).all() or (steps <= jumps).all()):
        shifts[1:] = -np.cumsum(jumps)
        if short.all():
            return shifts + (LAST_YEAR - (years + shifts).max()) // 100 * 100
        return (shifts - shifts[~short][0]) * short
    if short.all():
        # Out of order, the series starts after the longest stretch of years with no row.
        seen = np.unique(years)
        gaps = np.diff(seen)
        if gaps.max() > max(_NEAR, seen[0] + 100 - seen[-1]):
            shifts[years > seen[gaps.argmax()]] = -100
    return shifts
