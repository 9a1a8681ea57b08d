"""The spectral solver."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial

from evolve.numerics.arrays import Array
from evolve.numerics.threads import one_blas_thread, ordered_map
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.spectral.cells import CellSum
from evolve.solvers.spectral.evolved import Expanded
from evolve.solvers.spectral.expansion import Expansion, Measures
from evolve.solvers.spectral.series import (
    SineSum,
    Spread,
    affordable,
    denoised,
    modes_for,
    series_measures,
)
from evolve.solvers.start import LEAST_MODES, Start

_BATCH = 16  # frames measured together; one alone is mostly NumPy's overhead
_THREADS_FROM = 384  # below this grid, a frame is too brief for threads to pay


class Spectral(Solver):
    """The sine series: exact in time, and good to ten digits whatever the output grid.

    Each frame uses only the modes alive at its time. Before diffusivity times time reaches
    1e-5 the series is too long, and the frames are those of a fine checkerboard.
    """

    name = "spectral"

    def _spreads(self) -> Sequence[Spread]:
        along_u, along_v = self.diffusivity
        return [(along_u * t, along_v * t) for t in self.elapsed.tolist()]

    def prepare(self, start: Start) -> None:
        self._start, self._spread = start, self._spreads()
        if earliest := next(filter(affordable, self._spread), None):
            with one_blas_thread():
                self._spectrum = denoised(start.spectrum(modes_for(earliest)), earliest)
        positive = int(self.elapsed.searchsorted(0, side="right"))
        if positive < len(self.elapsed) and not affordable(self._spread[positive]):
            self._cells = CellSum(start, self._spread[positive], self.grid)
        if positive:
            start.values(self.grid)
            start.measures()

    def _measured(self, first: int) -> Iterator[tuple[int, Measures | None]]:
        """Each output from `first` on. Those on the fewest modes are measured a batch at a time."""
        fewest, count = (LEAST_MODES, LEAST_MODES), len(self._spread)
        late = bisect_left(self._spread, True, first, key=lambda s: modes_for(s) == fewest)
        yield from ((index, None) for index in range(first, late))
        for index in range(late, count, _BATCH):
            batch = self._spread[index : index + _BATCH]
            yield from enumerate(series_measures(self._spectrum, batch), index)

    def _frame(self, buffers: Buffers, output: tuple[int, Measures | None]) -> Frame:
        index, known = output
        out, spread, elapsed = buffers(index), self._spread[index], float(self.elapsed[index])
        if elapsed == 0:
            return self._initial_frame(self._start, out)
        expansion: Expansion = (
            SineSum(self._spectrum, spread)
            if known or affordable(spread)
            else self._cells.at(spread)
        )
        check, measures = expansion.fill(out), known or expansion.measures()
        return Frame(elapsed, check, out, measures, lambda: Expanded(expansion))

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        frame = partial(self._frame, buffers)
        return ordered_map(frame, self._measured(first), threaded=self.grid >= _THREADS_FROM)
