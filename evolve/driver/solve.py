"""Running a plan: into memory, into a new archive, or on from where an archive stopped."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from evolve import limits, spec
from evolve.copulas.margins import is_data, margins_of
from evolve.copulas.naming import has_spec, write
from evolve.driver.origin import FACT, start_of
from evolve.driver.plan import Plan
from evolve.errors import EvolveWarning
from evolve.io.files import PathLike, destination
from evolve.numerics.arrays import Array
from evolve.progress import progress_bar
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.spectral.spectrum import LEAST_MODES, project
from evolve.solvers.start import Start
from evolve.trajectory.provenance import Provenance, of_flow, with_violations
from evolve.trajectory.settings import format_version, restored, solving
from evolve.trajectory.variables import arrays_of, blanks, run_trajectory, with_arrays
from evolve.trajectory.violations import Violation, ViolationError

if TYPE_CHECKING:
    from evolve.io.archive.writing import Writer

Keep = Callable[[int, dict[str, Any], dict[str, Any] | None], None]
"""Takes the index of a frame, its values, and the note of its violation if it has one."""

_ADVICE = "Use smaller or default steps, or go on past it with --on-violation warn."


class _Run:
    """A plan, its start and its solver, with all that can be refused already refused."""

    def __init__(self, plan: Plan, start: Start, quiet: bool = False) -> None:
        self.plan, self.start, self.quiet = plan, start, quiet
        if start.copula is not None and any(map(is_data, plan.values["margins"])):
            margins_of(start.copula, plan.values["margins"])
        self.solver: Solver = plan.new_solver()
        self.solver.prepare(start)
        self.stopped_at: tuple[int, dict[str, Any]] | None = None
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

    def _violation(self, step: Step, index: int) -> Violation:
        check = step.check
        time = self.plan.times[index] if isinstance(step, Frame) else self.plan.clock(step.elapsed)
        return Violation(
            float(time), check.rectangle, check.min_volume, check.margin_error, str(check)
        )

    def _note(self, step: Step, index: int) -> dict[str, Any]:
        return self._violation(step, index).note(float(self.plan.times[index]))

    def fresh_buffers(self, index: int) -> Array:
        return np.empty((self.plan.grid + 1, self.plan.grid + 1))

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
        steps: Any = self.solver.steps(buffers, first, last)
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
                if worst is None or _severity(step) > _severity(worst):
                    worst = step
                if isinstance(step, Frame):
                    values = step.measures._asdict() | self._tracked(step)
                    values |= {"cdf": step.cdf, "min_volume": worst.check.min_volume}
                    keep(index, values, None if worst.check.ok else self._note(worst, index))
                    position, worst = position + 1, None

    def into_memory(self, progress: bool) -> xr.Dataset:
        plan, count, kept = self.plan, len(self.plan.times), self.plan.values["surfaces"]
        arrays = {name: np.empty(count) for name in plan.meanings()}
        surfaces = np.empty((count if kept else 0, plan.grid + 1, plan.grid + 1))
        notes = {}

        def keep(index: int, values: dict[str, Any], note: dict[str, Any] | None) -> None:
            for name, array in arrays.items():
                array[index] = values[name]
            if note:
                notes[index] = note

        in_place: Buffers = lambda position: surfaces[plan.order[position]]  # noqa: E731
        self.go(in_place if kept else self.fresh_buffers, keep, progress)
        run = self._assemble(arrays | ({"cdf": surfaces} if kept else {}))
        return with_violations(run, [notes[index] for index in sorted(notes)])

    def template(self) -> xr.Dataset:
        plan = self.plan
        grid = plan.grid if plan.values["surfaces"] else None
        return self._assemble(blanks(plan.meanings(), plan.times.shape, grid))

    def _assemble(self, values: dict[str, Array]) -> xr.Dataset:
        plan, copula = self.plan, self.start.copula
        assert copula is not None
        arrays: dict[str, Array] = {}
        text = write(copula, arrays if has_spec(copula) else {})
        settings = plan.settings(arrays)
        provenance = of_flow("run", text, settings, copula, format_version(settings))
        if not has_spec(copula):
            arrays |= {FACT + name: fact for name, fact in self.start.facts.items()}
        return with_arrays(
            run_trajectory(plan.times, plan.grid, values, plan.meanings(), provenance), arrays
        )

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


def _severity(step: Step) -> tuple[bool, float]:
    volume = step.check.min_volume
    return not step.check.ok, math.inf if math.isnan(volume) else -volume


def solve(
    copula: Any,
    times: ArrayLike,
    *,
    grid: int = 128,
    solver: str = "spectral",
    scheme: str | None = None,
    dt: float | None = None,
    maturity: float | None = None,
    diffusivity: float | Sequence[float] = 1.0,
    flow: str | Callable[..., Any] = "heat",
    target: Any = None,
    pull: float = 0.0,
    accuracy: float | None = None,
    surfaces: bool = True,
    track: str | Sequence[str] = (),
    margins: Any = "norm",
    loss: Sequence[float] = (1, 1),
    store: PathLike | None = None,
    overwrite: bool = False,
    on_violation: str = "raise",
    allow_unstable: bool = False,
    progress: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Evolve a copula under the heat equation, or under another flow.

    Parameters
    ----------
    copula
        A copula, a spec, or anything else that `evolve.copula` takes.
    times
        The output times: distinct and not negative, in any order.
    grid
        Cells along each axis, so `u` and `v` have `grid + 1` nodes.
    solver
        "spectral", or "fd" for finite differences.
    scheme, dt, allow_unstable
        For "fd": "crank-nicolson" (the default), "implicit", "explicit" or "compact"; the step,
        which the solver picks unless it is given; and whether to accept an unstable explicit one.
    accuracy
        For "spectral": the error allowed in tau, rho and the cdf, such as 1e-6, which saves time.
    maturity
        Run backward: `copula` holds at this time, and `times` lie between 0 and it.
    diffusivity
        A number, or a pair (along u, along v).
    flow
        The coefficient a in C_t = k_u a(u) C_uu + k_v a(v) C_vv + pull (C* - C): "heat",
        "gaussian", "jacobi" or "logistic"; for "fd", also a formula in u or a callable.
    target, pull
        C*, in any form that `copula` may have, and the rate at which the pair is drawn afresh from
        it. The run then tends to the target as diffused for an exponential time, not to the target.
    surfaces
        Whether to keep `cdf`. The check runs either way.
    track, margins, loss
        Further measures: "blomqvist_beta", "gini_gamma", "lower_tail", "upper_tail",
        "lambda(0.95)", "lower_lambda(0.05)", and under one or two `margins` "pearson", and
        "var(0.99)" and "es(0.975)" of the loss w1 X + w2 Y with the weights `loss`. A margin may
        be "data", that column's own distribution.
    store, overwrite
        Stream the frames to this archive, from which the result is then read lazily. An
        existing file is replaced only with `overwrite`, and only once the run is finished.
    on_violation
        "raise" stops at a step that is not a copula, with `ViolationError`. "warn" goes on, and
        `evolve.violations` lists the steps.
    progress
        Show a bar on standard error.
    **options
        The options of a scheme that has any of its own.

    Returns
    -------
    xarray.Dataset
        `cdf` over (time, u, v), and `tau`, `rho`, `l2_distance`, `min_volume` and `error` over
        time, which ascends.

    Examples
    --------
    >>> evolve.solve("clayton(theta=2)", [0, 0.01, 0.1]).tau.values.round(4)
    array([0.5   , 0.3765, 0.0608])
    """
    given = dict(locals())
    plan = Plan.make(times, **{name: given[name] for name in solving() if name in given}, **options)
    return execute(plan, copula, store, overwrite, progress)


def execute(
    plan: Plan,
    copula: Any,
    store: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    quiet: bool = False,
) -> xr.Dataset:
    """`solve`, for a plan that is already made. If `quiet`, a violation gives no warning."""
    size = plan.surface_bytes
    if store is None:
        way_out = "stream it to an archive with -o, or leave out the surfaces"
        limits.require_memory("the trajectory", size, way_out)
        return _Run(plan, Start(spec.bivariate(copula)), quiet).into_memory(progress)
    from evolve.io.archive import reading, schema, writing

    schema.require_room(destination(store, overwrite), size)
    run = _Run(plan, Start(spec.bivariate(copula)), quiet)
    with writing.stream(store, run.template(), overwrite) as writer:
        run.into_archive(writer, progress)
    return reading.load(store)


def finish(writer: "Writer", stored: xr.Dataset, on_violation: str | None, progress: bool) -> None:
    """Solve the frames that an archive still lacks."""
    changes = {"on_violation": on_violation} if on_violation else {}
    plan = Plan.make(
        stored["time"].values, **restored(Provenance(stored).settings, arrays_of(stored)) | changes
    )
    _Run(plan, start_of(stored)).into_archive(writer, progress, stored)
