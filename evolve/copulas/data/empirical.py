"""The copula of a sample."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evolve.copulas.contract import Corner, Covariances, Law, SectionIntegrals
from evolve.copulas.data.checkerboard import Bilinear
from evolve.copulas.data.columns import paired
from evolve.copulas.measures import covariances, sections
from evolve.copulas.tabulated import tabulated
from evolve.numerics.arrays import BLOCK, Array, Estimate
from evolve.numerics.functions import Functions
from evolve.numerics.ranks import dominated, inversions


class Ranks(NamedTuple):
    """One variable's groups of equal values, in ascending order."""

    group: Array
    sizes: Array
    starts: Array  # of each group, then the number of observations

    @classmethod
    def of(cls, values: Array) -> "Ranks":
        _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
        return cls(group, sizes, np.concatenate([[0], sizes.cumsum()]))

    @property
    def widths(self) -> Array:
        return self.sizes / self.starts[-1]

    @property
    def centres(self) -> Array:
        return (self.starts[:-1] + self.sizes / 2) / self.starts[-1]

    @property
    def tied_pairs(self) -> int:
        return int(self.sizes @ (self.sizes - 1)) // 2


def _pairs_within(group: Array, q: Array) -> Array:
    """For each group, the sum of min(q_i, q_j) over all i and j in it; q falls within a group."""
    place = np.arange(len(group)) - np.searchsorted(group, group)
    return np.bincount(group, q * (2 * place + 1))


def _slope_square(x: Array, y: Array) -> float:
    """The integral of D_u^2 for the copula of a sample.

    Over a group of equal x, C_u is the mean of its members' ramps in v. The product of two ramps
    integrates to 1 less the later centre, and less a sixth of the width if they are the same.
    """
    n = len(x)
    (_, i, sizes), (_, j, heights) = (
        np.unique(z, return_inverse=True, return_counts=True) for z in (x, y)
    )
    cells, counts = np.unique(i * len(heights) + j, return_counts=True)
    i, j = np.divmod(cells, len(heights))
    earlier = counts.cumsum() - counts - (sizes.cumsum() - sizes)[i]
    rest, width = 1 - (heights.cumsum() - heights / 2)[j] / n, heights[j] / n
    pairs = counts * (2 * earlier * rest + counts * (rest - width / 6))
    return max(float(np.sum(pairs / sizes[i])) / n - 1 / 3, 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Empirical(Bilinear):
    """The copula of paired observations.

    Each observation's mass 1/n is spread evenly over [F(x-), F(x)] x [G(y-), G(y)]. That is a
    true copula with or without ties, whatever the order of the rows. Its tau is a little below
    the sample's tau-b in size.

    Parameters
    ----------
    x, y
        Columns of numbers, dates, durations or ordered categories. Two Series or two DataArrays
        are paired by label, and others by position. A row with a masked value is left out; NaN
        and NaT are refused.
    origin
        Where the data came from; a run records it.

    Examples
    --------
    >>> evolve.Empirical([1, 2, 3, 4], [1, 3, 2, 4]).sample_rho()
    0.8
    """

    x: Any
    y: Any
    origin: dict[str, Any] | None = field(default=None, kw_only=True, repr=False)

    name = "empirical"
    positional = 2

    def __post_init__(self) -> None:
        x, y = paired(self.x, self.y)
        vars(self).update(x=x, y=y)

    def arguments(self) -> dict[str, Any]:
        return {"x": self.x, "y": self.y}

    def observed(self) -> tuple[Array, Array]:
        return self.x, self.y

    @property
    def observations(self) -> int:
        """The number of pairs."""
        return len(self.x)

    @cached_property
    def ranks(self) -> tuple[Ranks, Ranks]:
        """The groups of equal values in x and in y."""
        return Ranks.of(self.x), Ranks.of(self.y)

    @cached_property
    def groups(self) -> tuple[Array, Array]:
        """Each observation's groups, in lexicographic order, whatever that of the rows."""
        first, second = self.ranks
        i, j = np.divmod(np.sort(first.group * len(second.sizes) + second.group), len(second.sizes))
        return i, j

    @cached_property
    def cell_edges(self) -> tuple[Array, Array]:
        return self.ranks[0].starts / self.observations, self.ranks[1].starts / self.observations

    def pseudo_observations(self) -> Array:
        """Mid-ranks over n + 1, in the order of the rows; shape (n, 2).

        Examples
        --------
        >>> evolve.Empirical([5, 7, 9], [3, 1, 2]).pseudo_observations()[0]
        array([0.25, 0.75])
        """
        ranks = [(side.starts[:-1] + (side.sizes + 1) / 2)[side.group] for side in self.ranks]
        return np.column_stack(ranks) / (self.observations + 1)

    def corner_values(self, i: Array, j: Array) -> list[Array]:
        n, second = self.observations, self.groups[1]
        rows, columns = np.union1d(i, i + 1), np.union1d(j, j + 1)
        shape = np.broadcast_shapes(i.shape, j.shape)
        if len(rows) * len(columns) > 16 * (n + np.prod(shape)):  # scattered points
            a, b = np.broadcast_arrays(i, j)
            prefix = self.ranks[0].starts[np.ravel([a, a, a + 1, a + 1])]
            return list(dominated(second, prefix, np.ravel([b, b + 1] * 2)).reshape(4, *shape) / n)
        above, beside = (
            np.searchsorted(cuts, np.arange(len(side.sizes)), side="right")[groups]
            for cuts, side, groups in zip((rows, columns), self.ranks, self.groups, strict=True)
        )
        size = len(rows) + 1, len(columns) + 1
        counts = np.bincount(above * size[1] + beside, minlength=size[0] * size[1]).reshape(size)
        counts = counts.cumsum(axis=0).cumsum(axis=1)
        a, b = np.searchsorted(rows, i), np.searchsorted(columns, j)
        return [counts[a + da, b + db] / n for da in (0, 1) for db in (0, 1)]

    def seen_from(self, corner: Corner) -> Law:
        x, y = ((1 - 2 * end) * side.group for end, side in zip(corner, self.ranks, strict=True))
        return Empirical(x, y)

    def on_grid(self, x: Array) -> Array:
        bands = np.array_split(x[:, None], 1 + len(x) ** 2 // 2**20)
        return np.concatenate([self.distribution(band, x) for band in bands])

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        (first, second), j = self.ranks, self.groups[1]
        group = np.searchsorted(self.cell_edges[0][1:-1], u, side="right")
        place = p * first.sizes[group]
        target = j[first.starts[group] + np.ceil(place).astype(int) - 1]
        keys = self.groups[0] * len(second.sizes) + j
        key = group * len(second.sizes) + target
        low, high = np.searchsorted(keys, key), np.searchsorted(keys, key, side="right")
        share = (place - (low - first.starts[group])) / (high - low)
        return (second.starts[target] + share * second.sizes[target]) / self.observations

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        pick = rng.integers(self.observations, size=n)
        u, v = (
            (side.starts[group[pick]] + rng.random(n) * side.sizes[group[pick]]) / self.observations
            for side, group in zip(self.ranks, self.groups, strict=True)
        )
        return u, v

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        total, step = np.zeros((f.count, g.count)), max(512, 4 * BLOCK // max(f.count, g.count))
        sides = [
            (family, side.centres[group], side.widths[group])
            for family, side, group in zip((f, g), self.ranks, self.groups, strict=True)
        ]
        for i in range(0, self.observations, step):
            left, right = (each.means(c[i : i + step], w[i : i + step]) for each, c, w in sides)
            total += left @ right.T
        return Covariances(total / self.observations, covariances.SUM_ROUNDING)

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals:
        moving, edges = self.ranks[axis], self.cell_edges[1 - axis]
        means, parts = g.means(moving.centres, moving.widths).T, np.zeros((len(edges) - 1, g.count))
        np.add.at(parts, self.groups[1 - axis], means[self.groups[axis]])
        return sections.of_strips(edges, parts / self.observations)

    def known_gradient(self) -> float:
        return _slope_square(self.x, self.y) + _slope_square(self.y, self.x)

    @cached_property
    def _pair_sums(self) -> tuple[int, float]:
        """Concordant less discordant pairs, and the integral of C^2."""
        n, (first, second), (i, j) = self.observations, self.ranks, self.groups
        # Two observations contribute E[1 - max(U, U')] E[1 - max(V, V')]. The first factor is
        # the smaller of their p, less a sixth of the width if they are tied; so for q.
        p, q = 1 - first.centres[i], 1 - second.centres[j]
        by_y = np.argsort(j * n + np.arange(n))
        rank = np.empty(n, dtype=np.int64)
        rank[by_y] = np.arange(n)
        discordant, correction = inversions(n - 1 - rank[::-1], p[::-1], q[by_y][::-1])
        untied = float(np.sum(p * q * (2 * np.arange(n) + 1))) - 2 * correction
        cell, both = np.unique(i * len(second.sizes) + j, return_counts=True)
        cell_i, cell_j = np.divmod(cell, len(second.sizes))
        square = (
            untied
            - first.widths @ _pairs_within(i, q) / 6
            - second.widths @ _pairs_within(j[by_y], p[by_y]) / 6
            + (first.widths[cell_i] * second.widths[cell_j]) @ both**2 / 36
        )
        tied = first.tied_pairs + second.tied_pairs - int(both @ (both - 1)) // 2
        return n * (n - 1) // 2 - tied - 2 * discordant, float(square) / n**2

    def known_tau(self) -> float:
        return 2 * self._pair_sums[0] / self.observations**2

    def _centred(self) -> list[Array]:
        return [(s.centres - 0.5)[g] for s, g in zip(self.ranks, self.groups, strict=True)]

    def known_rho(self) -> Estimate:
        a, b = self._centred()
        return Estimate(12 * float(np.mean(a * b)), 1e-15)

    def known_margin_covariance(self, x: Any, y: Any) -> float:
        (i, j), (along_u, along_v) = self.groups, self.cell_edges
        return float(
            np.mean(
                tabulated(x, 0.0).cell_means(along_u)[i] * tabulated(y, 0.0).cell_means(along_v)[j]
            )
        )

    def known_l2(self) -> float:
        a, b = (
            ((1 - side.centres**2 - side.widths**2 / 12) / 2)[group]
            for side, group in zip(self.ranks, self.groups, strict=True)
        )
        square = self._pair_sums[1] - 2 * float(np.mean(a * b)) + 1 / 9
        return float(np.sqrt(square)) if square > 2e-16 else 0.0  # the sums round at that size

    def sample_tau(self) -> float:
        """The sample's Kendall tau-b.

        Examples
        --------
        >>> evolve.Empirical([1, 2, 3], [9, 5, 4]).sample_tau()
        -1.0
        """
        pairs = self.observations * (self.observations - 1) // 2
        first, second = (pairs - side.tied_pairs for side in self.ranks)
        return self._pair_sums[0] / (first * second) ** 0.5

    def sample_rho(self) -> float:
        """The sample's Spearman rho: the correlation of its mid-ranks.

        Examples
        --------
        >>> round(evolve.Empirical([1, 2, 3], [1, 3, 2]).sample_rho(), 6)
        0.5
        """
        a, b = self._centred()
        return float(np.sum(a * b) / np.sqrt(np.sum(a * a) * np.sum(b * b)))
