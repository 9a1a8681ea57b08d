"""The measures of every pair among columns that have the same rows, all at once.

Tau and the integral of C^2 are sums, over all pairs of rows, of a term from one column times the
same term from the other. So each column's terms are formed once, and one matrix product gives every
pair of columns. The terms are whole numbers, so the sums are exact, whichever library forms them.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evolve.analysis.rolling.windows import copula_of
from evolve.copulas.data.empirical import Empirical
from evolve.numerics.arrays import Array, quiet

MEASURES = ("tau", "rho", "l2_distance", "tau_b")

_MOST_ROWS = 5000  # six times as many still fit in 16 bits
_IN_CACHE = 2**16  # terms formed at once
_LEAST_TERMS = 1000  # of each column at once: a product of shorter rows runs below full speed
# Sorting one pair of n rows, as `Empirical` does, costs as much as 500 (n + 1000) terms.
_SORTING, _OVERHEAD = 500, 1000
_ROUNDING = 2e-16  # of the squared L2 distance, which is a difference of sums near 1/9


def _ties(columns: Array) -> tuple[Array, Array]:
    """For each entry, how many in its column are smaller, and how many are not larger."""
    smaller, through = np.empty((2, *columns.shape), np.int16)
    for k, (column, order) in enumerate(zip(columns, np.argsort(columns), strict=True)):
        ordered = column[order]
        smaller[k, order] = ordered.searchsorted(ordered, "left")
        through[k, order] = ordered.searchsorted(ordered, "right")
    return smaller, through


def _partners(ranks: Array) -> Iterator[tuple[int, Array]]:
    """The ranks moved round a circle, a few lags at a time. Most lags count for two orders."""
    columns, n = ranks.shape
    moved = sliding_window_view(np.hstack([ranks, ranks]), n, axis=1)
    yield 1, moved[:, : n : n // 2 if n % 2 == 0 else n]
    lags, last = -(-max(_IN_CACHE // columns, _LEAST_TERMS) // n), (n + 1) // 2
    for lag in range(1, last, lags):
        yield 2, moved[:, lag : min(lag + lags, last)]


def _products(terms: Array, dtype: type) -> Array:
    rows: Array = terms.reshape(len(terms), -1).astype(dtype)
    return rows @ rows.T


@quiet
def _by_products(columns: Array) -> list[Array]:
    """Each of `MEASURES` as a matrix."""
    n, (smaller, through) = columns.shape[1], _ties(columns)
    ranks, sizes = smaller + through, through - smaller  # 2n times a centre; n times a width
    signs, square = np.zeros((2, len(columns), len(columns)))
    own, tied = ranks[:, None], sizes[:, None]
    for orders, other in _partners(ranks):
        signs += orders * _products((own > other).view(np.int8) - (own < other), np.float32)
        # 6n E[1 - max(U, U')], for points spread over the widths of the two rows
        later = 6 * n - 3 * np.maximum(own, other) - tied * (own == other)
        square += orders * _products(later, np.float64)
    centres, widths = ranks / (2 * n), sizes / n
    square = square / (36.0 * n**4) + 1 / 9
    square -= _products(1 - centres**2 - widths**2 / 12, np.float64) / (2 * n)
    untied = np.sqrt(np.outer(signs.diagonal(), signs.diagonal()))
    l2 = np.sqrt(np.where((square > _ROUNDING) & (untied > 0), square, 0))
    return [signs / n**2, 3 * _products(ranks - n, np.float64) / n**3, l2, signs / untied]


def _by_sorting(x: Array, y: Array) -> list[float]:
    copula = copula_of(x, y)
    tau_b = copula.sample_tau() if isinstance(copula, Empirical) else np.nan
    return [copula.kendall_tau(), copula.spearman_rho(), copula.l2_distance(), tau_b]


def pair_measures(columns: Array, first: Array, second: Array) -> Array:
    """`MEASURES` of the empirical copula of each pair of `columns`; shape (4, pairs).

    `columns` has shape (series, n), and `first` and `second` are positions in it.
    """
    n = columns.shape[1]
    if n <= _MOST_ROWS and columns.size * n <= len(first) * _SORTING * (n + _OVERHEAD):
        return np.array(_by_products(columns))[:, first, second]
    pairs = zip(first, second, strict=True)
    return np.transpose([_by_sorting(columns[i], columns[j]) for i, j in pairs])
