"""Conditions on users' functions of one variable. A refusal says which one fails, and where."""

from collections.abc import Callable
from typing import Any

import numpy as np

from evolve.errors import NotACopulaError
from evolve.formulas.functions import Function
from evolve.formulas.wide import doubles
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.roots import extrapolate

_ENDS = 2.0 ** -np.arange(11.5, 30, 0.5)
POINTS = np.unique(np.concatenate([np.arange(1, 2048) / 2048, _ENDS, 1 - _ENDS]))
"""Where the conditions are tested: 2048 even steps, graded to within 1e-9 of both ends."""

_NEAR = 4.0 ** -np.arange(3, 20)  # distances from a seam, as shares of its distance from an end
_SLACK = 1e-10  # relative; formulas such as (t^-0.001 - 1) / 0.001 lose that much


def _slack(values: Array) -> Array:
    return _SLACK * (np.abs(values) + np.nanmedian(np.abs(values)))


@quiet
def at_end(f: Function, end: float) -> float:
    """The value at 0 or 1, or the limit where the formula gives 0/0."""
    values = f(np.abs(end - np.array([0, 1e-300, 1e-100, 1e-30, 2.0**-53, 1e-14])))
    # At 1 an infinity is the limit from the wrong side, as in exp(1 / (t - 1)).
    return float(values[np.argmax(np.isfinite(values) if end else ~np.isnan(values))])


@quiet
def power_at_one(derivatives: Callable[..., tuple[Any, ...]]) -> float:
    """The b in |f(t) - f(1)| ~ (1 - t)^b; NaN unless it is known to eleven digits."""
    gap = 2.0 ** -np.arange(10, 45)
    _, slope, bend = derivatives(1 - gap)
    power, error = extrapolate(1 - doubles(gap * bend / slope))
    return float(f"{power:.12g}") if error < 1e-11 * power else np.nan


@quiet
def falls_at(values: Array) -> float | None:
    """A point where values on `POINTS` fall, if there is one."""
    drop = (np.maximum.accumulate(values) - values) / _slack(values)
    return float(POINTS[np.argmax(drop > 1)]) if (drop > 1).any() else None


@quiet
def bends_down_at(values: Array) -> float | None:
    """A point where values on `POINTS` lie above a chord, if there is one."""
    for stride in (1, 16, 256):
        (x0, x1, x2), (y0, y1, y2) = (
            (a[: -2 * stride], a[stride:-stride], a[2 * stride :]) for a in (POINTS, values)
        )
        above = y1 - (y0 * (x2 - x1) + y2 * (x1 - x0)) / (x2 - x0)
        failing = np.flatnonzero(above > _slack(values)[stride:-stride])
        if len(failing):
            return float(x1[failing[np.argmax(above[failing])]])
    return None


@quiet
def jumps_at(f: Callable[[Array], Array], values: Array) -> float | None:
    """A point where a monotone function is not continuous, if there is one."""
    usable = np.flatnonzero(np.isfinite(values[:-1] - values[1:]))
    lo, hi = POINTS[usable], POINTS[usable + 1]
    f_lo, f_hi = values[usable], values[usable + 1]
    whole = np.abs(f_hi - f_lo)
    for _ in range(24):
        middle = (lo + hi) / 2
        f_middle = f(middle)
        left = np.abs(f_middle - f_lo) > np.abs(f_hi - f_middle)
        lo, f_lo = np.where(left, lo, middle), np.where(left, f_lo, f_middle)
        hi, f_hi = np.where(left, middle, hi), np.where(left, f_middle, f_hi)
    step = np.abs(f_hi - f_lo)
    found = (step > 0.1 * whole) & (step > 100 * _slack(values)[usable])
    return float(lo[np.argmax(found)]) if found.any() else None


def _beside(seams: Array) -> Array:
    """Rising points on both sides of each seam, at all distances; shape (seams, points)."""
    seams = seams[np.abs(seams - 0.5) < 0.5 - 1e-6, None]
    return seams + np.minimum(seams, 1 - seams) * np.concatenate([-_NEAR, _NEAR[::-1]])


@quiet
def falls_near(f: Callable[[Array], Array], seams: Array) -> float | None:
    """A seam across or beside which f falls, if there is one. f may be a slope."""
    if not (points := _beside(seams)).size:
        return None
    values = f(points.ravel()).reshape(points.shape)
    size = np.abs(values) + np.nan_to_num(np.abs(f(np.array([0.25, 0.75])))).min()
    i, j = np.nonzero(np.maximum.accumulate(values, axis=1) - values > 10 * _SLACK * size)
    return float(points[i[0], j[0]]) if len(i) else None


@quiet
def jumps_near(derivatives: Callable[..., tuple[Array, ...]], seams: Array) -> float | None:
    """A seam across which a function changes by more than its slopes allow, if there is one."""
    low, high = _beside(seams)[:, len(_NEAR) - 1 : len(_NEAR) + 1].T
    (below, left, _), (above, right, _) = derivatives(low), derivatives(high)
    steepest = np.maximum(np.abs(left), np.abs(right))
    found = np.abs(above - below) > 8 * steepest * (high - low) + 1e-13 * (1 + np.abs(below))
    return float(low[found][0]) if found.any() else None


class Conditions:
    """Refusals in the name of one construction."""

    def __init__(self, subject: object, variable: str = "t") -> None:
        self.subject, self.variable = subject, variable

    def refuse(self, cause: str) -> NotACopulaError:
        return NotACopulaError(f"{self.subject} is not a copula: {cause}.", self.subject)

    def nowhere(self, point: float | None, condition: str) -> None:
        """Refuse if there is a point at which the condition fails."""
        if point is not None:
            raise self.refuse(f"{condition}, but is not near {self.variable} = {point:.6g}")

    def everywhere(self, holds: Array, condition: str) -> None:
        """Refuse unless a condition holds on all of `POINTS`; name the middle of the failure."""
        failing = POINTS[~holds]
        self.nowhere(float(failing[len(failing) // 2]) if len(failing) else None, condition)

    def equals(self, f: Function, end: float, wanted: float, scale: float = 1.0) -> None:
        """Refuse unless f has the wanted value at an end."""
        found = at_end(f, end)
        if not abs(found - wanted) <= 1e-12 * scale:
            raise self.refuse(f"{f.name}({end:g}) must be {wanted:g}, but is {found:.12g}")
