"""The highest value of a function of a sample, over a box of parameters.

The whole box is searched on a few points, and Newton's method climbs from there on more and
more of them. Where it meets a kink or a cliff, slower methods take over.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product
from typing import TypeAlias

import numpy as np

from evolve.analysis.fitting.newton import ROUGH, Peak, newton
from evolve.analysis.fitting.pseudo import Points
from evolve.copulas.families.fitting import Axis
from evolve.numerics.arrays import Array

Height: TypeAlias = Callable[[Array], float]
"""A sum over some points, at given coordinates along the axes. It may be -inf."""

FEW = 600  # points on which the whole box is searched
_STEP = 1e-6  # inwards from an end, to see whether the function rises there
_SETTLED = 1e-7  # a gain in log-likelihood that moves no estimate by 0.05% of its standard error
_INSIDE = 0.01  # from an edge: past the layer in which a few extreme points rule the slope
_SHARPEST = 100.0  # curvature per observation; smooth families have about 1, and cliffs far more
_MANY_PEAKS_FROM = 3  # parameters; with fewer, the best start lies below the highest peak


def maximise_along(
    rough: Callable[[float], float], f: Callable[[float], float], axis: Axis
) -> float:
    """The coordinate at which f is highest; `rough`, a cheap likeness, shows where to look."""
    from scipy.optimize import minimize_scalar

    f, grid = cache(f), axis.grid().tolist()
    at = int(np.argmax([rough(x) for x in grid]))
    if f(grid[at]) == -np.inf:  # the thinned sample lacks the points that rule this value out
        at = int(np.argmax([f(x) for x in grid]))
    while True:
        left, right = max(at - 1, 0), min(at + 1, len(grid) - 1)
        if (best := max((at, left, right), key=lambda k: f(grid[k]))) == at:
            break
        at = best
    if at in (left, right) and f(grid[at] + _STEP * (1 if at == left else -1)) < f(grid[at]):
        return float(grid[at])
    # Measured from the best node, the search begins there, on the finite side of any cliff.
    if left < at < right and f(grid[at]) > max(f(grid[left]), f(grid[right])):
        how = {"bracket": (grid[left], grid[at], grid[right]), "options": {"xtol": 1e-7}}
    else:
        how = {"bounds": (grid[left], grid[right]), "options": {"xatol": 1e-7}}
    found = minimize_scalar(lambda x: -max(f(x), -1e100), **how).x
    end = at if at in (left, right) else left if left == 0 else at
    return float(grid[end] if f(grid[end]) >= f(found) - 1e-10 else max(found, grid[at], key=f))


def _climb(f: Callable[[Array], float], x: Array, axes: Sequence[Axis], n: int) -> Array:
    from scipy.optimize import minimize

    height, bounds = f(x), [axis.bounds for axis in axes]

    def loss(x: Array) -> float:  # per observation, so that the first step is a modest one
        return min((height - f(x)) / n, 1e3)

    options = {"ftol": _SETTLED / n, "gtol": 1e-7, "eps": 1e-7, "maxfun": 400}
    return minimize(loss, x, method="L-BFGS-B", bounds=bounds, options=options).x


def _rough_top(rough: Height, finer: Height, axes: Sequence[Axis]) -> Array:
    """Near the highest peak of `rough`; `finer` decides between peaks."""
    if len(axes) == 1:
        starts = axes[0].grid()[:, None]
    else:
        starts = np.array(list(product(*(map(axis.coordinate, axis.starts) for axis in axes))))
    tops, bounds = [], [axis.bounds for axis in axes]
    for start in sorted(starts, key=rough, reverse=True)[: len(axes)]:
        top, _, smooth = newton(rough, start, bounds, ROUGH)
        tops.append(top)
        if smooth and len(axes) < _MANY_PEAKS_FROM:
            break
    return max(tops, key=finer) if len(tops) > 1 else tops[0]


def maximise(
    objective: Callable[[Points], Height],
    points: Points,
    axes: Sequence[Axis],
    near: Array | None = None,
) -> Peak:
    """The coordinates at which the objective is highest; they may be known to be `near` some."""
    if not axes:
        return Peak(np.empty(0), np.empty(0))
    exact, bounds = objective(points), [axis.bounds for axis in axes]
    climb = partial(newton, exact, bounds=bounds, sharpest=_SHARPEST * points.sample.observations)

    def checked(peak: Peak) -> Peak | None:
        """A peak on an edge may be a plateau, or hide a higher one just inside."""
        if (inwards := np.array([1, -1]) @ (peak.top == np.transpose(bounds))).any():
            if len(axes) == 1:
                return None
            other = climb(peak.top + _INSIDE * inwards)
            peak = other if exact(other.top) > exact(peak.top) + _SETTLED else peak
        return peak if peak.smooth else None

    guided = near is not None and len(axes) < _MANY_PEAKS_FROM
    if guided and (found := checked(climb(np.asarray(near)))):
        return found
    rough, finer = objective(points.thinned(FEW)), objective(points.thinned())
    x = _rough_top(rough, finer, axes)
    if points.thinned() is not points:
        x = newton(finer, x, bounds, ROUGH).top
    if found := checked(peak := climb(x)):
        return found
    if len(axes) > 1:
        x = _climb(exact, peak.top, axes, points.sample.observations)
    else:
        along = (lambda x: rough(np.array([x]))), (lambda x: exact(np.array([x])))
        x = np.array([maximise_along(*along, axes[0])])
    return Peak(x, x)
