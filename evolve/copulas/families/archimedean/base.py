"""What all Archimedean copulas share, and the mathematics of those with a named generator."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Known, Law
from evolve.copulas.families.archimedean.corners import Joined
from evolve.copulas.families.archimedean.generators import Generator, Logarithm
from evolve.copulas.families.basic import Independence
from evolve.copulas.families.family import Family
from evolve.copulas.labels import pointwise
from evolve.copulas.measures.tails import tail_coefficient
from evolve.copulas.split import Split
from evolve.numerics.arrays import (
    Array,
    Estimate,
    as_count,
    as_number,
    as_unit,
    inside,
    interior,
    quiet,
)
from evolve.numerics.logspace import LOG2
from evolve.numerics.quadrature import integrate
from evolve.numerics.roots import Inverse, unit_table

_DEEPEST = 1e11  # beyond this -log u, a difference of logarithms keeps under five digits


def archimedean_tail(corner: Corner, power: float, law: Law, x: Array, y: Array) -> Array:
    """The tail function, where the generator varies as that power of the distance to a corner."""
    least, most = np.minimum(x, y), np.maximum(x, y)
    if corner == (0, 0):
        return least * np.exp(-np.log1p((least / most) ** power) / power)
    if corner == (1, 1):
        return least - most * np.expm1(np.log1p((least / most) ** power) / power)
    # The mass lies on the zero curve, which leaves the corner with the slope phi'(1) / phi'(0).
    slope = tail_coefficient(law, corner)
    return np.minimum(x, slope * y) if corner == (0, 1) else np.minimum(slope * x, y)


class ArchimedeanBase(Copula):
    """C = phi^[-1](phi(u) + phi(v)) for a convex, decreasing generator with phi(1) = 0."""

    @abstractmethod
    def generator_inside(self, t: Array) -> Array:
        """phi(t), on [0, 1)."""

    @abstractmethod
    def generator_ratio(self, t: Array) -> Array:
        """-phi(t) / phi'(t+), on [0, 1)."""

    @abstractmethod
    def level_point(self, t: Array, s: Array) -> Array:
        """phi^[-1](s phi(t))."""

    def ratio_jump(self, t: Array) -> Array:
        """The step in `generator_ratio` at t, where the generator has a kink."""
        return np.zeros_like(t)

    def generator(self, t: ArrayLike) -> Any:
        """phi(t). A generator is defined up to a positive factor.

        Parameters
        ----------
        t
            Numbers in [0, 1].

        Examples
        --------
        >>> float(evolve.Archimedean("(1-t)**2").generator(0.5))
        0.25
        """
        return pointwise(lambda t: np.where(t == 1, 0, self.generator_inside(t)), t=t)

    def kendall_distribution(self, t: ArrayLike) -> Any:
        """K(t) = P(C(U, V) <= t) = t - phi(t) / phi'(t+).

        Parameters
        ----------
        t
            Numbers in [0, 1].

        Examples
        --------
        >>> round(float(evolve.Clayton(1).kendall_distribution(0.5)), 6)
        0.75
        """
        return pointwise(lambda t: np.where(t == 1, 1, t + self.generator_ratio(t)), t=t)

    @quiet
    def level_curve(self, t: float, points: int = 101) -> Array:
        """Points (u, v) on the curve C = t, from (t, 1) to (1, t); shape (points, 2).

        Parameters
        ----------
        t
            The level, in [0, 1].
        points
            How many.

        Examples
        --------
        >>> evolve.Clayton(1).level_curve(0.5, points=3)[1].round(4)
        array([0.75, 0.6 ])
        """
        level = as_unit("t", as_number("t", t))
        u = level + (1 - level) * np.linspace(0, 1, as_count("points", points, 2))
        v = self._partner(level, interior(u))
        u[-1], v[0], v[-1] = 1, 1, level
        return np.column_stack([u, v])

    def _partner(self, t: Array, u: Array) -> Array:
        """The v with phi(u) + phi(v) = phi(t)."""
        if t == 1 or (t == 0 and np.isinf(self.generator_inside(t))):
            return np.full_like(u, t)
        return self.level_point(np.full_like(u, t), self.left_over(t, u))

    def left_over(self, t: Array, u: Array) -> Array:
        """1 - phi(u) / phi(t)."""
        return np.maximum(1 - self.generator_inside(u) / self.generator_inside(t), 0)

    @quiet
    def level_mass(self, t: ArrayLike) -> Any:
        """The probability that (U, V) lies on the curve C = t.

        Parameters
        ----------
        t
            Numbers in [0, 1].

        Examples
        --------
        >>> round(float(evolve.Archimedean("max(1 - 2*t, (1 - t)/2)").level_mass(1 / 3)), 6)
        0.5
        """
        at_zero = self.generator_ratio(np.zeros(1))[0]
        return pointwise(lambda t: np.where(t == 0, at_zero, self.ratio_jump(t)), t=t)

    def zero_curve(self, points: int = 101) -> Array:
        """The border of the region where C = 0: the edges themselves for a strict generator.

        Parameters
        ----------
        points
            How many.

        Examples
        --------
        >>> evolve.Archimedean("1 - t").zero_curve(3)[1].round(6)
        array([0.5, 0.5])
        """
        return self.level_curve(0, points)

    def zero_mass(self) -> float:
        """The probability of the zero curve, -phi(0) / phi'(0+).

        Examples
        --------
        >>> round(evolve.Nelsen(2, theta=4).zero_mass(), 6)
        0.25
        """
        return float(self.level_mass(0))

    @cached_property
    def _kendall_inverse(self) -> Inverse:
        return Inverse(lambda t: t + self.generator_ratio(t), np.append(0, unit_table()))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        s, q = rng.random((2, n))
        t = self._kendall_inverse(q)
        return self.level_point(t, s), self.level_point(t, 1 - s)

    def known_tau(self) -> Known:
        if (traits := self.traits()).neighbours:
            return None

        def integrand(x: Array) -> Array:
            t = inside(x)
            return -t * np.log(t) - self.generator_ratio(t)

        tolerance = 1e-11 if traits.differenced else 1e-16
        value, error = integrate(integrand, np.linspace(0, 1, 17), tolerance)
        return Estimate(4 * value, 4 * error + (1e-5 if traits.differenced else 1e-15))


class ArchimedeanFamily(Family, ArchimedeanBase):
    """A named Archimedean family, which has only to say what its generator is."""

    @abstractmethod
    def make_generator(self) -> Generator:
        """The generator of this member."""

    @cached_property
    def log_generator(self) -> Generator:
        return Logarithm() if self._is_independent() else self.make_generator()

    def _is_independent(self) -> bool:
        origin = self.independence_point()
        return bool(origin) and all(getattr(self, key) == value for key, value in origin.items())

    def same_as(self) -> Copula | None:
        return Independence() if self._is_independent() else None

    def _joined(self, x: Array, y: Array) -> Joined:
        g = self.log_generator
        return Joined(g, x, g.log_phi(x), y, g.log_phi(y))

    def distribution(self, u: Array, v: Array) -> Array:
        return np.exp(-self._joined(-np.log(u), -np.log(v)).z)

    def partial_u(self, u: Array, v: Array) -> Array:
        return np.exp(self._joined(-np.log(u), -np.log(v)).log_conditional())

    def margin_terms(self, p: Array) -> tuple[Array, ...]:
        g, x = self.log_generator, -np.log(p)
        log_phi = g.log_phi(x)
        return x, log_phi, g.log_lambda(x, log_phi)

    def joined(self, first: tuple[Array, ...], second: tuple[Array, ...]) -> Array:
        joined = Joined(self.log_generator, first[0], first[1], second[0], second[1])
        return joined.log_density(first[2] + second[2])

    def known_logarithms(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        joined, swapped = self._joined(x, y), self._joined(y, x)
        z = np.where(x + y < _DEEPEST, joined.z, np.nan)
        along_u, along_v = joined.log_conditional() + (z - x), swapped.log_conditional() + (z - y)
        return -joined.z, along_u, along_v, joined.log_density() + (z - x - y)

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        x, y = np.broadcast_arrays(u.minus_log, v.minus_log)
        if corner == (0, 0):
            return np.exp(-self._joined(x, y).z)
        if corner == (1, 1):
            return self._joined(np.maximum(x, y), np.minimum(x, y)).survival()
        return (self._joined(y, x) if corner[0] else self._joined(x, y)).crossed()

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        joined = self._joined(*np.broadcast_arrays(u.minus_log, v.minus_log))
        return joined.conditional_above() if end else np.exp(joined.log_conditional())

    def log_density_at(self, u: Split, v: Split) -> Array:
        return self._joined(u.minus_log, v.minus_log).log_density()

    def log_density(self, u: Array, v: Array) -> Array:
        return self.joined(self.margin_terms(u), self.margin_terms(v))

    def _log_slope_at_one(self) -> float:
        g, x = self.log_generator, np.array([1e-60])
        return -np.inf if g.upper > 1 else (g.log_phi(x) - g.log_lambda(x, g.log_phi(x)))[0]

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        g, y = self.log_generator, -np.log(v)
        log_v, nothing = g.log_phi(y), np.full_like(v, -np.inf)
        if side == 0 and 0 < g.steepness < np.inf:
            log_rate = log_v - np.log(g.steepness)
            return np.exp(-np.exp(log_rate)), log_rate - np.exp(log_rate) - g.log_lambda(y, log_v)
        if side == 0:
            return np.full_like(v, g.steepness > 0), nothing
        log_slope = self._log_slope_at_one() - log_v
        return np.exp(log_slope + g.log_lambda(y, log_v)), log_slope + g.log_kappa(y, log_v)

    def generator_inside(self, t: Array) -> Array:
        return np.exp(self.log_generator.log_phi(-np.log(t)))

    def left_over(self, t: Array, u: Array) -> Array:
        log_phi = self.log_generator.log_phi
        return -np.expm1(np.fmin(log_phi(-np.log(u)) - log_phi(-np.log(t)), 0))

    def generator_ratio(self, t: Array) -> Array:
        g, x = self.log_generator, np.minimum(-np.log(t), 1e300)
        values = np.exp(g.log_lambda(x, g.log_phi(x)))
        return np.where(t == 0, 0, values) if g.strict else values

    def level_point(self, t: Array, s: Array) -> Array:
        log_phi = self.log_generator.log_phi(-np.log(t)) + np.log(s)
        point = np.exp(-np.maximum(self.log_generator.inverse(log_phi), 0))
        return np.where(s == 0, 1, np.where(log_phi < np.inf, point, t))

    def known_tails(self) -> tuple[float, float]:
        g = self.log_generator
        excess = 1 if np.isinf(g.upper) else (g.upper - 1) / g.upper
        return 2 ** (-1 / g.lower) if g.lower else 0, -2 * np.expm1(-LOG2 * excess)

    def known_crossed_tails(self) -> tuple[float, float]:
        # They are phi'(1) / phi'(0), which only a generator with a finite slope at 0 keeps.
        both = float(np.exp(self._log_slope_at_one()) * self.zero_mass())
        return both, both

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        g = self.log_generator
        return archimedean_tail(corner, g.upper if corner[0] else g.lower, self, x, y)
