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

# The tanh-sinh rule in the share t of the way. Scores that nearly tie make a layer near t = 0, and
# a nearly singular matrix one near t = 1; at both ends the integrand may grow as an inverse root.
_STEP = 1 / 32
_PLACES = np.arange(-70, 71) * _STEP
_LOGITS = 10 * np.sinh(_PLACES)
_GONE, _LEFT = 1 / (1 + np.exp(-_LOGITS)), 1 / (1 + np.exp(_LOGITS))
_WEIGHTS = 10 * _STEP * np.cosh(_PLACES) * _GONE * _LEFT
_LEAST_VARIANCE = 1e-60  # stands for none
_ENTRIES = 2**15  # of the innermost arrays
ERROR = 1e-9


def probability(scores: Array, rho: Array, df: float) -> Array:
    """P(X <= scores) for each row of finite scores."""
    rows = max(1, _ENTRIES // len(_GONE) ** (len(rho) // 2))
    parts = (scores[i : i + rows].T for i in range(0, len(scores), rows))
    return np.concatenate([_below(part, (1 - rho)[..., None], df) for part in parts])


def _below(x: Array, gaps: Array, df: float) -> Array:
    """The variables run along the first axis of x, and the first two of `gaps`."""
    least = x.min(axis=0)
    total = scipy.special.ndtr(least) if df == np.inf else scipy.special.stdtr(df, least * df**0.5)
    x, along = x[..., None], gaps[..., None] * _GONE
    for i, j in combinations(range(len(x)), 2):
        gap = np.maximum(gaps[i, j][..., None], _LEAST_VARIANCE)
        variance = gap * _GONE * (2 * _LEFT + (2 - gap) * _GONE)  # of X_j given X_i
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
            term *= _below(rest, 1 - np.clip(covariance / spread / spread[:, None], -1, 1), df)
        total = total - (term * (gap / np.sqrt(variance))) @ _WEIGHTS / (2 * np.pi)
    return total
