"""The spectral solver."""

from bisect import bisect
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.validity import Check, check_values
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import BLOCK, Array, as_number
from evolve.numerics.threads import ordered_map
from evolve.setting import Setting, table
from evolve.solvers.joint.kernel import kernel_frames
from evolve.solvers.snapshot import Snapshot, Solved
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.solution import Solution
from evolve.solvers.spectral.spectrum import FULL, Effort
from evolve.solvers.start import Measures, Start

_THREADS_FROM = 384  # below this grid, a frame is too brief for threads to pay
_THREADS_FROM_MODES = 200  # unless its series is this long at every time
_STACKED_UNTIL = 64  # up to this grid, frames are made and checked a batch at a time
_BATCH_SPAN = 10  # a time this many times as late needs a third of the modes, so it begins a batch
_FULL_ACCURACY = 1e-10  # asking for more than this leaves no work to save


def _accuracy(given: Any) -> float:
    if not 0 < (accuracy := as_number("accuracy", given)) < 1:
        raise InputError(
            f"accuracy is the error allowed in tau, rho and the cdf, so it lies between 0 and 1, "
            f"as 1e-6 does; {accuracy:g} does not. Leave it out for full precision."
        )
    return accuracy


class _Output(NamedTuple):
    """One output time, what serves there, and what its batch has found of it already."""

    place: int
    source: Series | Cells | None
    measures: Measures | None = None
    cdf: Array | None = None
    check: Check | None = None


class Spectral(Solver):
    """The series in the flow's modes: exact in time, and good to ten digits on any output grid.

    Each frame uses only the modes alive at its time. At times so short that they are too many,
    the frames are those of a fine checkerboard. With an `accuracy` the series is shorter and
    its quadrature coarser; a frame that is then no copula, or misses it, is made in full.
    """

    name = "spectral"

    @classmethod
    def options(cls) -> dict[str, Setting]:
        text = "For spectral: the error allowed, to save time (none)."
        return table(Setting("accuracy", float, "ERROR", text, check=_accuracy, sweepable=True))

    def __init__(
        self, elapsed: Array, grid: int, flow: Flow, accuracy: float | None = None
    ) -> None:
        super().__init__(elapsed, grid, flow)
        flow.require_modes()
        self.accuracy, self._times = accuracy, elapsed.tolist()
        self._allowed = accuracy if accuracy and accuracy > _FULL_ACCURACY else 0.0

    def _solve(self, effort: Effort) -> Solution:
        later = [t for t in self._times if t > 0]
        solution = Solution(self._start, self.flow, later, self.grid, effort)
        if later:
            solution.at(later[0])
        return solution

    @cached_property
    def _in_full(self) -> Solution:
        return self._solve(FULL)

    def prepare(self, start: Start) -> None:
        self._start, allowed = start, self._allowed
        self._solution = self._solve(Effort.for_accuracy(allowed)) if allowed else self._in_full
        if self._times[0] == 0:
            start.values(self.grid)
            start.measures(allowed)

    def _batch(self, series: Series, index: int) -> list[float]:
        """The times from one output on that are worked out together."""
        t, (along_u, along_v) = self._times[index], series.counts(self._times[index])
        size = max(along_u * along_v, self.grid**2 * (self.grid <= _STACKED_UNTIL))
        batch = self._times[index : index + max(3 * BLOCK // size, 1)]
        soonest = max(along_u, along_v) > series.effort.least_modes
        return batch[
            : bisect(batch, min(series.horizon, _BATCH_SPAN * t if soonest else batch[-1]))
        ]

    def _outputs(self, first: int) -> Iterator[_Output]:
        """From `first` on. Batches do not depend on it, so a resumed run has the same roundings."""
        index = 0
        while index < len(self._times):
            source = self._solution.at(t) if (t := self._times[index]) else None
            batch = self._batch(source, index) if isinstance(source, Series) else [t]
            known: list[Any] = [range(index, index + len(batch)), [source] * len(batch)]
            if isinstance(source, Series) and len(batch) > 1 and index + len(batch) > first:
                known.append(source.measures(batch))
                known += source.frames(batch, self.grid) if self.grid <= _STACKED_UNTIL else ()
            yield from list(map(_Output, *known))[max(first - index, 0) :]
            index += len(batch)

    def _snapshot(self, source: Series | Cells, t: float, measures: Measures) -> Snapshot:
        solved = Solved(source.copula(t), measures, source.blurred_edge)
        return Snapshot(self._start.copula, self.flow, t, solved)

    def _frame(self, buffers: Buffers, output: _Output, last_try: bool = False) -> Frame:
        index, source, measures, cdf, check = output
        out, t = buffers(index), self._times[index]
        if source is None:
            return self.initial_frame(self._start, out)
        if check is None:
            check = source.fill(t, out)
        else:
            out[...] = cdf
        measures = measures or source.measures([t])[0]
        if self._allowed and not last_try and not (check.ok and measures.error <= self._allowed):
            return self._frame(buffers, _Output(index, self._in_full.at(t)), last_try=True)
        if not check.ok and isinstance(source, Series) and source.limit:
            out += (mending := source.limit.mending(t, self.grid))
            check = check_values(out)
            measures = measures._replace(error=measures.error + float(abs(mending).max()))
        return Frame(t, check, out, measures, partial(self._snapshot, source, t, measures))

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        frame = partial(self._frame, buffers)
        threaded = self.grid >= _THREADS_FROM or self._solution.lasting_modes >= _THREADS_FROM_MODES
        return ordered_map(frame, self._outputs(first), threaded)

    def joint_steps(self, start: Multivariate, flow: JointFlow, first: int = 0) -> Iterator[Step]:
        return kernel_frames(start, flow, self._times[first:], self.grid)
