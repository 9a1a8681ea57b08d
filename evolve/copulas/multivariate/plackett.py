"""The normal and Student distribution functions of a few variables, by Plackett's identity.

The derivative of the cdf in one correlation is a bivariate term times the cdf of the other
variables given those two. On the straight way from the matrix of ones, where the cdf is that of
the least score, that leaves one integral for two or three variables and two for four or five.

Correlations are held as their gaps 1 - rho, which keep their digits near that start. Student
scores are divided by the root of df, and df is infinite for the normal law.
"""

from itertools import combinations

import numpy as np
import scipy

from evolve.numerics.arrays import Array

_LEAST_VARIANCE = 1e-60  # stands for none
_ENTRIES = 2**15  # of the innermost arrays
ERROR = 1e-9


def _tanh_sinh(step: float, end: float) -> Array:
    """The rows t, 1 - t and the weights, for a rule that reaches the logits -`end` and `end`.

    Scores that nearly tie make a layer near t = 0, and a nearly singular matrix one near t = 1;
    at both ends the integrand may grow as an inverse root. `step` is that of the logit at 1/2.
    """
    count = int(np.arcsinh(end / 10) * 10 / step)
    places = np.arange(-count, count + 1) * step / 10
    gone, left = 1 / (1 + np.exp(np.outer([-10, 10], np.sinh(places))))
    return np.array([gone, left, step * np.cosh(places) * gone * left])


_SINGLE, _DOUBLE = _tanh_sinh(0.22, 64), _tanh_sinh(0.32, 48)  # for 1e-13 and 1e-10


def probability(scores: Array, rho: Array, df: float) -> Array:
    """P(X <= scores) for each row of finite scores."""
    rule = _SINGLE if len(rho) <= 3 else _DOUBLE
    rows = max(1, _ENTRIES // rule.shape[1] ** (len(rho) // 2))
    parts = (scores[i : i + rows].T for i in range(0, len(scores), rows))
    return np.concatenate([_below(part, (1 - rho)[..., None], df, rule) for part in parts])


def _below(x: Array, gaps: Array, df: float, rule: Array) -> Array:
    """The variables run along the first axis of x, and the first two of `gaps`."""
    gone, left, weights = rule
    least = x.min(axis=0)
    total = scipy.special.ndtr(least) if df == np.inf else scipy.special.stdtr(df, least * df**0.5)
    x, along = x[..., None], gaps[..., None] * gone
    for i, j in combinations(range(len(x)), 2):
        gap = np.maximum(gaps[i, j][..., None], _LEAST_VARIANCE)
        variance = gap * gone * (2 * left + (2 - gap) * gone)  # of X_j given X_i
        shift = x[j] - x[i] + along[i, j] * x[i]
        square = x[i] ** 2 + shift**2 / variance
        term = np.exp(-square / 2 if df == np.inf else -df / 2 * np.log1p(square))
        if others := [k for k in range(len(x)) if k not in (i, j)]:
            # Each of the others is measured from the nearer of the two, so that nothing cancels.
            near = along[others, j] < along[others, i]
            anchor = np.where(near[:, None], along[j], along[i])
            with_each = anchor - along[others]
            with_i = with_each[:, i]
            with_j = with_each[:, j] - with_i + along[i, j] * with_i
            rest = x[others] - np.where(near, x[j], x[i]) - with_i * x[i]
            rest = rest - with_j / variance * shift
            with_anchor = np.where(near, with_each[:, [j]], with_each[:, [i]])
            covariance = with_each[:, others] - with_anchor - with_i[:, None] * with_i
            covariance = covariance - with_j[:, None] * with_j / variance
            spread = np.sqrt(np.maximum(np.einsum("kk...->k...", covariance), _LEAST_VARIANCE))
            rest = rest / spread / (1 if df == np.inf else np.sqrt(1 + square))
            term *= _below(
                rest, 1 - np.clip(covariance / spread / spread[:, None], -1, 1), df, rule
            )
        total = total - (term * (gap / np.sqrt(variance))) @ weights / (2 * np.pi)
    return total
