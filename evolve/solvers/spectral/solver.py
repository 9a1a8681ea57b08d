"""The spectral solver."""

from bisect import bisect
from collections.abc import Iterator
from functools import partial

from evolve.flows.flow import Flow
from evolve.numerics.arrays import BLOCK, Array
from evolve.numerics.threads import ordered_map
from evolve.solvers.snapshot import Snapshot, Solved
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.solution import Solution
from evolve.solvers.start import Measures, Start

_THREADS_FROM = 384  # below this grid, a frame is too brief for threads to pay


class Spectral(Solver):
    """The series in the flow's modes: exact in time, and good to ten digits on any output grid.

    Each frame uses only the modes alive at its time. At times so short that they are too many,
    the frames are those of a fine checkerboard.
    """

    name = "spectral"

    def __init__(self, elapsed: Array, grid: int, flow: Flow) -> None:
        super().__init__(elapsed, grid, flow)
        flow.require_modes()

    def prepare(self, start: Start) -> None:
        self._start, self._times = start, self.elapsed.tolist()
        later = [t for t in self._times if t > 0]
        self._solution = Solution(start, self.flow, later, self.grid)
        if later:
            self._solution.at(later[0])
        if len(later) < len(self._times):
            start.values(self.grid)
            start.measures()

    def _measured(self, first: int) -> Iterator[tuple[int, Measures | None]]:
        """Each output from `first` on. Short series are measured a batch of times at once.

        The batches do not depend on `first`, so that a resumed run repeats the same roundings.
        """
        index = 0
        while index < len(self._times):
            t, batch = self._times[index], []
            if t and isinstance(series := self._solution.at(t), Series):
                along_u, along_v = series.counts(t)
                batch = self._times[index : index + 2 * BLOCK // (along_u * along_v)]
                batch = batch[: bisect(batch, series.horizon)]
            if (end := index + max(len(batch), 1)) > first:
                found = series.measures(batch) if len(batch) > 1 else [None]
                yield from list(enumerate(found, index))[max(first - index, 0) :]
            index = end

    def _frame(self, buffers: Buffers, output: tuple[int, Measures | None]) -> Frame:
        index, known = output
        out, t = buffers(index), self._times[index]
        if t == 0:
            return self.initial_frame(self._start, out)
        source = self._solution.at(t)
        check, measures = source.fill(t, out), known or source.measures([t])[0]

        def snapshot() -> Snapshot:
            solved = Solved(source.copula(t), measures, source.blurred_edge)
            return Snapshot(self._start.copula, self.flow, t, solved)

        return Frame(t, check, out, measures, snapshot)

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        frame = partial(self._frame, buffers)
        return ordered_map(frame, self._measured(first), threaded=self.grid >= _THREADS_FROM)
