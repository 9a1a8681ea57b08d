"""The solution from one start at given times: a series where it can be afforded, else cells."""

from collections.abc import Sequence
from functools import cached_property

from evolve.flows.flow import Flow
from evolve.numerics.threads import one_blas_thread
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.spectral.limit import LENGTHS, Limit
from evolve.solvers.spectral.sections import sectioned
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.spectrum import (
    FULL,
    Effort,
    Spectrum,
    affordable,
    denoised,
    modes_needed,
    project,
    whole_spectrum,
)
from evolve.solvers.start import Start

_WORTH_TRYING = 1.5  # a short series is tried if the full one has this many times its modes


def limit_of(flow: Flow, horizon: float) -> Limit | None:
    """The limit under a pull, in the modes that serve until `horizon`."""
    limit, target = None, Start(flow.target)
    for count in LENGTHS if flow.pull else ():
        if limit is None or (count <= max(flow.most_modes, LENGTHS[-2]) and not limit.is_settled()):
            limit = Limit(flow, project(target, flow, (count, count), horizon))
    return limit


def _smooth(start: Start, flow: Flow, needed: int, horizon: float, slack: float) -> Spectrum | None:
    """A short series that serves at any time, if the flow offers one and the start has one."""
    for count in (flow.smooth_modes, 2 * flow.smooth_modes) if flow.smooth_modes else ():
        if _WORTH_TRYING * count < needed and (
            found := whole_spectrum(start, flow, count, horizon, slack)
        ):
            return found
    return None


def _along_one_axis(start: Start, flow: Flow, times: Sequence[float]) -> Series | None:
    starts = [start, Start(flow.target)] if flow.pull else [start]
    for t in times:
        if (count := min(modes_needed(flow, t, times[-1]))) <= flow.most_modes:
            own, *target = sectioned(starts, flow, [count, LENGTHS[1]][: len(starts)], times[-1])
            return Series(flow, own, times[-1], t, Limit(flow, target[0]) if target else None)
    return None


def series_for(
    start: Start, flow: Flow, times: Sequence[float], effort: Effort = FULL
) -> Series | None:
    """The series that reaches back to the earliest of some ascending times that it can."""
    horizon, slack = times[-1], effort.slack
    with one_blas_thread():
        if not min(flow.diffusivity):
            return _along_one_axis(start, flow, times)
        most = max(modes_needed(flow, times[0], horizon, effort))
        if whole := _smooth(start, flow, most, horizon, slack):
            return Series(flow, whole, horizon, 0.0, limit_of(flow, horizon), effort)
        for t in times:
            if affordable(flow, counts := modes_needed(flow, t, horizon, effort)):
                spectrum = project(start, flow, counts, horizon, slack)
                spectrum = spectrum if slack else denoised(spectrum, flow, t)
                return Series(flow, spectrum, horizon, t, limit_of(flow, horizon), effort)
    return None


class Solution:
    """What serves at each of some ascending, positive times. `grid` is that of the output."""

    def __init__(
        self, start: Start, flow: Flow, times: Sequence[float], grid: int = 1, effort: Effort = FULL
    ) -> None:
        self._start, self._flow, self._grid = start, flow, grid
        self._series: list[Series] = []
        # Modes that need serve only for a short while may reach further back.
        while times and (series := series_for(start, flow, times, effort)):
            self._series.append(series)
            times = [t for t in times if t < series.since]

    @property
    def lasting_modes(self) -> int:
        """How many modes along each axis are still alive at the last time."""
        return min(self._series[0].alive(self._series[0].horizon)) if self._series else 0

    @cached_property
    def cells(self) -> Cells:
        """The evolved checkerboard, which serves at any time."""
        return Cells(self._start, self._flow, self._grid)

    def at(self, t: float) -> Series | Cells:
        """A series if one reaches t, and else the checkerboard."""
        return next((series for series in self._series if series.reaches(t)), None) or self.cells
