"""A point of the unit interval that keeps its digits near 1 as well as near 0."""

from dataclasses import dataclass

import numpy as np

from evolve.numerics.arrays import Array, interior

_NEAR_ONE = 1e-4  # nearer than this, rounding a number leaves under twelve digits of its distance


@dataclass(frozen=True)
class Split:
    """The probabilities u and 1 - u on the two sides of a point, each to its own precision."""

    below: Array
    above: Array

    @classmethod
    def at(cls, u: Array) -> "Split":
        """The point u itself."""
        return cls(u, 1 - u)

    @classmethod
    def from_logit(cls, z: Array) -> "Split":
        """The inverse of `logit`."""
        return cls(1 / (1 + np.exp(-z)), 1 / (1 + np.exp(z)))

    def __getitem__(self, index: object) -> "Split":
        return Split(self.below[index], self.above[index])  # type: ignore[call-overload]

    def side(self, end: int) -> Array:
        """The distance to an end, 0 or 1."""
        return self.above if end else self.below

    def seen_from(self, end: int) -> "Split":
        """The point itself from 0, and its mirror image from 1."""
        return Split(self.above, self.below) if end else self

    def inner(self) -> "Split":
        """The ends moved to the nearest point where a formula can be evaluated."""
        return Split(*(np.where(x <= 0, 1e-300, x) for x in (self.below, self.above)))

    def minus(self, other: "Split") -> Array:
        """The difference, from the end that is nearer."""
        low = self.below + other.below < 1
        return np.where(low, self.below - other.below, other.above - self.above)

    @property
    def rounded(self) -> Array:
        """One number strictly inside (0, 1)."""
        return interior(self.below)

    @property
    def loses_digits(self) -> Array:
        """Where `rounded` no longer tells how far it is to 1."""
        return (self.above < _NEAR_ONE) & (1 - self.below != self.above)

    @property
    def logit(self) -> Array:
        """log(u / (1 - u))."""
        return np.log(self.below) - np.log(self.above)

    @property
    def minus_log(self) -> Array:
        """-log u."""
        return np.where(self.below < 0.5, -np.log(self.below), -np.log1p(-self.above))


def together(u: Split, v: Split) -> tuple[Split, Split]:
    """Two points broadcast to one shape."""
    a, b, c, d = np.broadcast_arrays(u.below, u.above, v.below, v.above)
    return Split(a, b), Split(c, d)
