"""The exact flow of a fine checkerboard, for times too short for the sine series.

A series cut off too early is not a copula. The checkerboard of the start is one, and so is its
flow, at every time; the price is an error of order 1/N^2, or 1/N for a singular start.
"""

from copy import copy

import numpy as np

from evolve.copulas.data.checkerboard import grid_measures
from evolve.copulas.roughness import roughness
from evolve.numerics.arrays import Array, quiet, unit_grid
from evolve.numerics.sines import grid_sines, waves
from evolve.solvers.spectral.expansion import Expansion, Measures
from evolve.solvers.spectral.series import AFFORDABLE, Spread, alive
from evolve.solvers.start import LEAST_MODES, Start

LEAST_CELLS = 1024


@quiet
def _blurred_hats(x: Array, cells: int, spread: float, slope: bool) -> Array:
    """Each interior node's hat function under the heat flow, from its mirror images."""
    from scipy.special import ndtr

    width = max(np.sqrt(2 * spread) * cells, 1e-150)
    reach = int(9 * width) + 3
    nodes = np.floor(x * cells).astype(int)[:, None] + np.arange(-reach, reach + 1)
    d = x[:, None] * cells - nodes
    tail = ndtr(-np.abs(d) / width)
    if slope:
        ramp = cells * np.where(d >= 0, 1 - tail, tail)
    else:
        ramp = width * np.exp(-((d / width) ** 2) / 2) / np.sqrt(2 * np.pi) - np.abs(d) * tail
    hats, nodes = np.diff(ramp, 2, axis=1), nodes[:, 1:-1] % (2 * cells)
    if not slope:
        hats += np.maximum(1 - np.abs(d[:, 1:-1]), 0)
    mirrored = nodes > cells
    place = np.where(mirrored, 2 * cells - nodes, nodes) + (cells + 1) * np.arange(len(x))[:, None]
    table = np.bincount(
        place.ravel(), np.where(mirrored, -hats, hats).ravel(), len(x) * (cells + 1)
    )
    return table.reshape(len(x), cells + 1)[:, 1:-1]


class CellSum(Expansion):
    """The evolved checkerboard of the start, on a grid that refines one of `grid` cells."""

    def __init__(self, start: Start, spread: Spread, grid: int = 1) -> None:
        self.cells = cells = grid * -(-LEAST_CELLS // grid)
        x = unit_grid(cells)
        self.spread = spread
        self._initial = start.values(cells)[0] - np.outer(x, x)
        self.matrix = self._initial[1:-1, 1:-1]
        self._exact, self._gap = start.measures(), start.gap(cells)

    def at(self, spread: Spread) -> "CellSum":
        """The same start at another time."""
        other = copy(self)
        other.spread = spread
        return other

    def basis(self, axis: int, x: Array, slope: bool = False) -> Array:
        spread = self.spread[axis]
        if (count := max(alive(spread), LEAST_MODES)) > AFFORDABLE:
            return _blurred_hats(x, self.cells, spread, slope)
        k, table = np.arange(1, count + 1), waves(x, count).T
        weights = 2 / self.cells * np.sinc(k / (2 * self.cells)) ** 2
        weights *= np.exp(-(np.pi**2) * k**2 * spread)
        modes = table.real * (np.pi * k) if slope else table.imag
        return (modes * weights) @ grid_sines(self.cells, count)[1:-1].T

    def measures(self) -> Measures:
        x, excess = unit_grid(self.cells)[1:-1], np.zeros_like(self._initial)
        excess[1:-1, 1:-1] = self.excess(x[:, None], x)
        exact = np.array(self._exact[:3])
        # Until the flow has crossed a cell, the checkerboard's known defect at t = 0 remains.
        defect = (exact - grid_measures(self._initial)) * np.exp(-max(self.spread) * self.cells**2)
        found = grid_measures(excess) + defect
        fading = min(1, 2 * np.exp(-(np.pi**2) * sum(self.spread)))
        by_grid = 1.5 * roughness(excess)[0] + fading * (24 * self._gap[0] + 16 * self._gap[1])
        # No copula moves by more than this anywhere, and tau and rho move by 12 times it at most.
        moved = float(np.sum(np.sqrt(self.spread))) / np.sqrt(np.pi)
        by_time = np.abs(found - exact)[:2].max() + 12 * moved
        error = min(by_grid + np.abs(defect[:2]).max(), by_time) + fading * (self._exact[3] + 1e-14)
        return Measures._make([*found.tolist(), float(error)])
