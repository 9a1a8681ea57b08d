"""Confidence bands for the tau and rho behind a sample, from random halves of it.

Drawing with replacement would repeat rows, and repeats act as ties: where dependence is strong
they lower both measures by more than their standard error. Halves repeat nothing. If U is the
unbiased estimate from the whole sample, and A and B are those from two complementary halves, then
A and B are independent, so the mean of (A - U)(U - B) is an unbiased estimate of U's variance.

A half is a column of weights 0 and 1. Nothing is ranked again, and the matrices hold whole
numbers, so their products are exact, whichever library forms them.
"""

from math import comb

import numpy as np
from scipy.special import stdtrit

from evolve.analysis.rolling.blocks import block_numbers
from evolve.numerics.arrays import Array
from evolve.numerics.ranks import rho_influence, signed_counts

LEAST_BLOCKS = 3  # which round to two in each half, the fewest that halves can differ by
_LEAST_HALF = 3  # observations: rho is a mean over triples
_DENSE = 256  # up to this many observations, one matrix product beats dividing them
_IN_CACHE, _IN_MEMORY = 2**14, 2**21  # weights of first halves at once: by preference, and at most
_LEAST_BATCH = 32  # splits, to spread the cost of sorting a long window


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
    across = np.einsum("ib,ib->b", high, signed_counts(y[:cut], low, y[cut:]))
    return _concordance(x[:cut], y[:cut], low) + _concordance(x[cut:], y[cut:], high) + 2 * across


def unbiased_measures(x: Array, y: Array, chosen: Array) -> Array:
    """Tau and rho, shape (2, subsets), for weights 0 and 1 of shape (n, subsets); x ascends.

    Tau is the mean of sign(x_i - x_j) sign(y_i - y_j), and rho three times the mean of
    sign(x_i - x_j) sign(y_i - y_k), over different i, j and k.
    """
    n, pairs = chosen.sum(axis=0), _concordance(x, y, chosen)
    ranks = signed_counts(x, chosen, x)  # twice the centred mid-ranks
    ranks *= signed_counts(y, chosen, y)
    triples = np.einsum("ib,ib->b", chosen, ranks) - pairs
    return np.array([pairs, 3 * triples / (n - 2)]) / (n * (n - 1))


def _halves(n: int, blocks: int, splits: int, rng: np.random.Generator) -> Array:
    """Random halves of the blocks, which begin anywhere on a circle; shape (n, splits)."""
    taken = rng.permuted(np.tile(np.arange(blocks)[:, None] % 2, splits), axis=0)
    if blocks < n:
        numbers = np.tile(block_numbers(n, blocks), 2)
        taken = taken[numbers[np.arange(n)[:, None] + rng.integers(n, size=splits)], range(splits)]
    return taken.astype(float)


def _estimates(
    x: Array, y: Array, blocks: int, splits: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The unbiased tau and rho, and their variances."""
    order, n = np.lexsort((y, x)), len(x)
    x, y = x[order], y[order]
    whole = unbiased_measures(x, y, np.ones((n, 1)))
    batch, found = max(_IN_CACHE // n, min(_LEAST_BATCH, _IN_MEMORY // n), 1), []
    for done in range(0, splits, batch):
        half = _halves(n, blocks, min(batch, splits - done), rng)[order]
        found.append(np.hsplit(unbiased_measures(x, y, np.hstack([half, 1 - half])) - whole, 2))
    first, second = np.concatenate(found, axis=2)
    # The variance is at least its part of second order, which is what the halves share.
    shared = np.mean((first + second) ** 2, axis=1) / 4
    return whole.ravel(), np.maximum(-np.mean(first * second, axis=1), shared)


def _degrees_of_freedom(x: Array, y: Array, blocks: int, splits: int) -> float:
    """Of the variances: few if there are few blocks or splits, or a few observations rule them.

    Satterthwaite's rule has 2 n / (kurtosis - 1). A sample understates a heavy tail's kurtosis,
    and half as many kept the coverage nearest to its level in simulations.
    """
    kurtosis = float(np.mean(rho_influence(x, y) ** 4))
    return 1 / (max(1 / (blocks - 1), (kurtosis - 1) / len(x)) + 1 / splits)


def bands(
    x: Array, y: Array, resamples: int, level: float, block: int, rng: np.random.Generator
) -> Array:
    """[[tau_low, tau_high], [rho_low, rho_high]]: Student's intervals on Fisher's scale, artanh.

    Each split into halves counts as two `resamples`, and keeps about `block` neighbours together.
    """
    n, splits = len(x), resamples // 2
    if n < 2 * _LEAST_HALF:
        return np.array([[-1.0, 1.0]] * 2)
    blocks = n if block == 1 else 2 * ((n // block + 1) // 2)
    estimate, variance = _estimates(x, y, blocks, splits, rng)
    # A mean over so many pairs or triples is no surer than as many independent signs would be.
    # That, and one more of them at 0, give a sample in perfect order a band too.
    terms = np.array([comb(n, 2), comb(n, 3)], float)
    centre = estimate * (1 - np.maximum(1 / terms, np.finfo(float).eps))
    error = np.sqrt(np.maximum(variance, (1 - centre**2) / terms)) / (1 - centre**2)
    reach = stdtrit(_degrees_of_freedom(x, y, blocks, splits), (1 + level) / 2) * error
    low, high = np.tanh(np.arctanh(centre) + np.array([-reach, reach]))
    return np.column_stack([np.minimum(low, estimate), np.maximum(high, estimate)])
