"""A fixed rule for integrals over the square, where an adaptive one would be called too often."""

from functools import cache

import numpy as np

from evolve.numerics.arrays import Array


@cache
def triangle_rule(order: int) -> tuple[Array, Array, Array]:
    """Nodes and weights for an exchangeable function, on triangles cut by both diagonals."""
    x, w = np.polynomial.legendre.leggauss(order)
    x, w = (1 + np.sin(np.pi * x / 2)) / 2, w * np.pi / 4 * np.cos(np.pi * x / 2)
    height, width = x[:, None] / 2, 1 - x[:, None]
    u, v = (height + width * x).ravel(), np.repeat(height, order)
    weights = (np.outer(w, w) * width).ravel()
    return np.append(u, 1 - u), np.append(v, 1 - v), np.tile(weights, 2)
