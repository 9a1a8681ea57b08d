"""The history of one pair, with its surfaces."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from evolve.analysis.inference.change import PERMUTATIONS, change_test
from evolve.analysis.rolling.settings import Settings
from evolve.analysis.rolling.windows import Timeline, blank_surfaces
from evolve.copulas.data.empirical import Empirical
from evolve.errors import EvolveWarning
from evolve.numerics.arrays import Array
from evolve.solvers.start import Start
from evolve.trajectory.provenance import of_sample
from evolve.trajectory.variables import VARIABLES, trajectory

_MEANINGS = VARIABLES | {
    "min_volume": "smallest signed cell volume",
    "tau_b": "the window's sample tau-b",
}


@dataclass(frozen=True)
class OnePair:
    """What `roll` needs to follow a `Timeline`."""

    data: Timeline
    settings: Settings

    pairs = 1

    @property
    def variables(self) -> dict[str, str]:
        """Each per-time variable, and what it means."""
        return _MEANINGS | self.settings.extras

    def blank(self, frames: int) -> dict[str, Array]:
        """Room for each variable, with time first."""
        surfaces = blank_surfaces(frames, self.settings.grid, self.settings.surfaces)
        values = {name: np.full(frames, np.nan) for name in self.variables}
        return values | ({"cdf": surfaces} if self.settings.surfaces else {})

    def fill(self, row: dict[str, Array], end: int) -> None:
        """Write the values of the window that ends with observation number `end`."""
        x, y = self.data.columns(end, self.settings.window)
        copula = self.data.copula(end, self.settings.window)
        start = Start(copula)
        cdf, check = start.values(self.settings.grid)
        found = start.measures()._asdict() | {"cdf": cdf, "min_volume": check.min_volume}
        found["tau_b"] = copula.sample_tau() if isinstance(copula, Empirical) else np.nan
        found |= self.settings.extra_values(x, y, end)
        for name in found.keys() & row.keys():
            row[name][...] = found[name]

    def _warn_of_constants(self, ends: Array) -> None:
        name = self.data.names[bool(np.ptp(self.data.columns(ends[0], self.settings.window)[0]))]
        warnings.warn(
            f"a column is constant in {len(ends):,} window(s), first {name!r} up to "
            f"{self.data.label(ends[0] - 1)}; they count as independence, with no tau_b and no "
            "bands.",
            EvolveWarning,
            stacklevel=5,
        )

    def finish(self, ends: Array, values: dict[str, Array], progress: bool) -> xr.Dataset:
        """The trajectory of these values."""
        data, settings = self.data, self.settings
        if len(constant := ends[np.isnan(values["tau_b"])]):
            self._warn_of_constants(constant)
        main: dict[str, Any] = {key: getattr(settings, key) for key in ("window", "step", "grid")}
        if settings.test:
            permutations = max(settings.bootstrap, PERMUTATIONS)
            found = change_test(
                data, permutations, settings.block, settings.seed, progress=progress
            )
            main["change"] = found.to_dict()
        attributes = of_sample("history", data.sample, settings.record, **main)
        return trajectory(data.times[ends - 1], settings.grid, values, self.variables, attributes)
