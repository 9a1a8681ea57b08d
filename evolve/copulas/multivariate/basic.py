"""Independence and comonotonicity in any number of variables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.families.basic import Comonotone, Independence
from evolve.copulas.multivariate.base import Multivariate, as_dim, as_names
from evolve.copulas.multivariate.rules import (
    Block,
    Conditional,
    Expectation,
    Functions,
    Rule,
    uniform_rule,
    values_at,
)
from evolve.numerics.arrays import EPS, Array


class _Together(Conditional):
    """Each state is a value that all the variables take."""

    def __init__(self, edges: Array) -> None:
        self.nodes, self.weights = uniform_rule(edges)

    def blocks(self, functions: Functions) -> Iterator[Block]:
        yield self.weights, values_at(functions, self.nodes)


class _Apart(_Together):
    """One state is enough."""

    def blocks(self, functions: Functions) -> Iterator[Block]:
        yield np.ones(1), [self.weights[None] @ f for f in values_at(functions, self.nodes)]


@dataclass(frozen=True)
class _Basic(Multivariate):
    dim: int
    names: Sequence[str] | None = field(default=None, kw_only=True)

    bivariate: ClassVar[type[Copula]]

    def __post_init__(self) -> None:
        dim = as_dim(self.name, self.dim)
        vars(self).update(dim=dim, names=as_names(self.names, dim))

    def select(self, indices: list[int]) -> Any:
        if len(indices) == 2:
            return self.bivariate()
        return replace(self, dim=len(indices), names=self.names_of(indices))


class MultivariateIndependence(_Basic):
    """The product u_1 ... u_d.

    Parameters
    ----------
    dim
        The number of variables, at least 3.
    names
        A name for each.

    Examples
    --------
    >>> float(MultivariateIndependence(3).cdf(0.5, 0.5, 0.5))
    0.125
    """

    name = "independence"
    bivariate = Independence

    def distribution(self, points: Array) -> Expectation:
        return Expectation(points.prod(axis=1), self.dim * EPS)

    def log_density(self, points: Array) -> Array:
        return np.zeros(len(points))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return rng.random((n, self.dim))

    def rule_on(self, edges: Array) -> Rule:
        return _Apart(edges)


class MultivariateComonotone(_Basic):
    """The least of u_1, ..., u_d: all the variables are equal.

    Parameters
    ----------
    dim
        The number of variables, at least 3.
    names
        A name for each.

    Examples
    --------
    >>> float(MultivariateComonotone(3).cdf(0.5, 0.2, 0.9))
    0.2
    """

    name = "comonotone"
    bivariate = Comonotone

    def distribution(self, points: Array) -> Expectation:
        return Expectation(points.min(axis=1), 0.0)

    def log_density(self, points: Array) -> Array:
        return np.full(len(points), -np.inf)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return rng.random((n, 1)).repeat(self.dim, axis=1)

    def rule_on(self, edges: Array) -> Rule:
        return _Together(edges)
