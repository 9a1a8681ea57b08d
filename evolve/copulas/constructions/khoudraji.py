"""Khoudraji's construction, which makes copulas that are not exchangeable."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from evolve.copulas.base import Source, as_copula
from evolve.copulas.constructions.parts import OfParts
from evolve.copulas.contract import CORNERS, Corner, Law, Traits
from evolve.copulas.measures.tails import tail_function
from evolve.copulas.split import Split
from evolve.errors import NotACopulaError
from evolve.numerics.arrays import Array, as_number, quiet
from evolve.numerics.logspace import log_add


def _power(p: Split, exponent: float) -> Split:
    return Split(p.below**exponent, -np.expm1(-exponent * p.minus_log)).inner()


@dataclass(frozen=True)
class Khoudraji(OfParts):
    """C1(u^(1-a), v^(1-b)) C2(u^a, v^b): an asymmetric copula from two that need not be.

    It is the law of the larger of two independent pairs, each raised to the inverse powers.

    Parameters
    ----------
    first, second
        C1 and C2, as copulas or specs.
    a, b
        The shares of u and of v that go to the second, from 0 to 1.

    Examples
    --------
    >>> c = evolve.Khoudraji("independence", "gumbel(theta=4)", a=0.4, b=0.95)
    >>> c.cdf([0.3, 0.6], [0.6, 0.3]).round(3)
    array([0.266, 0.221])
    """

    first: Source
    second: Source
    a: float
    b: float

    name = "khoudraji"
    positional = 2

    def __post_init__(self) -> None:
        vars(self).update(first=as_copula(self.first), second=as_copula(self.second))
        for key in ("a", "b"):
            vars(self)[key] = share = as_number(f"{key} of {self.name}", getattr(self, key))
            if not 0 <= share <= 1:
                raise NotACopulaError(f"{key} of {self.name} must lie in [0, 1], not {share:g}.")

    @property
    def _parts(self) -> list[tuple[Law, float, float]]:
        """Each copula, with its powers of u and of v."""
        return [(self.first.law, 1 - self.a, 1 - self.b), (self.second.law, self.a, self.b)]

    def _points(self, u: Split, v: Split) -> list[tuple[Law, tuple[Split, Split], Array]]:
        return [(law, (_power(u, a), _power(v, b)), np.array([a, b])) for law, a, b in self._parts]

    @quiet
    def traits(self) -> Traits:
        along_u, along_v = (
            np.concatenate(
                [law.traits().breaks[k] ** np.divide(1, p[k]) for law, *p in self._parts]
            )
            for k in (0, 1)
        )
        return replace(super().traits(), breaks=(along_u, along_v))

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        # A coordinate lies above the point if that of either pair does. No term cancels another.
        within = [k for k in CORNERS if k[0] <= corner[0] and k[1] <= corner[1]]
        one, two = ({k: law.quadrant(k, *p) for k in within} for law, p, _ in self._points(u, v))
        pairs = (p for p in product(within, within) if tuple(map(max, *p)) == corner)
        return np.asarray(sum(one[i] * two[j] for i, j in pairs))

    def _given_terms(self, axis: int, end: int, u: Split, v: Split) -> Iterator[Array]:
        """The known coordinate is that of one pair, and the other pair's lies below it."""
        points = self._points(u, v)
        for (law, own, powers), (other, rest, _) in (points, points[::-1]):
            if share := powers[axis]:
                given, past = (law.given_v, (1, 0)) if axis else (law.given_u, (0, 1))
                beside = other.quadrant(past if end else (0, 0), *rest) / rest[axis].below
                yield share * (given(0, *own) * beside + (given(1, *own) if end else 0))

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        return np.asarray(sum(self._given_terms(0, end, u, v)))

    def given_v(self, end: int, u: Split, v: Split) -> Array:
        return np.asarray(sum(self._given_terms(1, end, u, v)))

    def log_density_at(self, u: Split, v: Split) -> Array:
        total, points = np.array(-np.inf), self._points(u, v)
        for (law, own, (a, b)), (other, rest, (_, other_b)) in (points, points[::-1]):
            if a and b:  # one pair holds both coordinates
                beside = other.quadrant((0, 0), *rest) / rest[0].below / rest[1].below
                total = log_add(total, np.log(a * b * beside) + law.log_density_at(*own))
            if a and other_b:  # each holds one
                along_u = np.log(a * law.given_u(0, *own)) - np.log(own[1].below)
                along_v = np.log(other_b * other.given_v(0, *rest)) - np.log(rest[0].below)
                total = log_add(total, along_u + along_v)
        return total

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        pairs = [np.power(law.draw(n, rng), np.divide(1, [[a], [b]])) for law, a, b in self._parts]
        u, v = np.maximum(*pairs)
        return u, v

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        if corner == (0, 0):  # with unequal powers, the product vanishes faster than q
            parts = [tail_function(law, corner, x**a, y**a) for law, a, _ in self._parts if a]
            return np.prod(parts, axis=0) * (self.a == self.b)
        total = np.zeros(len(x))
        for law, a, b in self._parts:
            # A coordinate that is near 0 has to belong to one pair whole.
            if (a > 0 if corner[0] else a == 1) and (b > 0 if corner[1] else b == 1):
                total += tail_function(law, corner, a * x, b * y)
        return total
