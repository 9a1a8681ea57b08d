"""The gamma transform of a copula."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evolve.copulas.base import Copula, Source, as_copula
from evolve.copulas.constructions.conditions import (
    POINTS,
    Conditions,
    bends_down_at,
    falls_at,
    falls_near,
    jumps_at,
    jumps_near,
)
from evolve.copulas.constructions.gammas import Gamma, as_gamma
from evolve.copulas.contract import Corner, Known, Traits
from evolve.copulas.families.archimedean.base import ArchimedeanFamily
from evolve.copulas.families.basic import Independence
from evolve.copulas.measures import dependence
from evolve.copulas.measures.tails import in_logarithms, tail_function
from evolve.copulas.validity import check_around, check_function, probe_nodes
from evolve.errors import InputError
from evolve.formulas.functions import Definition
from evolve.formulas.wide import doubles
from evolve.numerics.arrays import EPS, Array, Estimate, inside, interior, quiet, unit_grid
from evolve.numerics.quadrature import integrate
from evolve.numerics.roots import Inverse, solve_unit, unit_table

_RESOLVED = 1e6  # the largest -log gamma at which a density keeps the digits to be checked
_MOST_LOST = 0.05  # the side of a corner that may be left to the Frechet bound
_FLAT = 2e-3  # a slope of gamma below which its inverse is rounded past the check's tolerance


@dataclass(frozen=True)
class Transform(Copula):
    """gamma^-1(C(gamma(u), gamma(v))), after Durrleman, Nikeghbali and Roncalli (2000).

    A concave gamma always gives a copula (the strong condition). Any other is accepted if no
    density or volume of the result is negative (the weak condition).

    Parameters
    ----------
    copula
        A copula, or anything else that `evolve.copula` takes.
    gamma
        An increasing bijection of [0, 1]: one of `evolve.gammas`, a formula in x, or a callable.

    Examples
    --------
    >>> round(evolve.Transform("clayton(theta=4)", "sqrt(x)").kendall_tau(), 6)
    0.5
    """

    copula: Source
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
        flat |= ((self._minus_log(POINTS) == np.inf) & (POINTS > 0.05)) | (
            (values >= 1) & (POINTS < 0.95)
        )
        must.everywhere(~flat | (np.abs(POINTS - 0.5) > 0.499), "gamma must be strictly increasing")
        must.nowhere(
            jumps_at(self._g, values) or jumps_near(self._g.derivatives, self._g.seams()),
            "gamma must be continuous",
        )
        must.nowhere(falls_near(self._g, self._g.seams()), "gamma must be increasing")
        if not self.concave:
            self._require_weak_condition(must)

    def _require_weak_condition(self, must: Conditions) -> None:
        traits = self._traits
        unknown = InputError(
            f"cannot tell whether {self} is a copula: gamma is too small to compute with below "
            f"{traits.underflow_corner / 2:.2g}. Choose a gamma that is less flat at 0."
        )
        if traits.underflow_corner > _MOST_LOST:
            raise unknown
        report = check_function(
            lambda u, v: self.distribution(interior(u), interior(v)), traits.blurred_corner
        )
        if report.ok:
            report = check_around(self.distribution, self._sharpest_bends(), 100 * traits.rounding)
        if not report.ok and min(report.rectangle[::2]) < traits.underflow_corner:
            raise unknown
        if not report.ok:
            raise must.refuse(f"gamma is not concave, and {report}; choose a concave gamma")
        x = probe_nodes(traits.blurred_corner)
        x = x[(x > 1e-8) & (x < 1 - 1e-8) & (self._minus_log(x) < _RESOLVED)]
        own, taken, _ = self._density_terms(x[:, None], x * (1 - 1e-9))
        short = np.nan_to_num((taken - own) / (np.abs(taken) + np.abs(own) + 1e-8))
        if short.max() > (1e-2 if traits.differenced else 1e-6):
            i, j = np.unravel_index(short.argmax(), short.shape)
            raise must.refuse(
                f"gamma is not concave, and the density is negative near (u, v) = "
                f"({x[i]:.9g}, {x[j]:.9g}); choose a concave gamma"
            )

    def _sharpest_bends(self) -> Array:
        """Points of the diagonal on the level curves where a convex kink would put its mass."""
        x = unit_grid(2048)[1:-1]
        slopes = np.diff(self._g(x))
        bends = np.nan_to_num(np.diff(slopes) / slopes[1:], posinf=0)
        sharpest = x[2 + np.argmax(2 * bends[1:-1] - bends[:-2] - bends[2:])]
        levels = np.append(self._g.seams(), sharpest + np.linspace(-5e-4, 5e-4, 17))
        u = solve_unit(lambda u, i: self.distribution(u, u) - levels[i], len(levels))
        u = u[(u > self._traits.underflow_corner) & (u < 1 - self._traits.blurred_corner)]
        return np.array([u, u])

    @cached_property
    def _g(self) -> Gamma:
        return as_gamma(self.gamma)

    @cached_property
    @quiet
    def concave(self) -> bool:
        """Whether gamma meets the strong condition."""
        g = self._g
        kink = falls_near(lambda x: -g.derivatives(x)[1], g.seams())
        return bends_down_at(-g(POINTS)) is None and kink is None

    def traits(self) -> Traits:
        return self._traits

    @cached_property
    @quiet
    def _traits(self) -> Traits:
        inherited, (value, slope, _) = super().traits(), self._g.derivatives(POINTS)
        along_u, along_v = self.copula.law.traits().breaks
        # Inverting gamma divides the rounding of the base copula by the slope of gamma.
        flat = POINTS[(slope < _FLAT) & (POINTS > 0.5)]
        moved = np.fmin(np.nan_to_num(EPS * value / slope), 1 - POINTS)
        underflowing = POINTS[
            ~np.isfinite(self._elasticities(POINTS, POINTS, 0)[0]) & (value < 1e-100)
        ]
        return replace(
            inherited,
            breaks=(self._g.inverse(along_u), self._g.inverse(along_v)),
            rounding=max(float(np.trapezoid(moved * (1 - POINTS), POINTS)), EPS / 2),
            differenced=inherited.differenced or self._g.differenced(),
            blurred_corner=float(np.max(1 - flat, initial=inherited.blurred_corner)),
            underflow_corner=float(np.max(2 * underflowing, initial=inherited.underflow_corner)),
        )

    @cached_property
    @quiet
    def _in_logarithms(self) -> bool:
        """Whether gamma underflows where it matters, and wide numbers can follow it there."""
        return bool(self._g(np.array(1e-7)) < 1e-150) and not self._g.differenced()

    def _minus_log(self, x: Array) -> Array:
        return -doubles(np.log(self._g.wide(x))) if self._in_logarithms else -np.log(self._g(x))

    @cached_property
    def _log_inverse(self) -> Inverse:
        return Inverse(lambda x: -self._minus_log(x), np.append(unit_table(), 1))

    def _shape(self, x: Array) -> tuple[Array, Array]:
        """gamma / gamma', and 1 - gamma gamma'' / gamma'^2."""
        g = self._g
        value, slope, bend = g.wide_derivatives(x) if self._in_logarithms else g.derivatives(x)
        return doubles(value / slope), doubles(1 - value / slope * (bend / slope))

    def distribution(self, u: Array, v: Array) -> Array:
        if self._in_logarithms:
            log_c, least = self._base_logarithms(u, v)[0], np.minimum(u, v)
            return np.where(np.isnan(log_c), least, np.minimum(self._log_inverse(log_c), least))
        x, y = self._g(u), self._g(v)
        value = self._g.inverse(
            np.maximum(self.copula.law.distribution(interior(x), interior(y)), 0)
        )
        # Where gamma has rounded to 0 or 1, the transform is at its Frechet bound.
        rounded = (np.minimum(x, y) <= 0) | ((value == 0) & (x * y == 0)) | (np.maximum(x, y) >= 1)
        return np.where(rounded, np.minimum(u, v), value)

    def _base_logarithms(self, u: Array, v: Array) -> Array:
        x, y = np.broadcast_arrays(*(np.maximum(self._minus_log(p), 1e-300) for p in (u, v)))
        return np.where(x + y < np.inf, in_logarithms(self.copula.law, x, y), np.nan)

    def _elasticities(self, u: Array, v: Array, *which: int) -> list[Array]:
        """Of the base copula at (x, y): x C_x / C, y C_y / C and x y C_xy / C, by their places."""
        law = self.copula.law
        if self._in_logarithms:
            return list(np.exp(self._base_logarithms(u, v)[1:][list(which)]))
        x, y = self._g(u), self._g(v)
        resolved, x, y = x * y > 0, interior(x), interior(y)
        c = np.where(resolved, law.distribution(x, y), np.nan)
        slopes = law.partial_u, law.partial_v, lambda x, y: np.exp(law.log_density(x, y)) * y
        return [slopes[k](x, y) * ((x, y, x)[k] / c) for k in which]

    def _slope(self, u: Array, v: Array, axis: int) -> Array:
        c, (inner,) = self.distribution(u, v), self._elasticities(u, v, axis)
        slope = inner * self._shape(interior(c))[0] / self._shape((u, v)[axis])[0]
        slope = np.where(inner == 0, 0, slope)
        return np.where(c == 0, 0, np.where(np.isfinite(slope), slope, v < u if axis else u < v))

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._slope(u, v, 0)

    def partial_v(self, u: Array, v: Array) -> Array:
        return self._slope(u, v, 1)

    def _density_terms(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The density is (own - taken) times a positive factor, given as a logarithm."""
        c, (along_u, along_v, own) = self.distribution(u, v), self._elasticities(u, v, 0, 1, 2)
        (ratio, rest), both = self._shape(interior(c)), along_u * along_v
        if not np.isfinite(rest).all():  # gamma'' has overflowed, where gamma is long since a power
            rest = np.where(np.isfinite(rest), rest, self._shape(np.array(1e-100))[1])
        factor = np.log(ratio) - np.log(self._shape(u)[0]) - np.log(self._shape(v)[0])
        return own + np.where(both == 0, 0, rest * both), both, np.where(c == 0, -np.inf, factor)

    def log_density(self, u: Array, v: Array) -> Array:
        own, taken, factor = self._density_terms(u, v)
        return np.where((own > taken) & ~np.isnan(factor), np.log(own - taken) + factor, -np.inf)

    def known_tau(self) -> Known:
        base = self.copula
        if not isinstance(base, ArchimedeanFamily | Independence) or self._traits.differenced:
            return None

        # The result is Archimedean, with the generator phi(gamma), so one integral does.
        def integrand(x: Array) -> Array:
            depth = ratio = self._minus_log(inside(x))
            if isinstance(base, ArchimedeanFamily):
                g = base.log_generator
                ratio = np.exp(g.log_lambda(depth, g.log_phi(depth)) + depth) * (x > lost / 2)
            return np.nan_to_num(ratio * self._shape(inside(x))[0], posinf=0, neginf=0)

        # Near 1, where 1 - gamma keeps under four digits, the integrand is linear in 1 - x.
        lost = self._traits.underflow_corner
        rest = 1 - float(self._g.inverse(np.array([1 - 1e-12]))[0])
        first, before, last = integrand(np.array([lost, 1 - 2 * rest, 1 - rest])).tolist()
        value, error = integrate(integrand, np.linspace(0, 1 - rest, 17))
        error += lost * first + rest * (abs(before / 2 - last) + 1e-4 * last) + 5e-15
        return Estimate(1 - 4 * value - 2 * rest * last, 4 * error)

    def known_tails(self) -> tuple[float, float]:
        (lower, upper), (a, b) = dependence.tails(self.copula), self._g.end_powers()
        return lower ** (1 / a) + 0 * a, 2 - (2 - upper) ** (1 / b) + 0 * b  # NaN for no power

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
        """Bounds on tau from the base copula's, and the least and greatest slope of gamma.

        Examples
        --------
        >>> np.round(evolve.Transform("frank(theta=5)", "x*(21 - x)/20").tau_bounds(), 2)
        array([0.4 , 0.51])
        """
        least, most = self._slope_range()
        short = self.copula.kendall_tau() - 1
        if short == 0:
            return 1.0, 1.0
        return float(max(1 + short / least**2, -1)), float(1 + short / most**2)

    @quiet
    def rho_bounds(self) -> tuple[float, float]:
        """Bounds on rho from the base copula's, and the least and greatest slope of gamma.

        Examples
        --------
        >>> np.round(evolve.Transform("frank(theta=5)", "x*(21 - x)/20").rho_bounds(), 2)
        array([0.15, 1.  ])
        """
        least, most = self._slope_range()
        shifted = self.copula.spearman_rho() + 3
        return float(max(shifted / most**3 - 3, -1)), float(min(shifted / least**3 - 3, 1))
