"""Newton's method in a box, by differences: the quick way to a smooth peak."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from evolve.numerics.arrays import Array

STEP = 1e-4
"""Of a difference: the fourth root of rounding, which suits a second derivative."""

_EDGE_STEP = 1e-5  # near an edge, a likelihood bends on the scale of 1 / n
_STRIDE = 1.0  # the longest step; over an axis's unit, a parameter changes by a factor of e
_ROUNDS = 40
_HALVINGS = 6
_LEAST_BEND = 1e-9  # keeps the step finite along a direction that is flat


class Tolerance(NamedTuple):
    """A last step promises a gain below `negligible`, or below `gain` and is within `step`."""

    negligible: float
    gain: float
    step: float


class Peak(NamedTuple):
    """Where a climb ends, and whether that is a smooth peak within the bounds.

    `measured` is `top`, or a point within the tolerance at which f was differenced already.
    """

    top: Array
    measured: Array
    smooth: bool = False


FINE = Tolerance(1e-7, 1e-3, 2e-4)
"""The error after a step is about its square, so an estimate has seven decimals."""

ROUGH = Tolerance(0.02, 0.5, 0.05)
"""Enough for the start of a search on more points."""


def derivatives(
    f: Callable[[Array], float], x: Array, steps: Array, height: float
) -> tuple[Array, Array]:
    """The gradient and the Hessian of f at x, where it has the value `height`."""
    ways = np.diag(steps)
    up, down = np.array([[f(x + way), f(x - way)] for way in ways]).T
    bends = up + down - 2 * height
    hessian = np.diag(bends)
    for i, j in combinations(range(len(x)), 2):
        both = f(x + ways[i] + ways[j]) + f(x - ways[i] - ways[j]) - 2 * height
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
    return (up - down) / (2 * steps), hessian / np.outer(steps, steps)


def _step(x: Array, slope: Array, hessian: Array, low: Array, high: Array) -> tuple[Array, bool]:
    """The top of the parabola within the box, and whether it is concave where it is free."""
    free = ~((x <= low) & (slope <= 0) | (x >= high) & (slope >= 0))
    top, concave = x.copy(), True
    while free.any():
        bends, ways = np.linalg.eigh(-hessian[free][:, free])
        rise = ways.T @ (slope + hessian @ (top - x))[free]
        # Where it curves upwards, the step goes uphill all the same.
        lengths = rise / np.maximum(np.abs(bends), _LEAST_BEND)
        step, concave = np.zeros(len(x)), bool(bends[0] > 0)
        step[free] = ways @ np.clip(lengths, -_STRIDE, _STRIDE)
        wall = np.where(step > 0, high, low)
        room = np.divide(wall - top, step, out=np.full(len(x), np.inf), where=step != 0)
        if room[first := int(np.argmin(room))] >= 1:
            return top + step, concave
        top += room[first] * step
        top[first], free[first], concave = wall[first], False, True
    return top, concave


def newton(
    f: Callable[[Array], float],
    x: Array,
    bounds: Sequence[tuple[float, float]],
    tolerance: Tolerance = FINE,
    sharpest: float = np.inf,
) -> Peak:
    """Climb from x. A peak whose curvature exceeds `sharpest` does not count as smooth."""
    (low, high), height = np.transpose(bounds), f(x)
    for _ in range(_ROUNDS):
        steps = np.clip(np.minimum(x - low, high - x) / 4, _EDGE_STEP, STEP)
        centre = np.clip(x, low + steps, high - steps)
        slope, hessian = derivatives(f, centre, steps, height if (centre == x).all() else f(centre))
        if not np.isfinite(hessian).all():
            break
        slope += hessian @ (x - centre)
        top, concave = _step(x, slope, hessian, low, high)
        step = top - x
        gain = abs(float(step @ (slope + hessian @ step / 2)))
        small = gain < tolerance.gain and np.abs(step).max() < tolerance.step
        if concave and (small or gain < tolerance.negligible):
            return Peak(top, centre if small else top, bool(np.abs(hessian).max() < sharpest))
        for _ in range(_HALVINGS):
            if (reached := f(top)) > height:
                break
            top = (x + top) / 2
        else:
            break
        x, height = top, reached
    return Peak(x, x)
