"""The solution at one time as a full copula, whichever solver found it."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Covariances, Law, Traits
from evolve.copulas.data.checkerboard import Interpolated
from evolve.copulas.measures.dependence import blomqvist_beta
from evolve.copulas.measures.grid import node_values
from evolve.flows.flow import Flow
from evolve.flows.tails import evolved_tail_function, evolved_tails
from evolve.numerics.arrays import Array, Estimate
from evolve.numerics.functions import Functions
from evolve.solvers.pointwise import Pointwise
from evolve.solvers.start import Measures

_ON_A_GRID = 1e-3  # the relative error that those who choose finite differences expect


class Solved(NamedTuple):
    """What a solver has at one time. Nearer to an edge than `blurred_edge` it lacks digits."""

    law: Law
    measures: Measures
    blurred_edge: float


class Snapshot(Copula):
    """Its values are a solver's. Its samples and its tails come from the start and the flow."""

    def __init__(self, start: Copula | None, flow: Flow, t: float, solved: Solved) -> None:
        self.start, self.equation, self.t, self.solved = start, flow, t, solved

    @cached_property
    def _pointwise(self) -> Copula:
        if not self.t and self.start:
            return self.start
        law, _, blurred_edge = self.solved
        return Pointwise(self.start, self.equation, self.t, law, blurred_edge)

    # Quadrature asks for far too many values to have them mended, but a user's own are.

    def cdf(self, *points: Any, **keywords: Any) -> Any:
        """As `Copula.cdf`."""
        return self._pointwise.cdf(*points, **keywords)

    def logpdf(self, *points: Any, **keywords: Any) -> Any:
        """As `Copula.logpdf`."""
        return self._pointwise.logpdf(*points, **keywords)

    def cond_cdf(self, u: Any, v: Any) -> Any:
        """As `Copula.cond_cdf`."""
        return self._pointwise.cond_cdf(u, v)

    def volume(self, u: Any, v: Any) -> Any:
        """As `Copula.volume`."""
        return self._pointwise.volume(u, v)

    def quantile_dependence(self, q: Any, tail: str = "upper") -> Any:
        """As `Copula.quantile_dependence`."""
        return self._pointwise.quantile_dependence(q, tail)

    def known_beta(self) -> Estimate:
        return blomqvist_beta(self._pointwise)

    def distribution(self, u: Array, v: Array) -> Array:
        return self.solved.law.distribution(u, v)

    def excess(self, u: Array, v: Array) -> Array:
        return self.solved.law.excess(u, v)

    def partial_u(self, u: Array, v: Array) -> Array:
        return self.solved.law.partial_u(u, v)

    def partial_v(self, u: Array, v: Array) -> Array:
        return self.solved.law.partial_v(u, v)

    def log_density(self, u: Array, v: Array) -> Array:
        return self.solved.law.log_density(u, v)

    def traits(self) -> Traits:
        return self.solved.law.traits()

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        if self.start is None or not self.equation.has_modes:
            return self.solved.law.draw(n, rng)
        u, v = self.equation.step(np.column_stack(self.start.law.draw(n, rng)), self.t, rng).T
        return u, v

    def draw_given(self, axis: int, known: Array, rng: np.random.Generator) -> Array:
        if self.start is None or not self.equation.has_modes:
            return self.solved.law.draw_given(axis, known, rng)
        return self.equation.draw_given(self.start.law, self.t, axis, known, rng)

    def coarser(self) -> tuple[Law, float] | None:
        law, _, blurred_edge = self.solved
        if not isinstance(law, Interpolated):
            return None
        nodes = node_values(law, max(len(law.nodes) // 2, 1))
        return Interpolated(nodes), _ON_A_GRID if blurred_edge < np.inf else 0.0

    def observed(self) -> tuple[Array, Array] | None:
        return self.start.observed() if self.start else None

    def known_covariances(self, f: Functions, g: Functions) -> Covariances | None:
        found = self.solved.law.known_covariances(f, g)
        return found and found._replace(error=found.error + self.solved.measures.error / 12)

    def known_margin_covariance(self, x: Any, y: Any) -> float | None:
        return self.solved.law.known_margin_covariance(x, y)

    def known_tau(self) -> Estimate:
        return Estimate(self.solved.measures.tau, self.solved.measures.error)

    def known_rho(self) -> Estimate:
        return Estimate(self.solved.measures.rho, self.solved.measures.error)

    def known_l2(self) -> float:
        return self.solved.measures.l2_distance

    def known_gradient(self) -> float | None:
        return self.solved.law.known_gradient()

    def known_tails(self) -> tuple[float, float]:
        return evolved_tails(self.start, self.equation, self.t)

    def known_crossed_tails(self) -> tuple[float, float]:
        return evolved_tails(self.start, self.equation, self.t, crossed=True)

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array | None:
        if self.start is None:
            return None
        return evolved_tail_function(self.start, self.equation, self.t, corner, x, y)
