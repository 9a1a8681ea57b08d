"""How far the copula of the first k observations lies from that of the others.

S(k) is n (k/n)^2 (1 - k/n)^2 times the sum of the squared difference of the two empirical copulas,
over the whole sample's pseudo-observations. Each part is ranked within itself, over its length
+ 1. A tied observation is shared evenly among the ranks that its tie covers: with mid-ranks, a
whole tie would jump in or out of a count by chance, and the jumps would drown any change.

Equal values form a class, and all the work is counting a part's observations below a pair of
classes. Counts are whole numbers and no sum goes through BLAS, so results repeat exactly.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from evolve.copulas.data.empirical import Ranks
from evolve.numerics.arrays import Array

_WORD = 64  # observations to a word of bits
_AT_ONCE = 2**15  # counts: enough to hide Python's overhead, and few enough for the cache
_CELLS_PER_WORD = 2  # a cell of a table costs about half as much as a word of a count by bits

Cuts = list[tuple[Array, Array]]
"""On one axis, classes to count below, with weights that sum to 1; each (parts, classes)."""


def classes(values: Array, most: int | None = None) -> Ranks:
    """The groups of equal values, merged by their quantiles if there are more than `most`."""
    ranks = Ranks.of(values)
    if most is None or len(ranks.sizes) <= most:
        return ranks
    return Ranks.of((ranks.centres * most).astype(int)[ranks.group])


def _bits(chosen: Array) -> Array:
    """Rows of booleans as columns of words."""
    padded = np.zeros((len(chosen), -(-chosen.shape[1] // _WORD) * _WORD), bool)
    padded[:, : chosen.shape[1]] = chosen
    return np.ascontiguousarray(np.packbits(padded, axis=1).view(np.uint64).T)


def _cumulative(cells: Array, shape: tuple[int, ...], segment: Array, splits: int) -> Array:
    """The observations below each cell's lower corner: in each first part, then in each second."""
    size = int(np.prod(shape))
    table = np.bincount(segment * size + cells, minlength=(splits + 1) * size).reshape(-1, *shape)
    for axis in range(table.ndim):
        np.cumsum(table, axis=axis, out=table)
    return np.concatenate([table[:-1], table[-1] - table[:-1]])


class SplitStatistic:
    """S(k) for one sample, in any order of its observations."""

    def __init__(self, x: Ranks, y: Ranks) -> None:
        self.n, self._sides = len(x.group), (x, y)
        # A row and a column to spare at each end: nothing is below the first, and all the last.
        self._shape = len(x.sizes) + 2, len(y.sizes) + 2
        cells, self._repeats = np.unique(x.group * self._shape[1] + y.group, return_counts=True)
        self._points = np.divmod(cells, self._shape[1])
        corners = np.prod([1 + (len(side.sizes) < self.n) for side in self._sides])
        counts = 2 * len(cells) * int(corners)
        by_bits = counts * -(-self.n // _WORD)
        by_table = counts + self._shape[0] * self._shape[1] * _CELLS_PER_WORD
        self._counter = self._by_bits if by_bits < by_table else self._by_table
        self.cost = min(by_bits, by_table)
        """The work for one k, in look-ups."""

    @cached_property
    def _below(self) -> list[Array]:
        """On each axis, the set of observations below each class."""
        sizes = zip(self._sides, self._shape, strict=True)
        return [_bits(side.group < np.arange(size)[:, None]) for side, size in sizes]

    def _by_bits(self, segment: Array, splits: int, across: Cuts, up: Cuts) -> Array:
        """Each part's observations below each point, by intersecting sets."""
        first = _bits(segment <= np.arange(splits)[:, None])
        parts = np.hstack([first, ~first])

        def count(i: Array, j: Array) -> Array:
            total = np.zeros(i.shape, np.int32)
            for part, left, under in zip(parts, *self._below, strict=True):
                both = left.take(i)
                both &= under.take(j)
                both &= part[:, None]
                total += np.bitwise_count(both)
            return total

        across, up = (
            [(cut.take(point, axis=1), weight.take(point, axis=1)) for cut, weight in cuts]
            for cuts, point in zip((across, up), self._points, strict=True)
        )
        return np.sum([a * b * count(i, j) for i, a in across for j, b in up], axis=0)

    def _by_table(self, segment: Array, splits: int, across: Cuts, up: Cuts) -> Array:
        """The same from a table of counts, whose rows are combined along one axis at a time."""
        (x, y), part = self._sides, np.arange(2 * splits)[:, None]
        cells = (x.group + 1) * self._shape[1] + y.group + 1
        table = _cumulative(cells, self._shape, segment, splits).astype(float)
        for cuts in (across, up):
            total, *others = (table[part, cut] for cut, _ in cuts)
            for rows, (_, weight) in zip(others, cuts[1:], strict=True):
                rows -= total
                rows *= weight[..., None]
                total += rows
            table = total.swapaxes(1, 2)
        return table[:, *self._points]

    def _cuts(self, axis: int, segment: Array, sizes: Array) -> Cuts:
        """Where a part's ranks reach up to each class of the whole sample."""
        side, part = self._sides[axis], np.arange(len(sizes))[:, None]
        twice_mid_rank = side.starts[:-1] + side.starts[1:] + 1
        reached = twice_mid_rank * (sizes + 1) // (2 * self.n + 2)
        below = _cumulative(side.group + 1, (self._shape[axis],), segment, len(sizes) // 2)
        # The class of the first rank not reached, by one search through all parts in a row.
        apart, start = part * (self.n + 1), part * below.shape[1]
        place = np.searchsorted((below + apart).ravel(), reached + apart, "right") - 1
        place = np.minimum(place, start + len(side.sizes))
        cut = place - start
        if len(side.sizes) == self.n:
            return [(cut, np.ones(cut.shape))]
        before = below.take(place)
        share = (reached - before) / np.maximum(below.take(place + 1) - before, 1)
        return [(cut, 1 - share), (cut + 1, share)]

    def _batches(self, splits: Array) -> Iterator[Array]:
        size = max(_AT_ONCE // max(2 * len(self._repeats), *self._shape), 1)
        return (splits[start : start + size] for start in range(0, len(splits), size))

    def __call__(self, splits: Array, position: Array) -> Array:
        """S(k) for ascending k, with observation i at the place `position[i]`, from 0."""
        found = []
        for k in self._batches(splits):
            segment = np.bincount(k, minlength=self.n).cumsum()[position]
            sizes = np.append(k, self.n - k)[:, None]
            across, up = (self._cuts(axis, segment, sizes) for axis in (0, 1))
            copulas = self._counter(segment, len(k), across, up) / sizes
            squares = (copulas[: len(k)] - copulas[len(k) :]) ** 2 * self._repeats
            found.append(self.n * (k / self.n * (1 - k / self.n)) ** 2 * squares.sum(axis=1))
        return np.concatenate(found)
