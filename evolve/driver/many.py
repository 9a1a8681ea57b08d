"""A run of three or more variables: each pair by the solver for two, then the joint cdf."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.naming import write
from evolve.driver.plan import Plan
from evolve.driver.run import Run, severity
from evolve.errors import EvolveWarning
from evolve.numerics.arrays import Array
from evolve.progress import progress_bar
from evolve.solvers.solver import Buffers, Frame, JointFrame, Landing, Step
from evolve.solvers.start import Start
from evolve.trajectory.pairs import CDF_ERROR, pair_positions, pair_trajectory

_DOUBTFUL = 1e-6  # the estimated error of the joint cdf from which users are told


class _Solved(NamedTuple):
    """One pair: each measure over time, and the worst step on the way to each output."""

    measures: dict[str, Array]
    worst: list[Step]


class ManyRun(Run):
    """Without the joint cdf, `min_volume` is the least of any pair."""

    def __init__(self, plan: Plan, copula: Multivariate, quiet: bool = False) -> None:
        self.plan, self.start, self.quiet = plan, Start(copula), quiet  # type: ignore[arg-type]
        self.solver, self._copula = plan.new_solver(), copula
        self._names: Any = copula.names or range(copula.dim)
        self._pairs = np.column_stack(pair_positions(copula.dim)).tolist()
        self._measures = {name: np.empty(0) for name in plan.meanings() if name != "min_volume"}
        plan.joint_flow.require_same_variables(copula)
        if plan.values["surfaces"]:
            self.solver.joint_steps(copula, plan.joint_flow)  # for its refusals

    def _solve(self, plan: Plan, pair: list[int]) -> _Solved:
        run = Run(plan, Start(self._copula.pair(*pair)), quiet=True)
        found = _Solved({name: np.full(len(plan.times), np.nan) for name in self._measures}, [])
        worst: Step | None = None
        for step in run.steps(run.fresh_buffers, 0, None, False):
            if worst is None or severity(step) > severity(worst):
                worst = Step(step.elapsed, step.check)
            stops = not step.check.ok and plan.values["on_violation"] == "raise"
            if isinstance(step, Frame) or stops:
                index = plan.order[len(found.worst)]
                found.worst.append(worst)
                if stops:
                    break
                values, worst = run.values(step, index), None
                for name, measure in found.measures.items():
                    measure[index] = values[name]
        return found

    def _in_pair(self, step: Step, pair: list[int]) -> Step:
        where = "in the pair of {} and {}, ".format(*(self._names[i] for i in pair))
        return replace(
            step, check=replace(step.check, problems=tuple(where + x for x in step.check.problems))
        )

    def _solve_pairs(self, progress: bool) -> list[Step]:
        """Fills in the measures, and gives the worst step of any pair before each output."""
        count, known, worst = len(self._pairs), {}, {}  # type: ignore[var-annotated]
        self._measures = {x: np.empty((len(self.plan.times), count)) for x in self._measures}
        with progress_bar("Evolving the pairs", count, progress) as advance:
            for place, pair in enumerate(self._pairs):
                plan = self.plan.pair(pair)
                alike = write(
                    [self._copula.pair(*pair), plan.flow.target or 0, plan.flow.diffusivity]
                )
                if alike not in known or "<" in alike:  # such a spec does not show its data
                    known[alike] = self._solve(plan, pair)
                for name, measure in known[alike].measures.items():
                    self._measures[name][:, place] = measure
                for position, step in enumerate(known[alike].worst):
                    if position not in worst or severity(step) > severity(worst[position]):
                        worst[position] = self._in_pair(step, pair)
                advance(place)
        return list(worst.values())

    def steps(
        self, buffers: Buffers, first: int, last: Array | None, progress: bool
    ) -> Iterator[Step]:
        return self._steps(self._solve_pairs(progress), buffers, first)

    def _steps(self, of_pairs: list[Step], buffers: Buffers, first: int) -> Iterator[Step]:
        plan, doubt = self.plan, (0.0, 0.0)
        surfaces = plan.values["surfaces"]
        joint = self.solver.joint_steps(self._copula, plan.joint_flow, first) if surfaces else ()
        for position, worst in list(enumerate(of_pairs))[first:]:
            if not (surfaces and worst.check.ok):
                yield worst
            if not surfaces:
                yield Landing(float(self.solver.elapsed[position]), worst.check)
            for step in joint:
                if isinstance(step, JointFrame):
                    (out := buffers(position))[...] = step.cdf
                    doubt = max(doubt, (step.error or 0, plan.clock(step.elapsed)))
                    yield replace(step, cdf=out)
                    break
                yield step
        if doubt[0] > _DOUBTFUL and not self.quiet:
            message = "the joint cdf may be off by {:.1e} at t = {:g}; see cdf_error.".format(
                *doubt
            )
            warnings.warn(message, EvolveWarning, stacklevel=5)

    def values(self, frame: Any, index: int) -> dict[str, Any]:
        found: dict[str, Any] = {name: measure[index] for name, measure in self._measures.items()}
        if isinstance(frame, JointFrame):
            # Tau and rho are twelve times as sensitive to a pair's error as the cdf is.
            error = found["error"].sum() if frame.error is None else frame.error
            found |= {"cdf": frame.cdf, "cdf_error": error}
        return found

    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = super().shapes() | dict.fromkeys(self._measures, (len(self._pairs),))
        return shapes | ({"cdf_error": ()} if "cdf" in shapes else {})

    def dataset(self, values: dict[str, Array], provenance: dict[str, Any]) -> xr.Dataset:
        meanings = self.plan.meanings() | ({"cdf_error": CDF_ERROR} if "cdf" in values else {})
        by_pair = {name: values[name].T for name in self._measures}
        return pair_trajectory(self.plan.times, self._names, values | by_pair, meanings, provenance)
