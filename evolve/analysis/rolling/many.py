"""The history of many series: every pair, on the dates that both have."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from evolve import limits
from evolve.analysis.rolling.pairwise import MEASURES, pair_measures
from evolve.analysis.rolling.panel import Panel
from evolve.analysis.rolling.settings import Settings
from evolve.analysis.rolling.windows import LEAST_WINDOW
from evolve.errors import EvolveWarning, InputError
from evolve.numerics.arrays import Array
from evolve.trajectory.pairs import pair_trajectory
from evolve.trajectory.provenance import of_series
from evolve.trajectory.variables import VARIABLES

_MEANINGS = {name: VARIABLES.get(name, "the window's sample tau-b") for name in MEASURES}
_MEANINGS["observations"] = "the observations that both series have in the window"


@dataclass(frozen=True)
class ManyPairs:
    """What `roll` needs to follow a `Panel`."""

    data: Panel
    settings: Settings

    def __post_init__(self) -> None:
        if self.settings.test:
            raise InputError(
                "the test for a change is of one pair; give two columns, or leave out --test."
            )

    @property
    def pairs(self) -> int:
        return len(self.data.names) * (len(self.data.names) - 1) // 2

    @property
    def variables(self) -> dict[str, str]:
        return _MEANINGS | self.settings.extras

    @property
    def _fewest(self) -> int:
        """With under half its rows, a window is too thin to stand beside the others."""
        return max(LEAST_WINDOW, -(-self.settings.window // 2))

    def blank(self, frames: int) -> dict[str, Array]:
        size = 8 * len(self.variables) * self.pairs * frames
        limits.require_memory("the history", size, "use a larger step or fewer series")
        values = {name: np.full((self.pairs, frames), np.nan).T for name in self.variables}
        return values | {"observations": np.zeros((self.pairs, frames), int).T}

    def fill(self, row: dict[str, Array], end: int) -> None:
        row["observations"][:] = counts = self.data.counts(end, self.settings.window)
        wanted = np.flatnonzero(counts >= self._fewest)
        for pairs, columns, first, second in self.data.window(end, self.settings.window, wanted):
            for name, found in zip(MEASURES, pair_measures(columns, first, second), strict=True):
                row[name][pairs] = found
            if self.settings.extras:
                for pair, i, j in zip(pairs, first, second, strict=True):
                    for name, x in self.settings.extra_values(columns[i], columns[j], end).items():
                        row[name][pair] = x

    def _names(self, chosen: Array) -> list[list[object]]:
        first, second = (side[chosen] for side in self.data.pairs)
        return [[self.data.names[k] for k in pair] for pair in zip(first, second, strict=True)]

    def _warn(self, chosen: Array, what: str) -> None:
        if names := self._names(chosen):
            message = "{:,} pair(s), first {!r} and {!r}, {}.".format(len(names), *names[0], what)
            warnings.warn(message, EvolveWarning, stacklevel=5)

    def finish(self, ends: Array, values: dict[str, Array], progress: bool) -> xr.Dataset:
        data, unmeasured = self.data, np.isnan(values["tau"])
        apart = data.counts(len(data), len(data)) == 0
        self._warn(apart, "never overlap, so their measures are NaN")
        self._warn(
            ~apart & unmeasured.all(axis=0),
            f"share under {self._fewest:,} observations in each window, so their measures are NaN",
        )
        self._warn(
            np.sum(np.isnan(values["tau_b"]) & ~unmeasured, axis=0) > 0,
            "have windows in which a series is constant; those count as independence, with no "
            "tau_b and no bands",
        )
        main = {"window": self.settings.window, "step": self.settings.step}
        attributes = of_series(
            "history", data.origin, self.settings.record, **main, never_overlap=self._names(apart)
        )
        by_pair = {name: array.T for name, array in values.items()}
        run = pair_trajectory(data.times[ends - 1], data.names, by_pair, self.variables, attributes)
        return run.assign_coords(series=list(data.names))
