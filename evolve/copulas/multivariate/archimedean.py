"""Clayton's, Gumbel's, Frank's and Joe's copulas in any number of variables.

Each is psi(phi(u_1) + ... + phi(u_d)), with the generator of the bivariate family. The density
needs the d-th derivative of psi, which is a sum of terms of one sign, taken in logarithms.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import polynomial

from evolve.copulas.families.archimedean.generators import Generator
from evolve.copulas.families.archimedean.named import Clayton, Frank, Gumbel, Joe
from evolve.copulas.families.family import REQUIRED
from evolve.copulas.multivariate import convolution, frailty
from evolve.copulas.multivariate.base import Multivariate, as_dim, as_names
from evolve.copulas.multivariate.basic import MultivariateIndependence
from evolve.copulas.multivariate.rules import Expectation, QuasiRandom, Rule
from evolve.copulas.naming import write
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import EPS, Array, as_number, interior, quiet
from evolve.numerics.logspace import log_add, log_expm1, of_1m_exp, of_expm1, of_neg_log1m
from evolve.numerics.roots import solve_unit

_INDEPENDENT = 1e-14  # nearer than this to the parameter of independence, a member is that copula
_STRONGEST = 1000  # the frailty's rule grows with theta, and takes 1 GB here
_FAR = 40.0  # a sum of five exponential variables is larger with a chance of 5e-13
_NEWTON_STEPS = 60


def _log_sum(terms: Array) -> Array:
    """log of the sum of e^terms along the last axis; quicker than SciPy's."""
    top = terms.max(axis=-1)
    return np.where(np.isinf(top), top, top + np.log(np.exp(terms - top[..., None]).sum(axis=-1)))


@quiet
def _coefficients(order: int, same: Callable[..., Array], lower: Callable[..., Any]) -> Array:
    """log c_nk for k = 1..n, where c_11 = 1 and c_(n+1)k = same(n, k) c_nk + lower(k) c_n(k-1)."""
    logs = np.zeros(1)
    for n in range(1, order):
        k = np.arange(1.0, n + 1)
        kept, raised = logs + np.log(same(n, k)), logs + np.log(lower(k + 1))
        logs = np.logaddexp(np.append(kept, -np.inf), np.append(-np.inf, raised))
    return logs


@lru_cache(maxsize=64)
def _odds_coefficients(order: int, alpha: float) -> Array:
    """Of the powers of the odds y, whose derivative is -y (1 + y): Joe's, and at 0 Frank's."""
    return _coefficients(order, lambda n, k: k, lambda k: k - 1 - alpha)


def _log_polynomial(logs: Array, log_y: Array) -> Array:
    """log of the sum of c_k y^k over k from 1."""
    if len(logs) == 1:
        return logs[0] + log_y
    return _log_sum(logs + np.arange(1, len(logs) + 1) * log_y[..., None])


def _log_geometric(log_chance: Array, rng: np.random.Generator) -> Array:
    """log of the number of trials up to the first success."""
    log_trials = np.log(rng.standard_exponential(len(log_chance))) - of_neg_log1m(log_chance)
    return np.where(log_trials < 37, np.log(np.floor(np.exp(log_trials)) + 1), log_trials)


@dataclass(frozen=True)
class _Archimedean(Multivariate):
    theta: float = REQUIRED
    dim: int = None  # type: ignore[assignment]
    _: KW_ONLY
    tau: InitVar[float | None] = None
    spearman: InitVar[float | None] = None
    names: Sequence[str] | None = None

    bivariate: ClassVar[type[Clayton | Gumbel | Frank | Joe]]

    def __post_init__(self, tau: float | None, spearman: float | None) -> None:
        dim, theta = as_dim(self.name, self.dim), self.theta
        if theta is REQUIRED and tau is None and spearman is None:
            raise InputError(f"{self.name} needs its theta, as in {self.name}(theta=2, dim={dim}).")
        if tau is not None or spearman is not None:
            theta = self.bivariate(theta, tau=tau, spearman=spearman).theta
        theta, least = as_number(f"theta of {self.name}", theta), self.least_theta(dim)
        vars(self).update(theta=theta, dim=dim, names=as_names(self.names, dim))
        if theta < least * (1 + 4 * EPS * (least < 0)):
            raise NotACopulaError(
                f"{self} is not a copula: theta={write(theta)} is out of range for {dim} "
                f"variables; use theta >= {write(least)}"
                + (", or a Gaussian copula for negative dependence." if least < 0 else ".")
            )

    @classmethod
    def least_theta(cls, dim: int) -> float:
        """The lower end of the range of theta.

        Parameters
        ----------
        dim
            The number of variables.

        Examples
        --------
        >>> MultivariateClayton.least_theta(5)
        -0.25
        """
        return 1.0

    @abstractmethod
    def _log_derivative(self, order: int, log_s: Array, x: Array) -> Array:
        """log |psi^(order)(s)|, given also x = -log psi(s)."""

    @abstractmethod
    def _draw_log_frailty(self, n: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _frailty(self) -> frailty.Frailty: ...

    @cached_property
    def _generator(self) -> Generator:
        return self.bivariate(self.theta).make_generator()

    @cached_property
    def _independent(self) -> Multivariate | None:
        near = abs(self.theta - self.bivariate.independent_at["theta"]) < _INDEPENDENT
        return MultivariateIndependence(self.dim) if near else None

    def _minus_log_psi(self, log_s: Array) -> Array:
        if self._generator.strict:
            return self._generator.inverse(log_s)
        return np.where(log_s < 0, self._generator.inverse(np.minimum(log_s, 0)), np.inf)

    def select(self, indices: list[int]) -> Any:
        if len(indices) == 2:
            return self.bivariate(self.theta)
        return replace(self, dim=len(indices), names=self.names_of(indices))

    def distribution(self, points: Array) -> Expectation:
        log_phi = np.where(points < 1, self._generator.log_phi(-np.log(points)), -np.inf)
        return Expectation(np.exp(-self._minus_log_psi(_log_sum(log_phi))), 16 * self.dim * EPS)

    def log_density(self, points: Array) -> Array:
        if self._independent:
            return self._independent.log_density(points)
        log_phi = self._generator.log_phi(x := -np.log(points))
        log_s = _log_sum(log_phi)
        joint = self._log_derivative(self.dim, log_s, self._minus_log_psi(log_s))
        return joint - self._log_derivative(1, log_phi, x).sum(axis=1)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        if self._independent:
            return self._independent.draw(n, rng)
        if self.theta < 0:
            return self._by_conditioning(interior(rng.random((n, self.dim))))
        log_e = np.log(rng.standard_exponential((n, self.dim)))
        return np.exp(-self._generator.inverse(log_e - self._draw_log_frailty(n, rng)[:, None]))

    def _by_conditioning(self, levels: Array) -> Array:
        """Each variable at a quantile of its law given those before it; it needs no frailty."""
        points, log_s = levels.copy(), np.full(len(levels), -np.inf)
        for k in range(1, self.dim):
            log_s = log_add(log_s, self._generator.log_phi(-np.log(points[:, k - 1])))
            points[:, k] = self._quantile(k, log_s, levels[:, k])
        return points

    def _quantile(self, known: int, log_s: Array, p: Array) -> Array:
        """Of the next variable, given the sum of phi over those that are known."""
        wanted = np.log(p) + self._log_derivative(known, log_s, self._minus_log_psi(log_s))

        def excess(u: Array, i: Array) -> Array:
            total = log_add(log_s[i], self._generator.log_phi(-np.log(u)))
            return self._log_derivative(known, total, self._minus_log_psi(total)) - wanted[i]

        return solve_unit(excess, len(p))

    def _derivative(self, order: int, s: Array) -> Array:
        x = np.where(s > 0, self._minus_log_psi(np.log(s)), 0)
        return np.exp(self._log_derivative(order, np.log(s), x) if order else -x)

    def rule_on(self, edges: Array) -> Rule:
        if self._independent:
            return self._independent.rule_on(edges)
        if self.theta < 0 and self.dim <= convolution.MOST_VARIABLES:
            end = _FAR if self._generator.strict else min(1, -self.theta * _FAR)
            return convolution.Convolution(self._derivative, end, self.dim, edges)
        if not 0 < self.theta <= _STRONGEST:
            return QuasiRandom(self._by_conditioning, self.dim)
        return frailty.FrailtyRule(self._generator, self._frailty(), edges)


class MultivariateClayton(_Archimedean):
    """Clayton's copula, with dependence in the lower tail.

    Parameters
    ----------
    theta
        At least -1 / (dim - 1).
    dim
        The number of variables, at least 3.
    tau, spearman
        Kendall's tau or Spearman's rho of each pair, in place of `theta`.
    names
        A name for each variable.

    Examples
    --------
    >>> print(MultivariateClayton(tau=0.5, dim=3))
    clayton(theta=2, dim=3)
    """

    name = "clayton"
    bivariate = Clayton

    @classmethod
    def least_theta(cls, dim: int) -> float:
        return -1 / (dim - 1)

    def _log_derivative(self, order: int, log_s: Array, x: Array) -> Array:
        factors = np.log1p(np.maximum(self.theta * np.arange(order), -1))
        constant = factors.sum() - order * math.log(abs(self.theta))
        return np.where(x < np.inf, constant - (1 + order * self.theta) * x, -np.inf)

    def _quantile(self, known: int, log_s: Array, p: Array) -> Array:
        power = -self.theta / max(1 + known * self.theta, 1e-300)
        log_phi = log_expm1(power * np.log(p)) + self.theta * self._minus_log_psi(log_s)
        return np.exp(-self._minus_log_psi(log_phi))

    def _draw_log_frailty(self, n: int, rng: np.random.Generator) -> Array:
        # A gamma variable of small shape underflows; one of shape + 1, times a power, does not.
        shrink = self.theta * rng.standard_exponential(n)
        return np.log(rng.standard_gamma(1 / self.theta + 1, n)) - shrink

    def _frailty(self) -> frailty.Frailty:
        return frailty.gamma(1 / self.theta, self.dim)


class MultivariateGumbel(_Archimedean):
    """The Gumbel-Hougaard copula, with dependence in the upper tail.

    Parameters
    ----------
    theta
        At least 1.
    dim
        The number of variables, at least 3.
    tau, spearman
        Kendall's tau or Spearman's rho of each pair, in place of `theta`.
    names
        A name for each variable.

    Examples
    --------
    >>> print(MultivariateGumbel(tau=0.5, dim=4))
    gumbel(theta=2, dim=4)
    """

    name = "gumbel"
    bivariate = Gumbel

    def _log_derivative(self, order: int, log_s: Array, x: Array) -> Array:
        alpha, beta = 1 / self.theta, (self.theta - 1) / self.theta
        logs = _coefficients(order, lambda n, k: n - k + beta * k, lambda k: alpha)
        return _log_polynomial(logs, alpha * log_s) + math.log(alpha) - x - order * log_s

    def _draw_log_frailty(self, n: int, rng: np.random.Generator) -> Array:
        share, log_e = interior(rng.random(n)), np.log(rng.standard_exponential(n))
        return frailty.kanter(self.theta, share, 1 - share) - (self.theta - 1) * log_e

    def _frailty(self) -> frailty.Frailty:
        return frailty.stable(self.theta, self.dim)


class MultivariateFrank(_Archimedean):
    """Frank's copula, with light tails.

    Parameters
    ----------
    theta
        At least -ln 2 for three variables, -0.237 for four, and nearer to 0 for more.
    dim
        The number of variables, at least 3.
    tau, spearman
        Kendall's tau or Spearman's rho of each pair, in place of `theta`.
    names
        A name for each variable.

    Examples
    --------
    >>> print(MultivariateFrank(5, dim=3).pair(0, 1))
    frank(theta=5)
    """

    name = "frank"
    bivariate = Frank

    @staticmethod
    def _scaled(order: int) -> tuple[Array, float]:
        """The derivative over the odds, as a polynomial in a multiple of them; and which."""
        logs = _odds_coefficients(order, 0.0)
        log_unit = logs[1] if order > 1 else 0.0
        return np.exp(logs - log_unit * np.arange(order)), math.exp(log_unit)

    @classmethod
    def least_theta(cls, dim: int) -> float:
        # The density first vanishes at (1, ..., 1). The roots are real: Newton finds the nearest.
        (terms, unit), y = cls._scaled(dim), 0.0
        slope = polynomial.polyder(terms)
        for _ in range(_NEWTON_STEPS):
            y -= (step := polynomial.polyval(y, terms) / polynomial.polyval(y, slope))
            if step <= EPS:
                break
        return math.log1p(y / unit)

    def _log_derivative(self, order: int, log_s: Array, x: Array) -> Array:
        log_odds = (of_expm1 if self.theta > 0 else of_1m_exp)(math.log(abs(self.theta)) - x)
        if self.theta > 0:
            return _log_polynomial(_odds_coefficients(order, 0.0), log_odds) - math.log(self.theta)
        terms, unit = self._scaled(order)
        rest = np.abs(polynomial.polyval(-unit * np.exp(log_odds), terms))
        return log_odds + np.log(rest) - math.log(-self.theta)

    def _draw_log_frailty(self, n: int, rng: np.random.Generator) -> Array:
        return _log_geometric(-self.theta * rng.random(n), rng)

    def _frailty(self) -> frailty.Frailty:
        return frailty.logarithmic(self.theta, self.dim)


class MultivariateJoe(_Archimedean):
    """Joe's copula, whose upper tail is heavier than Gumbel's at the same tau.

    Parameters
    ----------
    theta
        At least 1.
    dim
        The number of variables, at least 3.
    tau, spearman
        Kendall's tau or Spearman's rho of each pair, in place of `theta`.
    names
        A name for each variable.

    Examples
    --------
    >>> MultivariateJoe(2, dim=3, names=["a", "b", "c"]).margin(["c", "a"])
    Joe(theta=2.0)
    """

    name = "joe"
    bivariate = Joe

    def _log_derivative(self, order: int, log_s: Array, x: Array) -> Array:
        alpha, log_rest = 1 / self.theta, of_1m_exp(log_s)
        terms = _log_polynomial(_odds_coefficients(order, alpha), -np.exp(log_s) - log_rest)
        return terms + math.log(alpha) + alpha * log_rest

    def _draw_log_frailty(self, n: int, rng: np.random.Generator) -> Array:
        # The chance of success is a beta variable: one of two gamma variables over their sum.
        shapes = np.array([[1], [self.theta - 1]]) / self.theta
        logs = np.log(rng.standard_gamma(shapes + 1, (2, n)))
        logs -= rng.standard_exponential((2, n)) / shapes
        return _log_geometric(-log_add(0.0, logs[1] - logs[0]), rng)

    def _frailty(self) -> frailty.Frailty:
        return frailty.sibuya(self.theta, self.dim)
