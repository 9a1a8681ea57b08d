"""A sample as weighted pseudo-observations: its likelihood, and its distance from a copula."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.symmetries import Transposed
from evolve.copulas.data.empirical import Empirical
from evolve.numerics.arrays import Array
from evolve.numerics.ranks import dominated

ENOUGH = 20_000
"""Points from which a standard error or a distance is computed; a larger sample is thinned."""

_WIDE = 0.005  # a narrower group of ties is a point: differences across it would only lose digits
_RESOLVED = 1e-13  # a smaller difference of probabilities is rounding
_NUDGE = 1e-4


@dataclass(frozen=True, eq=False)
class Points:
    """The distinct pairs of ranks in a sample, in an order that does not depend on its rows.

    `groups`, `low` and `high` have shape (2, points), for u and for v. A coordinate is its
    mid-rank over n + 1, where `low` equals `high`, or else the interval that its ties cover.
    `weights` count observations, and sum to n in a thinned sample too.
    """

    sample: Empirical
    groups: Array
    weights: Array
    low: Array
    high: Array
    _thinned: dict[int, Self] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, sample: Empirical, *, intervals: bool = False) -> Self:
        """All of a sample. With `intervals`, ties are not replaced by their mid-rank."""
        n, (i, j) = sample.observations, sample.groups
        keys, counts = np.unique(i * n + j, return_counts=True)
        groups = np.array(np.divmod(keys, n))
        sides = list(zip(sample.ranks, groups, strict=True))
        below = np.array([side.starts[group] for side, group in sides])
        sizes = np.array([side.sizes[group] for side, group in sides])
        middle = (below + (sizes + 1) / 2) / (n + 1)
        wide = intervals & (sizes > 1) & (sizes >= _WIDE * n)
        low, high = (np.where(wide, end / n, middle) for end in (below, below + sizes))
        return cls(sample, groups, counts.astype(float), low, high)

    def __len__(self) -> int:
        return len(self.weights)

    def thinned(self, size: int = ENOUGH) -> Self:
        """At most `size` points that stand for all: evenly spaced along strips of the square."""
        if len(self) <= size:
            return self
        if size not in self._thinned:
            n, strip = self.sample.observations, np.floor(self.low[0] * np.sqrt(size) / 2)
            path = np.argsort(2 * strip + self.low[1], kind="stable")
            stops = np.searchsorted(self.weights[path].cumsum(), (np.arange(size) + 0.5) * n / size)
            kept, counts = np.unique(path[stops], return_counts=True)
            groups, low, high = (a[:, kept] for a in (self.groups, self.low, self.high))
            self._thinned[size] = type(self)(self.sample, groups, counts * n / size, low, high)
        return self._thinned[size]

    @cached_property
    def _wide(self) -> Array:
        return self.low < self.high

    def log_densities(self, copula: Copula) -> Array:
        """The logarithm of the density at each point, or of its mean over the intervals."""
        if not self._wide.any():
            return copula.logpdf(*self.low)
        (u0, v0), (u1, v1), (wide_u, wide_v) = self.low, self.high, self._wide
        mass = np.zeros(len(self))
        at = wide_v & ~wide_u
        mass[at] = copula.cond_cdf(u0[at], v1[at]) - copula.cond_cdf(u0[at], v0[at])
        at, turned = wide_u & ~wide_v, Transposed(copula)
        mass[at] = turned.cond_cdf(v0[at], u1[at]) - turned.cond_cdf(v0[at], u0[at])
        at = wide_u & wide_v
        corners = [u[at] + 1j * v[at] for u in (u0, u1) for v in (v0, v1)]
        distinct, back = np.unique(np.concatenate(corners), return_inverse=True)
        mass[at] = [1, -1, -1, 1] @ copula.cdf(distinct.real, distinct.imag)[back].reshape(4, -1)
        area = np.where(self._wide, self.high - self.low, 1).prod(axis=0)
        central = copula.logpdf((u0 + u1) / 2, (v0 + v1) / 2)
        unresolved = np.where(wide_u | wide_v, np.fmin(central, np.log(_RESOLVED / area)), central)
        return np.where(mass > _RESOLVED, np.log(mass / area), unresolved)

    def loglik(self, copula: Copula) -> float:
        """The pseudo-log-likelihood; -inf where the copula rules out an observation."""
        total = float(self.weights @ self.log_densities(copula))
        return total if np.isfinite(total) else -np.inf

    @cached_property
    def _staircase(self) -> tuple[Array, Array, Array]:
        """Each point's highest ranks over n + 1, and the share of the sample at or below it."""
        n, (first, second), (i, j) = self.sample.observations, self.sample.ranks, self.groups
        counts = dominated(self.sample.groups[1], first.starts[i + 1], j + 1)
        return first.starts[i + 1] / (n + 1), second.starts[j + 1] / (n + 1), counts / n

    def cvm(self, copula: Copula) -> float:
        """The Cramer-von Mises distance: the sum over the observations of (C_n - C)^2."""
        u, v, empirical = self._staircase
        return float(self.weights @ (empirical - copula.cdf(u, v)) ** 2)

    def above(self, axis: int, values: Array, tied: float) -> Array:
        """For each point, the sum of `values` over the observations that rank above it, over n.

        Those that are tied with it count for the share `tied`.
        """
        group = self.groups[axis]
        totals = np.bincount(group, self.weights * values) / self.sample.observations
        return (totals.sum() - totals.cumsum() + tied * totals)[group]

    def nudges(self, axis: int) -> Iterator[tuple[Self, Self, Array, float]]:
        """The points moved down and up along an axis, as a change of its margin would move them.

        With each pair come the distances moved, and the share for which a tie counts in the
        rank: none in the low end of an interval, all in the high end, and half in a mid-rank.
        """
        wide = self._wide[axis]
        moves = (~wide, ("low", "high"), 0.5), (wide, ("low",), 0.0), (wide, ("high",), 1.0)
        for chosen, ends, tied in moves:
            if chosen.any():
                place, step = getattr(self, ends[0])[axis], np.zeros_like(self.low)
                step[axis] = _NUDGE * place * (1 - place) * chosen
                down, up = (
                    replace(self, **{end: getattr(self, end) + sign * step for end in ends})
                    for sign in (-1, 1)
                )
                yield down, up, 2 * step[axis], tied
