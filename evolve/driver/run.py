"""Stepping through a plan: act on each step's check, and keep each frame in memory or on disk."""

import math
import warnings
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from evolve.copulas.margins import is_data, margins_of
from evolve.copulas.naming import has_spec, write
from evolve.driver.origin import FACT
from evolve.driver.plan import Plan
from evolve.errors import EvolveWarning
from evolve.numerics.arrays import Array
from evolve.progress import progress_bar
from evolve.solvers.solver import Buffers, Frame, Landing, Solver, Step
from evolve.solvers.spectral.spectrum import LEAST_MODES, project
from evolve.solvers.start import Start
from evolve.trajectory.provenance import of_flow, with_violations
from evolve.trajectory.settings import format_version
from evolve.trajectory.variables import run_trajectory, with_arrays
from evolve.trajectory.violations import Violation, ViolationError

if TYPE_CHECKING:
    from evolve.io.archive.writing import Writer

Keep = Callable[[int, dict[str, Any], dict[str, Any] | None], None]
"""Takes the index of a frame, its values, and the note of its violation if it has one."""

_ADVICE = "Use smaller or default steps, or go on past it with --on-violation warn."


class Run:
    """A plan, its start and its solver, with all that can be refused already refused."""

    stopped_at: tuple[int, dict[str, Any]] | None = None

    def __init__(self, plan: Plan, start: Start, quiet: bool = False) -> None:
        self.plan, self.start, self.quiet = plan, start, quiet
        if start.copula is not None and any(map(is_data, plan.values["margins"])):
            margins_of(start.copula, plan.values["margins"])
        self.solver: Solver = plan.new_solver()
        self.solver.prepare(start)
        if plan.trackers and self.solver.elapsed[0] == 0:
            self._tracked(None)
        if start.copula is not None and not has_spec(start.copula):
            # The analysis of decay needs these three, and cannot make them later.
            if plan.flow.has_modes:
                horizon = float(self.solver.elapsed[-1])
                project(start, plan.flow, (LEAST_MODES, LEAST_MODES), horizon)
            start.measures()
            start.gradient_square(plan.flow.diffusivity)

    def _tracked(self, frame: Frame | None) -> dict[str, float]:
        def find(copula: Any) -> list[float]:
            return [tracker.measure(copula) for tracker in self.plan.trackers.values()]

        if not self.plan.trackers:
            return {}
        found = find(frame.copula()) if frame and frame.copula else self.start.fact("tracked", find)
        return dict(zip(self.plan.trackers, found, strict=True))

    def steps(self, buffers: Buffers, first: int, last: Array | None, progress: bool) -> Any:
        """As `Solver.steps`."""
        return self.solver.steps(buffers, first, last)

    def values(self, frame: Any, index: int) -> dict[str, Any]:
        """What is kept of a frame, but for `min_volume`."""
        return frame.measures._asdict() | self._tracked(frame) | {"cdf": frame.cdf}

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of each variable at one time."""
        surface = (
            {"cdf": (self.plan.grid + 1,) * self.plan.dim} if self.plan.values["surfaces"] else {}
        )
        return dict.fromkeys(self.plan.meanings(), ()) | surface

    def dataset(self, values: dict[str, Array], provenance: dict[str, Any]) -> xr.Dataset:
        """From variables that have time in front."""
        plan = self.plan
        return run_trajectory(plan.times, plan.grid, values, plan.meanings(), provenance)

    def _violation(self, step: Step, index: int) -> Violation:
        check = step.check
        time = (
            self.plan.times[index] if isinstance(step, Landing) else self.plan.clock(step.elapsed)
        )
        return Violation(
            float(time), check.rectangle, check.min_volume, check.margin_error, str(check)
        )

    def _note(self, step: Step, index: int) -> dict[str, Any]:
        return self._violation(step, index).note(float(self.plan.times[index]))

    def fresh_buffers(self, index: int) -> Array:
        return np.empty((self.plan.grid + 1,) * self.plan.axes)

    def go(
        self,
        buffers: Buffers,
        keep: Keep,
        progress: bool,
        first: int = 0,
        last: Array | None = None,
    ) -> None:
        plan, position, warned, order = self.plan, first, self.quiet, self.plan.order
        worst: Step | None = None
        steps = self.steps(buffers, first, last, progress)
        with closing(steps), progress_bar("Evolving", self.solver.elapsed[-1], progress) as advance:
            for step in steps:
                index, failed = order[position], not step.check.ok
                advance(step.elapsed)
                if failed and plan.values["on_violation"] == "raise":
                    self.stopped_at = index, self._note(step, index)
                    raise ViolationError(self._violation(step, index), _ADVICE)
                if failed and not warned:
                    warnings.warn(f"{self._violation(step, index)}.", EvolveWarning, stacklevel=4)
                    warned = True
                if worst is None or severity(step) > severity(worst):
                    worst = step
                if isinstance(step, Landing):
                    values = self.values(step, index) | {"min_volume": worst.check.min_volume}
                    keep(index, values, None if worst.check.ok else self._note(worst, index))
                    position, worst = position + 1, None

    def into_memory(self, progress: bool) -> xr.Dataset:
        plan, count, notes = self.plan, len(self.plan.times), {}
        arrays = {name: np.empty((count, *shape)) for name, shape in self.shapes().items()}
        measures = [(name, array) for name, array in arrays.items() if name != "cdf"]

        def keep(index: int, values: dict[str, Any], note: dict[str, Any] | None) -> None:
            for name, array in measures:
                array[index] = values[name]
            if note:
                notes[index] = note

        in_place: Buffers = lambda position: arrays["cdf"][plan.order[position]]  # noqa: E731
        self.go(in_place if "cdf" in arrays else self.fresh_buffers, keep, progress)
        return with_violations(self._assemble(arrays), [notes[index] for index in sorted(notes)])

    def template(self) -> xr.Dataset:
        count, shapes = len(self.plan.times), self.shapes()
        return self._assemble({x: np.broadcast_to(np.nan, (count, *shapes[x])) for x in shapes})

    def _assemble(self, values: dict[str, Array]) -> xr.Dataset:
        plan, copula = self.plan, self.start.copula
        assert copula is not None
        arrays: dict[str, Array] = {}
        text = write(copula, arrays if has_spec(copula) else {})
        settings = plan.settings(arrays)
        version = format_version(settings, plan.dim)
        provenance = of_flow("run", text, settings, copula, version)
        if not has_spec(copula):
            arrays |= {FACT + name: fact for name, fact in self.start.facts.items()}
        return with_arrays(self.dataset(values, provenance), arrays)

    def into_archive(
        self, writer: "Writer", progress: bool, stored: xr.Dataset | None = None
    ) -> None:
        first = int(np.argmin(writer.done[self.plan.order]))
        last = None
        if stored is not None and first and "cdf" in stored:
            last = stored["cdf"][self.plan.order[first - 1]].values
        try:
            self.go(self.fresh_buffers, writer.write, progress, first, last)
        except ViolationError as error:
            assert self.stopped_at is not None
            writer.remark(*self.stopped_at)
            error.advice += f"\n{writer.path} keeps the {writer.done.sum()} finished frame(s)."
            raise


def severity(step: Step) -> tuple[bool, float]:
    """Orders steps from the soundest to the worst."""
    volume = step.check.min_volume
    return not step.check.ok, math.inf if math.isnan(volume) else -volume
