"""The solution from one start at given times: a series where it can be afforded, else cells."""

from collections.abc import Sequence
from functools import cached_property

from evolve.flows.flow import Flow
from evolve.numerics.threads import one_blas_thread
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.spectrum import affordable, denoised, modes_needed, project
from evolve.solvers.start import Start


def series_for(start: Start, flow: Flow, times: Sequence[float]) -> Series | None:
    """The series that reaches back to the earliest of some ascending times that it can."""
    for t in times:
        if affordable(flow, counts := modes_needed(flow, t, times[-1])):
            with one_blas_thread():
                spectrum = project(start, flow, counts, times[-1])
            return Series(flow, denoised(spectrum, flow, t), times[-1])
    return None


class Solution:
    """What serves at each of some ascending, positive times. `grid` is that of the output."""

    def __init__(self, start: Start, flow: Flow, times: Sequence[float], grid: int = 1) -> None:
        self._start, self._flow, self._grid = start, flow, grid
        self.series = series_for(start, flow, times)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._start, self._flow, self._grid)

    def at(self, t: float) -> Series | Cells:
        """The series if it reaches t, and else the checkerboard."""
        return self.series if self.series and self.series.reaches(t) else self._cells
