"""The settings of a run, validated."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits
from evolve.driver.tracking import Tracker, trackers
from evolve.errors import InputError, unknown
from evolve.flows.custom import Custom
from evolve.flows.flow import Flow
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, as_array, as_count, as_number
from evolve.solvers.registry import SOLVERS
from evolve.solvers.solver import Solver
from evolve.trajectory.settings import EQUATION, FORMAT_1, RUN, solving
from evolve.trajectory.variables import VARIABLES

_ROUNDING = 1e-13  # relative; a sum of some hundred steps misses the maturity by no more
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
    if maturity is not None:
        times[np.abs(times - maturity) <= _ROUNDING * maturity] = maturity
    if (repeated := np.diff(times) == 0).any():
        raise InputError(f"the time {times[np.argmax(repeated)]:g} is repeated; give each once.")
    if maturity is not None and times[-1] > maturity:
        raise InputError(
            f"the time {float(times[-1])!r} is past the maturity {maturity!r}; use times in "
            f"[0, {maturity:g}], or a later maturity."
        )
    return times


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


def require_grid(grid: int) -> int:
    """The bytes of one frame, once it is clear that a solver has room for its work."""
    frame_bytes = 8 * (RUN["grid"].check(grid) + 1) ** 2
    limits.require_memory(f"grid {grid}", _WORKING_ARRAYS * frame_bytes, "use a smaller one")
    return frame_bytes


def _options(solver: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are the solver's own. An option that is None or False is not given."""
    options, known = {}, solving()
    for key, value in given.items():
        if key not in known:
            raise unknown("setting", key, known)
        if key in RUN or value is None or value is False:
            continue
        if key not in SOLVERS[solver].options():
            owner = next(name for name, other in SOLVERS.items() if key in other.options())
            raise InputError(
                f"the {solver} solver has no setting {key}; leave it out, or use --solver {owner}."
            )
        options[key] = known[key].check(value)
    return options


@dataclass(frozen=True)
class Plan:
    """Everything about a run but its copula: `values` of the table `RUN`, and the solver's own."""

    times: Array
    values: dict[str, Any]
    options: dict[str, Any]

    @classmethod
    def make(cls, times: ArrayLike, **given: Any) -> "Plan":
        """Validate the arguments of `solve`."""
        values = {name: each.check(given.get(name, each.default)) for name, each in RUN.items()}
        if callable(values["flow"]):  # an archive can hold its values, and the run uses those
            values["flow"] = Custom(definition=values["flow"]).table(values["grid"])
        plan = cls(as_times(times, values["maturity"]), values, _options(values["solver"], given))
        plan.meanings()
        steps = plan.new_solver().step_count()
        way_out = "use a larger dt, a smaller grid, fewer frames or the spectral solver"
        limits.require_within("the number of steps", steps, limits.MAX_STEPS, way_out)
        limits.require_within(
            "steps times cells", steps * plan.grid**2, limits.MAX_CELL_UPDATES, way_out
        )
        require_grid(plan.grid)
        return plan

    @property
    def grid(self) -> int:
        return self.values["grid"]

    @property
    def maturity(self) -> float | None:
        return self.values["maturity"]

    @property
    def surface_bytes(self) -> int:
        """Of the surfaces that are kept."""
        return len(self.times) * require_grid(self.grid) * self.values["surfaces"]

    @cached_property
    def flow(self) -> Flow:
        return make_flow(**{name: self.values[name] for name in EQUATION})

    @cached_property
    def trackers(self) -> dict[str, Tracker]:
        return trackers(self.values["track"], self.values["margins"], self.values["loss"])

    def meanings(self) -> dict[str, str]:
        """Each per-time variable of the run, and what it means."""
        return VARIABLES | {name: tracker.description for name, tracker in self.trackers.items()}

    @cached_property
    def order(self) -> range:
        """The frames in the order in which they are solved."""
        return range(len(self.times))[:: 1 if self.maturity is None else -1]

    def clock(self, elapsed: float) -> float:
        """The time that lies `elapsed` from the start."""
        return elapsed if self.maturity is None else self.maturity - elapsed

    def new_solver(self) -> Solver:
        """Backward from a maturity is the forward flow, read at the time still to go."""
        elapsed = self.times if self.maturity is None else self.maturity - self.times[::-1]
        return SOLVERS[self.values["solver"]](elapsed, self.grid, self.flow, **self.options)

    def settings(self, arrays: dict[str, Array]) -> dict[str, Any]:
        """The keywords of `solve` that repeat the run, for JSON. Large arrays go into `arrays`."""
        known, values = solving(), self.values | self.new_solver().settings
        return {
            name: known[name].stored(value, arrays)
            for name, value in values.items()
            if name in FORMAT_1
            or name in self.options
            or not np.array_equal(value, known[name].default)
        }
