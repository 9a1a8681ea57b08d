"""The exact flow of a run's start, as far as its coefficients give it."""

from dataclasses import dataclass

import numpy as np

from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array
from evolve.numerics.functions import FADE
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.spectrum import (
    LEAST_MODES,
    Spectrum,
    affordable,
    denoised,
    modes_needed,
    project,
)
from evolve.solvers.start import Start

QUANTITIES = ("tau", "rho", "l2_distance")

_FINE = 8 * LEAST_MODES  # where to look for a start all of whose modes are fine ones


def _since(flow: Flow, counts: tuple[int, int], horizon: float) -> float:
    """The time from which so many modes are all that is alive."""
    axes = zip(counts, flow.diffusivity, flow.axis_times(horizon), strict=True)
    return max(FADE / (k * flow.modes(m, last).rates[-1]) if k else np.inf for m, k, last in axes)


@dataclass(frozen=True)
class Exact:
    """A start, its flow, and the series that the spectral solver would use."""

    start: Start
    flow: Flow
    series: Series

    @classmethod
    def of(cls, start: Start, flow: Flow, elapsed: Array, horizon: float) -> "Exact":
        """With the modes that the ascending times `elapsed` need, if these can be had."""
        times = [t for t in elapsed.tolist() if t > 0] or [1 / max(flow.diffusivity)]
        t = next((t for t in times if affordable(flow, modes_needed(flow, t, horizon))), times[0])
        along_u, along_v = counts = modes_needed(flow, t, horizon)
        if start.copula is None:
            counts = start.most_modes_kept() or counts
        elif not affordable(flow, counts):
            counts = min(along_u, flow.most_modes // 2), min(along_v, flow.most_modes // 2)
        spectrum = denoised(project(start, flow, counts, horizon), flow, t)
        hidden = not spectrum.coefficients.any() and start.measures()[2] > 16 * spectrum.error
        if hidden and start.copula is not None:
            spectrum = denoised(project(start, flow, (_FINE, _FINE), horizon), flow, t)
        return cls(start, flow, Series(flow, spectrum, horizon, _since(flow, counts, horizon)))

    @property
    def spectrum(self) -> Spectrum:
        return self.series.spectrum

    @property
    def rates(self) -> Array:
        """The rate of each coefficient."""
        return self.flow.mode_rates(self.spectrum.along_u.rates, self.spectrum.along_v.rates)

    def is_series(self, t: float) -> bool:
        """Whether the spectral solver's frame at t comes from a series."""
        return affordable(self.flow, modes_needed(self.flow, t, self.series.horizon))

    def coarser(self, part: int) -> Series:
        """The series of the first 1 / `part` of the modes along each axis."""
        a = self.spectrum.coefficients
        kept = a[: len(a) // part, : a.shape[1] // part]
        return Series(self.flow, self.spectrum._replace(coefficients=kept), self.series.horizon)
