"""The settings of a run, validated."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits
from evolve.copulas.margins import continuous_margin, margin_text
from evolve.driver.tracking import Tracker, trackers
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, as_array, as_count, as_number
from evolve.solvers.registry import SOLVERS
from evolve.solvers.solver import Solver
from evolve.solvers.start import Diffusivity, as_diffusivity

_POLICIES = ("raise", "warn")
_WORKING_ARRAYS = 12  # frames' worth of memory that a solver may hold at once


def as_times(given: ArrayLike, maturity: float | None = None) -> Array:
    """Distinct, non-negative times, in ascending order and no later than the maturity."""
    times = np.atleast_1d(as_array("times", given))
    if times.ndim != 1 or not len(times):
        raise InputError(
            f"times must be a list of one or more numbers, not of shape {times.shape}."
        )
    limits.require_within("the number of frames", len(times), limits.MAX_FRAMES, "ask for fewer")
    times = np.sort(times) + 0.0
    if not np.isfinite(times).all():
        raise InputError(f"times must be finite, but hold {times[~np.isfinite(times)][0]}.")
    if times[0] < 0:
        raise InputError(
            f"times must not be negative, but hold {times[0]:g}; to run backward, give a maturity."
        )
    if (repeated := np.diff(times) == 0).any():
        raise InputError(f"the time {times[np.argmax(repeated)]:g} is repeated; give each once.")
    if maturity is not None and times[-1] > maturity:
        raise InputError(
            f"the time {float(times[-1])!r} is past the maturity {maturity!r}; use times in "
            f"[0, {maturity:g}], or a later maturity."
        )
    return times


def as_maturity(given: object) -> float | None:
    """A positive maturity, or None for a forward run."""
    maturity = None if given is None else as_number("maturity", given)
    if maturity is not None and maturity < 0:
        raise InputError(f"the maturity must not be negative, but is {maturity:g}.")
    return maturity


def spaced_times(
    until: float, steps: int, spacing: str = "linear", backward: bool = False
) -> Array:
    """`steps + 1` times from 0 to `until`: even, or geometric over four decades from the start."""
    until, steps = as_number("until", until), as_count("steps", steps, 1)
    limits.require_within("the number of frames", steps + 1, limits.MAX_FRAMES, "use fewer steps")
    if until <= 0:
        raise InputError(f"until must be positive, not {until:g}; for the start alone use times 0.")
    if spacing == "linear":
        times = np.linspace(0, until, steps + 1)
        if steps <= 100_000:  # fifteen digits turn 3 * 0.005 into the 0.015 that a person types
            times = np.array([float(f"{t:.15g}") for t in times.tolist()])
    elif spacing == "log":
        first = min(1e-4, until / 100) if until <= 1 else until * 1e-4
        times = np.append(0, np.geomspace(until, first, steps)[::-1])
        times = until - times[::-1] if backward else times
    else:
        raise unknown("spacing", spacing, ("linear", "log"))
    times[-1] = until
    return times


@dataclass(frozen=True)
class Plan:
    """Everything about a run but its copula."""

    times: Array
    grid: int
    solver: str
    options: dict[str, Any]
    maturity: float | None
    diffusivity: Diffusivity
    surfaces: bool
    on_violation: str
    track: tuple[str, ...]
    margins: tuple[str, ...]

    @classmethod
    def make(
        cls,
        times: ArrayLike,
        *,
        grid: int = 128,
        solver: str = "spectral",
        maturity: float | None = None,
        diffusivity: Any = 1.0,
        surfaces: bool = True,
        on_violation: str = "raise",
        track: Any = (),
        margins: Any = "norm",
        **options: Any,
    ) -> "Plan":
        """Validate the arguments of `solve`. Options that are None or False are not given."""
        grid, maturity = as_count("grid", grid, 2), as_maturity(maturity)
        limits.require_within(
            "the grid", grid, limits.MAX_GRID, "use a smaller one, as tau and rho do not need it"
        )
        if not isinstance(solver, str) or (solver := solver.lower()) not in SOLVERS:
            raise unknown("solver", solver, SOLVERS)
        if on_violation not in _POLICIES:
            raise unknown("on_violation", on_violation, _POLICIES)
        options = {
            key: value for key, value in options.items() if not (value is None or value is False)
        }
        for key in options.keys() - SOLVERS[solver].options:
            owners = [name for name, other in SOLVERS.items() if key in other.options]
            way_out = f"leave it out, or use the solver {owners[0]}" if owners else "leave it out"
            raise InputError(f"the {solver} solver has no setting {key}; {way_out}.")
        pair = list(margins) if isinstance(margins, list | tuple) else [margins]
        if len(pair) not in (1, 2):
            raise InputError(f"margins must be one distribution or two, not {len(pair)}.")
        track = () if track is None else track
        plan = cls(
            as_times(times, maturity),
            grid,
            solver,
            options,
            maturity,
            as_diffusivity(diffusivity),
            bool(surfaces),
            on_violation,
            tuple(track)
            if isinstance(track, Iterable) and not isinstance(track, str)
            else (track,),
            tuple(map(margin_text, (pair * 2)[:2])),
        )
        if "pearson" in plan.trackers:
            for margin in plan.margins:
                continuous_margin(margin)
        steps = plan.new_solver().step_count()
        way_out = "use a larger dt, a smaller grid, fewer frames or the spectral solver"
        limits.require_within("the number of steps", steps, limits.MAX_STEPS, way_out)
        limits.require_within(
            "steps times cells", steps * grid**2, limits.MAX_CELL_UPDATES, way_out
        )
        limits.require_memory(
            f"grid {grid}", _WORKING_ARRAYS * plan.frame_bytes, "use a smaller one"
        )
        return plan

    @classmethod
    def restore(cls, times: Array, settings: str, **changes: Any) -> "Plan":
        """The plan that wrote `settings`."""
        return cls.make(times, **(json.loads(settings) | changes))

    @property
    def frame_bytes(self) -> int:
        return 8 * (self.grid + 1) ** 2

    @cached_property
    def trackers(self) -> dict[str, Tracker]:
        return trackers(self.track, self.margins)

    @property
    def order(self) -> range:
        """The frames in the order in which they are solved."""
        return range(len(self.times))[:: 1 if self.maturity is None else -1]

    def clock(self, elapsed: float) -> float:
        """The time that lies `elapsed` from the start."""
        return elapsed if self.maturity is None else self.maturity - elapsed

    def new_solver(self) -> Solver:
        """Backward from a maturity is the forward flow, read at the time still to go."""
        elapsed = self.times if self.maturity is None else self.maturity - self.times[::-1]
        return SOLVERS[self.solver](elapsed, self.grid, self.diffusivity, **self.options)

    def settings(self) -> dict[str, Any]:
        """The keywords of `solve` that repeat the run."""
        own = {key: value for key, value in asdict(self).items() if key not in ("times", "options")}
        return own | self.new_solver().settings
