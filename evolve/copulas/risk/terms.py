"""One term of a loss: a margin times its weight."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from evolve.copulas.margins import Margin
from evolve.copulas.split import Split
from evolve.errors import LimitError
from evolve.numerics.arrays import Array, quiet

_NEGLIGIBLE = 1e-18  # the probability of the values of a count that are left out
_MOST_VALUES = 2**17  # of a count, on each side of its median
_MOST_POOLED = 0.01  # the probability beyond them
_WHOLE = 1e-8  # masses that sum to 1 within this are all there are; SciPy's are no better
_MOST_REMEMBERED = 2**17


class Remembered:
    """A function of an array of finite numbers, which is asked for each number only once."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function, self._known = function, (np.array([np.inf]), np.array([np.nan]))

    def __call__(self, asked: Array) -> Array:
        keys, values = self._known
        if len(new := np.unique(asked[keys[np.searchsorted(keys, asked)] != asked])):
            places = np.searchsorted(keys, new)
            keys = np.insert(keys, places, new)
            values = np.insert(values, places, self._function(new))
            if len(keys) <= _MOST_REMEMBERED:
                self._known = keys, values
        return values[np.searchsorted(keys, asked)]


class Term:
    """The law of w X, for any X. Its points are probabilities of w X, and not of X.

    Attributes
    ----------
    falls
        Whether w is negative, so that the term is large where X is small.
    atoms
        Its values in ascending order, if it has no others.
    listed, infinite_mean
        Where the far tails of a count are each pooled in one atom: the range of the true values,
        and whether the upper tail has no mean.
    """

    atoms, listed, infinite_mean = np.empty(0), (-np.inf, np.inf), False

    def __init__(self, margin: Margin, weight: float) -> None:
        self._margin, self._weight, self.falls = margin, weight, int(weight < 0)
        self.at_logit = Remembered(lambda z: self.quantile(Split.from_logit(z)))

    @quiet
    def split(self, x: Array) -> Split:
        """P(w X <= x) and P(w X > x)."""
        x = x / self._weight
        return self._margin.split(np.nextafter(x, -np.inf) if self.falls else x).seen_from(
            self.falls
        )

    def quantile(self, u: Split) -> Array:
        """A value with the probability u below it. In a gap of the support, either end."""
        found = self._weight * self._margin.quantile(u.seen_from(self.falls))
        lost = np.isnan(found) & (np.minimum(u.below, u.above) < _WHOLE**2)  # as SciPy's may be
        return np.where(lost, np.copysign(np.inf, u.below - u.above), found)


class Atoms(Term):
    """A term with finitely many values."""

    def __init__(self, values: Array, masses: Array, weight: float) -> None:
        self.falls, order = int(weight < 0), slice(None, None, -1 if weight < 0 else 1)
        self.atoms, masses = weight * values[masses > 0][order], masses[masses > 0][order]
        below, above = np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0)
        self.edges = Split(below / below[-1], above / above[0])

    def split(self, x: Array) -> Split:
        return self.edges[np.searchsorted(self.atoms, x, side="right")]

    def quantile(self, u: Split) -> Array:
        low = np.searchsorted(self.edges.below[1:-1], u.below)
        high = np.searchsorted(-self.edges.above[1:-1], -u.above)
        return self.atoms[np.where(u.below < u.above, low, high)]

    @cached_property
    def _padded(self) -> Array:
        return np.concatenate([[-np.inf], self.atoms, [np.inf]])

    def within(self, total: float, other: Array) -> Array:
        """How many atoms keep their sum with each of `other`, as rounded, within a total."""
        count = np.searchsorted(self.atoms, total - other, side="right")
        while True:
            last, following = self._padded[count] + other, self._padded[count + 1] + other
            if not (step := 1 * (following <= total) - (last > total)).any():
                return count
            count += step

    def nearest_sums(self, total: float, other: Array) -> tuple[float, float]:
        """The greatest sum of an atom and one of `other` within a total, and the least past it."""
        count = self.within(total, other)
        return np.max(self._padded[count] + other), np.min(self._padded[count + 1] + other)


def _whole_steps(margin: Margin) -> tuple[Array, Array]:
    """The values a whole number from the median, and the probability left beyond each end."""
    reach, left = np.zeros(2, dtype=int), np.ones(2)
    for end, tail in enumerate((margin.cdf, margin.sf)):
        while left[end] > _NEGLIGIBLE and reach[end] < _MOST_VALUES:
            reach[end] = max(2 * reach[end], 8)
            left[end] = tail(margin.median + (2 * end - 1) * (reach[end] + 0.5))
    return margin.median + np.arange(-reach[0], reach[1] + 1), left


def _count(margin: Margin, weight: float) -> Term:
    """A margin whose values lie whole steps apart; as any other margin, if they do not."""
    values, left = _whole_steps(margin)
    if left.max() > _MOST_POOLED:
        raise LimitError(
            f"the margin {margin} spreads over more than {2 * _MOST_VALUES:,} values, too many "
            "to sum; use a continuous one, or count in larger units."
        )
    masses = margin.pmf(values)
    if not abs(masses.sum() + left.sum() - 1) <= _WHOLE:
        # A shift by a fraction leaves values that `pmf` does not know; the cdf still has steps.
        early, late = (margin.split(values + step) for step in (_WHOLE, 1 - _WHOLE))
        if not np.array_equal(early.below, late.below):
            return Term(margin, weight)
        masses = np.append(late.below[0] - left[0], late[1:].minus(late[:-1]))
    pooled = (left > _WHOLE**2) & (np.abs(values[[0, -1]] - margin.median) > _MOST_VALUES - 1)
    if not pooled.any():
        return Atoms(values, masses, weight)
    # With one long tail the margin's mean tells that of the tail. Two are pooled at their ends.
    ends, mean = values[[0, -1]] + [-1, 1], margin.mean()
    if pooled.sum() == 1 and np.isfinite(mean):
        centre = (mean - values @ masses) / left[pooled][0]
        ends[pooled] = max(centre, ends[1]) if pooled[1] else min(centre, ends[0])
    left *= pooled
    found = Atoms(np.insert(ends, 1, values), np.insert(left, 1, masses), weight)
    low, high = np.sort(weight * np.where(pooled, values[[0, -1]], [-np.inf, np.inf]))
    found.listed, found.infinite_mean = (low, high), high < np.inf and not np.isfinite(mean)
    return found


@lru_cache(maxsize=8)
def term(margin: Margin, weight: float) -> Term:
    """The term of a margin, which is made once for all the frames of a run."""
    if not weight:
        return Atoms(np.zeros(1), np.ones(1), 1.0)
    if (table := margin.table()) is not None:
        return Atoms(*table, weight)
    return _count(margin, weight) if margin.discrete else Term(margin, weight)
