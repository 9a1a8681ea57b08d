"""Pearson's correlation of a copula under two margins."""

from typing import Any

import numpy as np

from evolve.copulas.contract import Law
from evolve.copulas.margins import quantile_edges
from evolve.errors import InputError
from evolve.numerics.arrays import Array, inside, quiet
from evolve.numerics.quadrature import integrate_twice


def _hoeffding(law: Law, x: Any, y: Any) -> float:
    """The covariance as the integral of C(F, G) - FG over the plane."""
    edges, scale = (quantile_edges(x), quantile_edges(y)), x.std() * y.std()

    def integrand(a: Array, b: Array) -> Array:
        u, v = inside(x.cdf(a)), inside(y.cdf(b))
        # |C - uv| is below each of u, v, 1 - u and 1 - v; in heavy tails its rounding is not.
        bound = np.minimum(np.minimum(u, 1 - u), np.minimum(v, 1 - v))
        return np.clip(law.excess(u, v), -bound, bound)

    noise = 1e-16 * np.ptp(edges[0]) * np.ptp(edges[1])
    return integrate_twice(integrand, *edges, max(1e-11 * scale, noise)).value


@quiet
def correlation(copula: Law, x: Any, y: Any) -> float:
    """Pearson's correlation under two continuous margins."""
    if not 0 < (scale := float(x.std() * y.std())) < np.inf:
        raise InputError("Pearson's correlation needs margins of finite variance; choose others.")
    known = copula.law.known_margin_covariance(x, y)
    return (_hoeffding(copula.law, x, y) if known is None else known) / scale
