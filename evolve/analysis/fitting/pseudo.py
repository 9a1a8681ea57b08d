"""A sample as weighted pseudo-observations: its likelihood, and its distance from a copula."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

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
_NUDGE = 1e-4  # of p (1 - p): small beside any feature of a density, and large beside rounding

Where = TypeVar("Where")


def nudge(p: Array) -> Array:
    """A small step for each coordinate, which stays inside (0, 1)."""
    return _NUDGE * p * (1 - p)


@dataclass(frozen=True)
class Move(Generic[Where]):
    """Points moved down and up along an axis, as a change of its margin would move them.

    `distance` lies between the two. `tied` is the share for which a tie counts in the rank: none
    in the low end of an interval, all in the high end, and half in a mid-rank.
    """

    axis: int
    down: Where
    up: Where
    distance: Array
    tied: float


class Staircase(NamedTuple):
    """Each point's highest ranks over n + 1, and the share of the sample at or below it."""

    places: Array
    heights: Array

    def gaps(self, copula: Copula) -> Array:
        """C_n - C at each point."""
        return self.heights - copula.cdf(*self.places)

    def moves(self) -> Iterator["Move[Staircase]"]:
        """The places moved along each axis."""
        for axis, step in enumerate(np.eye(2)[:, :, None] * nudge(self.places)):
            down, up = (Staircase(self.places + sign * step, self.heights) for sign in (-1, 1))
            yield Move(axis, down, up, 2 * step[axis], 1.0)


def turn(u: Array, v: Array, rotation: int) -> tuple[Array, Array]:
    """Where points of a rotated copula lay before the rotation."""
    for _ in range(rotation // 90):
        u, v = v, 1 - u
    return u, v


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
    _levels: dict[int, tuple[Array, Array]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, sample: Empirical, *, intervals: bool = False) -> Self:
        """All of a sample. With `intervals`, ties are not replaced by their mid-rank."""
        n, (i, j) = sample.observations, sample.groups
        keys, counts = np.unique(i * n + j, return_counts=True)
        groups = np.array(np.divmod(keys, n))
        sides = list(zip(sample.ranks, groups, strict=True))
        below = np.array([side.starts[group] for side, group in sides])
        sizes = np.array([side.sizes[group] for side, group in sides])
        rank = below + (sizes + 1) / 2
        # Opposite ranks sum to exactly 1, so that a rotation meets the same numbers.
        upper = np.maximum(rank, n + 1 - rank) / (n + 1)
        middle = np.where(2 * rank > n + 1, upper, 1 - upper)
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

    @cached_property
    def has_intervals(self) -> bool:
        """Whether any coordinate is an interval."""
        return bool(self._wide.any())

    def levels(self, rotation: int) -> tuple[Array, Array]:
        """The distinct coordinates, turned back, and each point's two places among them."""
        if rotation not in self._levels:
            levels, places = np.unique(
                np.ravel(turn(self.low[0], self.low[1], rotation)), return_inverse=True
            )
            self._levels[rotation] = levels, places.reshape(2, -1)
        return self._levels[rotation]

    def log_densities(self, copula: Copula) -> Array:
        """The logarithm of the density at each point, or of its mean over the intervals."""
        if not self.has_intervals:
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

    def total(self, terms: Array) -> float:
        """The sum over the observations; -inf where a term is not finite."""
        total = float(self.weights @ terms)
        return total if np.isfinite(total) else -np.inf

    @cached_property
    def staircase(self) -> Staircase:
        """The empirical copula at the points."""
        n, (first, second), (i, j) = self.sample.observations, self.sample.ranks, self.groups
        highest = np.array([first.starts[i + 1], second.starts[j + 1]])
        return Staircase(highest / (n + 1), dominated(self.sample.groups[1], highest[0], j + 1) / n)

    def measure(self, name: str) -> float:
        """The sample's "tau" (tau-b) or "rho". The points must not be thinned."""
        if name == "rho" or len(self) > ENOUGH:
            return float(getattr(self.sample, f"sample_{name}")())
        n, (first, second) = self.sample.observations, (s.tied_pairs for s in self.sample.ranks)
        pairs, both = n * (n - 1) // 2, self.weights @ (self.weights - 1) / 2
        # The heights count each observation itself, each concordant pair, and each tie.
        concordant = self.weights @ np.rint(n * self.staircase.heights) - n - first - second
        untied = pairs - first - second + both
        return float(2 * concordant - untied) / ((pairs - first) * (pairs - second)) ** 0.5

    def cvm(self, copula: Copula) -> float:
        """The Cramer-von Mises distance: the sum over the observations of (C_n - C)^2."""
        return float(self.weights @ self.staircase.gaps(copula) ** 2)

    def above(self, axis: int, values: Array, tied: float) -> Array:
        """For each point, the sum of `values` over the observations that rank above it, over n.

        Those that are tied with it count for the share `tied`.
        """
        group = self.groups[axis]
        totals = np.bincount(group, self.weights * values) / self.sample.observations
        return (totals.sum() - totals.cumsum() + tied * totals)[group]

    def moves(self) -> Iterator[Move[Self]]:
        """The mid-ranks, the low ends and the high ends, each moved along each axis."""
        for axis, wide in enumerate(self._wide):
            kinds = (~wide, ("low", "high"), 0.5), (wide, ("low",), 0.0), (wide, ("high",), 1.0)
            for chosen, ends, tied in kinds:
                if chosen.any():
                    step = np.zeros_like(self.low)
                    step[axis] = nudge(getattr(self, ends[0])[axis]) * chosen
                    down, up = (
                        replace(self, **{end: getattr(self, end) + sign * step for end in ends})
                        for sign in (-1, 1)
                    )
                    yield Move(axis, down, up, 2 * step[axis], tied)
