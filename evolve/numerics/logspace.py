"""Elementary functions in logarithms, accurate to the last digits over the whole float range."""

import numpy as np

from evolve.numerics.arrays import Array

LOG2 = float(np.log(2))
_LINEAR = -37.0  # below this logarithm, y, expm1(y) and log1p(y) are the same double
_NEAR_ZERO = -0.25  # below this a, the rounding of e^a costs log(1 - e^a) at most a bit or two


def softplus(a: Array) -> Array:
    """log(1 + e^a)."""
    return np.maximum(a, 0) + np.log1p(np.exp(-np.abs(a)))


def log_add(a: Array | float, b: Array | float) -> Array:
    """log(e^a + e^b); several times faster than `np.logaddexp`, which is not vectorised."""
    gap = np.fmin(np.abs(np.subtract(a, b)), np.inf)  # equal infinities give NaN
    return np.maximum(a, b) + np.log1p(np.exp(-gap))


def log1m_exp(a: Array) -> Array:
    """log(1 - e^a) for a <= 0."""
    given = np.asarray(a)
    flat = given.ravel()
    power = np.exp(flat)
    rest = 1 - power
    # The second term restores what `rest` lost to rounding, at half the cost of `log1p`.
    result = np.log(rest) + ((1 - rest) - power) / rest
    (near,) = (flat > _NEAR_ZERO).nonzero()
    result[near] = np.log(-np.expm1(flat[near]))
    return result.reshape(given.shape)


def log_expm1(y: Array) -> Array:
    """log|e^y - 1|."""
    return np.maximum(y, 0) + log1m_exp(-np.abs(y))


def of_expm1(log_y: Array) -> Array:
    """log(e^y - 1), given log y."""
    return np.where(log_y < _LINEAR, log_y, log_expm1(np.exp(log_y)))


def of_log1p(log_y: Array) -> Array:
    """log(log(1 + y)), given log y. The inverse of `of_expm1`."""
    return np.where(log_y < _LINEAR, log_y, np.log(softplus(log_y)))


def of_1m_exp(log_y: Array) -> Array:
    """log(1 - e^-y), given log y."""
    return np.where(log_y < _LINEAR, log_y, log1m_exp(-np.exp(log_y)))


def of_neg_log1m(log_y: Array) -> Array:
    """log(-log(1 - y)), given log y <= 0. The inverse of `of_1m_exp`."""
    return np.where(log_y < _LINEAR, log_y, np.log(-log1m_exp(log_y)))
