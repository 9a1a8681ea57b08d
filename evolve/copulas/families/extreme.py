"""Extreme-value copulas, C = exp(-l(x, y)) with x = -ln u and y = -ln v."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy  # which loads scipy.special on first use
from numpy.typing import ArrayLike

from evolve.copulas.base import Copula
from evolve.copulas.constructions.conditions import POINTS, Conditions, bends_down_at
from evolve.copulas.families.basic import Comonotone, Independence, no_density
from evolve.copulas.families.family import FROM_ONE, NON_NEGATIVE, UNIT, Alias, Family
from evolve.formulas.functions import Definition, Function
from evolve.numerics.arrays import EPS, Array, Estimate, as_unit, quiet
from evolve.numerics.logspace import log_add, of_1m_exp, of_log1p, softplus
from evolve.numerics.quadrature import integrate
from evolve.numerics.sines import inside

_PANELS = np.linspace(0, 1, 17)


class ExtremeValueBase(Copula):
    """l(x, y) = (x + y) A(y / (x + y)) for a Pickands function A.

    A subclass gives the derivatives of l in logarithms. Since l is homogeneous they give
    x + y - l too, with all its digits however near to independence the copula is.
    """

    @abstractmethod
    def _log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        """log l_x and log l_y."""

    @abstractmethod
    def _log_bend(self, x: Array, y: Array) -> Array:
        """log(-l_xy)."""

    def _deficit(self, x: Array, y: Array) -> Array:
        along_x, along_y = self._log_slopes(x, y)
        return -x * np.expm1(along_x) - y * np.expm1(along_y)

    @quiet
    def pickands(self, t: ArrayLike) -> Any:
        """A(t), in C(u, v) = (uv)^A(ln v / ln uv)."""
        t = as_unit("t", t)
        return np.where((t == 0) | (t == 1), 1, 1 - self._deficit(1 - t, t))[()]

    def _cdf(self, u: Array, v: Array) -> Array:
        x, y = -np.log(u), -np.log(v)
        return np.exp(self._deficit(x, y) - x - y)

    def _excess(self, u: Array, v: Array) -> Array:
        x, y = -np.log(u), -np.log(v)
        deficit = self._deficit(x, y)
        return -np.exp(deficit - x - y) * np.expm1(-deficit)

    def _rounding(self) -> float:
        return EPS * float(self._deficit(np.ones(1), np.ones(1))[0])

    def _du(self, u: Array, v: Array) -> Array:
        return self._conditional(-np.log(u), -np.log(v))

    def _dv(self, u: Array, v: Array) -> Array:
        x, y = -np.log(u), -np.log(v)
        return np.exp(self._deficit(x, y) - x + self._log_slopes(x, y)[1])

    def _conditional(self, x: Array, y: Array) -> Array:
        return np.exp(self._deficit(x, y) - y + self._log_slopes(x, y)[0])

    def _log_density(self, x: Array, y: Array) -> Array:
        along_x, along_y = self._log_slopes(x, y)
        return self._deficit(x, y) + log_add(along_x + along_y, self._log_bend(x, y))

    def _logpdf(self, u: Array, v: Array) -> Array:
        return self._log_density(-np.log(u), -np.log(v))

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        x, y = np.full_like(v, 1e-280 if side else 1e280), -np.log(v)
        return self._conditional(x, y), self._log_density(x, y)

    def _over_angles(self, f: Any, offset: float = 0.0) -> Estimate:
        def integrand(t: Array) -> Array:
            y = inside(t)
            return f(1 - y, y, self._deficit(1 - y, y))

        tolerance = 1e-11 if self._opaque() else max(self._rounding() / 4, 1e-300)
        value, error = integrate(integrand, _PANELS, tolerance, relative=1e-14)
        return Estimate(value, error + offset)

    def _tau(self) -> float | Estimate:
        def integrand(x: Array, y: Array, deficit: Array) -> Array:
            along_x, along_y = self._log_slopes(x, y)
            slope = (np.expm1(along_y) - np.expm1(along_x)) / (1 - deficit)
            return x * y * slope**2 - 2 * np.log1p(-deficit)

        return self._over_angles(integrand, 1e-5 if self._opaque() else 0)

    def _rho(self) -> float | Estimate:
        return self._over_angles(lambda x, y, d: 3 * d * (4 - d) / (2 - d) ** 2)

    def _tails(self) -> tuple[float, float]:
        upper = float(self._deficit(np.ones(1), np.ones(1))[0])
        return float(upper >= 1), upper


@dataclass(frozen=True)
class ExtremeValue(ExtremeValueBase):
    """C = (uv)^A(ln v / ln uv) for any Pickands function: a formula in t, or a callable.

    A must be convex, with max(t, 1 - t) <= A(t) <= 1.
    """

    function: Definition

    name = "extreme_value"
    _positional = 1

    def __post_init__(self) -> None:
        vars(self)["_a"] = a = Function("A", self.function, {"t": 0, "x": 0, "w": 0})
        must, values = Conditions(self), a(POINTS)
        must.equals(a, 0, 1)
        must.equals(a, 1, 1)
        must.everywhere(np.isfinite(values), "A must be a finite number")
        must.everywhere(values <= 1 + 1e-12, "A must be at most 1")
        least = np.maximum(POINTS, 1 - POINTS)
        must.everywhere(values >= least - 1e-12, "A must be at least max(t, 1 - t)")
        must.nowhere(bends_down_at(values), "A must be convex")

    @property
    def _pickands(self) -> Function:
        return vars(self)["_a"]

    def _opaque(self) -> bool:
        return self._pickands.opaque

    def _rounding(self) -> float:
        return EPS

    def _deficit(self, x: Array, y: Array) -> Array:
        return (x + y) * (1 - self._pickands(inside(y / (x + y))))

    def _log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        t = inside(y / (x + y))
        value, slope, _ = self._pickands.derivatives(t)
        along_x, along_y = value - t * slope, value + (1 - t) * slope
        return np.log(np.maximum(along_x, 0)), np.log(np.maximum(along_y, 0))

    def _log_bend(self, x: Array, y: Array) -> Array:
        t = inside(y / (x + y))
        return np.log(t * (1 - t) * np.maximum(self._pickands.derivatives(t)[2], 0) / (x + y))

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        if side:
            return super()._edge(side, v)
        power = np.exp(self._log_slopes(np.ones(1), np.zeros(1))[1])
        return v**power, np.log(power) + (power - 1) * np.log(v)


@dataclass(frozen=True)
class Galambos(Family, ExtremeValueBase):
    """The negative logistic model; independence at 0."""

    theta: float

    name = "galambos"
    formula = "uv exp(((-ln u)^-theta + (-ln v)^-theta)^(-1/theta))"
    ranges: ClassVar = {"theta": NON_NEGATIVE}
    example: ClassVar = {"theta": 1.3}

    def _same_as(self) -> Copula | None:
        return Independence() if self.theta == 0 else None

    def _log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        power, lean = np.log1p(np.divide(1, self.theta)), self.theta * np.log(x / y)
        return of_1m_exp(power + of_log1p(lean)), of_1m_exp(power + of_log1p(-lean))

    def _log_bend(self, x: Array, y: Array) -> Array:
        lean = self.theta * np.log(x / y)
        fall = (1 + 1 / self.theta) * softplus(lean) + softplus(-lean)
        return np.log1p(self.theta) - np.log(y) - fall


@dataclass(frozen=True)
class HuslerReiss(Family, ExtremeValueBase):
    """The limit of maxima of normal pairs; independence at 0."""

    theta: float

    name = "husler_reiss"
    formula = "u^Phi(1/theta + z) v^Phi(1/theta - z), z = (theta/2) ln(ln u / ln v)"
    ranges: ClassVar = {"theta": NON_NEGATIVE}
    example: ClassVar = {"theta": 1.8}

    def _same_as(self) -> Copula | None:
        return Independence() if self.theta == 0 else None

    def _log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        centre, lean = np.divide(1, self.theta), self.theta / 2 * np.log(x / y)
        return scipy.special.log_ndtr(centre + lean), scipy.special.log_ndtr(centre - lean)

    def _log_bend(self, x: Array, y: Array) -> Array:
        z = 1 / self.theta + self.theta / 2 * np.log(x / y)
        return np.log(self.theta / (2 * np.sqrt(2 * np.pi) * y)) - z * z / 2


@dataclass(frozen=True)
class Tawn(Family, ExtremeValueBase):
    """The asymmetric logistic model: Gumbel at alpha = beta = 1, Marshall-Olkin as theta grows."""

    theta: float
    alpha: float = 1.0
    beta: float = 1.0

    name = "tawn"
    formula = "u^(1-alpha) v^(1-beta) Gumbel_theta(u^alpha, v^beta)"
    ranges: ClassVar = {"theta": FROM_ONE, "alpha": UNIT, "beta": UNIT}
    example: ClassVar = {"theta": 4, "alpha": 0.5, "beta": 0.9}

    def _same_as(self) -> Copula | None:
        return Independence() if self.theta == 1 or min(self.alpha, self.beta) == 0 else None

    def _logistic(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        lean = self.theta * np.log(self.alpha * x / (self.beta * y))
        power = (self.theta - 1) / self.theta
        return -power * softplus(-lean), -power * softplus(lean), lean

    def _log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        if min(self.alpha, self.beta) == 0:
            return 0 * x * y, 0 * x * y

        def diluted(log_slope: Array, weight: float) -> Array:
            drop = weight * np.expm1(log_slope)
            small = log_add(np.log1p(-weight), np.log(weight) + log_slope)
            return np.where(drop > -0.5, np.log1p(drop), small)

        along_x, along_y, _ = self._logistic(x, y)
        return diluted(along_x, self.alpha), diluted(along_y, self.beta)

    def _log_bend(self, x: Array, y: Array) -> Array:
        along_x, along_y, lean = self._logistic(x, y)
        return (
            along_x
            + along_y
            + np.log((self.theta - 1) * self.beta / x)
            - softplus(-lean) / self.theta
        )


@dataclass(frozen=True)
class MarshallOlkin(Family, ExtremeValueBase):
    """Lifetimes with a common shock, which puts mass on the curve u^alpha = v^beta."""

    alpha: float
    beta: float

    name = "marshall_olkin"
    formula = "min(u^(1-alpha) v, u v^(1-beta))"
    ranges: ClassVar = {"alpha": UNIT, "beta": UNIT}
    example: ClassVar = {"alpha": 0.3, "beta": 0.7}

    def _same_as(self) -> Copula | None:
        return {0.0: Independence(), 1.0: Comonotone()}.get(min(self.alpha, self.beta))

    def _deficit(self, x: Array, y: Array) -> Array:
        return np.minimum(self.alpha * x, self.beta * y)

    def _log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        below = self.alpha * x < self.beta * y
        return np.where(below, np.log1p(-self.alpha), 0), np.where(below, 0, np.log1p(-self.beta))

    def _log_bend(self, x: Array, y: Array) -> Array:
        return no_density(x, y)

    def _ppf(self, u: Array, p: Array) -> Array:
        shock = u ** (self.alpha / self.beta)
        after = p ** np.divide(1, 1 - self.beta)
        return np.maximum(np.minimum(p * u**self.alpha / (1 - self.alpha), shock), after)

    def _tau(self) -> float:
        return 1 / (1 / self.alpha + 1 / self.beta - 1)

    def _rho(self) -> float:
        return 3 / (2 / self.alpha + 2 / self.beta - 1)


@dataclass(frozen=True)
class CuadrasAuge(Alias):
    """The exchangeable Marshall-Olkin copula; generalized Archimedean, with phi = -ln t."""

    theta: float

    name = "cuadras_auge"
    formula = "min(u, v) max(u, v)^(1-theta)"
    ranges: ClassVar = {"theta": UNIT}
    example: ClassVar = {"theta": 0.5}

    def _same_as(self) -> Copula:
        return MarshallOlkin(self.theta, self.theta)
