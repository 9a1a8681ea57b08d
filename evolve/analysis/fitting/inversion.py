"""The member of a family whose tau, rho or tail has a given value, or comes nearest to it."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebpts2

from evolve.analysis.fitting.candidates import Model
from evolve.analysis.fitting.newton import STEP
from evolve.copulas.families.fitting import Axis
from evolve.copulas.measures import dependence

_DEGREE = 8  # gives a measure to six digits or more, far within any sample's noise


def first_measure(model: Model, measure: str, x: float) -> float:
    """The "tau" or "rho" of a model, which its first coordinate x settles."""
    rest = [axis.bounds[0] for axis in model.axes[1:]]
    return dependence.measure(model.at(np.array([x, *rest])), measure).value


def invert(measure: Callable[[float], float], target: float, axis: Axis) -> tuple[float, bool]:
    """The coordinate at which a measure is nearest to `target`, and whether it gets there.

    The walk starts at moderate dependence, since measures are dear far from it.
    """
    from scipy.optimize import brentq

    gap, grid = cache(lambda x: measure(x) - target), axis.grid()
    start = int(np.argmin(np.abs(grid - 0.5)))
    seen = [grid[start]]
    ways = [way for way in (grid[start + 1 :], grid[:start][::-1]) if len(way)]
    for way in sorted(ways, key=lambda way: gap(way[0]) * np.sign(gap(grid[start]))):
        last = grid[start]
        for x in way:
            if abs(gap(last)) <= 1e-15:
                return float(last), True
            if gap(x) * gap(last) < 0:
                return float(brentq(gap, last, x, xtol=1e-14)), True
            if abs(gap(x)) > abs(gap(last)) + 1e-12:
                break
            seen.append(last := x)
    nearest = min(reversed(seen), key=lambda x: abs(gap(x)))
    return float(nearest), abs(gap(nearest)) <= 1e-15


def interpolated(measure: Callable[[float], float], axis: Axis) -> Callable[[float], float]:
    """A cheap likeness of a measure that is to be inverted many times.

    It is a polynomial between each two nodes of the axis's grid, made when first needed.
    """
    exact, grid = cache(measure), axis.grid().tolist()

    @cache
    def piece(low: float, high: float) -> Chebyshev:
        nodes = np.interp(chebpts2(_DEGREE + 1), (-1, 1), (low, high))
        return Chebyshev.fit(nodes, [exact(x) for x in nodes], _DEGREE)

    def likeness(x: float) -> float:
        k = bisect_left(grid, x)
        return exact(x) if x == grid[k] else float(piece(grid[k - 1], grid[k])(x))

    return likeness


def slope(measure: Callable[[float], float], x: float, axis: Axis) -> float:
    """The derivative of a measure along an axis."""
    below, above = np.clip([x - STEP, x + STEP], *axis.bounds)
    return float((measure(above) - measure(below)) / (above - below))
