"""What a few of a run's stored surfaces say of its energy identity and of its bound on the cdf."""

from functools import cached_property

import numpy as np
import xarray as xr

from evolve.analysis.decay.exact import Exact
from evolve.numerics.arrays import EPS, Array, unit_grid

_MOST_PAIRS = 8  # of neighbouring frames that are read, however long the archive
_VISIBLE = 1e-7  # a stored C holds a smaller C - uv to too few digits for its second differences


class Surfaces:
    """The `cdf` of a run without a pull, in the order of the times `exact.elapsed`.

    Each test gives a left and a right side for every frame; the left is 0 where none is read.
    """

    def __init__(self, run: xr.Dataset, exact: Exact) -> None:
        self._run, self._exact, self._x = run, exact, unit_grid(exact.grid)
        whole = "cdf" in run and run["cdf"].shape[1:] == (len(self._x),) * 2
        visible = np.flatnonzero(run["l2_distance"].values[1:] > _VISIBLE) + 1
        visible = visible if whole and not exact.flow.pull else visible[:0]
        self._later = visible[:: -(-len(visible) // _MOST_PAIRS) or 1].tolist()

    def _rate(self, d: Array) -> float:
        """How fast the equation makes the norm of a D fall: minus <D, D_t> / <D, D>."""
        flow, inner = self._exact.flow, d[1:-1, 1:-1]
        (along_u, along_v), a = flow.diffusivity, flow.coefficient(self._x[1:-1])
        change = along_u * a[:, None] * np.diff(d[:, 1:-1], 2, axis=0)
        change += along_v * a * np.diff(d[1:-1], 2, axis=1)
        square = np.vdot(inner, inner) / self._exact.grid**2
        return float(-np.vdot(inner, change) / square) if square > _VISIBLE**2 / 4 else np.nan

    @cached_property
    def _read(self) -> tuple[Array, Array]:
        """The rate of each frame that is read, and by how much it exceeds the bound on |D|."""
        exact, x = self._exact, self._x
        rates, excess = np.zeros((2, len(exact.elapsed)))
        envelope = np.sqrt(np.outer(x * (1 - x), x * (1 - x)))
        for i in sorted({*self._later, *(i - 1 for i in self._later)}):
            d = self._run["cdf"][i].values - np.outer(x, x)
            bound = envelope * np.exp(-exact.flow.slowest_rate * exact.elapsed[i])
            allowed = bound + self._run["error"].values[i] + 8 * EPS
            rates[i], excess[i] = self._rate(d), np.max(np.abs(d[1:-1] / allowed[1:-1])[:, 1:-1])
        return rates, excess

    def cdf_bound(self) -> tuple[Array, Array]:
        """|D| against sqrt(u (1 - u) v (1 - v)) exp(-B t)."""
        return self._read[1], np.ones_like(self._read[1])

    def energy(self, true: Array, off: Array) -> tuple[Array, Array]:
        """The fall of log ||D|| between two frames, against what their own surfaces dissipate.

        Differences on the grid, and the trapezoid rule in time, may miss twice as much as they do
        for the exact flow. Its norms are `true`, and the frames' may be `off` by so much.
        """
        elapsed, norms = self._exact.elapsed, self._run["l2_distance"].values
        left, right = np.zeros(len(elapsed)), np.ones(len(elapsed))
        for i in self._later:
            pair = slice(i - 1, i + 1)
            rates, step = self._read[0][pair], elapsed[i] - elapsed[i - 1]
            exact = [self._rate(self._exact.reference.excess(t, self._x)) for t in elapsed[pair]]
            if np.isfinite([*rates, *exact]).all() and true[i] > 2 * off[i]:
                left[i] = abs(np.log(norms[i - 1] / norms[i]) - step * rates.mean())
                missed = abs(np.log(true[i - 1] / true[i]) - step * np.mean(exact))
                blur = 2 * np.sum(off[pair] / true[pair]) * (1 + step * np.abs(rates).max())
                right[i] = 2 * missed + step * np.ptp(rates) + blur
        return left, right
