"""Generators in logarithms, and the ways to build one from another.

A generator phi(t) is written in x = -log t, which keeps its relative precision at both ends of
[0, 1], and as L = log phi, which neither overflows nor underflows. A generator that is finite
at t = 0 is scaled to phi(0) = 1, so that L is precise there too.
"""

from abc import ABC, abstractmethod

import numpy as np

from evolve.numerics.arrays import Array, quiet
from evolve.numerics.logspace import (
    log1m_exp,
    log_add,
    log_expm1,
    of_1m_exp,
    of_expm1,
    of_log1p,
    of_neg_log1m,
    softplus,
)

_TINY = 1e-290  # a smaller sum may have terms that underflowed


class Generator(ABC):
    """A convex, decreasing phi on [0, 1] with phi(1) = 0.

    Attributes
    ----------
    strict
        Whether phi(0) is infinite.
    lower, upper
        The powers in phi(t) ~ t^-lower at 0 and phi(t) ~ (1 - t)^upper at 1.
    steepness
        The limit of -t phi'(t) at 0.
    """

    strict = True
    lower, upper = 0.0, 1.0
    steepness = np.inf

    @abstractmethod
    def log_phi(self, x: Array) -> Array:
        """L at x."""

    @abstractmethod
    def inverse(self, log_phi: Array) -> Array:
        """x at L."""

    @abstractmethod
    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        """log(-phi / phi')."""

    @abstractmethod
    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        """log(phi phi'' / phi'^2)."""

    def log_lambda_kappa(self, x: Array, log_phi: Array) -> tuple[Array, Array]:
        """Both, for a generator in which they share work."""
        return self.log_lambda(x, log_phi), self.log_kappa(x, log_phi)


class NonStrict(Generator):
    """A generator with phi(0) = 1."""

    strict, steepness = False, 0.0


class Logarithm(Generator):
    """-log t, which generates independence."""

    steepness = 1.0

    def log_phi(self, x: Array) -> Array:
        return np.log(x)

    def inverse(self, log_phi: Array) -> Array:
        return np.exp(log_phi)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log_phi - x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return log_phi


class PowerLaw(Generator):
    """|t^-theta - 1|, Clayton's."""

    def __init__(self, theta: float) -> None:
        self.theta, self.strict, self.lower = theta, theta > 0, max(theta, 0)
        self.steepness = np.inf if self.strict else 0.0

    def log_phi(self, x: Array) -> Array:
        return log_expm1(self.theta * x)

    def inverse(self, log_phi: Array) -> Array:
        return (softplus(log_phi) if self.strict else log1m_exp(log_phi)) / self.theta

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        fall = log1m_exp(-abs(self.theta) * x) - np.log(abs(self.theta))
        return fall - (1 + min(self.theta, 0)) * x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return np.log1p(self.theta) + log_expm1(-self.theta * x) - np.log(abs(self.theta))


def power_law(theta: float) -> Generator:
    """Clayton's generator, or its limit where theta x would underflow."""
    return PowerLaw(theta) if abs(theta) > 1e-200 else Logarithm()


class Raised(Generator):
    """Another generator to a power of at least 1."""

    def __init__(self, base: Generator, power: float) -> None:
        self.base, self.power, self.strict = base, power, base.strict
        self.lower, self.upper = base.lower * power, base.upper * power
        self.steepness = np.inf if power > 1 and base.strict else base.steepness

    def log_phi(self, x: Array) -> Array:
        return self.power * self.base.log_phi(x)

    def inverse(self, log_phi: Array) -> Array:
        return self.base.inverse(log_phi / self.power)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return self.base.log_lambda(x, log_phi / self.power) - np.log(self.power)

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return self.log_lambda_kappa(x, log_phi)[1]

    def log_lambda_kappa(self, x: Array, log_phi: Array) -> tuple[Array, Array]:
        log_lambda, log_kappa = self.base.log_lambda_kappa(x, log_phi / self.power)
        log_power = np.log(self.power)
        return log_lambda - log_power, log_add(log_kappa, np.log(self.power - 1)) - log_power


class Exponential(Generator):
    """exp(rate g) - 1 for a strict generator g that is a power, or a logarithm, near t = 0."""

    def __init__(self, base: Generator, rate: float) -> None:
        self.base, self.log_rate = base, np.log(rate)
        self.lower, self.upper = rate * base.steepness, base.upper

    def log_phi(self, x: Array) -> Array:
        return of_expm1(self.log_rate + self.base.log_phi(x))

    def inverse(self, log_phi: Array) -> Array:
        return self.base.inverse(of_log1p(log_phi) - self.log_rate)

    def _inner(self, x: Array, log_phi: Array) -> tuple[Array, Array, Array]:
        """log g, log(rate g) and log(1 - exp(-rate g)); from L, unless that has overflowed."""
        if np.isfinite(log_phi).all():
            y = of_log1p(log_phi)
            return y - self.log_rate, y, -softplus(-log_phi)
        inner = self.base.log_phi(x)
        return inner, self.log_rate + inner, of_1m_exp(self.log_rate + inner)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        inner, y, fall = self._inner(x, log_phi)
        return self.base.log_lambda(x, inner) + (fall - y)

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return self.log_lambda_kappa(x, log_phi)[1]

    def log_lambda_kappa(self, x: Array, log_phi: Array) -> tuple[Array, Array]:
        inner, y, fall = self._inner(x, log_phi)
        log_lambda, log_kappa = self.base.log_lambda_kappa(x, inner)
        return log_lambda + (fall - y), fall + softplus(log_kappa - y)


class Odds(Generator):
    """log((1 - theta (1 - s)) / s) with s = t^(1/alpha), of Ali, Mikhail and Haq; theta < 1."""

    def __init__(self, theta: float, alpha: float) -> None:
        self.theta, self.alpha, self.steepness = theta, alpha, 1 / alpha

    def log_phi(self, x: Array) -> Array:
        return of_log1p(np.log1p(-self.theta) + log_expm1(x / self.alpha))

    def inverse(self, log_phi: Array) -> Array:
        return self.alpha * softplus(of_expm1(log_phi) - np.log1p(-self.theta))

    def _line(self, x: Array, at_zero: float, at_one: float) -> Array:
        """The logarithm of a function that is linear in s, over 1 - theta."""
        line = at_one * np.exp(-x / self.alpha) - at_zero * np.expm1(-x / self.alpha)
        return np.log(line) - np.log1p(-self.theta)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log_phi + self._line(x, self.alpha * (1 - self.theta), self.alpha) - x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return log_phi + self._line(x, self.alpha * (1 - self.theta), self.alpha + self.theta)


def _fall(y: Array, log_y: Array, rising: bool) -> Array:
    """log(e^y - 1) if `rising`, else log(1 - e^-y), for a y that may have underflowed."""
    return np.where(log_y < -37, log_y, log1m_exp(-y) + (y if rising else 0))


class Truncated(Generator):
    """-log((1 - e^-y(t)) / (1 - e^-y(1))), where y has the sign of theta and y'' = -c y'^2."""

    steepness = 1.0

    def __init__(self, theta: float, end: float, c: float, one_plus_c: float) -> None:
        self.size, self.log_size, self.positive = abs(theta), np.log(abs(theta)), theta > 0
        self.end, self.c, self.one_plus_c = np.array(self.size * end), c, one_plus_c
        self.log_top = float(quiet(log1m_exp)(-self.end))

    @abstractmethod
    def shape(self, x: Array) -> Array:
        """y / theta."""

    @abstractmethod
    def log_shape(self, x: Array, shape: Array) -> Array:
        """Its logarithm, also where it has underflowed."""

    @abstractmethod
    def rest(self, x: Array) -> Array:
        """(y(1) - y) / theta."""

    @abstractmethod
    def from_shape(self, log_shape: Array) -> Array:
        """x, given log(y / theta)."""

    @abstractmethod
    def log_rate(self, shape: Array) -> Array:
        """log(y' / theta)."""

    def _log_expm1(self, x: Array) -> Array:
        shape = self.shape(x)
        return _fall(self.size * shape, self.log_size + self.log_shape(x, shape), self.positive)

    def log_phi(self, x: Array) -> Array:
        rest = self.rest(x)
        above = _fall(self.size * rest, self.log_size + np.log(rest), not self.positive)
        return of_log1p(above - self._log_expm1(x))

    def inverse(self, log_phi: Array) -> Array:
        if not self.positive:
            return self.from_shape(of_log1p(log_expm1(self.end) - np.exp(log_phi)) - self.log_size)
        level = self.log_top - np.exp(log_phi)  # log(1 - e^-y)
        log_y = of_neg_log1m(level)
        if (lost := level > -_TINY).any():
            large = np.log(-of_1m_exp(log_add(log_phi, of_neg_log1m(-self.end))))
            log_y = np.where(lost, large, log_y)
        return self.from_shape(log_y - self.log_size)

    def _slopes(self, x: Array, log_phi: Array) -> tuple[Array, Array]:
        """`log_lambda`, and log|e^y - 1|, most of which L holds where y is positive."""
        shape = self.shape(x)
        if self.positive:
            rise = self.size * shape + (self.log_top - np.exp(log_phi))
        else:
            rise = self._log_expm1(x)
        return log_phi + rise - self.log_size - self.log_rate(shape), rise

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return self._slopes(x, log_phi)[0]

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return self.log_lambda_kappa(x, log_phi)[1]

    def log_lambda_kappa(self, x: Array, log_phi: Array) -> tuple[Array, Array]:
        log_bend, (log_lambda, rise) = np.log(abs(self.one_plus_c)), self._slopes(x, log_phi)
        if self.positive or self.one_plus_c < 0:
            bend = softplus(log_bend + rise)
        else:
            bend = log_add(log_bend - self.size * self.shape(x), np.log(-self.c))
        return log_lambda, log_phi + bend


class TruncatedLinear(Truncated):
    """y = theta t, Frank's."""

    def __init__(self, theta: float) -> None:
        super().__init__(theta, 1, 0, 1)

    def shape(self, x: Array) -> Array:
        return np.exp(-x)

    def log_shape(self, x: Array, shape: Array) -> Array:
        return -x

    def rest(self, x: Array) -> Array:
        return -np.expm1(-x)

    def from_shape(self, log_shape: Array) -> Array:
        return -log_shape

    def log_rate(self, shape: Array) -> Array:
        return np.zeros(())


class TruncatedPower(Truncated):
    """y = -theta log(1 - delta t): Joe's at delta = 1, and BB8's below."""

    def __init__(self, theta: float, delta: float = 1.0) -> None:
        end = -np.log1p(-delta) if delta < 1 else np.inf
        super().__init__(theta, end, -1 / theta, (theta - 1) / theta)
        self.delta, self.log_delta = delta, np.log(delta)
        self.upper = theta if delta == 1 else 1.0

    def shape(self, x: Array) -> Array:
        return -log1m_exp(self.log_delta - x)

    def log_shape(self, x: Array, shape: Array) -> Array:
        log_t = self.log_delta - x
        return np.where(log_t < -37, log_t, np.log(shape))

    def rest(self, x: Array) -> Array:
        if self.delta == 1:
            return np.array(np.inf)
        return np.log1p(-self.delta / (1 - self.delta) * np.expm1(-x))

    def from_shape(self, log_shape: Array) -> Array:
        return self.log_delta - of_1m_exp(log_shape)

    def log_rate(self, shape: Array) -> Array:
        return self.log_delta + shape
