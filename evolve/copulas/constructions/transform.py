"""The gamma transform of a copula."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evolve.copulas.base import Copula, as_copula
from evolve.copulas.constructions.conditions import (
    POINTS,
    Conditions,
    bends_down_at,
    falls_at,
    jumps_at,
)
from evolve.copulas.constructions.gammas import Gamma, as_gamma
from evolve.copulas.contract import Corner, Known, Traits
from evolve.copulas.families.archimedean.base import ArchimedeanFamily
from evolve.copulas.families.basic import Independence
from evolve.copulas.measures import dependence
from evolve.copulas.measures.tails import tail_function
from evolve.copulas.validity import (
    TOLERANCE,
    Check,
    check_function,
    probe_nodes,
    rectangle_text,
    smallest_volume,
)
from evolve.formulas.functions import Definition
from evolve.numerics.arrays import EPS, Array, Estimate, inside, interior, quiet, unit_grid
from evolve.numerics.quadrature import integrate
from evolve.numerics.roots import extrapolate, solve_unit

_FLAT = 2e-3  # a slope of gamma below which its inverse is rounded past the check's tolerance


@dataclass(frozen=True)
class Transform(Copula):
    """gamma^-1(C(gamma(u), gamma(v))), after Durrleman, Nikeghbali and Roncalli (2000).

    `gamma` is an increasing bijection of [0, 1]: one of `evolve.gammas`, a formula in x, or a
    callable. A concave gamma always gives a copula (the strong condition). Any other is accepted
    if no density or volume of the result is negative (the weak condition).
    """

    copula: Copula
    gamma: Gamma | Definition

    name = "transform"
    positional = 1

    @quiet
    def __post_init__(self) -> None:
        vars(self)["copula"] = as_copula(self.copula)
        must, values = Conditions(self, "x"), self._g(POINTS)
        for end, found in zip((0, 1), self._g(np.array([0.0, 1.0])), strict=True):
            if not abs(found - end) <= 1e-12:
                raise must.refuse(f"gamma({end}) must be {end}, but is {found:.12g}")
        must.everywhere(np.isfinite(values), "gamma must be a finite number")
        must.nowhere(falls_at(values), "gamma must be increasing")
        # Near an end a steep or flat gamma rounds to a constant.
        flat = (np.diff(values, append=2) == 0) & (values > 1e-300) & (values < 1 - 1e-12)
        flat |= ((values <= 0) & (POINTS > 0.05)) | ((values >= 1) & (POINTS < 0.95))
        must.everywhere(~flat | (np.abs(POINTS - 0.5) > 0.499), "gamma must be strictly increasing")
        must.nowhere(jumps_at(self._g, values), "gamma must be continuous")
        if not self.concave:
            self._require_weak_condition(must)

    def _require_weak_condition(self, must: Conditions) -> None:
        report = check_function(
            lambda u, v: self.distribution(interior(u), interior(v)), self._traits.blurred_corner
        )
        if report.ok:
            report = self._check_at_sharpest_bend()
        if not report.ok:
            raise must.refuse(f"gamma is not concave, and {report}; choose a concave gamma")
        x = probe_nodes(self._traits.blurred_corner)
        x = x[(x > 1e-8) & (x < 1 - 1e-8)]
        own, taken, _ = self._density_terms(x[:, None], x * (1 - 1e-9))
        short = np.nan_to_num((taken - own) / (np.abs(taken) + own + 1e-8))
        if short.max() > (1e-2 if self._traits.differenced else 1e-6):
            i, j = np.unravel_index(short.argmax(), short.shape)
            raise must.refuse(
                f"gamma is not concave, and the density is negative near (u, v) = "
                f"({x[i]:.9g}, {x[j]:.9g}); choose a concave gamma"
            )

    def _check_at_sharpest_bend(self) -> Check:
        """A convex kink puts negative mass on a level curve, which only small cells reveal."""
        x = unit_grid(2048)[1:-1]
        slopes = np.diff(self._g(x)).astype(float)
        bends = np.nan_to_num(np.diff(slopes) / slopes[1:], posinf=0)
        level = x[2 + np.argmax(2 * bends[1:-1] - bends[:-2] - bends[2:])]
        centre = solve_unit(lambda u, _: self.distribution(u, u) - level, 1)[0]
        near = centre + np.linspace(-1e-3, 1e-3, 129)
        near = near[(near > 0) & (near < 1 - self._traits.blurred_corner)]
        if len(near) < 2:
            return Check(0.0, (0, 0, 0, 0), 0.0)
        least, i, j = smallest_volume(self.distribution(near[:, None], near))
        box = (float(near[i]), float(near[i + 1]), float(near[j]), float(near[j + 1]))
        place = rectangle_text(box)
        fails = least < -TOLERANCE - 100 * self._traits.rounding
        return Check(least, box, 0.0, (f"the rectangle {place} has volume {least:.6g}",) * fails)

    @cached_property
    def _g(self) -> Gamma:
        return as_gamma(self.gamma)

    @cached_property
    @quiet
    def concave(self) -> bool:
        """Whether gamma meets the strong condition."""
        return bends_down_at(-self._g(POINTS)) is None

    def traits(self) -> Traits:
        return self._traits

    @cached_property
    @quiet
    def _traits(self) -> Traits:
        inherited, (value, slope, _) = super().traits(), self._g.derivatives(POINTS)
        along_u, along_v = self.copula.law.traits().breaks
        # Inverting gamma divides the rounding of the base copula by the slope of gamma.
        flat = POINTS[(slope < _FLAT) & (POINTS > 0.5)]
        moved = np.fmin(np.nan_to_num((EPS * value / slope).astype(float)), 1 - POINTS)
        underflowing = POINTS[self._g(POINTS) ** 2 == 0]
        return replace(
            inherited,
            breaks=(self._g.inverse(along_u), self._g.inverse(along_v)),
            rounding=max(float(np.trapezoid(moved * (1 - POINTS), POINTS)), EPS / 2),
            differenced=inherited.differenced or self._g.differenced(),
            blurred_corner=float(np.max(1 - flat, initial=inherited.blurred_corner)),
            underflow_corner=float(np.max(2 * underflowing, initial=inherited.underflow_corner)),
        )

    @cached_property
    def _takes_wide_floats(self) -> bool:
        try:
            self.copula.law.distribution(*np.full((2, 1), 0.5, np.longdouble))
        except TypeError:
            return False
        return True

    def _within(self, x: Array) -> Array:
        """Values of gamma, as arguments for the base copula."""
        return interior(x if x.dtype == float or self._takes_wide_floats else x.astype(float))

    def distribution(self, u: Array, v: Array) -> Array:
        x, y = self._g(u), self._g(v)
        value = self._g.inverse(
            np.maximum(self.copula.law.distribution(self._within(x), self._within(y)), 0)
        )
        # Where gamma has rounded to 0 or 1, the transform is at its Frechet bound.
        rounded = (np.minimum(x, y) <= 0) | ((value == 0) & (x * y == 0)) | (np.maximum(x, y) >= 1)
        return np.where(rounded, np.minimum(u, v), value).astype(float)

    def _slope(self, u: Array, v: Array, along_u: bool) -> Array:
        c, x, y = self.distribution(u, v), self._g(u), self._g(v)
        resolved, x, y = x * y > 0, self._within(x), self._within(y)
        inner = self.copula.law.partial_u(x, y) if along_u else self.copula.law.partial_v(x, y)
        ratio = self._g.derivatives(u if along_u else v)[1] / self._g.derivatives(interior(c))[1]
        slope = np.where(inner == 0, 0, inner * ratio)
        slope = np.where(resolved & np.isfinite(slope), slope, u < v if along_u else v < u)
        return np.where(c == 0, 0, slope).astype(float)

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._slope(u, v, True)

    def partial_v(self, u: Array, v: Array) -> Array:
        return self._slope(u, v, False)

    def _density_terms(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The density is (own - taken) times a positive factor, given as a logarithm."""
        c = self.distribution(u, v)
        (x, along_u, _), (y, along_v, _) = self._g.derivatives(u), self._g.derivatives(v)
        x, y = self._within(x), self._within(y)
        _, slope, bend = self._g.derivatives(interior(c))
        slopes = self.copula.law.partial_u(x, y) * self.copula.law.partial_v(x, y)
        taken = np.where((c == 0) | (slopes == 0), 0, bend / slope * (slopes / slope))
        factor = np.where(c == 0, -np.inf, np.log(along_u) + np.log(along_v) - np.log(slope))
        return np.exp(self.copula.law.log_density(x, y)), taken, factor

    def log_density(self, u: Array, v: Array) -> Array:
        own, taken, factor = self._density_terms(u, v)
        log_density = (np.log(own - taken) + factor).astype(float)
        return np.where((own > taken) & ~np.isnan(factor), log_density, -np.inf)

    def known_tau(self) -> Known:
        base = self.copula
        if not isinstance(base, ArchimedeanFamily | Independence) or self._traits.differenced:
            return None

        # The result is Archimedean, with the generator phi(gamma), so one integral does.
        def integrand(x: Array) -> Array:
            y, slope, _ = self._g.derivatives(inside(x))
            ratio = (
                -y * np.log(y)
                if isinstance(base, Independence)
                else base.generator_ratio(interior(y))
            )
            return np.nan_to_num((ratio / slope * (y > 0)).astype(float), posinf=0, neginf=0)

        # Near 1, where 1 - gamma keeps under four digits, the integrand is linear in 1 - x.
        lost, rest = (
            self._traits.underflow_corner,
            1 - float(self._g.inverse(np.array([1 - 1e-12]))[0]),
        )
        first, before, last = integrand(np.array([lost, 1 - 2 * rest, 1 - rest])).tolist()
        value, error = integrate(integrand, np.linspace(0, 1 - rest, 17))
        error += lost * first + rest * (abs(before / 2 - last) + 1e-4 * last) + 5e-15
        return Estimate(1 - 4 * value - 2 * rest * last, 4 * error)

    def known_tails(self) -> tuple[float, float]:
        (lower, upper), (a, b) = dependence.tails(self.copula), self._g.end_powers()
        found = np.array([lower ** (1 / a), 2 - (2 - upper) ** (1 / b)])
        if np.isnan([a, b]).any():
            q = 2.0 ** -np.arange(1, 25)
            q = q[self._g(q) ** 2 > 0]
            limits = (
                extrapolate(self.distribution(q, q) / q),
                dependence.extrapolated_tails(self)[1],
            )
            found = np.where(np.isnan([a, b]), np.round(limits, 9), found)
        return found[0], found[1]

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array | None:
        power = self._g.end_powers()[corner[0]]
        if corner[0] != corner[1] or np.isnan(power):
            return None
        size = np.maximum(x, y)
        a, b = (np.maximum((side / size) ** power, 1e-300) for side in (x, y))
        both = tail_function(self.copula, corner, a, b)
        if corner == (0, 0):
            return size * both ** (1 / power)
        # At (1, 1) it is the probability of either tail, a + b - both, that takes the power.
        return np.minimum(x, y) - size * np.expm1(np.log1p(np.minimum(a, b) - both) / power)

    @quiet
    def _slope_range(self) -> tuple[float, float]:
        slopes = self._g.derivatives(np.concatenate([[0], POINTS, [1]]))[1]
        return np.nanmin(slopes), np.nanmax(slopes)

    @quiet
    def tau_bounds(self) -> tuple[float, float]:
        """Bounds on tau from the base copula's, and the least and greatest slope of gamma."""
        least, most = self._slope_range()
        short = self.copula.kendall_tau() - 1
        if short == 0:
            return 1.0, 1.0
        return float(max(1 + short / least**2, -1)), float(1 + short / most**2)

    @quiet
    def rho_bounds(self) -> tuple[float, float]:
        """Bounds on rho from the base copula's, and the least and greatest slope of gamma."""
        least, most = self._slope_range()
        shifted = self.copula.spearman_rho() + 3
        return float(max(shifted / most**3 - 3, -1)), float(min(shifted / least**3 - 3, 1))
