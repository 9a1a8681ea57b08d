"""Sine coefficients and measures of dependence by quadrature: the routes that suit any copula."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evolve.copulas.margins import quantile_edges
from evolve.errors import NotACopulaError
from evolve.formulas.functions import STEP
from evolve.numerics.arrays import Array, Estimate, quiet
from evolve.numerics.quadrature import integrate, integrate_twice
from evolve.numerics.roots import extrapolate
from evolve.numerics.sines import Projection, inside, panel_edges, project

if TYPE_CHECKING:
    from evolve.copulas.base import Copula
    from evolve.copulas.grainy import Sampled

TOLERANCE = 1e-14  # per panel; the sum over panels is reported, and is near 1e-13


class Spectrum(NamedTuple):
    """The sine coefficients of C - uv, and their `error` in the sense of `Projection`."""

    coefficients: Array
    error: float


def from_cosines(moments: Array, error: float = 2e-16) -> Spectrum:
    """The spectrum, given E[cos(m pi U) cos(n pi V)] for m, n >= 1."""
    m, n = (np.arange(1, size + 1) for size in moments.shape)
    return Spectrum(4 / np.pi**2 * moments / np.outer(m, n), error)


def combine(terms: list[tuple[float, "Copula"]], modes: tuple[int, int]) -> Spectrum:
    """The spectrum of a weighted sum."""
    parts = [(weight, copula._spectrum(modes)) for weight, copula in terms]
    return Spectrum(
        np.sum([weight * part.coefficients for weight, part in parts], axis=0),
        sum(abs(weight) * part.error for weight, part in parts),
    )


def weighted(terms: list[tuple[float, "Copula"]], name: str) -> Estimate:
    """The weighted sum of one measure."""
    parts = [(weight, copula._measure(name)) for weight, copula in terms]
    return Estimate(
        sum(weight * part.value for weight, part in parts),
        sum(abs(weight) * part.error for weight, part in parts),
    )


def blended(copula: "Copula", name: str) -> Estimate | None:
    """A measure so near independence that C - uv would cancel, or None where it does not."""
    neighbours = copula._neighbours()
    return weighted(neighbours, name) if neighbours else None


def _sampled(copula: "Copula") -> "Sampled":
    from evolve.copulas.grainy import sampled

    return sampled(copula)


def _edges(copula: "Copula", modes: tuple[int, int] = (0, 0)) -> tuple[Array, Array]:
    along_u, along_v = copula._breaks()
    return panel_edges(modes[0], along_u), panel_edges(modes[1], along_v)


@quiet
def _project(copula: "Copula", modes: tuple[int, int]) -> Projection:
    probe = (np.arange(7) + 0.382) / 7
    size = float(np.abs(copula._excess(probe[:, None], probe)).max())
    tolerance = max(TOLERANCE * min(1, 50 * size), 2 * copula._rounding(), 1e-300)
    dear = copula._dear()
    f = (lambda u, v: copula._dv(u, v) - u) if dear else copula._excess
    try:
        projection = project(f, _edges(copula, modes), modes, tolerance, is_slope=dear)
    except FloatingPointError:
        raise NotACopulaError(
            f"{copula} is not a number at some points of the square; rewrite it so that it "
            "neither overflows nor gives 0/0."
        ) from None
    copula._memo["moments"] = projection.mean, projection.square
    return projection


def spectrum(copula: "Copula", modes: tuple[int, int]) -> Spectrum:
    """The sine coefficients by adaptive quadrature."""
    if neighbours := copula._neighbours():
        return combine(neighbours, modes)
    if copula._grainy():
        return _sampled(copula).spectrum(modes)
    projection = _project(copula, modes)
    return Spectrum(projection.coefficients, projection.error + copula._rounding() / 4)


def moments(copula: "Copula") -> tuple[Estimate, Estimate]:
    """The integrals of C - uv and of its square, by adaptive quadrature."""
    if copula._grainy():
        return _sampled(copula).moments
    projection = _project(copula, (1, 1))
    return projection.mean, projection.square


def _moments(copula: "Copula") -> tuple[Estimate, Estimate]:
    if "moments" not in copula._memo:  # a projection leaves them there in passing
        copula._memo["moments"] = copula._moments()
    return copula._memo["moments"]


def spearman_rho(copula: "Copula") -> Estimate:
    """12 times the integral of C - uv."""
    mean = _moments(copula)[0]
    return Estimate(12 * mean.value, 12 * (mean.error + copula._rounding() + copula._lost() ** 3))


def l2_distance(copula: "Copula") -> Estimate:
    """The L2 norm of C - uv."""
    square = _moments(copula)[1]
    norm = float(np.sqrt(square.value))
    return Estimate(norm, square.error / (2 * norm) if norm else 0.0)


def _of_slopes(copula: "Copula", f: Any) -> Estimate:
    """The integral of f(u, v, C_u, C_v)."""

    def integrand(u: Array, v: Array) -> Array:
        u, v = inside(u), inside(v)
        du, dv = copula._du(u, v), copula._dv(u, v)
        # Near a singular copula the product is a thin spike, which only the step in C_u reveals.
        return np.stack(np.broadcast_arrays(f(u, v, du, dv), du), axis=1)

    opaque, lost = copula._opaque(), copula._lost() ** 2
    tolerance = max(1e-10 if opaque else 5e-14, lost / 100)
    value, error = integrate_twice(integrand, *_edges(copula), tolerance)
    if not np.isfinite(value):
        raise NotACopulaError(
            f"the derivatives of {copula} are not numbers at some points of the square; "
            "rewrite it so that it neither overflows nor gives 0/0."
        )
    return Estimate(value, error + lost + (2 * STEP if opaque else 0))  # differences smear a kink


def kendall_tau(copula: "Copula") -> Estimate:
    """1 - 4 times the integral of C_u C_v."""
    if copula._grainy():
        return _sampled(copula).tau
    value, error = _of_slopes(copula, lambda u, v, du, dv: u * v - du * dv)
    return Estimate(4 * value, 4 * error)


def gradient_square(copula: "Copula", weights: tuple[float, float]) -> float:
    """The integral of k_u D_u^2 + k_v D_v^2, where D = C - uv."""
    ku, kv = weights
    if copula._grainy():
        return (ku + kv) / 6  # the most that any copula has, and what data without ties have
    return _of_slopes(copula, lambda u, v, du, dv: ku * (du - v) ** 2 + kv * (dv - u) ** 2).value


def gini_gamma(copula: "Copula") -> Estimate:
    """4 times the integral of C - uv along both diagonals."""

    def integrand(x: Array) -> Array:
        u = inside(x)
        return copula._excess(u, u) + copula._excess(u, inside(1 - x))

    tolerance = max(4 * copula._rounding(), 1e-300)
    value, error = integrate(integrand, np.linspace(0, 1, 17), tolerance, relative=1e-14)
    return Estimate(4 * value, 4 * error)


def tail_dependence(copula: "Copula", crossed: bool) -> tuple[float, float]:
    """The limits along a diagonal, extrapolated from distances down to 1e-7 from the corners."""
    q = 2.0 ** -np.arange(3, 25)
    corners = ((q, 1 - q), (1 - q, q)) if crossed else ((q, q), (1 - q, 1 - q))
    sign = -1 if crossed else 1
    limits = [extrapolate(q + sign * copula._excess(u, v) / q) for u, v in corners]
    lower, upper = (0.0 if limit < 1e-9 else min(limit, 1.0) for limit in limits)
    return lower, upper


def covariance(copula: "Copula", x: Any, y: Any) -> float:
    """Hoeffding's formula: the integral of C(F, G) - FG over the plane."""
    edges, scale = (quantile_edges(x), quantile_edges(y)), x.std() * y.std()

    def integrand(a: Array, b: Array) -> Array:
        u, v = inside(x.cdf(a)), inside(y.cdf(b))
        # |C - uv| is below each of u, v, 1 - u and 1 - v; in heavy tails its rounding is not.
        bound = np.minimum(np.minimum(u, 1 - u), np.minimum(v, 1 - v))
        return np.clip(copula._excess(u, v), -bound, bound)

    noise = 1e-16 * np.ptp(edges[0]) * np.ptp(edges[1])
    return integrate_twice(integrand, *edges, max(1e-11 * scale, noise)).value
