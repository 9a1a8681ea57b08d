"""Extreme-value copulas, C = exp(-l(x, y)) with x = -ln u and y = -ln v."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import scipy  # which loads scipy.special on first use
from numpy.typing import ArrayLike

from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Known, Traits
from evolve.copulas.families.basic import Comonotone, Independence, no_density
from evolve.copulas.families.family import REQUIRED, Alias, Default, Family
from evolve.copulas.families.fitting import Axis, Fitting
from evolve.copulas.families.ranges import FROM_ONE, NON_NEGATIVE, UNIT
from evolve.copulas.labels import pointwise
from evolve.copulas.split import Split
from evolve.numerics.arrays import EPS, Array, Estimate, inside
from evolve.numerics.logspace import log_add, of_1m_exp, of_log1p, softplus
from evolve.numerics.quadrature import integrate

_PANELS = np.linspace(0, 1, 17)


class ExtremeValueBase(Copula):
    """l(x, y) = (x + y) A(y / (x + y)) for a Pickands function A.

    A subclass gives the derivatives of l in logarithms. Since l is homogeneous they give
    x + y - l too, with all its digits however near to independence the copula is.
    """

    @abstractmethod
    def log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        """log l_x and log l_y."""

    @abstractmethod
    def log_bend(self, x: Array, y: Array) -> Array:
        """log(-l_xy)."""

    def deficit(self, x: Array, y: Array) -> Array:
        """x + y - l."""
        along_x, along_y = self.log_slopes(x, y)
        return -x * np.expm1(along_x) - y * np.expm1(along_y)

    def pickands(self, t: ArrayLike) -> Any:
        """A(t), in C(u, v) = (uv)^A(ln v / ln uv).

        Parameters
        ----------
        t
            Numbers in [0, 1].

        Examples
        --------
        >>> float(evolve.MarshallOlkin(0.5, 0.5).pickands(0.5))
        0.75
        """
        return pointwise(lambda t: np.where(t * (1 - t) == 0, 1, 1 - self.deficit(1 - t, t)), t=t)

    def distribution(self, u: Array, v: Array) -> Array:
        x, y = -np.log(u), -np.log(v)
        return np.exp(self.deficit(x, y) - x - y)

    def excess(self, u: Array, v: Array) -> Array:
        x, y = -np.log(u), -np.log(v)
        deficit = self.deficit(x, y)
        return -np.exp(deficit - x - y) * np.expm1(-deficit)

    def traits(self) -> Traits:
        deficit = float(self.deficit(np.ones(1), np.ones(1))[0])
        return replace(super().traits(), rounding=EPS * deficit)

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._conditional(-np.log(u), -np.log(v))

    def partial_v(self, u: Array, v: Array) -> Array:
        x, y = -np.log(u), -np.log(v)
        return np.exp(self.deficit(x, y) - x + self.log_slopes(x, y)[1])

    def _conditional(self, x: Array, y: Array) -> Array:
        return np.exp(self.deficit(x, y) - y + self.log_slopes(x, y)[0])

    def _log_density_in_logs(self, x: Array, y: Array) -> Array:
        along_x, along_y = self.log_slopes(x, y)
        return self.deficit(x, y) + log_add(along_x + along_y, self.log_bend(x, y))

    def log_density(self, u: Array, v: Array) -> Array:
        return self._log_density_in_logs(-np.log(u), -np.log(v))

    def log_density_at(self, u: Split, v: Split) -> Array:
        return self._log_density_in_logs(u.minus_log, v.minus_log)

    def _rises(self, x: Array, y: Array) -> tuple[Array, Array]:
        """l - x and l - y, which do not cancel where one argument is far below the other."""
        along_x, along_y = self.log_slopes(x, y)
        return x * np.expm1(along_x) + y * np.exp(along_y), y * np.expm1(along_y) + x * np.exp(
            along_x
        )

    def _log_conditionals(self, x: Array, y: Array) -> list[Array]:
        return [a - b for a, b in zip(self.log_slopes(x, y), self._rises(x, y), strict=True)]

    def known_logarithms(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
        along_x, along_y = self.log_slopes(x, y)
        both = log_add(along_x + along_y, self.log_bend(x, y))
        return self.deficit(x, y) - x - y, along_x, along_y, both

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        x, y = u.minus_log, v.minus_log
        if corner[0] != corner[1]:
            return -(u, v)[corner[0]].below * np.expm1(-self._rises(x, y)[corner[0]])
        deficit = self.deficit(x, y)
        value = np.exp(deficit - x - y)
        return u.above * v.above - value * np.expm1(-deficit) if corner[0] else value

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        log_below = self._log_conditionals(u.minus_log, v.minus_log)[0]
        return -np.expm1(log_below) if end else np.exp(log_below)

    def given_v(self, end: int, u: Split, v: Split) -> Array:
        log_below = self._log_conditionals(u.minus_log, v.minus_log)[1]
        return -np.expm1(log_below) if end else np.exp(log_below)

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        x, y = np.full_like(v, 1e-280 if side else 1e280), -np.log(v)
        return self._conditional(x, y), self._log_density_in_logs(x, y)

    def _over_angles(self, f: Any, offset: float = 0.0) -> Estimate:
        def integrand(t: Array) -> Array:
            y = inside(t)
            return f(1 - y, y, self.deficit(1 - y, y))

        traits = self.traits()
        tolerance = 1e-11 if traits.differenced else max(traits.rounding / 4, 1e-300)
        value, error = integrate(integrand, _PANELS, tolerance, relative=1e-14)
        return Estimate(value, error + offset)

    def known_tau(self) -> Known:
        def integrand(x: Array, y: Array, deficit: Array) -> Array:
            along_x, along_y = self.log_slopes(x, y)
            slope = (np.expm1(along_y) - np.expm1(along_x)) / (1 - deficit)
            return x * y * slope**2 - 2 * np.log1p(-deficit)

        return self._over_angles(integrand, 1e-5 if self.traits().differenced else 0)

    def known_rho(self) -> Known:
        return self._over_angles(lambda x, y, d: 3 * d * (4 - d) / (2 - d) ** 2)

    def known_tails(self) -> tuple[float, float]:
        upper = float(self.deficit(np.ones(1), np.ones(1))[0])
        return float(upper >= 1), upper

    def known_crossed_tails(self) -> tuple[float, float]:
        return 0, 0

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        return self.deficit(x, y)


@dataclass(frozen=True)
class Galambos(ExtremeValueBase, Family):
    """The negative logistic model; independence at 0.

    Parameters
    ----------
    theta
        At least 0.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Galambos(1).tail_dependence()[1]:.4f}")
    0.5000
    """

    theta: float = REQUIRED

    name = "galambos"
    formula = "uv exp(((-ln u)^-theta + (-ln v)^-theta)^(-1/theta))"
    ranges: ClassVar = {"theta": NON_NEGATIVE}
    example: ClassVar = {"theta": 1.3}

    def same_as(self) -> Copula | None:
        return Independence() if self.theta == 0 else None

    def log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        power, lean = np.log1p(np.divide(1, self.theta)), self.theta * np.log(x / y)
        return of_1m_exp(power + of_log1p(lean)), of_1m_exp(power + of_log1p(-lean))

    def log_bend(self, x: Array, y: Array) -> Array:
        lean = self.theta * np.log(x / y)
        fall = (1 + 1 / self.theta) * softplus(lean) + softplus(-lean)
        return np.log1p(self.theta) - np.log(y) - fall


@dataclass(frozen=True)
class HuslerReiss(ExtremeValueBase, Family):
    """The limit of maxima of normal pairs; independence at 0.

    Parameters
    ----------
    theta
        At least 0.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.HuslerReiss(1).tail_dependence()[1]:.4f}")
    0.3173
    """

    theta: float = REQUIRED

    name = "husler_reiss"
    formula = "u^Phi(1/theta + z) v^Phi(1/theta - z), z = (theta/2) ln(ln u / ln v)"
    ranges: ClassVar = {"theta": NON_NEGATIVE}
    example: ClassVar = {"theta": 1.8}

    def same_as(self) -> Copula | None:
        return Independence() if self.theta == 0 else None

    def log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        centre, lean = np.divide(1, self.theta), self.theta / 2 * np.log(x / y)
        return scipy.special.log_ndtr(centre + lean), scipy.special.log_ndtr(centre - lean)

    def log_bend(self, x: Array, y: Array) -> Array:
        z = 1 / self.theta + self.theta / 2 * np.log(x / y)
        return np.log(self.theta / (2 * np.sqrt(2 * np.pi) * y)) - z * z / 2


@dataclass(frozen=True)
class Tawn(ExtremeValueBase, Family):
    """The asymmetric logistic model: Gumbel at alpha = beta = 1, Marshall-Olkin as theta grows.

    Parameters
    ----------
    theta
        At least 1.
    alpha, beta
        The shares of u and of v that take part in the dependence, from 0 to 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.Tawn(2, alpha=0.5).pickands(0.5):.4f}")
    0.8090
    """

    theta: float = REQUIRED
    alpha: float = Default(1)
    beta: float = Default(1)

    name = "tawn"
    formula = "u^(1-alpha) v^(1-beta) Gumbel_theta(u^alpha, v^beta)"
    ranges: ClassVar = {"theta": FROM_ONE, "alpha": UNIT, "beta": UNIT}
    example: ClassVar = {"theta": 4, "alpha": 0.5, "beta": 0.9}
    # The search stops short on the endless ridge that leads to Marshall and Olkin's family.
    fitting = Fitting(
        (
            Axis("theta", 1, 100, "log", (1.1, 1.6, 3, 10)),
            Axis("alpha", 0, 1, starts=(0.3, 0.95)),
            Axis("beta", 0, 1, starts=(0.3, 0.95)),
        ),
        by_default=False,  # a thin ridge of its density through a few points wins on any weak data
    )

    def same_as(self) -> Copula | None:
        return Independence() if self.theta == 1 or min(self.alpha, self.beta) == 0 else None

    def _logistic(self, x: Array, y: Array) -> tuple[Array, Array, Array]:
        lean = self.theta * np.log(self.alpha * x / (self.beta * y))
        power = (self.theta - 1) / self.theta
        return -power * softplus(-lean), -power * softplus(lean), lean

    def log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        if min(self.alpha, self.beta) == 0:
            return 0 * x * y, 0 * x * y

        def diluted(log_slope: Array, weight: float) -> Array:
            drop = weight * np.expm1(log_slope)
            small = log_add(np.log1p(-weight), np.log(weight) + log_slope)
            return np.where(drop > -0.5, np.log1p(drop), small)

        along_x, along_y, _ = self._logistic(x, y)
        return diluted(along_x, self.alpha), diluted(along_y, self.beta)

    def log_bend(self, x: Array, y: Array) -> Array:
        along_x, along_y, lean = self._logistic(x, y)
        return (
            along_x
            + along_y
            + np.log((self.theta - 1) * self.beta / x)
            - softplus(-lean) / self.theta
        )


@dataclass(frozen=True)
class MarshallOlkin(ExtremeValueBase, Family):
    """Lifetimes with a common shock, which puts mass on the curve u^alpha = v^beta.

    Parameters
    ----------
    alpha, beta
        The chance that the common shock is what ends each life, from 0 to 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.MarshallOlkin(0.5, 1).kendall_tau():.4f}")
    0.5000
    """

    alpha: float = REQUIRED
    beta: float = REQUIRED

    name = "marshall_olkin"
    formula = "min(u^(1-alpha) v, u v^(1-beta))"
    ranges: ClassVar = {"alpha": UNIT, "beta": UNIT}
    example: ClassVar = {"alpha": 0.3, "beta": 0.7}
    fitting = Fitting(singular=True)

    def same_as(self) -> Copula | None:
        return {0.0: Independence(), 1.0: Comonotone()}.get(min(self.alpha, self.beta))

    def deficit(self, x: Array, y: Array) -> Array:
        return np.minimum(self.alpha * x, self.beta * y)

    def log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        below = self.alpha * x < self.beta * y
        return np.where(below, np.log1p(-self.alpha), 0), np.where(below, 0, np.log1p(-self.beta))

    def log_bend(self, x: Array, y: Array) -> Array:
        return no_density(x, y)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        shock = u ** (self.alpha / self.beta)
        after = p ** np.divide(1, 1 - self.beta)
        return np.maximum(np.minimum(p * u**self.alpha / (1 - self.alpha), shock), after)

    def known_tau(self) -> float:
        return 1 / (1 / self.alpha + 1 / self.beta - 1)

    def known_rho(self) -> float:
        return 3 / (2 / self.alpha + 2 / self.beta - 1)


@dataclass(frozen=True)
class CuadrasAuge(Alias):
    """The exchangeable Marshall-Olkin copula; generalized Archimedean, with phi = -ln t.

    Parameters
    ----------
    theta
        From 0, independence, to 1, the comonotone copula.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.CuadrasAuge(0.5).kendall_tau():.4f}")
    0.3333
    """

    theta: float = REQUIRED

    name = "cuadras_auge"
    formula = "min(u, v) max(u, v)^(1-theta)"
    ranges: ClassVar = {"theta": UNIT}
    example: ClassVar = {"theta": 0.5}

    def same_as(self) -> Copula:
        return MarshallOlkin(self.theta, self.theta)
