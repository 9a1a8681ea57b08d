"""Student's t distribution in the variable r = t / sqrt(df), which may lie past the float range.

A score is a pair (r, scale) that stands for r e^scale. The scale is zero unless |r| > e^20,
where the tail is a pure power to the last digit.
"""

import math

import numpy as np
import scipy  # which loads scipy.special on first use

from evolve.numerics.arrays import Array

_FAR = 20.0


def log_gamma_ratio(a: float) -> float:
    """log(Gamma(a + 1/2) / (Gamma(a) sqrt(a))). SciPy's `poch` loses three digits near a = 100."""
    if a < 20:
        return log_gamma_ratio(a + 1) + math.log(a * (a + 1) / (a + 0.5) ** 2) / 2
    asymptotic = (691 / 180224, -31 / 18432, 17 / 14336, -1 / 640, 1 / 192, -1 / 8)
    return float(np.polyval(asymptotic, a**-2.0)) / a


def _log_tail_constant(df: float) -> float:
    """log(df Beta(df / 2, 1 / 2))."""
    return math.log(2 * math.pi * df) / 2 - log_gamma_ratio(df / 2)


def log1p_scaled(square: Array, scale: Array) -> Array:
    """log(1 + square e^(2 scale))."""
    if not scale.any():
        return np.log1p(square)
    return np.where(scale == 0, np.log1p(square), 2 * scale + np.log(np.exp(-2 * scale) + square))


def probability(df: float, r: Array, scale: Array | float = 0.0) -> Array:
    """The distribution function at the score r e^scale."""
    size = np.log(np.abs(r)) + scale
    result = scipy.special.stdtr(df, np.sqrt(df) * r * np.exp(np.minimum(scale, 700)))
    if (far := size > _FAR).any():
        tail = np.exp(-df * size[far] - _log_tail_constant(df))
        result[far] = np.where(np.broadcast_to(r, far.shape)[far] < 0, tail, 1 - tail)
    return result


def _lower_score(df: float, p: Array) -> tuple[Array, Array]:
    size = -(np.log(p) + _log_tail_constant(df)) / df
    far = size > _FAR
    p = np.where(far, 0.5, p)
    t = scipy.special.stdtrit(df, p)
    # One Newton step: some versions of SciPy stop at ten digits.
    log_density = -(df + 1) / 2 * np.log1p(t * t / df) - _log_tail_constant(df) + np.log(df) / 2
    step = (scipy.special.stdtr(df, t) / p - 1) * np.exp(np.log(p) - log_density)
    t = np.where(p == 0.5, 0, t - step)
    return np.where(far, -1, t / np.sqrt(df)), np.where(far, size, 0)


def score(df: float, p: Array) -> tuple[Array, Array]:
    """The score whose probability is p."""
    if p.ndim == 2 and p.shape[1] > 1:
        # The rows are panels of a quadrature, and most of them are the same few.
        _, first, back = np.unique(p[:, 0] + 1j * p[:, -1], return_index=True, return_inverse=True)
        if np.array_equal(p[first][back], p):
            r, scale = score(df, p[first].ravel())
            return r.reshape(len(first), -1)[back], scale.reshape(len(first), -1)[back]
    distinct, back = np.unique(np.minimum(p, 1 - p), return_inverse=True)
    r, scale = (part[back].reshape(p.shape) for part in _lower_score(df, distinct))
    return np.where(p > 0.5, -r, r), scale
