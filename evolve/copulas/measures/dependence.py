"""Kendall's tau, Spearman's rho and the other measures of dependence of one copula."""

import warnings
from collections.abc import Callable

import numpy as np

from evolve.copulas.contract import Corner, Law, Terms
from evolve.copulas.measures.covariances import moments
from evolve.copulas.measures.grid import on_fine_grid
from evolve.copulas.naming import in_short
from evolve.copulas.split import Split
from evolve.errors import EvolveWarning, NotACopulaError
from evolve.formulas.functions import STEP
from evolve.numerics.arrays import EPS, Array, Estimate, inside, quiet
from evolve.numerics.functions import Line
from evolve.numerics.quadrature import integrate, integrate_twice
from evolve.numerics.roots import extrapolate

STEEPEST = 1 / 3
"""No copula has a larger integral of |grad (C - uv)|^2 than the comonotone one."""

_SLOPES = 5e-14  # the error allowed on one panel of an integral of exact derivatives
_DIFFERENCES = 1e-10  # and of differences, which have no more digits
_VALUE_DEPTHS = 2.0 ** -np.arange(3, 25)  # nearer to a corner, C over the distance is too rounded
_SLOPE_DEPTHS = 2.0 ** -np.arange(10, 33)
_BESIDE = 2.0**-20  # 1 - q (1 - this) is a double at each of those depths, and costs its square
_NO_TAIL = 1e-9  # what the extrapolation leaves of a tail coefficient of 0


def kendall_tau(law: Law) -> Estimate:
    """1 - 4 times the integral of C_u C_v, taken as 4 times that of uv - C_u C_v.

    `measure` prefers a family's `known_tau`.
    """
    if law.traits().many_kinks:
        return on_fine_grid(law)["tau"]
    value, error = _integral_of_slopes(law, lambda u, v, du, dv: u * v - du * dv)
    return Estimate(4 * value, 4 * error)


def spearman_rho(law: Law) -> Estimate:
    """12 times the integral of C - uv."""
    if (traits := law.traits()).many_kinks:
        return on_fine_grid(law)["rho"]
    mean = moments(law)[0]
    return Estimate(
        12 * mean.value, 12 * (mean.error + traits.rounding + traits.underflow_corner**3)
    )


def l2_distance(law: Law) -> Estimate:
    """The L2 norm of C - uv."""
    return on_fine_grid(law)["l2"] if law.traits().many_kinks else root_of(moments(law)[1])


def root_of(square: Estimate) -> Estimate:
    """A norm, from its square."""
    norm = float(np.sqrt(square.value))
    return Estimate(norm, square.error / (2 * norm) if norm else 0.0)


def blomqvist_beta(law: Law) -> Estimate:
    """4 C(1/2, 1/2) - 1."""
    half = np.array([0.5])
    return Estimate(4 * float(law.excess(half, half)[0]), 0.0)


def gini_gamma(law: Law) -> Estimate:
    """4 times the integral of C - uv along both diagonals."""

    def integrand(x: Array) -> Array:
        u = inside(x)
        return law.excess(u, u) + law.excess(u, inside(1 - x))

    traits = law.traits()
    edges = Line().panels(np.concatenate([*traits.breaks, 1 - traits.breaks[1]]))
    value, error = integrate(integrand, edges, max(4 * traits.rounding, 1e-300), relative=1e-14)
    return Estimate(4 * value, 4 * error)


_ROUTES: dict[str, Callable[[Law], Estimate]] = {
    "tau": kendall_tau,
    "rho": spearman_rho,
    "l2": l2_distance,
    "beta": blomqvist_beta,
    "gamma": gini_gamma,
}


@quiet
def measure(copula: Law, name: str) -> Estimate:
    """One of "tau", "rho", "l2", "beta" and "gamma", with its error; computed once."""
    law = copula.law
    if name not in law.cache:
        if (found := getattr(law, f"known_{name}")()) is None:
            neighbours = law.traits().neighbours
            found = weighted(neighbours, name) if neighbours else _ROUTES[name](law)
        value, error = found if isinstance(found, Estimate) else (found, 0.0)
        law.cache[name] = Estimate(float(value) + 0.0, float(error + 8 * EPS * abs(value)))
    return law.cache[name]


def rough_measure(copula: Law, name: str) -> Estimate:
    """`measure`; but rho and the L2 distance as a projection with slack found them, if one did."""
    law = copula.law
    if name == "tau" or "rough moments" not in law.cache or "moments" in law.cache:
        return measure(law, name)
    mean, square = law.cache["rough moments"]
    return Estimate(12 * mean.value, 12 * mean.error) if name == "rho" else root_of(square)


def weighted(terms: Terms, name: str) -> Estimate:
    """The weighted sum of one measure."""
    parts = [(weight, measure(copula, name)) for weight, copula in terms]
    return Estimate(
        sum(weight * part.value for weight, part in parts),
        sum(abs(weight) * part.error for weight, part in parts),
    )


def _integral_of_slopes(law: Law, f: Callable[..., Array]) -> Estimate:
    """The integral of f(u, v, C_u, C_v)."""

    def integrand(u: Array, v: Array) -> Array:
        u, v = inside(u), inside(v)
        du, dv = law.partial_u(u, v), law.partial_v(u, v)
        # Near a singular copula the product is a thin spike, which only the step in C_u reveals.
        return np.stack(np.broadcast_arrays(f(u, v, du, dv), du), axis=1)

    traits = law.traits()
    lost, (along_u, along_v) = traits.underflow_corner**2, map(Line().panels, traits.breaks)
    tolerance = max(_DIFFERENCES if traits.differenced else _SLOPES, lost / 100)
    value, error = integrate_twice(integrand, along_u, along_v, tolerance)
    if not np.isfinite(value):
        raise NotACopulaError(
            f"the derivatives of {law} are not numbers at some points of the square; "
            "rewrite it so that it neither overflows nor gives 0/0."
        )
    smeared = 2 * STEP if traits.differenced else 0  # differences smear a kink
    return Estimate(value, error + lost + smeared)


@quiet
def gradient_square(copula: Law) -> float:
    """The integral of D_u^2 + D_v^2, where D = C - uv; if that is out of reach, a bound on it."""
    law = copula.law
    if (known := law.known_gradient()) is not None:
        return known
    if law.traits().many_kinks:
        return STEEPEST
    return _integral_of_slopes(law, lambda u, v, du, dv: (du - v) ** 2 + (dv - u) ** 2).value


@quiet
def extrapolated_tail(law: Law, corner: Corner, x: Array, y: Array) -> Array:
    """The tail function as a limit along rays, for x and y up to 1. It warns if that is in doubt.

    Being homogeneous, it is x L_x + y L_y, and these are conditionals, which do not cancel.
    """
    differenced = law.traits().differenced
    depths = _VALUE_DEPTHS if differenced else _SLOPE_DEPTHS
    # On a diagonal that holds mass, both conditionals would count it; beside it they are the same.
    rays = x, np.where((x == y) & (not differenced), y * (1 - _BESIDE), y)
    u, v = (Split.at(np.outer(z, depths)).seen_from(k) for z, k in zip(rays, corner, strict=True))
    if differenced:
        limit, error = extrapolate(law.quadrant(corner, u, v) / depths)
    else:
        along_x, along_y = law.given_u(corner[1], u, v), law.given_v(corner[0], u, v)
        limit, error = extrapolate(x[:, None] * along_x + y[:, None] * along_y)
    if not error.max() < _NO_TAIL:
        message = f"the tail dependence of {in_short(law)} may have fewer than nine digits."
        warnings.warn(message, EvolveWarning, stacklevel=2)
    return np.clip(limit, 0, np.minimum(x, y))


def _extrapolated_coefficient(law: Law, corner: Corner) -> float:
    limit = float(extrapolated_tail(law, corner, np.ones(1), np.ones(1))[0])
    return 0.0 if limit < _NO_TAIL else 1.0 if limit > 1 - _NO_TAIL else limit


@quiet
def tails(copula: Law, crossed: bool = False) -> tuple[float, float]:
    """The tail coefficients at (0, 0) and (1, 1); if `crossed`, at (0, 1) and (1, 0).

    One that a law leaves out, or gives as NaN, is extrapolated.
    """
    law = copula.law
    if (key := f"tails, crossed {crossed}") not in law.cache:
        known = (law.known_crossed_tails() if crossed else law.known_tails()) or (np.nan, np.nan)
        law.cache[key] = tuple(
            _extrapolated_coefficient(law, (k, k ^ crossed)) if np.isnan(x) else float(x) + 0.0
            for k, x in enumerate(known)
        )
    return law.cache[key]
