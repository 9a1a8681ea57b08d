"""The solution at one time, for users to make."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evolve.copulas.base import as_any_copula, as_copula
from evolve.copulas.contract import Covariances, Law
from evolve.copulas.measures.covariances import covariances
from evolve.copulas.multivariate.base import Multivariate
from evolve.flows.flow import Flow, as_time
from evolve.flows.registry import make_flow
from evolve.numerics.functions import Functions
from evolve.solvers.joint.evolved import MultivariateEvolved
from evolve.solvers.snapshot import Snapshot, Solved
from evolve.solvers.spectral.solution import Solution
from evolve.solvers.start import Start


@dataclass(frozen=True)
class Evolved(Snapshot):
    """The copula that `copula` becomes after a time `t` of a flow.

    Samples and tail coefficients are exact at any t; values are as accurate as the spectral
    solver's. A start of more than two variables gives a `Multivariate`.

    Parameters
    ----------
    copula
        The start: a copula, a spec, or anything else that `evolve.copula` takes.
    t
        The time, which is not negative.
    diffusivity, flow, target, pull
        As in `solve`. The flow is one of those that have a name.

    Examples
    --------
    >>> round(evolve.Evolved("clayton(theta=2)", 0.01).kendall_tau(), 6)
    0.3765
    >>> round(evolve.Evolved("clayton(theta=2)", 0.1, flow="logistic").tail_dependence()[0], 6)
    0.620467
    """

    copula: Any
    t: float
    diffusivity: float | tuple[float, float] = 1.0
    flow: str = "heat"
    target: Any = None
    pull: float = 0.0

    name = "evolved"
    positional = 1

    def __new__(cls, copula: Any = None, *args: Any, **kwargs: Any) -> Any:
        start = None if copula is None else as_any_copula(copula)
        if isinstance(start, Multivariate):
            return MultivariateEvolved(start, *args, **kwargs)
        evolved = super().__new__(cls)
        vars(evolved)["start"] = start  # so that a file is read only once
        return evolved

    def __post_init__(self) -> None:
        flow = self.equation
        flow.require_modes()
        along_u, along_v = flow.diffusivity
        vars(self).update(
            copula=self.start or as_copula(self.copula),
            t=as_time(self.t),
            diffusivity=along_u if along_u == along_v else (along_u, along_v),
            flow=flow.name,
            target=flow.target,
            pull=flow.pull,
        )

    @cached_property
    def equation(self) -> Flow:  # type: ignore[override]
        """The flow as a value."""
        return make_flow(self.flow, self.diffusivity, self.target, self.pull)

    @cached_property
    def solved(self) -> Solved:  # type: ignore[override]
        """What the spectral solver finds, once it is asked for."""
        source = Solution(Start(self.copula), self.equation, [self.t]).at(self.t)
        return Solved(source.copula(self.t), source.measures([self.t])[0], source.blurred_edge)

    @property
    def law(self) -> Law:
        return self if self.t else self.copula.law

    def known_covariances(self, f: Functions, g: Functions) -> Covariances | None:
        """In the flow's own modes they follow from the start's, however short t is."""
        flow = self.equation
        own_u, own_v = (flow.modes(family.count, 0.0) for family in (f, g))
        if own_u.cut_off or (type(f), type(g)) != (type(own_u), type(own_v)):
            return super().known_covariances(f, g)
        exponents, pulled = flow.mode_law((own_u.rates, own_v.rates), self.t)
        parts = [(np.exp(-exponents), self.copula)]
        if flow.target is not None and flow.pull:
            parts.append((pulled, flow.target))
        found = [(share, covariances(copula, f, g)) for share, copula in parts]
        return Covariances(
            np.sum([share * part.matrix for share, part in found], axis=0),
            sum(float(share[0, 0]) * part.error for share, part in found),
        )
