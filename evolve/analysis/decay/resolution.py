"""What a solver's discretisation and rounding do to the decay that a run shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from evolve.analysis.decay.exact import Flow
from evolve.analysis.decay.prediction import Leading
from evolve.numerics.arrays import EPS, Array, unit_grid
from evolve.numerics.sines import grid_sines
from evolve.solvers.finite_difference.schemes import SCHEMES
from evolve.solvers.spectral.cells import LEAST_CELLS
from evolve.solvers.spectral.series import affordable, exponents, rho_weights
from evolve.solvers.start import LEAST_MODES


@dataclass(frozen=True)
class Resolution:
    """The frames of a run, at ascending times `elapsed`, and the flow that they approximate."""

    run: xr.Dataset
    elapsed: Array
    flow: Flow

    @cached_property
    def _cells(self) -> int | None:
        """The grid on which the last frames were solved; None if they are the sine series."""
        grid = int(self.run.attrs["grid"])
        if "scheme" in self.run.attrs:
            return grid
        exact = not self.elapsed[-1] or affordable(self.flow.spread(self.elapsed[-1]))
        return None if exact else grid * -(-LEAST_CELLS // grid)

    @cached_property
    def _aliases(self) -> Array:
        """What sampling the start on that grid adds to its first sine coefficients."""
        assert self._cells is not None
        x, modes = unit_grid(self._cells), min(LEAST_MODES, self._cells - 1)
        excess = self.flow.start.values(self._cells)[0] - np.outer(x, x)
        sines = grid_sines(self._cells, modes)
        sampled = 4 / self._cells**2 * sines.T @ excess @ sines
        return np.abs(sampled - self.flow.spectrum.coefficients[:modes, :modes])

    def noise(self, name: str, leading: Leading) -> Array:
        """The size, at each frame, of slower terms that should vanish and in the end take over."""
        rates, sizes = leading.residues.rate, leading.residues.error
        noise = np.zeros(len(self.elapsed))
        if self._cells is not None:
            shape, unit = self._aliases.shape, max(self.flow.diffusivity)
            modes = unit * exponents(self.flow.spread(1 / unit), shape)
            slower = modes < leading.rate * (1 - 1e-9)
            weights = 0.5 if name == "l2_distance" else rho_weights(shape)
            rates = np.append(rates, modes[slower])
            sizes = np.append(sizes, (weights * (self._aliases + EPS / 8))[slower])
            if name == "tau":  # its quadratic part is a difference of two sums over the cells
                noise += EPS * (self._cells * self.run["l2_distance"].values) ** 2
        for rate, size in zip(rates, sizes, strict=True):
            noise += size * np.exp(-rate * self.elapsed)
        return np.nan_to_num(noise)

    def rate_error(self, leading: Leading) -> float:
        """An estimate from above of how far finite differences move the leading rate."""
        attrs = self.run.attrs
        if "scheme" not in attrs:
            return 0.0
        scheme, cells = SCHEMES[attrs["scheme"]], int(attrs["grid"])
        default = scheme.wish(np.inf, cells)[0] / (max(self.flow.diffusivity) * cells**2)
        step = leading.rate * float(attrs.get("dt", default))
        in_time = step / 2 if scheme.order == 1 else step**2 / 12
        return 1.25 * leading.rate * ((np.pi * leading.mode / cells) ** 2 / 12 + in_time)
