"""The spectral solver."""

from collections.abc import Iterator, Sequence

from evolve.heat.cells import CellSum
from evolve.heat.evolved import Expanded
from evolve.heat.expansion import Expansion
from evolve.heat.series import SineSum, Spread, affordable, denoised, modes_for
from evolve.heat.solver import Buffers, Frame, Solver, Step
from evolve.heat.start import Start
from evolve.numerics.arrays import Array
from evolve.numerics.threads import one_blas_thread, ordered_map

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

    def _frame(self, index: int, out: Array) -> Frame:
        if self.elapsed[index] == 0:
            return self._initial_frame(self._start, out)
        spread = self._spread[index]
        expansion: Expansion = (
            SineSum(self._spectrum, spread) if affordable(spread) else self._cells.at(spread)
        )
        check, elapsed = expansion.fill(out), float(self.elapsed[index])
        return Frame(elapsed, check, out, expansion.measures(), lambda: Expanded(expansion))

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        return ordered_map(
            lambda index: self._frame(index, buffers(index)),
            range(first, len(self.elapsed)),
            threaded=self.grid >= _THREADS_FROM,
        )
