"""A copula on the nodes of a uniform grid, and the measures of the checkerboard through them."""

import numpy as np

from evolve.copulas.contract import Law
from evolve.numerics.arrays import BLOCK, Array, Estimate, quiet, unit_grid

FINE_CELLS = 1024
"""The grid for a copula that has too many kinks for quadrature; it gives four to six digits."""

ERROR_PER_ROUGHNESS = 3
"""Bounds the error of tau and rho on a grid by `roughness`, with a factor of two to spare."""


@quiet
def node_values(copula: Law, cells: int) -> Array:
    """The copula on the nodes, with exact edges and nothing settled."""
    x = unit_grid(cells)
    values = np.zeros((cells + 1, cells + 1))
    values[-1], values[:, -1] = x, x
    values[1:-1, 1:-1] = copula.law.on_grid(x[1:-1])
    return values


def grid_measures(excess: Array) -> tuple[float, float, float]:
    """Tau, rho and the L2 distance of the checkerboard copula with C - uv on a uniform grid."""
    size = float(max(excess.max(), -excess.min()))
    if not 1e-290 < size < np.inf:
        return (0.0, 0.0, 0.0) if size <= 1e-290 else (np.nan, np.nan, np.nan)
    d = excess / size if size < 1e-100 else excess  # squares would underflow
    scale = size if size < 1e-100 else 1.0
    cells, columns = (len(d) - 1) * (d.shape[1] - 1), d.shape[1]
    flat = d.reshape(-1)

    def neighbours(shift: int) -> float:  # the edges are zero, so rows may run into each other
        return float(np.vdot(flat[: len(flat) - shift], flat[shift:]))

    rising, falling = neighbours(columns + 1), neighbours(columns - 1)
    square = 8 * neighbours(0) + 4 * (neighbours(1) + neighbours(columns)) + rising + falling
    rho = 12 * float(flat.sum()) / cells * scale
    tau = 2 / 3 * rho + 2 * (rising - falling) * scale * scale
    return tau, rho, float(np.sqrt(square / (18 * cells))) * scale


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
    rows = max(4, BLOCK // n)
    by_mass = total = size = 0.0
    for start in range(0, n - 2, rows):
        block = excess[start : start + rows + 2]
        sums = _sums(block)
        by_mass, total = by_mass + sums[0], total + sums[1]
        size += float(np.abs(block[1:-1]).sum())
    return by_mass + total / (n - 1) ** 2, total / size if size else 0.0


def on_fine_grid(law: Law) -> dict[str, Estimate]:
    """Tau, rho and the L2 distance of a copula with many kinks, found once."""
    if "fine grid" not in law.cache:
        x = unit_grid(FINE_CELLS)
        excess = node_values(law, FINE_CELLS) - np.outer(x, x)
        (tau, rho, l2), error = grid_measures(excess), ERROR_PER_ROUGHNESS * roughness(excess)[0]
        found = {"tau": (tau, error), "rho": (rho, error), "l2": (l2, error / 2)}
        law.cache["fine grid"] = {key: Estimate(x, off + 1e-15) for key, (x, off) in found.items()}
    return law.cache["fine grid"]
