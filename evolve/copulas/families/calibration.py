"""The member of a family that has a given Kendall's tau or Spearman's rho."""

from collections.abc import Callable

import numpy as np

from evolve.copulas.families.ranges import Range
from evolve.errors import InputError, NotACopulaError


def _ladder(allowed: Range) -> list[float]:
    """Values that span a range, out to where the measures are within rounding of their limits."""
    far = [1e-12, 1e-3, 0.25, 1, 3, 10, 100, 1e4, 1e8, 1e16]
    if np.isinf(allowed.low):
        points = [*(-x for x in reversed(far)), 0, *far]
    elif np.isinf(allowed.high):
        points = [allowed.low, *(allowed.low + x for x in far)]
    else:
        points = [allowed.low + x * (allowed.high - allowed.low) for x in (1e-12, *np.r_[0:9] / 8)]
    return sorted(float(x) for x in points if x in allowed)


def _solve(gap: Callable[[float], float], lo: float, hi: float) -> float:
    from scipy.optimize import brentq

    if lo * hi > 0 and max(lo / hi, hi / lo) > 50:
        middle = float(np.sign(lo) * np.sqrt(lo * hi))
        return _solve(gap, *((lo, middle) if gap(lo) * gap(middle) <= 0 else (middle, hi)))
    return float(brentq(gap, lo, hi, xtol=1e-300, rtol=1e-14, maxiter=300, disp=False))


def calibrate(
    member: Callable[[float], object],
    reached: Callable[[float], float],
    allowed: Range,
    target: float,
    name: str,
    key: str,
) -> float:
    """The parameter in `allowed` at which the measure `reached`, called `key`, is `target`.

    `member` builds the member of the family `name`, and refuses a value that makes none.
    """

    def measure(value: float) -> float:
        return reached(value + (1e-30 if value == allowed.without else 0))

    def gap(value: float) -> float:
        return measure(value) - target

    def is_member(value: float) -> bool:  # the other parameters may rule out part of the range
        try:
            return member(value) is not None
        except NotACopulaError as error:
            refusals.append(error)
            return False

    refusals: list[NotACopulaError] = []
    points = list(filter(is_member, _ladder(allowed)))
    if not points:
        raise refusals[0]
    # Outwards from the middle of the ladder, since the far rungs are the dear ones.
    for i in sorted(range(len(points) - 1), key=lambda i: abs(i - len(points) // 2 + 1)):
        lo, hi = points[i : i + 2]
        for end in (lo, hi):
            if abs(end) < 1e15 and abs(gap(end)) <= 1e-15 * abs(target) and _is_exact(end, allowed):
                return end
        if gap(lo) * gap(hi) < 0:
            return _solve(gap, lo, hi)
    reach = [measure(point) for point in points]
    if (turn := _turning_point(measure, points, reach)) is not None:
        if gap(turn) * gap(points[0]) <= 0:
            return _solve(gap, points[0], turn)
        reach.append(measure(turn))
    low, high = (round(x, 6) + 0.0 for x in (min(reach), max(reach)))
    ends = " (an end that is only a limit is not reached)" if low <= target <= high else ""
    raise InputError(
        f"{name} cannot reach {key}={target:g}: its {key} ranges from {low:g} to {high:g}"
        f"{ends}. Choose a value in that range, a rotation or another family."
    )


def _is_exact(value: float, allowed: Range) -> bool:
    """False for a rung that only stands in for an open end."""
    return not (allowed.open_low and value - allowed.low < 1e-9)


def _turning_point(
    measure: Callable[[float], float], points: list[float], reach: list[float]
) -> float | None:
    """Where a measure that is not monotone in the parameter has its extreme."""
    from scipy.optimize import minimize_scalar

    for sign in (1, -1):
        at = int(np.argmin(sign * np.array(reach)))
        if sign * reach[at] < min(sign * reach[0], sign * reach[-1]) - 1e-9:
            bounds = points[at - 1], points[at + 1]
            return float(minimize_scalar(lambda x, s=sign: s * measure(x), bounds=bounds).x)
    return None
