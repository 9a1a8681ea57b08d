"""The flow of a fine checkerboard, for times too short for a series.

A series cut off too early is not a copula. The masses of a checkerboard's cells make a random
walk, whose law is found exactly in time from the walk's own modes. That is a copula at every
time; the price is an error of order 1/N^2, or 1/N for a singular start.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from evolve.copulas.data.checkerboard import Interpolated
from evolve.copulas.measures.grid import FINE_CELLS, grid_measures
from evolve.copulas.validity import Check, check_values
from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array, quiet, unit_grid
from evolve.solvers.grid_error import error_in_space
from evolve.solvers.start import Measures, Start

# Sampling a start moves tau and rho by at most these multiples of the distance to its
# checkerboard, over area and over mass: twice the 12 and 8 that their integrals give.
_BY_AREA, _BY_MASS = 24, 16


def fine_cells(grid: int) -> int:
    """The cells along each axis of a checkerboard that refines the output grid."""
    return grid * -(-FINE_CELLS // grid)


class Cells:
    """The evolved checkerboard of a start, on a grid that refines one of `grid` cells."""

    def __init__(self, start: Start, flow: Flow, grid: int = 1) -> None:
        from scipy.linalg import eigh_tridiagonal

        self.flow, self.cells = flow, fine_cells(grid)
        self._initial, self._exact = start.excess(self.cells), start.measures()
        self._distance = np.array(start.checkerboard_distance(self.cells))
        self._defect = np.array(self._exact[:3]) - grid_measures(self._initial)
        # The second difference times a is symmetric once it is scaled by the root of a.
        root = np.sqrt(flow.coefficient(unit_grid(self.cells)[1:-1]))
        self._rates, vectors = eigh_tridiagonal(2 * root**2, -root[1:] * root[:-1])
        self._rates *= self.cells**2
        self._shapes, dual = root[:, None] * vectors, vectors.T / root
        self._coefficients = dual @ self._initial[1:-1, 1:-1] @ dual.T
        self._excess = lru_cache(maxsize=2)(self._solve)

    @quiet
    def _solve(self, t: float) -> Array:
        along_u, along_v = self.flow.axis_times(t)
        exponents = along_u * self._rates[:, None] + along_v * self._rates
        # While little has changed, summing only the change keeps the start's digits.
        early = exponents[0, 0] < 1
        excess = self._initial * early
        change = self._coefficients * (np.expm1 if early else np.exp)(-exponents)
        excess[1:-1, 1:-1] += self._shapes @ change @ self._shapes.T
        return excess

    def measures(self, times: Sequence[float]) -> list[Measures]:
        """The measures at each time."""
        return list(map(self._measures, times))

    @quiet
    def _measures(self, t: float) -> Measures:
        flow, excess, exact = self.flow, self._excess(t), np.array(self._exact)
        age = flow.largest_coefficient * max(flow.axis_times(t))
        # Until the flow has crossed a cell, the checkerboard's known defect at t = 0 remains.
        defect = self._defect * np.exp(-age * self.cells**2)
        found = grid_measures(excess) + defect
        fading = min(1, 2 * np.exp(-flow.slowest_rate * t))
        by_grid = error_in_space(excess, age)[0] + np.abs(defect[:2]).max()
        by_grid += fading * float(self._distance @ (_BY_AREA, _BY_MASS))
        # Tau and rho move by at most 12 times as much as the copula does.
        by_time = np.abs(found - exact[:3])[:2].max() + 12 * flow.largest_move(t)
        error = min(by_grid, by_time) + fading * (exact[3] + 1e-14)
        return Measures._make([*found.tolist(), float(error)])

    def fill(self, t: float, out: Array) -> Check:
        """Write the copula on the output grid into `out`, and check it."""
        x, stride = unit_grid(len(out) - 1), self.cells // (len(out) - 1)
        np.add(np.outer(x, x), self._excess(t)[::stride, ::stride], out=out)
        return check_values(out)

    def copula(self, t: float) -> Interpolated:
        """The solution at t as a full copula."""
        x = unit_grid(self.cells)
        return Interpolated(np.outer(x, x) + self._excess(t))
