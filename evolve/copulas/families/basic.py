"""Independence, the Frechet bounds, and the two algebraic families."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.families.family import NON_NEGATIVE, SIGNED, Family
from evolve.copulas.measures import Spectrum, from_cosines
from evolve.numerics.arrays import EPS, Array, Estimate


def no_density(u: Array, v: Array) -> Array:
    """The log density of a singular copula."""
    return np.full(np.broadcast_shapes(u.shape, v.shape), -np.inf)


def sum_less_one(u: Array, v: Array) -> Array:
    """u + v - 1, in the order that is exact near the anti-diagonal."""
    return np.maximum(u, v) - 1 + np.minimum(u, v)


@dataclass(frozen=True)
class FGM(Family):
    """Farlie-Gumbel-Morgenstern: a mild perturbation of independence, with tau = 2 theta / 9."""

    theta: float

    name = "fgm"
    formula = "uv (1 + theta (1-u)(1-v))"
    ranges: ClassVar = {"theta": SIGNED}
    example: ClassVar = {"theta": 1}

    def _tilt(self, a: Array, not_a: Array) -> Array:
        """1 + theta (a - not_a), where a + not_a = 1, as a sum of non-negative terms."""
        return (1 + self.theta) * a + (1 - self.theta) * not_a

    def _cdf(self, u: Array, v: Array) -> Array:
        return u * v * (u + v * (1 - u) + (1 + self.theta) * (1 - u) * (1 - v))

    def _du(self, u: Array, v: Array) -> Array:
        return v * (v + (1 - v) * self._tilt(1 - u, u))

    def _logpdf(self, u: Array, v: Array) -> Array:
        return np.log(self._tilt(u * v + (1 - u) * (1 - v), u * (1 - v) + v * (1 - u)))

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        u = np.full_like(v, side)
        return self._du(u, v), self._logpdf(u, v)

    def _ppf(self, u: Array, p: Array) -> Array:
        slope, other = self._tilt(1 - u, u), self._tilt(u, 1 - u)
        return 2 * p / (slope + np.sqrt(slope**2 * (1 - p) + other**2 * p))

    def _excess(self, u: Array, v: Array) -> Array:
        return self.theta * u * (1 - u) * v * (1 - v)

    def _rounding(self) -> float:
        return EPS * abs(self.theta) / 16

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        m, n = (np.arange(1, size + 1) for size in modes)
        shape = np.outer(m % 2 / m**3, n % 2 / n**3)
        return Spectrum(self.theta * 64 / np.pi**6 * shape, self._rounding())

    def _tau(self) -> float:
        return 2 * self.theta / 9

    def _rho(self) -> float:
        return self.theta / 3

    def _l2(self) -> float:
        return abs(self.theta) / 30

    def _gamma(self) -> float:
        return 4 * self.theta / 15

    def _tails(self) -> tuple[float, float]:
        return 0, 0


@dataclass(frozen=True)
class Independence(Family):
    """C = uv, where every flow ends."""

    name = "independence"
    formula = "uv"

    def _cdf(self, u: Array, v: Array) -> Array:
        return u * v

    def _du(self, u: Array, v: Array) -> Array:
        return v + 0 * u

    def _logpdf(self, u: Array, v: Array) -> Array:
        return 0 * u * v

    def _ppf(self, u: Array, p: Array) -> Array:
        return p

    def _rounding(self) -> float:
        return 0.0

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        return Spectrum(np.zeros(modes), 0.0)

    def _tau(self) -> float:
        return 0.0

    _rho = _l2 = _gamma = _tau

    def _tails(self) -> tuple[float, float]:
        return 0, 0


class _Bound(Family):
    """A Frechet bound: V is a monotone function of U, rising or falling by `_sign`."""

    _sign: ClassVar[int]

    def _logpdf(self, u: Array, v: Array) -> Array:
        return no_density(u, v)

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        return self._du(np.full_like(v, side), v), no_density(v, v)

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        return from_cosines(np.eye(*modes) / 2 * self._sign ** np.arange(1, modes[1] + 1))

    def _tau(self) -> float:
        return self._sign

    _rho = _gamma = _tau

    def _l2(self) -> float:
        return 90**-0.5

    def _tails(self) -> tuple[float, float]:
        return (1, 1) if self._sign > 0 else (0, 0)

    def _crossed_tails(self) -> tuple[float, float]:
        return (0, 0) if self._sign > 0 else (1, 1)


@dataclass(frozen=True)
class Comonotone(_Bound):
    """The upper Frechet bound: V = U."""

    name = "comonotone"
    formula = "min(u, v)"
    _sign = 1

    def _cdf(self, u: Array, v: Array) -> Array:
        return np.minimum(u, v)

    def _du(self, u: Array, v: Array) -> Array:
        return 1.0 * (v >= u)

    def _ppf(self, u: Array, p: Array) -> Array:
        return u


@dataclass(frozen=True)
class Countermonotone(_Bound):
    """The lower Frechet bound: V = 1 - U."""

    name = "countermonotone"
    formula = "max(u + v - 1, 0)"
    _sign = -1

    def _cdf(self, u: Array, v: Array) -> Array:
        return np.maximum(sum_less_one(u, v), 0)

    def _du(self, u: Array, v: Array) -> Array:
        return 1.0 * (v >= 1 - u)

    def _ppf(self, u: Array, p: Array) -> Array:
        return 1 - u


@dataclass(frozen=True)
class Plackett(Family):
    """The copula with a constant odds ratio theta: countermonotone at 0, independence at 1."""

    theta: float

    name = "plackett"
    formula = "(s - sqrt(s^2 - 4 theta (theta-1) uv)) / (2 (theta-1)), s = 1 + (theta-1)(u+v)"
    ranges: ClassVar = {"theta": NON_NEGATIVE}
    example: ClassVar = {"theta": 4}
    independent_at: ClassVar = {"theta": 1}

    def _same_as(self) -> Copula | None:
        return {0.0: Countermonotone(), 1.0: Independence()}.get(self.theta)

    def _triangle(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The square root of the formula as the hypotenuse of two legs that do not cancel."""
        lean = self.theta * (u - v) - sum_less_one(u, v)
        spread = 2 * np.sqrt(self.theta) * np.sqrt(v * (1 - v))
        return lean, spread, np.hypot(lean, spread)

    def _cdf(self, u: Array, v: Array) -> Array:
        s, root = self.theta * (u + v) - sum_less_one(u, v), self._triangle(u, v)[2]
        return np.where(
            s > 0, 2 * self.theta / (s + root) * u * v, (s - root) / (2 * (self.theta - 1))
        )

    def _du(self, u: Array, v: Array) -> Array:
        lean, spread, root = self._triangle(u, v)
        return np.where(lean > 0, spread / root * spread / (root + lean), 1 - lean / root) / 2

    def _logpdf(self, u: Array, v: Array) -> Array:
        odds = u * v + (1 - u) * (1 - v) + self.theta * (u * (1 - v) + v * (1 - u))
        return np.log(self.theta) + np.log(odds) - 3 * np.log(self._triangle(u, v)[2])

    def _rho(self) -> float | Estimate:
        x = np.log(self.theta)
        if abs(x) < 0.1:
            return x / 3 - x**3 / 90 + x**5 / 2520 - x**7 / 75600
        return float(1 / np.tanh(x / 2) - x / 2 / np.sinh(x / 2) ** 2)

    def _tails(self) -> tuple[float, float]:
        return 0, 0
