"""Sums over pairs of ranked points, in n log n time."""

import numpy as np

from evolve.numerics.arrays import Array


def inversions(permutation: Array, p: Array, q: Array) -> tuple[int, float]:
    """Over the pairs i < j with permutation[i] > permutation[j]: count, and sum p_i (q_i - q_j).

    `p` is indexed by position and `q` by the permutation's value. Each pair is met once, at the
    highest bit in which its values differ.
    """
    n = len(permutation)
    bits = max(1, (n - 1).bit_length())
    value = np.arange(1 << bits, dtype=np.int32)
    value[:n] = permutation
    p, q = (np.concatenate([x, np.zeros(len(value) - n)]) for x in (p, q))
    count, total = 0, 0.0
    for bit in reversed(range(bits)):
        half = 1 << bit
        high = (value & half) != 0
        # Each row is one group of values that share their higher bits, in their first order.
        ones = np.flatnonzero(high).reshape(-1, half)
        zeros = np.flatnonzero(~high).reshape(-1, half)
        offset = 2 * half * np.arange(len(ones))[:, None] + np.arange(half)
        later_zeros, earlier_ones = half - (ones - offset), zeros - offset
        p_ones, p_zeros, v_ones, v_zeros = p[ones], p[zeros], value[ones], value[zeros]
        running = np.zeros((len(ones), half + 1))
        np.cumsum(p_ones, axis=1, out=running[:, 1:])
        earlier = running.ravel()[earlier_ones + (half + 1) * np.arange(len(ones))[:, None]]
        count += int(earlier_ones.sum())
        total += float(np.vdot(p_ones * later_zeros, q[v_ones]) - np.vdot(earlier, q[v_zeros]))
        value = np.concatenate([v_zeros, v_ones], axis=1).ravel()
        p = np.concatenate([p_zeros, p_ones], axis=1).ravel()
    return count, total


def dominated(y: Array, prefix: Array, bound: Array) -> Array:
    """For each query, how many of y[:prefix] are below `bound`; y holds ranks in [0, len(y)).

    This is a wavelet matrix. From the highest bit down, y is split into zeros and ones, and each
    query follows the span of values that agree with its bound so far.
    """
    n, y = len(y), y.astype(np.int32)
    span, counts = np.array([np.zeros_like(prefix), prefix]), np.zeros(len(prefix), np.int64)
    moved = np.zeros((2, n + 1), np.intp)  # where each place goes, among the zeros or the ones
    for bit in reversed(range(n.bit_length())):
        zero, one = (y & (1 << bit)) == 0, (bound >> bit) & 1
        np.cumsum(zero, out=moved[0, 1:])
        moved[1] = moved[0, n] + np.arange(n + 1) - moved[0]
        before, span = span[1] - span[0], moved.take(span + one * (n + 1))
        counts += one * (before - span[1] + span[0])
        y = np.concatenate([y.compress(zero), y.compress(~zero)])
    return counts


def signed_counts(values: Array, weights: Array, at: Array) -> Array:
    """For each of `at`, the weight of the smaller values less the weight of the larger ones.

    `weights` has a row for each value, and the result has the same columns.
    """
    order = np.argsort(values)
    running = np.zeros((len(values) + 1, weights.shape[1]))
    np.cumsum(weights[order], axis=0, out=running[1:])
    counts = running[np.searchsorted(values[order], at, "left")]
    counts += running[np.searchsorted(values[order], at, "right")]
    counts -= running[-1]
    return counts


def rho_influence(x: Array, y: Array) -> Array:
    """How much each observation moves Spearman's rho, scaled to mean 0 and variance 1.

    It is 0 throughout if all observations move rho alike.
    """
    a, b = (signed_counts(z, np.ones((len(z), 1)), z) for z in (x, y))
    influence = (a * b - signed_counts(x, b, x) - signed_counts(y, a, y)).ravel()
    return (influence - influence.mean()) / (influence.std() or 1)
