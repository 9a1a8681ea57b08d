"""Bootstrap bands for the tau and rho of an empirical copula.

A resample is a column of weights: how often each observation was drawn. Nothing is ranked again,
and all resamples go through the same few array operations. The matrices hold whole numbers, so
their products are exact, whichever library forms them.
"""

import numpy as np

from evolve.numerics.arrays import Array

_DENSE = 256  # up to this many observations, one matrix product beats dividing them
_IN_CACHE, _IN_MEMORY = 2**15, 2**22  # weights held at once: by preference, and at most


def _balance(values: Array, weights: Array, at: Array) -> Array:
    """For each of `at`, the weight of the smaller values less the weight of the larger ones."""
    order = np.argsort(values)
    running = np.zeros((len(values) + 1, weights.shape[1]))
    np.cumsum(weights[order], axis=0, out=running[1:])
    balance = running[np.searchsorted(values[order], at, "left")]
    balance += running[np.searchsorted(values[order], at, "right")]
    balance -= running[-1]
    return balance


def _signs(values: Array) -> Array:
    return (values[:, None] > values).view(np.int8) - (values[:, None] < values).view(np.int8)


def _concordance(x: Array, y: Array, weights: Array) -> Array:
    """The sum of w_i w_j sign(x_i - x_j) sign(y_i - y_j) over all i and j; x ascends."""
    if len(x) <= _DENSE:
        return np.einsum("ib,ib->b", weights, (_signs(x) * _signs(y)).astype(float) @ weights)
    rises = np.flatnonzero(x[1:] > x[:-1]) + 1
    if not len(rises):
        return np.zeros(weights.shape[1])
    cut = rises[np.argmin(np.abs(rises - len(x) / 2))]
    low, high = weights[:cut], weights[cut:]
    across = np.einsum("ib,ib->b", high, _balance(y[:cut], low, y[cut:]))
    return _concordance(x[:cut], y[:cut], low) + _concordance(x[cut:], y[cut:], high) + 2 * across


def weighted_measures(x: Array, y: Array, weights: Array) -> Array:
    """Tau and rho, shape (2, resamples), for weights of shape (n, resamples); x ascends."""
    n = float(len(x))
    ranks = _balance(x, weights, x)  # twice the centred mid-ranks
    ranks *= _balance(y, weights, y)
    rho = 3 * np.einsum("ib,ib->b", weights, ranks) / n**3
    return np.array([_concordance(x, y, weights) / n**2, rho])


def bands(x: Array, y: Array, resamples: int, level: float, rng: np.random.Generator) -> Array:
    """Percentile intervals [[tau_low, tau_high], [rho_low, rho_high]], from resampled pairs."""
    order, n = np.lexsort((y, x)), len(x)
    x, y, batch = x[order], y[order], max(_IN_CACHE // n, min(64, _IN_MEMORY // n), 1)
    found = []
    for done in range(0, resamples, batch):
        count = min(batch, resamples - done)
        cells = rng.integers(n, size=(n, count)) * count + np.arange(count)
        weights = np.bincount(cells.ravel(), minlength=n * count).reshape(n, count)
        found.append(weighted_measures(x, y, weights.astype(float)))
    tails = [(1 - level) / 2, (1 + level) / 2]
    return np.quantile(np.hstack(found), tails, axis=1, method="weibull").T
