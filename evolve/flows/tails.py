"""Tail dependence along a flow.

Where a(u) is about c u^2 near an end, the logarithm of the distance from that end makes a Brownian
motion. With L the start's tail function and T = (k_u c_u + k_v c_v) t,

    L_t(x, y) = E[L(x, y exp(G))],   G normal with the mean -T and the variance 2T

Where a is larger than any such, as under the heat flow, c is infinite and no tail is left.
"""

import numpy as np

from evolve.copulas.contract import Corner, Law
from evolve.copulas.measures.tails import tail_coefficient, tail_function
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array
from evolve.numerics.quadrature import refine, totals

_NORMAL = np.linspace(-9, 9, 10)  # panels in standard deviations
_GONE = 170.0  # a T that leaves less than 1e-19 of any tail


def tail_speed(flow: Flow, corner: Corner) -> float:
    """T for a unit of time."""
    speeds = zip(flow.diffusivity, corner, strict=True)
    return sum(k * flow.tail_speeds[side] for k, side in speeds if k)


def _spread(copula: Law, corner: Corner, age: float, x: Array, y: Array) -> Array:
    """L_t where T is `age`, for flat arrays."""
    if not age:
        return tail_function(copula, corner, x, y)
    if age > _GONE or not tail_coefficient(copula, corner):
        return np.zeros(len(x))

    def integrand(i: Array, z: Array) -> Array:
        # Tilting G to the mean 0 keeps the integrand within the panels at any age.
        half = np.exp(np.sqrt(age / 2) * z)
        values = tail_function(copula, corner, x[i, None] / half, y[i, None] * half)
        return values / np.minimum(x, y)[i, None] * np.exp(-z * z / 2)

    levels = refine(integrand, np.tile(_NORMAL, (len(x), 1)), 1e-14, budget=200)
    return totals(levels, len(x))[0] * np.minimum(x, y) * np.exp(-age / 4) / np.sqrt(2 * np.pi)


def evolved_tail_function(
    start: Law, flow: Flow, t: float, corner: Corner, x: Array, y: Array
) -> Array:
    """L_t(x, y), with the pull."""
    speed = tail_speed(flow, corner)
    parts = (
        w * _spread(copula, corner, speed * s, x, y) for w, copula, s in flow.origins(start, t)
    )
    return sum(parts, np.zeros(len(x)))


def evolved_tails(
    start: Law | None, flow: Flow, t: float, crossed: bool = False
) -> tuple[float, float]:
    """The tail coefficients, as `tails` orders them. The start is needed only if any are left."""

    def at(corner: Corner) -> float:
        if tail_speed(flow, corner) == np.inf:
            return 0.0
        if start is None:
            raise InputError(
                "tail coefficients under this flow need the start, a Python callable that an "
                "archive cannot hold; run it again from Python."
            )
        return float(evolved_tail_function(start, flow, t, corner, np.ones(1), np.ones(1))[0])

    return at((0, int(crossed))), at((1, int(not crossed)))
