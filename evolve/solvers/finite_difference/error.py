"""How far the tau and rho of finite differences may be off, by truncation analysis.

The solver's tests hold the estimate above the true error: for every scheme and flow, with and
without a pull, from smooth and from singular starts.
"""

import math
import sys
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from evolve.copulas.measures.grid import FINE_CELLS, grid_measures
from evolve.flows.flow import Flow, Pair
from evolve.numerics.arrays import Array, quiet, unit_grid
from evolve.solvers.finite_difference.schemes.scheme import Scheme
from evolve.solvers.grid_error import error_in_space
from evolve.solvers.start import Start

_IN_TIME = {1: 12, 2: 2}  # twice 12 times the constants 1/2 and 1/12 of a step's truncation error
_SAMPLING = 30  # times the distance to the start's checkerboard: 12 for rho, and more for tau
_LARGEST = sys.float_info.max
_HALVINGS = 6  # an error that falls by only 1/7 with each halving of h sums to this many changes


def _memory(flow: Flow, cells: int) -> Callable[[float], float]:
    """The correlation of U with itself after an axis time, for the random walk on some cells."""
    a = flow.coefficient(unit_grid(cells)[1:-1]) * cells**2
    rates, vectors = scipy.linalg.eigh_tridiagonal(np.append(a, 0) + np.append(0, a), -a)
    shares = ((np.arange(cells) - (cells - 1) / 2) @ vectors) ** 2
    return lambda time: float(shares @ np.exp(-np.abs(rates) * time) / shares.sum())


class Ledger:
    """What the start, and the steps so far, add to the error. `speeds` are k max(a)."""

    def __init__(self, scheme: Scheme, flow: Flow, speeds: Pair, start: Start, grid: int) -> None:
        self._scheme, self._flow, self._speeds, self._grid = scheme, flow, speeds, grid
        ends = [start, Start(flow.target)] if flow.pull else [start]
        self._size = sum(grid_measures(each.excess(grid))[2] for each in ends)
        self._sampling = [_SAMPLING * each.checkerboard_distance(grid)[0] for each in ends]
        finest = min(max(grid, 4), FINE_CELLS)
        varies = scheme.profile is not None
        self._memories = [_memory(flow, cells) for cells in (finest, finest // 2) if varies]
        self._effect = lru_cache(maxsize=8)(self._find_effect)
        self.clear()

    def clear(self, head_start: Pair = (0.0, 0.0)) -> None:
        """Begin again, from a start that has been averaged for an r of `head_start`."""
        self._truncation = 0.0  # the sum of dt^(order + 1), in the faster axis's time
        self._short, self._averaged = 0.0, min(head_start) > 0
        self.slowest = math.exp(-self._flow.gap * sum(head_start) / self._grid**2)

    def _find_effect(self, r: Pair, dt: float) -> tuple[float, float, float, float]:
        flow, order, kept = self._flow, self._scheme.order, self._flow.kept(dt)
        time = min(max(r) / self._grid**2, 1e50)
        paced = time + min(flow.pull * dt, 1e50) / (2 * np.pi**2)
        short = sum(ratio for ratio in r if ratio < self._scheme.least)
        rate = flow.gap * max(flow.diffusivity) / max(self._speeds) / self._grid**2
        factor = self._scheme.amplification((min(rate * r[0], 1e50), min(rate * r[1], 1e50)))
        return kept, time * paced**order, short, kept * factor

    def note(self, r: Pair, dt: float) -> None:
        """Count one step."""
        kept, truncation, short, factor = self._effect(r, dt)
        self._truncation = kept * self._truncation + truncation
        self._short += short
        self.slowest *= factor

    def _corners(self, t: float) -> float:
        """A uniform grid misses what a small coefficient does near the edges."""
        if not self._memories:
            return 0.0
        flow, total = self._flow, 0.0
        for weight, _, since in flow.origins(flow.target, t):  # type: ignore[arg-type]
            time = sum(flow.axis_times(since))
            fine, coarse = (np.float64(memory(time)) for memory in self._memories)
            # Late on it is the rate that errs, so the changes multiply, up to what the gap allows.
            true = np.fmin(fine * (fine / coarse) ** _HALVINGS, np.exp(-flow.gap * time))
            total += weight * max(_HALVINGS * abs(fine - coarse), true - fine)
        return total

    @quiet
    def error(self, d: Array, t: float) -> float:
        """For C - uv on the nodes at the time t."""
        flow, order, cells = self._flow, self._scheme.order, self._grid
        age = np.float64(max(self._speeds) * t * scipy.special.exprel(-flow.pull * t))
        in_space, rough, rate = error_in_space(d, age)
        decay = np.exp(-flow.slowest_rate * t)
        in_space += np.dot(self._sampling, [decay, 1 - flow.kept(t)][: len(self._sampling)])
        if self._averaged:
            # Two more orders cost h^2 times the present rate, or h^2 / t.
            least = min(self._speeds) * t * cells**2
            in_space *= min(1, rate / cells**2 + (1 + self._short) / least)
        # Each further derivative in time costs a factor of the present rate, or of 1 / t.
        in_time = self._truncation * (rate + order / age) ** order * _IN_TIME[order]
        error = (
            in_space
            + rough * (in_time if in_time < np.inf else _LARGEST * (in_time > 0)) * cells**2
            + self._corners(t)
        )
        # The slowest mode may surface only later, so its own error is added as it stands.
        return float(error + 12 * self._size * abs(self.slowest - decay) + decay * 1e-15)
