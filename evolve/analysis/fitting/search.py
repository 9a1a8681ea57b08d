"""The highest value of a function of a sample, over a box of parameters."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import product
from typing import TypeAlias

import numpy as np

from evolve.analysis.fitting.pseudo import ENOUGH, Points
from evolve.copulas.families.fitting import Axis
from evolve.numerics.arrays import Array

Objective: TypeAlias = Callable[[Points, Array], float]
"""A sum over the points, at given coordinates along the axes. It may be -inf."""

_FEW = 600  # points on which the whole box is searched
_STEP = 1e-6
_SETTLED = 1e-5  # a gain in log-likelihood that moves no estimate by 0.5% of its standard error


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

    options = {"ftol": _SETTLED / n / 100, "gtol": 1e-7, "eps": 1e-7, "maxfun": 400}
    return minimize(loss, x, method="L-BFGS-B", bounds=bounds, options=options).x


def _refine(
    objective: Objective, rough: Points, points: Points, x: Array, axes: Sequence[Axis]
) -> Array:
    """Climb on `points` from the top on `rough`, evaluating the former only a few times.

    What is climbed is the rough objective, tilted to have the slope of the true one.
    """
    n, exact = points.sample.observations, partial(objective, points)
    highs, height = np.array([axis.bounds[1] for axis in axes]), exact(x)
    for _ in range(8):
        steps, gap = np.where(x + _STEP > highs, -_STEP, _STEP), height - objective(rough, x)
        gaps = [exact(x + step) - objective(rough, x + step) for step in np.diag(steps)]
        if not np.isfinite(tilt := (np.array(gaps) - gap) / steps).all():
            break

        def tilted(z: Array, tilt: Array = tilt, x: Array = x, gap: float = gap) -> float:
            return objective(rough, z) + gap + float(tilt @ (z - x))

        top = _climb(tilted, x, axes, n)
        if tilted(top) - height < _SETTLED:
            return top if len(points) > ENOUGH or exact(top) > height else x
        if (reached := exact(top)) <= height:
            break
        x, height = top, reached
    return _climb(exact, x, axes, n)


def maximise(objective: Objective, points: Points, axes: Sequence[Axis]) -> Array:
    """The coordinates at which the objective is highest."""
    few = points.thinned(_FEW)
    if len(axes) < 2:
        return np.array(
            [
                maximise_along(
                    lambda x: objective(few, np.array([x])),
                    lambda x: objective(points, np.array([x])),
                    axis,
                )
                for axis in axes
            ]
        )
    rough, n = partial(objective, few), points.sample.observations
    starts = np.array(list(product(*(map(axis.coordinate, axis.starts) for axis in axes))))
    tops = [_climb(rough, x, axes, n) for x in sorted(starts, key=rough)[-2:]]
    x = max(tops, key=partial(objective, points.thinned()))
    for coarse, fine in ((few, points.thinned()), (points.thinned(), points)):
        if coarse is not fine:
            x = _refine(objective, coarse, fine, x, axes)
    return x
