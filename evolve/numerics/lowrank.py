"""A matrix with zero edges as the product of two thin ones, where it is one to rounding."""

from typing import NamedTuple

import numpy as np

from evolve.numerics.arrays import EPS, Array

_RESIDUAL = 64 * EPS  # of the largest entry; a product of some tens of terms rounds by as much


class Factors(NamedTuple):
    """The matrix left @ right.T. The first and last rows of both are zero."""

    left: Array
    right: Array


def factorise(matrix: Array, most: int) -> Factors | None:
    """Factors of at most `most` columns that give back every entry to rounding, if any do."""
    inner = matrix[1:-1, 1:-1]
    if not 0 < (size := float(np.abs(inner).max())) < np.inf:
        return None
    # Any fixed directions in general position serve, since the result is verified.
    basis = np.linalg.qr(inner @ np.random.default_rng(0).standard_normal((len(inner), most)))[0]
    turn, weights, _ = np.linalg.svd(np.transpose(np.linalg.qr(inner.T @ basis, mode="r")))
    left = basis @ turn[:, weights > 2 * EPS * weights[0]]
    right = inner.T @ left
    if np.abs(left @ right.T - inner).max() > _RESIDUAL * size:
        return None
    return Factors(*(np.pad(factor, ((1, 1), (0, 0))) for factor in (left, right)))
