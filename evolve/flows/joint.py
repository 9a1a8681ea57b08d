"""A flow of many variables. It acts on each axis apart, so every pair follows the flow of two:

C(u_1, ..., u_d, t) = E[F_t(u_1 | U_1) ... F_t(u_d | U_d)]
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evolve.copulas.multivariate.base import Multivariate
from evolve.errors import InputError
from evolve.flows.flow import Flow, as_diffusivities, as_target, moved
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, brief, unit_grid


@dataclass(frozen=True)
class JointFlow:
    """`axis` is the flow at diffusivity 1 with no pull; each variable has a diffusivity."""

    axis: Flow
    diffusivity: tuple[float, ...]
    target: Multivariate | None
    pull: float

    @classmethod
    def make(
        cls, dim: int, flow: Any = "heat", diffusivity: Any = 1.0, target: Any = None, pull: Any = 0
    ) -> "JointFlow":
        """The flow that the keywords of `solve` describe, for `dim` variables."""
        rates, target = as_diffusivities(diffusivity), as_target(target)
        rates = rates[:1] * dim if len(set(rates)) == 1 else rates
        if len(rates) != dim or not min(rates):
            raise InputError(
                f"{dim} variables need one positive diffusivity, or {dim} of them, not "
                f"{brief(diffusivity)}."
            )
        if target is not None and target.dim != dim:
            raise InputError(
                f"the start has {dim} variables, and the target {target.dim}; give a target of "
                f'{dim}, such as "gaussian(rho=0.3, dim={dim})".'
            )
        pair = make_flow(flow, target=target and target.pair(0, 1), pull=pull)
        return cls(replace(pair, target=None, pull=0), rates, target, pair.pull)

    def among(self, indices: list[int]) -> dict[str, Any]:
        """The diffusivities and the target of some of the variables, as keywords."""
        rates = tuple(self.diffusivity[i] for i in indices)
        return {"diffusivity": rates, "target": self.target and self.target.margin(indices)}

    def require_same_variables(self, start: Multivariate) -> None:
        """Refuse a target whose variables are those of the start in another order."""
        names = self.target and self.target.names
        if names and start.names and names != start.names and set(names) & set(start.names):
            raise InputError(
                f"the start has the variables {brief(start.names)}, and the target {brief(names)}; "
                "give the same in the same order, as target.margin(start.names) does."
            )

    def kept(self, t: float) -> float:
        """The chance that no fresh draw has come by the time t."""
        return math.exp(-self.pull * t)

    @cached_property
    def least_variance(self) -> float:
        """Of a step in logit u, in unit time, on any axis and from any point."""
        u = unit_grid(64)[1:-1]
        return (
            2 * min(self.diffusivity) * float(np.min(self.axis.coefficient(u) / (u - u * u) ** 2))
        )

    def require_modes(self) -> None:
        """As `Flow.require_modes`."""
        self.axis.require_modes()

    def step(self, points: Array, t: float, rng: np.random.Generator) -> Array:
        """Points of shape (n, d), moved exactly as the flow moves them in a time t."""
        return moved(self.axis, points, t, rng, self.diffusivity, self.target, self.pull)
