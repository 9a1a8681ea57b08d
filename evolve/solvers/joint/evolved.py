"""The solution at one time, as a copula of three or more variables."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pkgutil import resolve_name
from typing import Any

import numpy as np
import scipy

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.rules import (
    Expectation,
    Functions,
    Rule,
    panels,
    uniform_rule,
)
from evolve.errors import EvolveWarning
from evolve.flows.flow import Flow, as_time
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import Array, interior
from evolve.solvers.joint.mixing import Mixing

_POINTS = 64  # evaluated together; each takes a row of every table of a rule
_STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}  # a derivative, of order four
_STEP = 1 / 200  # of it, in standard deviations; truncation and rounding then leave ten digits
_DOUBTFUL = 1e-6  # the estimated error of a density from which users are told


def _density(axis: Flow, u: Array, time: float, w: Array) -> Array:
    """The density of the transition law at each u, from each w."""
    step = _STEP * np.minimum(np.sqrt(2 * time * axis.coefficient(u)) / (u - u * u), 1)
    logits = scipy.special.logit(u)
    rises = (
        weight * axis.transition(scipy.special.expit(logits + k * step), w, time)
        for k, weight in _STENCIL.items()
    )
    return sum(rises, np.zeros(1)) / (step * (u - u * u))[:, None]


class _Moved(Rule):
    """E[f(U_t)] is the start's expectation of the mean of f over the transition law."""

    def __init__(self, copula: "MultivariateEvolved", edges: Array) -> None:
        self._copula, self._edges = copula, edges

    def _mean(self, f: Callable[[Array], Array], time: float) -> Callable[[Array], Array]:
        axis = self._copula.equation.axis
        nodes, weights = uniform_rule(np.union1d(self._edges, panels(min(math.sqrt(2 * time), 1))))
        return lambda w: (f(nodes) * weights) @ _density(axis, nodes, time, interior(w))

    def expectation(self, functions: Functions, paired: bool = False) -> Expectation:
        return self._copula.mixed(
            lambda copula: copula.rule_on(self._edges).expectation(functions, paired),
            lambda rule, times: rule.expectation(list(map(self._mean, functions, times)), paired),
        )


@dataclass(frozen=True)
class MultivariateEvolved(Multivariate):
    """What `Evolved` gives for a start of three or more variables."""

    copula: Multivariate
    t: float
    diffusivity: Any = 1.0
    flow: str = "heat"
    target: Any = None
    pull: float = 0.0

    name = "evolved"
    positional = 1

    def __post_init__(self) -> None:
        flow = self.equation
        flow.require_modes()
        flow.require_same_variables(self.copula)
        rates = flow.diffusivity
        vars(self).update(
            dim=self.copula.dim,
            names=self.copula.names,
            t=as_time(self.t),
            diffusivity=rates if len(set(rates)) > 1 else rates[0],
            flow=flow.axis.name,
            target=flow.target,
            pull=flow.pull,
        )

    @cached_property
    def equation(self) -> JointFlow:
        """The flow as a value."""
        return JointFlow.make(self.copula.dim, self.flow, self.diffusivity, self.target, self.pull)

    def arguments(self) -> dict[str, Any]:
        return {key: value for key, value in super().arguments().items() if key != "names"}

    def mixed(
        self,
        exact: Callable[[Multivariate], Expectation],
        diffused: Callable[[Rule, list[float]], Expectation],
    ) -> Expectation:
        """Anything linear in the copula, from the two routes that `Mixing` takes."""
        return Mixing(self.copula, self.equation, exact, diffused).at(self.t)

    def _by_kernel(
        self, kernel: Callable[..., Array], axes: Any, paired: bool, rule: Rule, times: list[float]
    ) -> Expectation:
        pairs = zip(axes, times, strict=True)
        return rule.expectation([partial(kernel, u, time) for u, time in pairs], paired)

    def _at_points(
        self, exact: Callable[..., Expectation], kernel: Callable[..., Array], points: Array
    ) -> Expectation:
        parts = [
            self.mixed(partial(exact, part), partial(self._by_kernel, kernel, part.T, True))
            for part in np.split(points, range(_POINTS, len(points), _POINTS))
        ]
        return Expectation(np.concatenate([x.values for x in parts]), max(x.error for x in parts))

    def _below(self, u: Array, time: float, w: Array) -> Array:
        return self.equation.axis.transition(u, w, time)

    def distribution(self, points: Array) -> Expectation:
        return self._at_points(lambda part, copula: copula.distribution(part), self._below, points)

    def grid_values(self, axes: list[Array]) -> Expectation:
        by_kernel = partial(self._by_kernel, self._below, axes, False)
        return self.mixed(lambda copula: copula.grid_values(axes), by_kernel)

    def log_density(self, points: Array) -> Array:
        if not self.t:
            return self.copula.log_density(points)

        def exact(part: Array, copula: Multivariate) -> Expectation:
            return Expectation(np.exp(copula.log_density(part)), 0.0)

        density, error = self._at_points(exact, partial(_density, self.equation.axis), points)
        if not error <= _DOUBTFUL:
            message = f"the density at t = {self.t:g} may be off by {error:.1e}."
            warnings.warn(message, EvolveWarning, stacklevel=2)
        return np.where(density > 0, np.log(density), -np.inf)  # far from all mass it is rounding

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.equation.step(self.copula.draw(n, rng), self.t, rng)

    def select(self, indices: list[int]) -> Any:
        """By `Evolved`, which is built on this class and so cannot be imported here."""
        given = {"flow": self.flow, "pull": self.pull} | self.equation.among(indices)
        return resolve_name("evolve:Evolved")(self.copula.select(indices), self.t, **given)

    def rule_on(self, edges: Array) -> Rule:
        return _Moved(self, edges)
