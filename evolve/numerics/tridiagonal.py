"""The system (1 + 2r) x_i - r (x_(i-1) + x_(i+1)) = y_i with x = 0 at both ends, for a matrix.

Elimination runs down each line one entry at a time, and leaves the processor idle. Here every
`_BLOCK`-th unknown comes straight from the Green's function, which splits the rest into small
systems with one shared inverse. That is two matrix products, several times faster than LAPACK's
`pttrs`, and as stable, since no weight is negative.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from evolve.numerics.arrays import Array

_BLOCK = 24


def green(r: float, cells: int, rows: Array) -> Array:
    """Some rows of the inverse, with columns for the nodes 0..cells."""
    decay = 2 * np.arcsinh(0.5 / np.sqrt(r))
    steps = decay * np.arange(cells + 1)
    # Weights below e^-60 change nothing, and would underflow slowly.
    near, wall = np.where(steps < 60, np.exp(-np.minimum(steps, 60)), 0), -np.expm1(-2 * steps)
    low, high = (
        np.minimum.outer(rows, np.arange(cells + 1)),
        np.maximum.outer(rows, np.arange(cells + 1)),
    )
    return near[high - low] * wall[low] * wall[cells - high] / (wall[-1] * np.sqrt(1 + 4 * r))


class Resolvent:
    """Applies `gain` times the solution, less `gain - 1` times the right side, along an axis.

    A gain of 1 is an implicit Euler step, and a gain of 2 a Crank-Nicolson step of twice r.
    """

    def __init__(self, r: float, cells: int, gain: float = 1.0) -> None:
        self.gain = gain
        self.whole, rest = divmod(cells, _BLOCK)
        self.to_cuts = green(r, cells, np.arange(_BLOCK, cells, _BLOCK))
        self.block, self.rest = self._inner(r, _BLOCK), self._inner(r, rest)

    def _inner(self, r: float, size: int) -> Array:
        """The inner rows of a block, from the solution at its ends and the right side within."""
        if size < 2:
            return np.zeros((0, size + 1))
        inverse = green(r, size, np.arange(1, size))
        inverse[:, 0], inverse[:, -1] = r * inverse[:, 1], r * inverse[:, -2]
        return self.gain * inverse - (self.gain - 1) * np.eye(size - 1, size + 1, 1)

    def apply(self, y: Array, out: Array) -> None:
        """Along the first axis; pass transposed views for the second. `y` is left as it was."""
        cuts = slice(_BLOCK, len(y) - 1, _BLOCK)
        solved, given = self.to_cuts @ y, y[cuts].copy()
        y[cuts] = solved
        if self.whole:
            source, target = (
                as_strided(a, (self.whole, size, a.shape[1]), (_BLOCK * a.strides[0], *a.strides))
                for a, size in ((y, _BLOCK + 1), (out[1:], _BLOCK - 1))
            )
            _product(self.block, source, target)
        _product(self.rest, y[self.whole * _BLOCK :], out[self.whole * _BLOCK + 1 : -1])
        out[cuts] = self.gain * solved - (self.gain - 1) * given
        y[cuts] = given


def _product(matrix: Array, source: Array, target: Array) -> None:
    """target = matrix @ source, in the orientation in which BLAS can write it."""
    if target.strides[-1] == target.itemsize:
        np.matmul(matrix, source, out=target)
    else:
        np.matmul(source.swapaxes(-1, -2), matrix.T.copy(), out=target.swapaxes(-1, -2))
