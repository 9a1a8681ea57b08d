"""Copulas in squares along the diagonal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evolve.copulas.base import Source
from evolve.copulas.constructions.parts import OfParts, components
from evolve.copulas.contract import Corner, Covariances, Law, SectionIntegrals, Terms, Traits
from evolve.copulas.families.basic import Comonotone
from evolve.copulas.measures import covariances, dependence, sections
from evolve.copulas.measures.tails import tail_function
from evolve.copulas.split import Split, together
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import Array, Estimate, as_array, brief
from evolve.numerics.functions import Functions, Part


@dataclass(frozen=True)
class OrdinalSum(OfParts):
    """Copulas scaled into squares along the diagonal, and comonotone outside them.

    Parameters
    ----------
    copulas
        A list of copulas or specs.
    intervals
        One [a, b] for each, without overlap; by default they split [0, 1] evenly.

    Examples
    --------
    >>> round(evolve.OrdinalSum(["independence"], [[0, 0.5]]).kendall_tau(), 6)
    0.75
    """

    copulas: Sequence[Source]
    intervals: Sequence[Sequence[float]] | None = None

    name = "ordinal_sum"
    positional = 1

    def __post_init__(self) -> None:
        copulas = components(self.name, self.copulas)
        even = (np.arange(len(copulas))[:, None] + [0, 1]) / len(copulas)
        ends = even if self.intervals is None else as_array("the intervals", self.intervals)
        if ends.shape != even.shape:
            raise InputError(
                f"ordinal_sum needs {len(copulas)} interval(s) [a, b], not {brief(self.intervals)}."
            )
        reached = 0.0
        for a, b in sorted(ends.tolist()):
            if not reached <= a < b <= 1:
                raise NotACopulaError(
                    f"the intervals must lie in [0, 1], rise and not overlap, but [{a:g}, {b:g}] "
                    "does not."
                )
            reached = b
        vars(self).update(copulas=copulas, intervals=tuple(map(tuple, ends.tolist())))

    @property
    def _squares(self) -> list[tuple[float, float, Law]]:
        """The corner, the side and the copula of each square."""
        pairs = zip(self.intervals or (), self.copulas, strict=True)
        return [(a, b - a, copula.law) for (a, b), copula in pairs]

    def _patch(self, outside: Array, f: Callable[..., Array], u: Split, v: Split) -> Array:
        """f(copula, its point, the side, the distances of the square to 0 and 1) in the squares."""
        u, v = together(u, v)
        result = np.array(np.broadcast_to(outside, u.below.shape), dtype=float)
        for (a, b), copula in zip(self.intervals or (), self.copulas, strict=True):
            low, high = Split.at(np.array(a)), Split.at(np.array(b))
            x, y = (Split(p.minus(low) / (b - a), high.minus(p) / (b - a)) for p in (u, v))
            if (held := (x.below > 0) & (x.above > 0) & (y.below > 0) & (y.above > 0)).any():
                result[held] = f(copula.law, (x[held], y[held]), b - a, (a, 1 - b))
        return result

    def traits(self) -> Traits:
        ends = np.ravel(self.intervals or ())
        parts = [(a, side, copula.traits()) for a, side, copula in self._squares]
        along_u, along_v = (
            np.concatenate([ends, *(a + side * part.breaks[axis] for a, side, part in parts)])
            for axis in (0, 1)
        )
        expensive = any(part.cdf_is_expensive for *_, part in parts)
        return replace(super().traits(), breaks=(along_u, along_v), cdf_is_expensive=expensive)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        # The comonotone copula, with the mass of each square taken off its diagonal and put back.
        total, error = covariances.covariances(Comonotone(), f, g)
        for a, side, copula in self._squares:
            terms: Terms = [(side, copula), (-side, Comonotone())]
            change = covariances.of_sum(terms, Part(f, a, a + side), Part(g, a, a + side))
            total, error = total + change.matrix, error + change.error
        return Covariances(total, error)

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals:
        return sections.of_squares(self._squares, axis, g)

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        def within(law: Law, point: tuple[Split, Split], side: float, gaps: Array) -> Array:
            return gaps[corner[0]] * (corner[0] == corner[1]) + side * law.quadrant(corner, *point)

        if corner[0] == corner[1]:
            return self._patch(np.minimum(u.side(corner[0]), v.side(corner[0])), within, u, v)
        return self._patch(np.maximum(v.minus(u) if corner[0] else u.minus(v), 0), within, u, v)

    def excess(self, u: Array, v: Array) -> Array:
        def within(law: Law, point: tuple[Split, Split], side: float, gaps: Array) -> Array:
            x, y = (p.rounded for p in point)
            return gaps[0] + side * (x * y + law.excess(x, y))

        return self._patch(np.minimum(u, v), within, Split.at(u), Split.at(v)) - u * v

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        outside = (v.minus(u) >= 0) != end
        return self._patch(outside, lambda law, point, *_: law.given_u(end, *point), u, v)

    def given_v(self, end: int, u: Split, v: Split) -> Array:
        outside = (u.minus(v) >= 0) != end
        return self._patch(outside, lambda law, point, *_: law.given_v(end, *point), u, v)

    def log_density_at(self, u: Split, v: Split) -> Array:
        def within(law: Law, point: tuple[Split, Split], side: float, _: Array) -> Array:
            return law.log_density_at(*point) - np.log(side)

        return self._patch(np.array(-np.inf), within, u, v)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u = rng.random(n)
        v = u.copy()
        for a, side, copula, held in [(*s, (u >= s[0]) & (u < s[0] + s[1])) for s in self._squares]:
            u[held], v[held] = a + side * np.array(copula.draw(int(held.sum()), rng))
        return u, v

    def _shortfall(self, name: str, power: int) -> Estimate:
        terms = [(side**power, copula) for _, side, copula in self._squares]
        value, error = dependence.weighted(terms, name)
        return Estimate(1 - sum(weight for weight, _ in terms) + value, error + 1e-15)

    def known_tau(self) -> Estimate:
        return self._shortfall("tau", 2)

    def known_rho(self) -> Estimate:
        return self._shortfall("rho", 3)

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        for ends, copula in zip(self.intervals or (), self.copulas, strict=True):
            if all(ends[k] == k for k in corner):
                return tail_function(copula, corner, x, y)
        return np.minimum(x, y) * (corner[0] == corner[1])
