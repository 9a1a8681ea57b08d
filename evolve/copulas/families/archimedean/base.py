"""What all Archimedean copulas share, and the mathematics of those with a named generator."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.base import Copula
from evolve.copulas.contract import Known
from evolve.copulas.families.archimedean.generators import Generator, Logarithm
from evolve.copulas.families.basic import Independence
from evolve.copulas.families.family import Family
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
from evolve.numerics.logspace import LOG2, log_add, softplus
from evolve.numerics.quadrature import integrate
from evolve.numerics.roots import Inverse, unit_table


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

    @quiet
    def generator(self, t: ArrayLike) -> Any:
        """phi(t). A generator is defined up to a positive factor."""
        t = as_unit("t", t)
        return np.where(t == 1, 0, self.generator_inside(t))[()]

    @quiet
    def kendall_distribution(self, t: ArrayLike) -> Any:
        """K(t) = P(C(U, V) <= t) = t - phi(t) / phi'(t+)."""
        t = as_unit("t", t)
        return np.where(t == 1, 1, t + self.generator_ratio(t))[()]

    @quiet
    def level_curve(self, t: float, points: int = 101) -> Array:
        """Points (u, v) on the curve C = t, from (t, 1) to (1, t); shape (points, 2)."""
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
        return np.maximum(1 - self.generator_inside(u) / self.generator_inside(t), 0).astype(float)

    @quiet
    def level_mass(self, t: ArrayLike) -> Any:
        """The probability that (U, V) lies on the curve C = t."""
        t = as_unit("t", t)
        return np.where(t == 0, self.generator_ratio(np.zeros(1))[0], self.ratio_jump(t))[()]

    def zero_curve(self, points: int = 101) -> Array:
        """The border of the region where C = 0: the edges themselves for a strict generator."""
        return self.level_curve(0, points)

    def zero_mass(self) -> float:
        """The probability of the zero curve, -phi(0) / phi'(0+)."""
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

    def _join(self, u: Array, v: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
        """x and L of u, of v and of C(u, v)."""
        x, y = -np.log(u), -np.log(v)
        log_u, log_v = self.log_generator.log_phi(x), self.log_generator.log_phi(y)
        return x, log_u, y, log_v, *self._sum(x, log_u, y, log_v)

    def _sum(self, x: Array, log_u: Array, y: Array, log_v: Array) -> tuple[Array, Array]:
        """x and L of C(u, v), given those of u and v; x is infinite where C = 0."""
        g, log_c = self.log_generator, log_add(log_u, log_v)
        # Where even L overflows, C is min(u, v) to the last digit, and `inverse` is infinite.
        z = g.inverse(log_c)
        z = np.fmax(np.where(log_c == np.inf, 0, z), np.maximum(x, y))
        return z if g.strict else np.where(log_c < 0, z, np.inf), log_c

    @staticmethod
    def _gap(x: Array, log_u: Array, y: Array, log_v: Array) -> Array:
        gap = log_v - log_u
        if not np.isnan(gap).any():
            return gap
        return np.where(np.isnan(gap), np.where(x == y, 0, (y - x) * np.inf), gap)

    def distribution(self, u: Array, v: Array) -> Array:
        return np.exp(-self._join(u, v)[4])

    def partial_u(self, u: Array, v: Array) -> Array:
        g = self.log_generator
        x, log_u, y, log_v, z, log_c = self._join(u, v)
        ratio = g.log_lambda(z, log_c) - g.log_lambda(x, log_u)
        return np.where(z == np.inf, 0, np.exp(ratio - softplus(self._gap(x, log_u, y, log_v))))

    def margin_terms(self, p: Array) -> tuple[Array, ...]:
        g, x = self.log_generator, -np.log(p)
        log_phi = g.log_phi(x)
        return x, log_phi, g.log_lambda(x, log_phi)

    def joined(self, first: tuple[Array, ...], second: tuple[Array, ...]) -> Array:
        (x, log_u, lambda_u), (y, log_v, lambda_v) = first, second
        z, log_c = self._sum(x, log_u, y, log_v)
        gap = np.abs(self._gap(x, log_u, y, log_v))
        lambda_c, kappa_c = self.log_generator.log_lambda_kappa(z, log_c)
        density = lambda_c - lambda_u - lambda_v + kappa_c - gap - 2 * np.log1p(np.exp(-gap))
        return np.where(z == np.inf, -np.inf, density)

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
