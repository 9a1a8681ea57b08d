"""The generators of Nelsen's table 4.1 that are not built from simpler ones."""

import numpy as np

from evolve.copulas.families.archimedean.generators import Generator, NonStrict, Truncated
from evolve.numerics.arrays import Array
from evolve.numerics.logspace import (
    LOG2,
    log1m_exp,
    log_add,
    log_expm1,
    of_1m_exp,
    of_expm1,
    of_log1p,
    of_neg_log1m,
    softplus,
)


class Seventh(NonStrict):
    """-log(theta t + 1 - theta), for theta < 1."""

    def __init__(self, theta: float) -> None:
        self.theta, self.top, self.odds = theta, -np.log1p(-theta), theta / (1 - theta)

    def _log_line(self, x: Array) -> Array:
        drop = self.theta * np.expm1(-x)
        return np.where(
            drop > -0.5, np.log1p(drop), np.log(1 - self.theta + self.theta * np.exp(-x))
        )

    def log_phi(self, x: Array) -> Array:
        return -np.log1p(np.log1p(self.odds * np.exp(-x)) / -self._log_line(x))

    def inverse(self, log_phi: Array) -> Array:
        return np.log(self.odds / np.expm1(-self.top * np.expm1(log_phi)))

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log_phi + np.log(self.top / self.theta) + self._log_line(x)

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return log_phi + np.log(self.top)


class Eighth(NonStrict):
    """(1 - t) / (1 + (theta - 1) t)."""

    def __init__(self, theta: float) -> None:
        self.theta = theta

    def log_phi(self, x: Array) -> Array:
        return -np.log1p(self.theta / np.expm1(x))

    def inverse(self, log_phi: Array) -> Array:
        return softplus(np.log(self.theta) - log_expm1(-log_phi))

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log1m_exp(-x) + np.log1p((self.theta - 1) * np.exp(-x)) - np.log(self.theta)

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return log1m_exp(-x) + np.log(2 * (self.theta - 1) / self.theta)


class Ninth(Generator):
    """log(1 - theta log t), of Gumbel and Barnett."""

    steepness = 0.0

    def __init__(self, theta: float) -> None:
        self.theta, self.log_theta = theta, np.log(theta)

    def log_phi(self, x: Array) -> Array:
        return of_log1p(self.log_theta + np.log(x))

    def inverse(self, log_phi: Array) -> Array:
        return np.exp(of_expm1(log_phi) - self.log_theta)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log_phi + np.log1p(self.theta * x) - self.log_theta - x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return log_phi + np.log(1 - self.theta + self.theta * x) - self.log_theta


class Eleventh(NonStrict):
    """log(2 - s), with s = t^theta."""

    def __init__(self, theta: float) -> None:
        self.theta = theta

    def log_phi(self, x: Array) -> Array:
        z = self.theta * x
        return -np.log1p(-np.log1p(-np.exp(-z) / 2) / np.log1p(-np.expm1(-z)))

    def inverse(self, log_phi: Array) -> Array:
        near_one = -np.log1p(-np.expm1(LOG2 * np.exp(log_phi)))
        near_zero = -np.log(-2 * np.expm1(LOG2 * np.expm1(log_phi)))
        return np.where(log_phi < -1, near_one, near_zero) / self.theta

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        two_less = np.log1p(-np.expm1(-self.theta * x))
        return log_phi + np.log(LOG2 / self.theta) + two_less - (1 - self.theta) * x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        z = self.theta * x
        return log_phi + np.log(LOG2 / self.theta * (1 - 2 * self.theta - np.expm1(-z))) + z


class Thirteenth(Generator):
    """(1 - log t)^theta - 1."""

    def __init__(self, theta: float) -> None:
        self.theta, self.steepness = theta, np.inf if theta > 1 else 0.0

    def log_phi(self, x: Array) -> Array:
        return log_expm1(self.theta * np.log1p(x))

    def inverse(self, log_phi: Array) -> Array:
        return np.expm1(softplus(log_phi) / self.theta)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return np.log((1 + x) / self.theta) - softplus(-log_phi) - x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return np.log1p(x / self.theta) - softplus(-log_phi)


class Sixteenth(Generator):
    """(theta / t + 1)(1 - t), for theta > 0."""

    lower = 1.0

    def __init__(self, theta: float) -> None:
        self.theta, self.log_theta = theta, np.log(theta)

    def log_phi(self, x: Array) -> Array:
        return softplus(self.log_theta + x) + log1m_exp(-x)

    def inverse(self, log_phi: Array) -> Array:
        half = (np.expm1(log_phi) + self.theta) / 2  # t^2 + 2 half t = theta
        root = np.hypot(half, np.sqrt(self.theta))
        x = np.log(np.where(half > 0, (root + half) / self.theta, 1 / (root - half)))
        return np.where(x < np.inf, x, log_phi - self.log_theta)

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log_phi - softplus(self.log_theta + 2 * x)

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return LOG2 + self.log_theta + log_phi - x - 2 * log_add(self.log_theta, -2 * x)


class Seventeenth(Truncated):
    """The truncated generator with y = theta log(1 + t)."""

    def __init__(self, theta: float) -> None:
        super().__init__(theta, LOG2, 1 / theta, (theta + 1) / theta)

    def shape(self, x: Array) -> Array:
        return np.log1p(np.exp(-x))

    def log_shape(self, x: Array, shape: Array) -> Array:
        return of_log1p(-x)

    def rest(self, x: Array) -> Array:
        return np.log1p(np.tanh(x / 2))

    def from_shape(self, log_shape: Array) -> Array:
        return -of_expm1(log_shape)

    def log_rate(self, shape: Array) -> Array:
        return -shape


class Eighteenth(NonStrict):
    """exp(theta / (t - 1))."""

    upper = np.inf

    def __init__(self, theta: float) -> None:
        self.theta = theta

    def log_phi(self, x: Array) -> Array:
        return -self.theta / np.expm1(x)

    def inverse(self, log_phi: Array) -> Array:
        return softplus(np.log(self.theta) - np.log(-log_phi))

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return 2 * log1m_exp(-x) - np.log(self.theta)

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        return np.log((self.theta - 2 + 2 * np.exp(-x)) / self.theta)


class TwentyFirst(NonStrict):
    """1 - q^(1/theta), with q = 1 - (1 - t)^theta: its own inverse."""

    def __init__(self, theta: float) -> None:
        self.theta, self.log_theta, self.upper = theta, np.log(theta), theta

    def _log_q(self, x: Array) -> Array:
        return of_1m_exp(self.log_theta + of_neg_log1m(-x))

    def log_phi(self, x: Array) -> Array:
        return of_1m_exp(of_neg_log1m(self.theta * log1m_exp(-x)) - self.log_theta)

    def inverse(self, log_phi: Array) -> Array:
        log_p = of_1m_exp(self.log_theta + of_neg_log1m(log_phi))
        log_q = self.theta * log1m_exp(log_phi)
        return np.where(log_q < -37, self.log_theta - log_q, -log1m_exp(log_p / self.theta))

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return log_phi + (self.theta - 1) * (self._log_q(x) / self.theta - log1m_exp(-x))

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        powers = self._log_q(x) / self.theta + self.theta * log1m_exp(-x)
        return np.log(self.theta - 1) + log_phi - powers


class TwentySecond(NonStrict):
    """arcsin(1 - s), with s = t^theta."""

    def __init__(self, theta: float) -> None:
        self.theta = theta

    def log_phi(self, x: Array) -> Array:
        z = self.theta * x
        sine, cosine = -np.expm1(-z), np.exp(-z / 2) * np.sqrt(1 - np.expm1(-z))
        return -np.log1p(np.arctan2(cosine, sine) / np.arctan2(sine, cosine))

    def inverse(self, log_phi: Array) -> Array:
        near_one = -np.log1p(-np.sin(np.pi / 2 * np.exp(log_phi)))
        near_zero = -LOG2 - 2 * np.log(np.sin(-np.pi / 4 * np.expm1(log_phi)))
        return np.where(log_phi < -1, near_one, near_zero) / self.theta

    def _log_scale(self, x: Array, log_phi: Array) -> Array:
        return log_phi + np.log(np.pi / 2 / self.theta) + np.log1p(-np.expm1(-self.theta * x)) / 2

    def log_lambda(self, x: Array, log_phi: Array) -> Array:
        return self._log_scale(x, log_phi) - (1 - self.theta / 2) * x

    def log_kappa(self, x: Array, log_phi: Array) -> Array:
        rest = -np.expm1(-self.theta * x)
        bend = np.log((1 - self.theta + rest) / (1 + rest))
        return self._log_scale(x, log_phi) + self.theta * x / 2 + bend
