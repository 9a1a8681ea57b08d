"""The two terms of a loss, joined by a copula."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evolve.copulas.contract import Corner, Law
from evolve.copulas.risk.terms import Term
from evolve.copulas.split import Split, together
from evolve.numerics.arrays import Array, unit_grid

_ROUNDED = 1e-11  # a law that rounds its points keeps five digits of a quadrant this thin
_PAST_WALLS = 50  # a series is trusted from this many times as far in as its walls
_CORNER = 0.01  # a quadrant with shorter sides is taken to scale as a power of them
_UNLISTED_KINKS = 4096  # strips along each axis, for a law that does not say where its kinks are


@dataclass(frozen=True)
class Pair:
    """The terms A and B. Here u and v are their probabilities, whatever the weights' signs."""

    law: Law
    a: Term
    b: Term
    transposed: bool = False

    @cached_property
    def swapped(self) -> "Pair":
        """B and A."""
        return replace(self, a=self.b, b=self.a, transposed=not self.transposed)

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        """The probability of the rectangle between (u, v) and a corner."""
        if self.transposed:
            return self.swapped.quadrant((corner[1], corner[0]), v, u)
        u, v = together(u, v)
        result = np.minimum(u.side(corner[0]), v.side(corner[1]))
        if (inner := np.min([u.below, u.above, v.below, v.above], axis=0) > 0).any():
            i, j = self.a.falls, self.b.falls
            result[inner] = self.law.quadrant(
                (corner[0] ^ i, corner[1] ^ j), u[inner].seen_from(i), v[inner].seen_from(j)
            )
        return result

    def strips(self, end: int, low: Split, high: Split, v: Split) -> Array:
        """The probability that U lies between two points, and V between v and an end."""
        both = Split(np.array([low.below, high.below]), np.array([low.above, high.above]))
        first, second = self.quadrant((end, end), both, v)
        return first - second if end else second - first

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        """The probability that V lies between v and an end, given U = u."""
        result, inner = v.side(end).copy(), (v.below > 0) & (v.above > 0)
        u, v = u[inner].seen_from(self.a.falls), v[inner].seen_from(self.b.falls)
        end ^= self.b.falls
        if inner.any():
            law = self.law
            result[inner] = law.given_v(end, v, u) if self.transposed else law.given_u(end, u, v)
        return result

    @cached_property
    def kinks(self) -> Split:
        """The values of u across which the copula is not smooth."""
        traits = self.law.traits()
        listed = (traits.cells or traits.breaks)[self.transposed]
        if traits.many_kinks and not traits.cells:
            listed = np.append(listed, unit_grid(_UNLISTED_KINKS))
        return Split.at(listed[(listed > 0) & (listed < 1)]).seen_from(self.a.falls)

    @cached_property
    def thinnest(self) -> float:
        """The shortest side of a quadrant that the law resolves."""
        rounded = 0.0 if self.law.keeps_corners() else _ROUNDED
        return max(rounded, _PAST_WALLS * self.law.traits().walls)

    def offset(self, u: Split, v: Split, thinnest: float) -> Array:
        """P(U > u, V <= v): that a large A meets a small B.

        A quadrant thinner than `thinnest` is continued from one that is not: as a power where
        both sides are short, as tail dependence and its absence both are, and else in proportion.
        """
        a, b = u.above, v.below
        short, result = np.minimum(a, b), np.zeros(a.shape)
        thin = (short < thinnest) & (short > 0)
        result[~thin] = self.quadrant((1, 0), u[~thin], v[~thin])
        if thin.any():
            a, b, short = a[thin], b[thin], short[thin]
            zoom = np.maximum(np.minimum(thinnest / short, _CORNER / np.maximum(a, b)), 1)
            zooms = np.array([zoom, np.where(zoom > 1, 2 * zoom, 1)])
            least = thinnest * zooms / zoom
            a, b = np.maximum(a * zooms, least), np.maximum(b * zooms, least)
            near, far = self.quadrant((1, 0), Split(1 - a, a), Split.at(b)) / np.minimum(a, b)
            result[thin] = short * near * np.fmin(near / far, 1) ** np.log2(zoom)
        return result
