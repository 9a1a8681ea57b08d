"""The Archimedean families that have names of their own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.families import links
from evolve.copulas.families.archimedean import plain
from evolve.copulas.families.archimedean.base import ArchimedeanFamily
from evolve.copulas.families.archimedean.generators import (
    Exponential,
    Generator,
    Logarithm,
    Odds,
    Raised,
    TruncatedLinear,
    TruncatedPower,
    power_law,
)
from evolve.copulas.families.archimedean.numbered import Ninth
from evolve.copulas.families.basic import Countermonotone
from evolve.copulas.families.family import REQUIRED, Default
from evolve.copulas.families.fitting import Axis, Fitting, Separable
from evolve.copulas.families.ranges import (
    ANY,
    FROM_ONE,
    NON_NEGATIVE,
    OPEN_UNIT,
    POSITIVE,
    SIGNED,
    UNIT,
    Range,
)
from evolve.errors import NotACopulaError
from evolve.numerics.arrays import Array
from evolve.numerics.logspace import log1m_exp, log_expm1, softplus


@dataclass(frozen=True)
class Clayton(ArchimedeanFamily):
    """Lower tail dependence for theta > 0; independence at 0, countermonotone at -1.

    Parameters
    ----------
    theta
        At least -1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Clayton(tau=0.5).theta:.4f}")
    2.0000
    """

    theta: float = REQUIRED

    name = "clayton"
    formula = "max(u^-theta + v^-theta - 1, 0)^(-1/theta)"
    ranges: ClassVar = {"theta": Range(-1)}
    example: ClassVar = {"theta": 2}
    independent_at: ClassVar = {"theta": 0}
    link = links.CLAYTON

    def make_generator(self) -> Generator:
        return power_law(self.theta)

    def same_as(self) -> Copula | None:
        return Countermonotone() if self.theta == -1 else super().same_as()

    def distribution(self, u: Array, v: Array) -> Array:
        # The short form needs no logarithms of sums, and serves wherever no power overflows.
        least = min(u.min(initial=1), v.min(initial=1))
        if not (self.theta > 1e-100 and self.theta * np.log(least) > -600):
            return super().distribution(u, v)
        product = u**self.theta * np.expm1(-self.theta * np.log(v))
        if self.theta >= 1:  # the power then shrinks the rounding of 1 + product, and log is faster
            return u * np.exp(np.log(1 + product) * (-1 / self.theta))
        return u * np.exp(np.log1p(product) * (-1 / self.theta))

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        theta = self.theta if abs(self.theta) > 1e-200 else 1e-200
        level = log_expm1(-theta / (1 + theta) * np.log(p)) - theta * np.log(u)
        return np.exp(-(softplus(level) if theta > 0 else log1m_exp(level)) / theta)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        return Copula.draw(self, n, rng)

    def known_tau(self) -> float:
        return self.theta / (self.theta + 2)


@dataclass(frozen=True)
class Gumbel(ArchimedeanFamily):
    """Gumbel-Hougaard: upper tail dependence, and an extreme-value copula; independence at 1.

    Parameters
    ----------
    theta
        At least 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Gumbel(2).kendall_tau():.4f}")
    0.5000
    """

    theta: float = REQUIRED

    name = "gumbel"
    formula = "exp(-((-ln u)^theta + (-ln v)^theta)^(1/theta))"
    ranges: ClassVar = {"theta": FROM_ONE}
    example: ClassVar = {"theta": 2}
    independent_at: ClassVar = {"theta": 1}
    link = links.GUMBEL

    def make_generator(self) -> Generator:
        return Raised(Logarithm(), self.theta)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        # By Kendall's distribution, -log C is exponential, or with odds 1/theta the sum of two.
        s, odds = rng.random((2, n))
        first, second = rng.standard_exponential((2, n))
        x = first + second * (odds < 1 / self.theta)
        return np.exp(-x * s ** (1 / self.theta)), np.exp(-x * (1 - s) ** (1 / self.theta))

    def known_tau(self) -> float:
        return (self.theta - 1) / self.theta


@dataclass(frozen=True)
class Frank(ArchimedeanFamily):
    """Radially symmetric with light tails; theta has the sign of the dependence.

    Parameters
    ----------
    theta
        Any number.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Frank(tau=0.5).theta:.4f}")
    5.7363
    """

    theta: float = REQUIRED

    name = "frank"
    formula = "-ln(1 + (e^(-theta u) - 1)(e^(-theta v) - 1) / (e^-theta - 1)) / theta"
    ranges: ClassVar = {"theta": ANY}
    example: ClassVar = {"theta": 5}
    independent_at: ClassVar = {"theta": 0}
    fitting = Fitting(symmetric=True)
    link = links.FRANK

    def make_generator(self) -> Generator:
        return TruncatedLinear(self.theta) if abs(self.theta) > 1e-20 else Logarithm()

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        size = max(abs(self.theta), 1e-20)
        near, far = (u, 1 - u) if self.theta > 0 else (1 - u, u)
        odds = np.log(p / (1 - p + p * np.exp(-size * far)))
        return softplus(odds + np.log(-np.expm1(-size)) + size * near) / size

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        return Copula.draw(self, n, rng)


@dataclass(frozen=True)
class Joe(ArchimedeanFamily):
    """Upper tail dependence, heavier than Gumbel's at the same tau; independence at 1.

    Parameters
    ----------
    theta
        At least 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.Joe(2).tail_dependence()[1]:.4f}")
    0.5858
    """

    theta: float = REQUIRED

    name = "joe"
    formula = "1 - (a + b - ab)^(1/theta), a = (1-u)^theta, b = (1-v)^theta"
    ranges: ClassVar = {"theta": FROM_ONE}
    example: ClassVar = {"theta": 3}
    independent_at: ClassVar = {"theta": 1}

    def make_generator(self) -> Generator:
        return TruncatedPower(self.theta)

    def for_fitting(self) -> Separable:
        return plain.JoeFrank(self.theta, 1) if self.theta < plain.MODERATE else self


@dataclass(frozen=True)
class AMH(ArchimedeanFamily):
    """Ali-Mikhail-Haq, and its transform by x^(1/alpha), which needs alpha >= -theta.

    Parameters
    ----------
    theta
        From -1 to 1.
    alpha
        Positive; 1 gives the classical family.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.AMH(1).kendall_tau():.4f}")
    0.3333
    """

    theta: float = REQUIRED
    alpha: float = Default(1)

    name = "amh"
    formula = "uv / (1 - theta (1 - u^(1/alpha))(1 - v^(1/alpha)))^alpha"
    ranges: ClassVar = {"theta": SIGNED, "alpha": POSITIVE}
    example: ClassVar = {"theta": 0.8}
    independent_at: ClassVar = {"theta": 0}
    fitting = Fitting((Axis("theta", -1, 1),))  # alpha stays at 1

    def __post_init__(self, tau: float | None, spearman: float | None) -> None:
        super().__post_init__(tau, spearman)
        if self.alpha < -self.theta:
            raise NotACopulaError(
                f"{self} is not a copula: its density is negative near (1, 1); "
                f"use alpha >= {-self.theta:g}.",
                self,
            )

    def make_generator(self) -> Generator:
        return Odds(self.theta, self.alpha) if self.theta < 1 else power_law(1 / self.alpha)


@dataclass(frozen=True)
class GumbelBarnett(ArchimedeanFamily):
    """Negative dependence only, from Gumbel's bivariate exponential; independence at 0.

    Parameters
    ----------
    theta
        From 0 to 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `theta`.

    Examples
    --------
    >>> print(f"{evolve.GumbelBarnett(1).kendall_tau():.4f}")
    -0.3613
    """

    theta: float = REQUIRED

    name = "gumbel_barnett"
    formula = "uv exp(-theta ln u ln v)"
    ranges: ClassVar = {"theta": UNIT}
    example: ClassVar = {"theta": 0.5}
    independent_at: ClassVar = {"theta": 0}
    fitting = Fitting(negative=True)

    def make_generator(self) -> Generator:
        return Ninth(self.theta)


@dataclass(frozen=True)
class BB1(ArchimedeanFamily):
    """Clayton-Gumbel, with both tails: Clayton at delta = 1, Gumbel at theta = 0.

    Parameters
    ----------
    theta
        At least 0.
    delta
        At least 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.BB1(1, 2).kendall_tau():.4f}")
    0.6667
    """

    theta: float = REQUIRED
    delta: float = REQUIRED

    name = "bb1"
    formula = "phi = (t^-theta - 1)^delta"
    ranges: ClassVar = {"theta": NON_NEGATIVE, "delta": FROM_ONE}
    example: ClassVar = {"theta": 1, "delta": 2}
    independent_at: ClassVar = {"theta": 0, "delta": 1}

    def make_generator(self) -> Generator:
        return Raised(power_law(self.theta), self.delta)

    def known_tau(self) -> float:
        return (self.theta + 2 * (self.delta - 1) / self.delta) / (self.theta + 2)


@dataclass(frozen=True)
class BB6(ArchimedeanFamily):
    """Joe-Gumbel: Joe at delta = 1, Gumbel at theta = 1.

    Parameters
    ----------
    theta, delta
        Each at least 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.BB6(2, 2).tail_dependence()[1]:.4f}")
    0.8108
    """

    theta: float = REQUIRED
    delta: float = REQUIRED

    name = "bb6"
    formula = "phi = (-ln(1 - (1-t)^theta))^delta"
    ranges: ClassVar = {"theta": FROM_ONE, "delta": FROM_ONE}
    example: ClassVar = {"theta": 1.5, "delta": 1.5}
    independent_at: ClassVar = {"theta": 1, "delta": 1}

    def make_generator(self) -> Generator:
        return Raised(TruncatedPower(self.theta), self.delta)

    def for_fitting(self) -> Separable:
        suits = self.theta * self.delta < plain.MODERATE
        return plain.JoeGumbel(self.theta, self.delta) if suits else self


@dataclass(frozen=True)
class BB7(ArchimedeanFamily):
    """Joe-Clayton: theta sets the upper tail and delta the lower; Clayton at theta = 1.

    Parameters
    ----------
    theta
        At least 1.
    delta
        At least 0.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.BB7(2, 1).tail_dependence()[0]:.4f}")
    0.5000
    """

    theta: float = REQUIRED
    delta: float = REQUIRED

    name = "bb7"
    formula = "phi = (1 - (1-t)^theta)^-delta - 1"
    ranges: ClassVar = {"theta": FROM_ONE, "delta": NON_NEGATIVE}
    example: ClassVar = {"theta": 2, "delta": 1}
    independent_at: ClassVar = {"theta": 1, "delta": 0}

    def make_generator(self) -> Generator:
        joe = TruncatedPower(self.theta)
        return Exponential(joe, self.delta) if self.delta else joe

    def for_fitting(self) -> Separable:
        suits = self.delta > plain.FAINT and max(self.theta, self.delta) < plain.MODERATE
        return plain.JoeClayton(self.theta, self.delta) if suits else self


@dataclass(frozen=True)
class BB8(ArchimedeanFamily):
    """Joe-Frank: Joe at delta = 1, Frank as theta grows with theta delta fixed.

    Parameters
    ----------
    theta
        At least 1.
    delta
        Above 0, and at most 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.BB8(4, 0.7).kendall_tau():.4f}")
    0.3797
    """

    theta: float = REQUIRED
    delta: float = REQUIRED

    name = "bb8"
    formula = "phi = -ln((1 - (1 - delta t)^theta) / (1 - (1-delta)^theta))"
    ranges: ClassVar = {"theta": FROM_ONE, "delta": OPEN_UNIT}
    example: ClassVar = {"theta": 4, "delta": 0.7}
    independent_at: ClassVar = {"theta": 1}
    # The search stops short on the endless ridge that leads to Frank's family.
    fitting = Fitting(
        (
            Axis("theta", 1, 200, "log", (1.2, 2, 6, 30)),
            Axis("delta", 1e-3, 1, "log", (0.2, 0.6, 0.95)),
        )
    )

    def independence_point(self) -> dict[str, float]:
        return {"delta": 0} if self.theta < 10 and self.delta < self.theta - 1 else {"theta": 1}

    def make_generator(self) -> Generator:
        return TruncatedPower(self.theta, self.delta)

    def for_fitting(self) -> Separable:
        suits = plain.FAINT < self.theta * self.delta < plain.MODERATE
        return plain.JoeFrank(self.theta, self.delta) if suits else self
