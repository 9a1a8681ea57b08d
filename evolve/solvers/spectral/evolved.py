"""The solution at one time as a full copula."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evolve.copulas.base import Copula, as_copula
from evolve.copulas.contract import Covariances, Law, Traits
from evolve.copulas.measures.covariances import covariances
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, Estimate, as_number
from evolve.numerics.functions import Functions
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.solution import Solution
from evolve.solvers.start import Measures, Start


@dataclass(frozen=True)
class Evolved(Copula):
    """The copula that `copula` becomes after a time `t` of a flow.

    Samples are exact at any t; values are as accurate as the spectral solver's.

    Parameters
    ----------
    copula
        The start: a copula, a spec, or anything else that `evolve.copula` takes.
    t
        The time, which is not negative.
    diffusivity
        As in `solve`.

    Examples
    --------
    >>> round(evolve.Evolved("clayton(theta=2)", 0.01).kendall_tau(), 6)
    0.3765
    """

    copula: Any
    t: float
    diffusivity: float | tuple[float, float] = 1.0

    name = "evolved"
    positional = 1

    def __post_init__(self) -> None:
        along_u, along_v = self.equation.diffusivity
        diffusivity = along_u if along_u == along_v else (along_u, along_v)
        vars(self).update(
            copula=as_copula(self.copula), t=as_number("t", self.t), diffusivity=diffusivity
        )
        if self.t < 0:
            raise InputError(f"t must not be negative, but is {self.t:g}: nothing is un-diffused.")

    @cached_property
    def equation(self) -> Flow:
        """The flow as a value."""
        return make_flow(diffusivity=self.diffusivity)

    @property
    def law(self) -> Law:
        return self if self.t else self.copula.law

    @cached_property
    def _source(self) -> Series | Cells:
        return Solution(Start(self.copula), self.equation, [self.t]).at(self.t)

    @cached_property
    def _solved(self) -> Law:
        return self._source.copula(self.t)

    @cached_property
    def _measures(self) -> Measures:
        return self._source.measures([self.t])[0]

    def distribution(self, u: Array, v: Array) -> Array:
        return self._solved.distribution(u, v)

    def excess(self, u: Array, v: Array) -> Array:
        return self._solved.excess(u, v)

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._solved.partial_u(u, v)

    def partial_v(self, u: Array, v: Array) -> Array:
        return self._solved.partial_v(u, v)

    def log_density(self, u: Array, v: Array) -> Array:
        return self._solved.log_density(u, v)

    def traits(self) -> Traits:
        return self._solved.traits()

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u, v = self.equation.step(np.column_stack(self.copula.law.draw(n, rng)), self.t, rng).T
        return u, v

    def known_covariances(self, f: Functions, g: Functions) -> Covariances | None:
        flow = self.equation
        along_u, along_v = flow.axis_times(self.t)
        own_u, own_v = flow.modes(f.count, along_u), flow.modes(g.count, along_v)
        if (type(f), type(g)) != (type(own_u), type(own_v)):
            return self._solved.known_covariances(f, g)
        matrix, error = covariances(self.copula, f, g)
        damping = np.exp(-along_u * own_u.rates[:, None] - along_v * own_v.rates)
        return Covariances(matrix * damping, error * float(damping[0, 0]))

    def known_margin_covariance(self, x: Any, y: Any) -> float | None:
        return self._solved.known_margin_covariance(x, y)

    def known_tau(self) -> Estimate:
        return Estimate(self._measures.tau, self._measures.error)

    def known_rho(self) -> Estimate:
        return Estimate(self._measures.rho, self._measures.error)

    def known_l2(self) -> float:
        return self._measures.l2_distance

    def known_gradient(self) -> float | None:
        return self._solved.known_gradient()

    def known_tails(self) -> tuple[float, float]:
        return 0, 0

    known_crossed_tails = known_tails
