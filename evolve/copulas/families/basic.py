"""Independence, the Frechet bounds, and the two algebraic families."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Covariances, Known, Traits
from evolve.copulas.families.family import REQUIRED, RadiallySymmetric
from evolve.copulas.families.fitting import Axis, Fitting
from evolve.copulas.families.ranges import NON_NEGATIVE, SIGNED
from evolve.copulas.measures import covariances
from evolve.numerics.arrays import EPS, Array
from evolve.numerics.functions import Functions


def no_density(u: Array, v: Array) -> Array:
    """The log density of a singular copula."""
    return np.full(np.broadcast_shapes(u.shape, v.shape), -np.inf)


def sum_less_one(u: Array, v: Array) -> Array:
    """u + v - 1, in the order that is exact near the anti-diagonal."""
    return np.maximum(u, v) - 1 + np.minimum(u, v)


@dataclass(frozen=True)
class FGM(RadiallySymmetric):
    """Farlie-Gumbel-Morgenstern: a mild perturbation of independence, with tau = 2 theta / 9.

    Parameters
    ----------
    theta
        From -1 to 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.FGM(0.9).kendall_tau():.4f}")
    0.2000
    """

    theta: float = REQUIRED

    name = "fgm"
    formula = "uv (1 + theta (1-u)(1-v))"
    ranges: ClassVar = {"theta": SIGNED}
    example: ClassVar = {"theta": 1}
    fitting = Fitting(symmetric=True)

    def reflection(self) -> Copula:
        return FGM(-self.theta)

    def _tilt(self, a: Array, not_a: Array) -> Array:
        """1 + theta (a - not_a), where a + not_a = 1, as a sum of non-negative terms."""
        return (1 + self.theta) * a + (1 - self.theta) * not_a

    def distribution(self, u: Array, v: Array) -> Array:
        return u * v * (u + v * (1 - u) + (1 + self.theta) * (1 - u) * (1 - v))

    def partial_u(self, u: Array, v: Array) -> Array:
        return v * (v + (1 - v) * self._tilt(1 - u, u))

    def log_density(self, u: Array, v: Array) -> Array:
        return np.log(self._tilt(u * v + (1 - u) * (1 - v), u * (1 - v) + v * (1 - u)))

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        u = np.full_like(v, side)
        return self.partial_u(u, v), self.log_density(u, v)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        slope, other = self._tilt(1 - u, u), self._tilt(u, 1 - u)
        return 2 * p / (slope + np.sqrt(slope**2 * (1 - p) + other**2 * p))

    def excess(self, u: Array, v: Array) -> Array:
        return self.theta * u * (1 - u) * v * (1 - v)

    def traits(self) -> Traits:
        return Traits(rounding=EPS * abs(self.theta) / 16)

    def known_tau(self) -> float:
        return 2 * self.theta / 9

    def known_rho(self) -> float:
        return self.theta / 3

    def known_l2(self) -> float:
        return abs(self.theta) / 30

    def known_gamma(self) -> float:
        return 4 * self.theta / 15

    def known_tails(self) -> tuple[float, float]:
        return 0, 0


@dataclass(frozen=True)
class Independence(RadiallySymmetric):
    """C = uv, where every flow ends.

    Parameters
    ----------
    tau, spearman
        Refused, since there is no parameter to find.

    Examples
    --------
    >>> print(f"{evolve.Independence().cdf(0.5, 0.4):.4f}")
    0.2000
    """

    name = "independence"
    formula = "uv"
    fitting = Fitting(symmetric=True)

    def reflection(self) -> Copula:
        return self

    def known_logarithms(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        return -x - y, 0 * x, 0 * x, 0 * x

    def distribution(self, u: Array, v: Array) -> Array:
        return u * v

    def partial_u(self, u: Array, v: Array) -> Array:
        return v + 0 * u

    def log_density(self, u: Array, v: Array) -> Array:
        return 0 * u * v

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        return p

    def traits(self) -> Traits:
        return Traits(rounding=0.0)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        return Covariances(np.zeros((f.count, g.count)), 0.0)

    def known_tau(self) -> float:
        return 0.0

    known_rho = known_l2 = known_gamma = known_tau

    def known_tails(self) -> tuple[float, float]:
        return 0, 0


class _Bound(RadiallySymmetric):
    """A Frechet bound: V is a monotone function of U, rising or falling by `_sign`."""

    _sign: ClassVar[int]
    fitting = Fitting(symmetric=True, singular=True)

    def log_density(self, u: Array, v: Array) -> Array:
        return no_density(u, v)

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        return self.partial_u(np.full_like(v, side), v), no_density(v, v)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        return covariances.of_segments(tuple(np.array([[0.0], [0], [1], [self._sign]])), f, g)

    def known_tau(self) -> float:
        return self._sign

    known_rho = known_gamma = known_tau

    def known_l2(self) -> float:
        return 90**-0.5

    def known_tails(self) -> tuple[float, float]:
        return (1, 1) if self._sign > 0 else (0, 0)

    def known_crossed_tails(self) -> tuple[float, float]:
        return (0, 0) if self._sign > 0 else (1, 1)


@dataclass(frozen=True)
class Comonotone(_Bound):
    """The upper Frechet bound: V = U.

    Parameters
    ----------
    tau, spearman
        Refused, since there is no parameter to find.

    Examples
    --------
    >>> print(f"{evolve.Comonotone().cdf(0.5, 0.4):.4f}")
    0.4000
    """

    name = "comonotone"
    formula = "min(u, v)"
    _sign = 1

    def reflection(self) -> Copula:
        return Countermonotone()

    def distribution(self, u: Array, v: Array) -> Array:
        return np.minimum(u, v)

    def partial_u(self, u: Array, v: Array) -> Array:
        return 1.0 * (v >= u)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        return u


@dataclass(frozen=True)
class Countermonotone(_Bound):
    """The lower Frechet bound: V = 1 - U.

    Parameters
    ----------
    tau, spearman
        Refused, since there is no parameter to find.

    Examples
    --------
    >>> print(f"{evolve.Countermonotone().cdf(0.75, 0.5):.4f}")
    0.2500
    """

    name = "countermonotone"
    formula = "max(u + v - 1, 0)"
    _sign = -1

    def reflection(self) -> Copula:
        return Comonotone()

    def distribution(self, u: Array, v: Array) -> Array:
        return np.maximum(sum_less_one(u, v), 0)

    def partial_u(self, u: Array, v: Array) -> Array:
        return 1.0 * (v >= 1 - u)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        return 1 - u


@dataclass(frozen=True)
class Plackett(RadiallySymmetric):
    """The copula with a constant odds ratio theta: countermonotone at 0, independence at 1.

    Parameters
    ----------
    theta
        The odds ratio, at least 0.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Plackett(4).cdf(0.5, 0.5):.4f}")
    0.3333
    """

    theta: float = REQUIRED

    name = "plackett"
    formula = "(s - sqrt(s^2 - 4 theta (theta-1) uv)) / (2 (theta-1)), s = 1 + (theta-1)(u+v)"
    ranges: ClassVar = {"theta": NON_NEGATIVE}
    example: ClassVar = {"theta": 4}
    independent_at: ClassVar = {"theta": 1}
    fitting = Fitting((Axis("theta", 1e-8, 1e8, "log"),), symmetric=True)

    def same_as(self) -> Copula | None:
        return {0.0: Countermonotone(), 1.0: Independence()}.get(self.theta)

    def reflection(self) -> Copula:
        return Plackett(1 / max(self.theta, 1e-308))

    def _triangle(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The square root of the formula as the hypotenuse of two legs that do not cancel."""
        lean = self.theta * (u - v) - sum_less_one(u, v)
        spread = 2 * np.sqrt(self.theta) * np.sqrt(v * (1 - v))
        return lean, spread, np.hypot(lean, spread)

    def distribution(self, u: Array, v: Array) -> Array:
        s, root = self.theta * (u + v) - sum_less_one(u, v), self._triangle(u, v)[2]
        return np.where(
            s > 0, 2 * self.theta / (s + root) * u * v, (s - root) / (2 * (self.theta - 1))
        )

    def partial_u(self, u: Array, v: Array) -> Array:
        lean, spread, root = self._triangle(u, v)
        return np.where(lean > 0, spread / root * spread / (root + lean), 1 - lean / root) / 2

    def log_density(self, u: Array, v: Array) -> Array:
        odds = u * v + (1 - u) * (1 - v) + self.theta * (u * (1 - v) + v * (1 - u))
        return np.log(self.theta) + np.log(odds) - 3 * np.log(self._triangle(u, v)[2])

    def known_rho(self) -> Known:
        x = np.log(self.theta)
        if abs(x) < 0.1:
            return x / 3 - x**3 / 90 + x**5 / 2520 - x**7 / 75600
        return float(1 / np.tanh(x / 2) - x / 2 / np.sinh(x / 2) ** 2)

    def known_tails(self) -> tuple[float, float]:
        return 0, 0
