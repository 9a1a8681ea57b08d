"""What a solver's grid, steps and rounding do to the decay that a run shows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import xarray as xr

from evolve.analysis.decay.exact import QUANTITIES, Exact
from evolve.analysis.decay.prediction import Leading
from evolve.numerics.arrays import EPS, Array, unit_grid
from evolve.solvers.finite_difference.solver import FiniteDifference
from evolve.solvers.spectral.cells import fine_cells
from evolve.solvers.spectral.spectrum import LEAST_MODES, affordable, modes_needed
from evolve.trajectory.provenance import Provenance

_PREDICTED = 1e-11  # relative, of a rate that finite elements predict
_SPARE = 1.25  # over the leading terms of the error, for the next ones


@dataclass(frozen=True)
class Resolution:
    """The frames of a run, in the order of the times `exact.elapsed`."""

    run: xr.Dataset
    exact: Exact

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return Provenance(self.run).settings

    @cached_property
    def _cells(self) -> int | None:
        """The grid on which the last frames were solved; None if they are a series."""
        grid, last, flow = self.exact.grid, float(self.exact.elapsed[-1]), self.exact.flow
        if "scheme" in self._settings:
            return grid
        is_series = not last * min(flow.diffusivity) or affordable(
            flow, modes_needed(flow, last, last)
        )
        return None if is_series else fine_cells(grid)

    @cached_property
    def _walk(self) -> tuple[Array, Array, Array]:
        """The slowest modes of that grid's second differences: their rates, shapes and duals."""
        assert self._cells is not None
        root = np.sqrt(self.exact.flow.coefficient(unit_grid(self._cells)[1:-1]))
        slowest = 0, min(len(root), 8 * LEAST_MODES) - 1
        rates, vectors = scipy.linalg.eigh_tridiagonal(
            2 * root**2, -root[1:] * root[:-1], select="i", select_range=slowest
        )
        return rates * self._cells**2, root[:, None] * vectors, vectors.T / root

    def _aliases(self, name: str, leading: Leading) -> tuple[Array, Array]:
        """The rates and sizes of the slower terms that sampling the start on the grid leaves."""
        assert self._cells is not None
        rates, shapes, duals = self._walk
        count, exact = min(LEAST_MODES, len(rates)), self.exact
        rates, shapes, duals = rates[:count], shapes[:, :count], duals[:count]
        slower = exact.expansion.rates[:count, :count] < leading.rate * (1 - 1e-6)
        excess = exact.start.excess(self._cells)[1:-1, 1:-1]
        sizes = np.abs(duals @ excess @ duals.T)
        sizes += EPS * np.outer(*[np.linalg.norm(duals, axis=1)] * 2)
        if name == "l2_distance":
            weights = np.linalg.norm(shapes, axis=0) / self._cells**0.5
        else:
            weights = 12**0.5 * np.abs(shapes.sum(axis=0)) / self._cells
        sizes *= np.outer(weights, weights)
        return exact.flow.mode_rates(rates, rates)[slower], sizes[slower]

    def noise(self, name: str, leading: Leading) -> Array:
        """The size, at each frame, of what should vanish and in the end takes over."""
        flow, elapsed = self.exact.flow, self.exact.elapsed
        rates, sizes = leading.residues.rate, leading.residues.error
        noise = np.zeros(len(elapsed))
        if self.exact.limit[0].any():
            noise += EPS * np.abs([self.run[each].values for each in QUANTITIES]).sum(axis=0)
        elif self._cells is not None and flow.pure_decay:
            rates, sizes = np.hstack([[rates, sizes], list(self._aliases(name, leading))])
        if self._cells is not None and name == "tau":  # it is a difference of sums over the cells
            noise += EPS * (self._cells * self.run["l2_distance"].values) ** 2
        for rate, size in zip(rates, sizes, strict=True):
            noise += size * np.exp(-rate * elapsed)
        return np.nan_to_num(noise)

    def rate_error(self, leading: Leading) -> float:
        """An estimate from above of how far a grid and its steps move the leading rate."""
        if self._cells is None:
            return 0.0 if self.exact.series else _PREDICTED * leading.rate
        flow, in_time = self.exact.flow, 0.0
        on_grid = self._walk[0][: leading.mode]
        true = max(self.exact.expansion[:2], key=lambda modes: modes.count).rates[: len(on_grid)]
        if "scheme" in self._settings:
            own = {k: x for k, x in self._settings.items() if k in FiniteDifference.options()}
            solver = FiniteDifference(self.exact.elapsed, self._cells, flow, **own)
            step = leading.rate * solver.longest_step
            in_time = step / 2 if solver.scheme.order == 1 else step**2 / 12
            mass = solver.scheme.mass / (flow.largest_coefficient * self._cells**2)
            on_grid = on_grid / (1 - mass * on_grid)
        in_space = np.abs(on_grid / true - 1).max() if len(on_grid) == leading.mode else 1.0
        return float(_SPARE * ((leading.rate - flow.pull) * in_space + leading.rate * in_time))
