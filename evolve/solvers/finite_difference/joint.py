"""Finite differences for the joint cdf of three or four variables.

The faces of the cube hold the copulas of fewer variables, and move by the same steps.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.validity import check_joint
from evolve.copulas.validity import Check
from evolve.errors import InputError
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import Array, quiet, unit_grid
from evolve.solvers.finite_difference.schemes.scheme import Scheme
from evolve.solvers.joint.grid import joint_values
from evolve.solvers.solver import JointFrame, Step


class JointStepper:
    """A `dt` that was given is used as it is. Other steps are divided where the cube needs it."""

    def __init__(
        self, scheme: Scheme, flow: JointFlow, cells: int, dt: float | None, allow_unstable: bool
    ) -> None:
        self._scheme, self._flow, self._cells, self._given = scheme, flow, cells, dt is not None
        largest = flow.axis.coefficient(unit_grid(cells)[1:-1]).max()
        self._per_time = np.array(flow.diffusivity) * largest * cells**2
        self._longest = scheme.stable / float(self._per_time.sum())
        if not scheme.in_many_variables:
            raise InputError(
                f"the {scheme.name} scheme steps two variables only; use crank-nicolson, or leave "
                "out the surfaces to follow each pair with it."
            )
        if dt is not None and dt > self._longest * (1 + 1e-14) and not allow_unstable:
            raise InputError(
                f"dt={dt!r} is unstable for the {scheme.name} scheme with grid={cells} and "
                f"{len(flow.diffusivity)} variables; use dt <= {self._longest!r}, or another "
                "scheme."
            )

    @quiet
    def _step(self, values: Array, target: Array, dt: float) -> tuple[Array, Check]:
        ratios = (self._per_time * dt).tolist()
        if self._given or dt <= self._longest:
            new = self._scheme.advance_joint(values, ratios)
            if pulled := -math.expm1(-self._flow.pull * dt):
                new += pulled * (self._scheme.drawn_joint(target, ratios) - new)
            check = check_joint(new)
            if check.ok or self._given or max(ratios) <= self._scheme.safe:
                return new, check
        half, first = self._step(values, target, dt / 2)
        new, second = self._step(half, target, dt / 2)
        return new, min(first, second, key=lambda check: check.min_volume)

    def steps(
        self, start: Multivariate, frames: Iterable[tuple[float, Iterable[tuple[float, float]]]]
    ) -> Iterator[Step]:
        """`frames` has each output time with the steps to it: their dt, and the time they reach."""
        values = target = joint_values(self._cells, start).values
        if self._flow.target and self._flow.pull:
            target = joint_values(self._cells, self._flow.target).values
        check = check_joint(values)
        for end, schedule in frames:
            for dt, t in schedule:
                values, check = self._step(values, target, dt)
                if t < end:
                    yield Step(t, check)
            yield JointFrame(end, check, values, None)
