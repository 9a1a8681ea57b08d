"""The flow of a fine checkerboard, for times too short for a series.

A series cut off too early is not a copula. The masses of a checkerboard's cells make a random
walk, whose law is found exactly in time from the walk's own modes. That is a copula at every
time; the price is an error of order 1/N^2, or 1/N for a singular start.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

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


class _Sampled:
    """A copula on the nodes, and what sampling it there has done to its measures."""

    def __init__(self, start: Start, cells: int, dual: Array) -> None:
        self.excess, self.exact = start.excess(cells), np.array(start.measures())
        self.coefficients = dual @ self.excess[1:-1, 1:-1] @ dual.T
        self.defect = self.exact[:3] - grid_measures(self.excess)
        self.error = float(np.dot(start.checkerboard_distance(cells), (_BY_AREA, _BY_MASS)))


class Cells:
    """The evolved checkerboard of a start, on a grid that refines one of `grid` cells."""

    blurred_edge = np.inf  # no single value has ten digits

    def __init__(self, start: Start, flow: Flow, grid: int = 1) -> None:
        self.flow, self.cells = flow, fine_cells(grid)
        # The second difference times a is symmetric once it is scaled by the root of a.
        root = np.sqrt(flow.coefficient(unit_grid(self.cells)[1:-1]))
        self._rates, vectors = scipy.linalg.eigh_tridiagonal(2 * root**2, -root[1:] * root[:-1])
        self._rates *= self.cells**2
        self._shapes, dual = root[:, None] * vectors, vectors.T / root
        self._start = _Sampled(start, self.cells, dual)
        self._target = _Sampled(Start(flow.target), self.cells, dual) if flow.pull else self._start
        self._excess = lru_cache(maxsize=2)(self._solve)

    @quiet
    def _solve(self, t: float) -> Array:
        exponents, pulled = self.flow.mode_law((self._rates, self._rates), t)
        # While little has changed, summing only the change keeps the start's digits.
        early = exponents[0, 0] < 1
        excess = self._start.excess * early
        change = self._start.coefficients * (np.expm1 if early else np.exp)(-exponents)
        change += pulled * self._target.coefficients
        excess[1:-1, 1:-1] += self._shapes @ change @ self._shapes.T
        return excess

    def measures(self, times: Sequence[float]) -> list[Measures]:
        """The measures at each time."""
        return list(map(self._measures, times))

    @quiet
    def _measures(self, t: float) -> Measures:
        flow, excess, start, target = self.flow, self._excess(t), self._start, self._target
        age, kept = flow.largest_coefficient * max(flow.axis_times(t)), flow.kept(t)
        # Until the flow has crossed a cell, the checkerboard's known defect at t = 0 remains.
        defect = kept * start.defect * np.exp(-age * self.cells**2)
        found = grid_measures(excess) + defect
        fading = min(1, 2 * np.exp(-flow.slowest_rate * t))
        # Each of these two is twice what it stands for, so the larger covers both.
        by_sampling = fading * start.error + (1 - kept) * target.error
        by_grid = max(error_in_space(excess, age)[0], by_sampling) + np.abs(defect[:2]).max()
        # Tau and rho move by at most 12 times as much as the copula does.
        by_time = np.abs(found - start.exact[:3])[:2].max() + 12 * flow.largest_move(t)
        error = min(by_grid, by_time) + fading * (start.exact[3] + 1e-14)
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
