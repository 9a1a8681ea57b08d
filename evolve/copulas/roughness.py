"""How far C - uv bends between the nodes of a grid, which sets the error of measuring on it."""

import numpy as np

from evolve.numerics.arrays import Array

_BLOCK = 16384  # nodes differenced together, so that they stay in cache


def _sums(rows: Array) -> tuple[float, float]:
    """The second differences on the inner rows: their sum against mass, and their plain sum."""
    n, flat = rows.shape[1], rows.reshape(-1)
    down, across = flat[n:] - flat[:-n], flat[n:-n] - flat[n - 1 : -n - 1]
    bend = np.abs(down[n:] - down[:-n])
    bend[:-1] += np.abs(across[1:] - across[:-1])
    bend[::n] = bend[n - 1 :: n] = 0
    mass = np.abs(down[1:] - down[:-1] + 1 / (n - 1) ** 2)
    around = mass[:-n] + mass[n:]  # each node takes the mass of its four cells
    return float(np.vdot(bend[1:], around) + np.vdot(bend[:-1], around)) / 4, float(bend.sum())


def roughness(excess: Array) -> tuple[float, float]:
    """The size of the second differences of C - uv on a grid: weighted, and relative.

    The first is their sum against area plus mass. It is about 12 times the distance from the
    copula to its checkerboard, and so bounds what measuring on the grid does to tau and rho.
    The second is their mean over the mean of |C - uv|: h^2 times the present rate of decay.
    """
    n = len(excess)
    rows = max(4, _BLOCK // n)
    by_mass = total = size = 0.0
    for start in range(0, n - 2, rows):
        block = excess[start : start + rows + 2]
        sums = _sums(block)
        by_mass, total = by_mass + sums[0], total + sums[1]
        size += float(np.abs(block[1:-1]).sum())
    return by_mass + total / (n - 1) ** 2, total / size if size else 0.0
