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
from evolve.flows.joint import JointFlow
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, as_array, as_count, as_number
from evolve.solvers.registry import SOLVERS
from evolve.solvers.solver import Solver
from evolve.trajectory.settings import EQUATION, FORMAT_1, RUN, TIMES, as_maturity, solving
from evolve.trajectory.variables import VARIABLES

_ROUNDING = 1e-13  # relative; a sum of some hundred steps misses the maturity by no more
_GRIDS = {2: RUN["grid"].default, 3: 32, 4: 16}  # by the variables; a frame then has under 1 MB
_GRID_OF_PAIRS = 64  # of more variables, which have no joint cdf and many pairs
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


def output_times(timing: Mapping[str, Any], maturity: object) -> ArrayLike:
    """From the settings `TIMES` that are not None. They end at the maturity, if there is one."""
    timing, maturity = {k: x for k, x in timing.items() if x is not None}, as_maturity(maturity)
    if "times" in timing:
        if len(timing) > 1:
            raise InputError("give either times, or until, steps and spacing, but not both.")
        return timing["times"]
    defaults = {name: each.default for name, each in TIMES.items()}
    given: dict[str, Any] = defaults | ({} if maturity is None else {"until": maturity}) | timing
    backward = given["until"] == maturity
    return spaced_times(given["until"], given["steps"], given["spacing"], backward)


def require_grid(grid: int, axes: int = 2) -> int:
    """The bytes of one frame, once it is clear that a solver has room for its work."""
    frame_bytes = 8 * (RUN["grid"].check(grid) + 1) ** axes
    what, way_out = f"grid {grid}", "use a smaller one"
    if axes > 2:
        what += f" in {axes} variables"
        way_out += f" such as {_GRIDS[axes]}, or leave out the surfaces"
    limits.require_memory(what, _WORKING_ARRAYS * frame_bytes, way_out)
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
    dim: int = 2

    @classmethod
    def make(cls, times: ArrayLike, variables: int = 2, /, **given: Any) -> "Plan":
        """Validate the arguments of `solve`, for a start of so many variables."""
        if given.get("grid") is None:
            given["grid"] = _GRIDS.get(variables, _GRID_OF_PAIRS)
        if variables not in _GRIDS:
            given["surfaces"] = False
        values = {name: each.check(given.get(name, each.default)) for name, each in RUN.items()}
        if callable(values["flow"]):  # an archive can hold its values, and the run uses those
            values["flow"] = Custom(definition=values["flow"]).table(values["grid"])
        times, options = as_times(times, values["maturity"]), _options(values["solver"], given)
        plan = cls(times, values, options, variables)
        plan.meanings()
        steps = plan.new_solver().step_count()
        way_out = "use a larger dt, a smaller grid, fewer frames or the spectral solver"
        limits.require_within("the number of steps", steps, limits.MAX_STEPS, way_out)
        require_grid(plan.grid, plan.axes)
        updates = steps * plan.grid**plan.axes
        limits.require_within("steps times cells", updates, limits.MAX_CELL_UPDATES, way_out)
        return plan

    @property
    def grid(self) -> int:
        return self.values["grid"]

    @property
    def maturity(self) -> float | None:
        return self.values["maturity"]

    @property
    def axes(self) -> int:
        """Of the frames that are checked: without the joint cdf, those are the pairs'."""
        return self.dim if self.values["surfaces"] else 2

    @property
    def surface_bytes(self) -> int:
        """Of the surfaces that are kept."""
        return len(self.times) * require_grid(self.grid, self.axes) * self.values["surfaces"]

    @cached_property
    def flow(self) -> Flow:
        """Of many variables, that of the pair that moves fastest."""
        if self.dim > 2:
            return self.pair(np.argsort(self.joint_flow.diffusivity)[-2:].tolist()).flow
        return make_flow(**{name: self.values[name] for name in EQUATION})

    @cached_property
    def joint_flow(self) -> JointFlow:
        return JointFlow.make(self.dim, **{name: self.values[name] for name in EQUATION})

    def pair(self, indices: list[int]) -> "Plan":
        """The plan for two of many variables."""
        own = self.joint_flow.among(indices) | {"surfaces": False}
        return Plan(self.times, self.values | own, self.options)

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
