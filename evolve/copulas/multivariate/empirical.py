"""The copula of a sample of three or more variables."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from evolve.copulas.data.columns import ranked_alike
from evolve.copulas.data.empirical import Empirical, Ranks
from evolve.copulas.multivariate.base import Multivariate, as_dim, as_names
from evolve.copulas.multivariate.rules import (
    STATES,
    Block,
    Cells,
    Conditional,
    Expectation,
    Functions,
    Rule,
    contract,
    once_each,
)
from evolve.errors import DataError
from evolve.numerics.arrays import Array, as_array

_ROUNDING = 1e-14
_ENTRIES = 2**18  # observations times points that are held at once


def _blocks(ranks: Sequence[Ranks], means: Sequence[Array]) -> Iterator[Block]:
    """Each observation is a state; `means` have a row for each group of equal values."""
    n = len(ranks[0].group)
    for i in range(0, n, STATES):
        factors = [m[side.group[i : i + STATES]] for m, side in zip(means, ranks, strict=True)]
        yield np.full(len(factors[0]), 1 / n), factors


def _ramps(side: Ranks, u: Array) -> Array:
    """The share of each group's cell that lies below each u."""
    return np.clip((u * len(side.group) - side.starts[:-1, None]) / side.sizes[:, None], 0, 1)


class _Cells(Conditional):
    def __init__(self, ranks: Sequence[Ranks], edges: Array) -> None:
        cuts = [side.starts / len(side.group) for side in ranks]
        self.ranks, self.cells = ranks, Cells(finest := np.unique(np.concatenate(cuts)), edges)
        self.firsts = [np.searchsorted(finest, each[:-1]) for each in cuts]

    def blocks(self, functions: Functions) -> Iterator[Block]:
        sides = zip(
            once_each(self.cells.integrals, functions), self.firsts, self.ranks, strict=True
        )
        means = [np.add.reduceat(f, firsts) / side.widths[:, None] for f, firsts, side in sides]
        return _blocks(self.ranks, means)


@dataclass(frozen=True, eq=False, repr=False)
class MultivariateEmpirical(Multivariate):
    """The copula of observations of three or more variables.

    Each observation's mass 1/n is spread evenly over the box that its ranks cover, so that it is
    a true copula with or without ties. Each pair is the `Empirical` of its two columns.

    Parameters
    ----------
    data
        An array of shape (n, d) or a DataFrame, with no missing value. A row with a masked value
        is left out.
    names
        A name for each variable; by default those of a DataFrame's columns.
    origin
        Where the data came from; a run records it.

    Examples
    --------
    >>> c = evolve.MultivariateEmpirical([[1, 1, 4], [2, 3, 3], [3, 2, 2], [4, 4, 1]])
    >>> c.pair(0, 1).sample_rho(), float(c.cdf(0.5, 0.5, 1))
    (0.8, 0.25)
    """

    data: Any
    _: KW_ONLY
    names: Sequence[str] | None = None
    origin: dict[str, Any] | None = field(default=None, repr=False)

    name = "empirical"
    positional = 1

    def __post_init__(self) -> None:
        names, table = self.names, self.data
        if hasattr(table, "iloc") and table.ndim == 2:
            columns = [column for _, column in table.items()]
            names = list(map(str, table.columns)) if names is None else names
        else:
            try:  # in their own type, and with their mask
                table = np.asanyarray(table)
            except ValueError:
                table = as_array("the data", table)
            if table.ndim != 2:
                raise DataError(
                    f"the data have shape {table.shape}; give a row for each observation and a "
                    "column for each variable."
                )
            columns = list(table.T)
        dim = as_dim(self.name, len(columns))
        names = as_names(names, dim)
        labels = [f"the column {label!r}" for label in names or range(dim)]
        data = np.column_stack(ranked_alike(labels, columns))
        data.flags.writeable = False
        vars(self).update(data=data, dim=dim, names=names)

    def arguments(self) -> dict[str, Any]:
        return {key: value for key, value in super().arguments().items() if key != "origin"}

    @property
    def observations(self) -> int:
        """The number of rows."""
        return len(self.data)

    @cached_property
    def ranks(self) -> list[Ranks]:
        """The groups of equal values in each column."""
        return [Ranks.of(column) for column in self.data.T]

    def pseudo_observations(self) -> Array:
        """Mid-ranks over n + 1, in the order of the rows; shape (n, dim).

        Examples
        --------
        >>> evolve.MultivariateEmpirical([[1, 5, 9], [2, 5, 8], [3, 6, 7]]).pseudo_observations()[0]
        array([0.25 , 0.375, 0.75 ])
        """
        ranks = [(side.starts[:-1] + (side.sizes + 1) / 2)[side.group] for side in self.ranks]
        return np.column_stack(ranks) / (self.observations + 1)

    def select(self, indices: list[int]) -> Any:
        names = self.names_of(indices)
        origin = self.origin and self.origin | {"columns": list(names or indices)}
        if len(indices) == 2:
            return Empirical(self.data[:, indices[0]], self.data[:, indices[1]], origin=origin)
        return MultivariateEmpirical(self.data[:, indices], names=names, origin=origin)

    def distribution(self, points: Array) -> Expectation:
        values = []
        for part in np.array_split(points, 1 + len(points) * self.observations // _ENTRIES):
            shares = np.ones((self.observations, len(part)))
            for side, u in zip(self.ranks, part.T, strict=True):
                shares *= _ramps(side, u)[side.group]
            values.append(shares.mean(axis=0))
        return Expectation(np.concatenate(values), _ROUNDING)

    def grid_values(self, axes: list[Array]) -> Expectation:
        ramps = [_ramps(side, u) for side, u in zip(self.ranks, axes, strict=True)]
        return Expectation(contract(_blocks(self.ranks, ramps), paired=False), _ROUNDING)

    def log_density(self, points: Array) -> Array:
        n, volume = self.observations, np.zeros(len(points))
        cells = np.empty((n + len(points), self.dim), dtype=np.intp)
        for side, u, column in zip(self.ranks, points.T, cells.T, strict=True):
            column[:n], column[n:] = side.group, np.searchsorted(side.starts[1:-1] / n, u, "right")
            volume += np.log(side.widths)[column[n:]]
        cell = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        return np.log(np.bincount(cell[:n], minlength=len(cell))[cell[n:]] / n) - volume

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        pick = rng.integers(self.observations, size=n)
        groups = [(side, side.group[pick]) for side in self.ranks]
        places = [side.starts[group] + rng.random(n) * side.sizes[group] for side, group in groups]
        return np.column_stack(places) / self.observations

    def rule_on(self, edges: Array) -> Rule:
        return _Cells(self.ranks, edges)
