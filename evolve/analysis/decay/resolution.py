"""What a solver's discretisation and rounding do to the decay that a run shows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from evolve.analysis.decay.exact import Exact
from evolve.analysis.decay.prediction import Leading
from evolve.numerics.arrays import EPS, Array, unit_grid
from evolve.solvers.finite_difference.solver import FiniteDifference
from evolve.solvers.spectral.cells import fine_cells
from evolve.solvers.spectral.spectrum import LEAST_MODES
from evolve.solvers.spectral.sums import rho_weights
from evolve.trajectory.provenance import Provenance

_SPARE = 1.25  # over the leading terms of the error, for the next ones


@dataclass(frozen=True)
class Resolution:
    """The frames of a run, at ascending times `elapsed`, and the flow that they approximate."""

    run: xr.Dataset
    elapsed: Array
    exact: Exact

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return Provenance(self.run).settings

    @cached_property
    def _cells(self) -> int | None:
        """The grid on which the last frames were solved; None if they are the series."""
        grid, last = int(self._settings["grid"]), float(self.elapsed[-1])
        if "scheme" in self._settings:
            return grid
        return None if not last or self.exact.is_series(last) else fine_cells(grid)

    @cached_property
    def _aliases(self) -> Array:
        """What sampling the start on that grid adds to its first coefficients."""
        assert self._cells is not None
        x, count = unit_grid(self._cells)[1:-1], min(LEAST_MODES, self._cells - 1)
        left, right = (
            modes.slopes(s := modes.coordinate(x))[:count] / modes.stretch(s) / self._cells
            for modes in self.exact.spectrum[:2]
        )
        sampled = left @ self.exact.start.excess(self._cells)[1:-1, 1:-1] @ right.T
        return np.abs(sampled - self.exact.spectrum.coefficients[:count, :count])

    def noise(self, name: str, leading: Leading) -> Array:
        """The size, at each frame, of slower terms that should vanish and in the end take over."""
        rates, sizes = leading.residues.rate, leading.residues.error
        noise = np.zeros(len(self.elapsed))
        if self._cells is not None:
            shape = self._aliases.shape
            modes = self.exact.rates[: shape[0], : shape[1]]
            slower = modes < leading.rate * (1 - 1e-9)
            weights = 0.5 if name == "l2_distance" else rho_weights(*self.exact.spectrum[:2], shape)
            rates = np.append(rates, modes[slower])
            sizes = np.append(sizes, (weights * (self._aliases + EPS / 8))[slower])
            if name == "tau":  # its quadratic part is a difference of two sums over the cells
                noise += EPS * (self._cells * self.run["l2_distance"].values) ** 2
        for rate, size in zip(rates, sizes, strict=True):
            noise += size * np.exp(-rate * self.elapsed)
        return np.nan_to_num(noise)

    def rate_error(self, leading: Leading) -> float:
        """An estimate from above of how far finite differences move the leading rate."""
        if "scheme" not in self._settings:
            return 0.0
        options = {key: x for key, x in self._settings.items() if key in FiniteDifference.options()}
        solver = FiniteDifference(self.elapsed, self._settings["grid"], self.exact.flow, **options)
        step = leading.rate * solver.longest_step
        in_time = step / 2 if solver.scheme.order == 1 else step**2 / 12
        in_space = self.exact.spectrum.along_u.rates[0] * (leading.mode / solver.grid) ** 2 / 12
        return _SPARE * leading.rate * (in_space + in_time)
