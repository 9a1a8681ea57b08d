"""Rules for E[f_1(U_1) ... f_d(U_d)], which is all that a flow asks of a copula."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy

from evolve import limits
from evolve.numerics.arrays import Array, interior
from evolve.numerics.functions import gauss_rule

Functions: TypeAlias = Sequence[Callable[[Array], Array]]
"""For each variable, a map from n points of (0, 1) to the values of m functions, shape (m, n)."""

Block: TypeAlias = tuple[Array, Sequence[Array]]
"""The weights of some states, and for each variable the (states, m) means of its functions."""

ORDER = 16  # of the Gauss rule on a panel
PANEL = 8.0  # standard deviations of a normal curve that such a panel integrates to 1e-11
DEPTH = 30.0  # the logit beyond which lies a mass of 1e-13
STATES = 4096  # in a block, so that its products stay small
REPLICATES = 8  # of a quasi-random rule; their spread gives its error
_POINTS = 2**14  # in each of them
_STANDARD_ERRORS = 3.5  # Student's 99% bound for eight replicates
_SLIVER, _SLIVER_ORDER = 1 / 32, 4  # on so small a share of a panel, so few nodes give 1e-12
_WIDEST = 2.0  # panel in logits: the logistic density has its poles at a distance of pi
_RELAXED = 15.0  # the logit at which a panel may be twice as wide, since it holds so little


class Expectation(NamedTuple):
    """An array of expectations, and an estimate of the largest absolute error in it."""

    values: Array
    error: float


class Rule(ABC):
    """A quadrature with no negative weight, built once and used for any number of functions."""

    @abstractmethod
    def expectation(self, functions: Functions, paired: bool = False) -> Expectation:
        """As `Multivariate.expectation`, for functions that the rule's panels resolve."""


def panels(width: float) -> Array:
    """The inner edges of panels that resolve steps of this width in u, logit or normal scores."""
    step, logits = PANEL * width, [0.0]
    while logits[-1] < DEPTH:
        logits.append(logits[-1] + min(step * (1 + (logits[-1] / _RELAXED) ** 8), _WIDEST))
    return np.unique(scipy.special.expit([logits, np.negative(logits)]))


def uniform_rule(edges: Array) -> tuple[Array, Array]:
    """Nodes and weights for a uniform variable, on the panels with these inner edges."""
    nodes, weights = gauss_rule(np.union1d(edges, [0, 1]), ORDER)
    return interior(nodes), weights


class Cells:
    """Integrals over many cells, by Gauss rules on the pieces into which the panels cut them."""

    def __init__(self, cuts: Array, edges: Array) -> None:
        pieces, whole = np.union1d(cuts, edges.clip(cuts[0], cuts[-1])), np.union1d(edges, [0, 1])
        shares = np.diff(pieces) / np.diff(whole)[np.searchsorted(whole, pieces[:-1], "right") - 1]
        orders = np.where(shares < _SLIVER, _SLIVER_ORDER, ORDER)
        cells = np.searchsorted(cuts, pieces[:-1], "right") - 1
        self.count, self.parts = len(cuts) - 1, []
        for order in np.unique(orders).tolist():
            nodes, weights = (x.reshape(-1, order) for x in gauss_rule(pieces, order))
            (chosen,) = np.nonzero(orders == order)
            for part in np.array_split(chosen, 1 + len(chosen) // STATES):
                self.parts.append((cells[part], interior(nodes[part]).ravel(), weights[part]))

    def integrals(self, f: Callable[[Array], Array]) -> Array:
        """A row for each cell, and a column for each function."""
        total = np.zeros((self.count, len(f(np.array([0.5])))))
        for cells, nodes, weights in self.parts:
            values = np.reshape(f(nodes), (-1, *weights.shape))
            np.add.at(total, cells, np.einsum("mpn,pn->pm", values, weights))
        return total


def once_each(compute: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
    """`map`, but with one call for variables that are given the very same objects."""
    keys = [tuple(map(id, row)) for row in zip(*arguments, strict=True)]
    rows = dict(zip(keys, zip(*arguments, strict=True), strict=True))
    found = {key: compute(*row) for key, row in rows.items()}
    return [found[key] for key in keys]


def values_at(functions: Functions, nodes: Array) -> list[Array]:
    """Each variable's functions at the same nodes, with a row for each node."""
    return once_each(lambda f: np.ascontiguousarray(np.transpose(f(nodes)), float), functions)


def row_products(factors: Sequence[Array]) -> Array:
    """Within each row, the product of every choice of one column from each factor."""
    return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), factors)


def contract(blocks: Iterator[Block], paired: bool) -> Array:
    """The weighted sum over states in each of which the variables are independent."""
    total: Any = 0.0
    for weights, factors in blocks:
        shape, half = [factor.shape[1] for factor in factors], len(factors) // 2
        if paired:
            total += weights @ reduce(np.multiply, factors)
            continue
        limits.require_memory(
            "the joint grid", 16 * math.prod(shape), "take fewer nodes or fewer variables"
        )
        rows = max(1, min(STATES, 2**22 // math.prod(shape[half:])))
        for i in range(0, len(weights), rows):
            left, right = (
                row_products([factor[i : i + rows] for factor in side])
                for side in ([weights[:, None], *factors[:half]], factors[half:])
            )
            total += (left.T @ right).reshape(shape)
    return np.asarray(total)


class Conditional(Rule):
    """A rule over the states of something hidden, given which the variables are independent."""

    error = 1e-11

    @abstractmethod
    def blocks(self, functions: Functions) -> Iterator[Block]:
        """All the states, some at a time."""

    def expectation(self, functions: Functions, paired: bool = False) -> Expectation:
        return Expectation(contract(self.blocks(functions), paired), self.error)


def average(replicates: Sequence[Array]) -> Expectation:
    """The mean of independent estimates, with the error that their spread suggests."""
    spread = np.std(replicates, axis=0, ddof=1).max(initial=0) / math.sqrt(len(replicates))
    return Expectation(np.mean(replicates, axis=0), _STANDARD_ERRORS * float(spread))


def sobol(dim: int, count: int, seed: int) -> Array:
    """Scrambled Sobol points inside the unit cube, the same in every run."""
    from scipy.stats import qmc

    return interior(qmc.Sobol(dim, bits=52, rng=np.random.default_rng(seed)).random(count))


class QuasiRandom(Rule):
    """The last resort: equal weights on the images of Sobol points."""

    def __init__(self, transform: Callable[[Array], Array], inputs: int) -> None:
        self.samples = [interior(transform(sobol(inputs, _POINTS, k))) for k in range(REPLICATES)]

    def expectation(self, functions: Functions, paired: bool = False) -> Expectation:
        def blocks(sample: Array) -> Iterator[Block]:
            for part in np.split(sample, _POINTS // STATES):
                factors = [f(u).T for f, u in zip(functions, part.T, strict=True)]
                yield np.full(STATES, 1 / _POINTS), factors

        return average([contract(blocks(sample), paired) for sample in self.samples])


def banded(
    density: Callable[[Array], Array],
    centres: Array,
    reach: tuple[float, float],
    nodes: Array,
    weights: Array,
) -> Any:
    """The sparse matrix that takes values at ascending nodes to their mean about each centre.

    `density` takes the offset from the centre, need not integrate to 1, and is negligible out of
    `reach`.
    """
    first, last = (np.searchsorted(nodes, centres + end) for end in reach)
    counts = last - first
    ends = np.concatenate([[0], counts.cumsum()])
    limits.require_memory("the quadrature", 48 * int(ends[-1]), "take a greater width or time")
    columns = np.arange(ends[-1]) + np.repeat(first - ends[:-1], counts)
    entries = density(nodes[columns] - np.repeat(centres, counts)) * weights[columns]
    entries /= np.repeat(np.add.reduceat(entries, ends[:-1]), counts)
    return scipy.sparse.csr_array((entries, columns, ends), shape=(len(centres), len(nodes)))
