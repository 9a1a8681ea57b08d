"""Copulas in squares along the diagonal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.mixture import components
from evolve.copulas.contract import Corner, Covariances, Law, Terms, Traits
from evolve.copulas.families.basic import Comonotone, no_density
from evolve.copulas.measures import covariances, dependence
from evolve.copulas.measures.tails import tail_function
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import Array, Estimate, as_array, brief, interior
from evolve.numerics.functions import Functions, Part


@dataclass(frozen=True)
class OrdinalSum(Copula):
    """Copulas scaled into squares along the diagonal, and comonotone outside them.

    `intervals` holds one [a, b] for each copula, without overlap; by default they split [0, 1]
    evenly.
    """

    copulas: Sequence[Copula]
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

    def _patch(
        self,
        outside: Array,
        f: Callable[[float, float, Law, Array, Array], Array],
        u: Array,
        v: Array,
    ) -> Array:
        u, v, result = (np.array(x, dtype=float) for x in np.broadcast_arrays(u, v, outside))
        for a, side, copula in self._squares:
            if (held := (np.minimum(u, v) > a) & (np.maximum(u, v) < a + side)).any():
                x, y = interior((u[held] - a) / side), interior((v[held] - a) / side)
                result[held] = f(a, side, copula, x, y)
        return result

    def traits(self) -> Traits:
        ends = np.ravel(self.intervals or ())
        expensive = any(copula.traits().cdf_is_expensive for *_, copula in self._squares)
        return replace(super().traits(), breaks=(ends, ends), cdf_is_expensive=expensive)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        # The comonotone copula, with the mass of each square taken off its diagonal and put back.
        total, error = covariances.covariances(Comonotone(), f, g)
        for a, side, copula in self._squares:
            terms: Terms = [(side, copula), (-side, Comonotone())]
            change = covariances.of_sum(terms, Part(f, a, a + side), Part(g, a, a + side))
            total, error = total + change.matrix, error + change.error
        return Covariances(total, error)

    def distribution(self, u: Array, v: Array) -> Array:
        return self._patch(
            np.minimum(u, v), lambda a, s, c, x, y: a + s * c.distribution(x, y), u, v
        )

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._patch(v >= u, lambda a, s, c, x, y: c.partial_u(x, y), u, v)

    def partial_v(self, u: Array, v: Array) -> Array:
        return self._patch(u >= v, lambda a, s, c, x, y: c.partial_v(x, y), u, v)

    def log_density(self, u: Array, v: Array) -> Array:
        return self._patch(
            no_density(u, v), lambda a, s, c, x, y: c.log_density(x, y) - np.log(s), u, v
        )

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

    def known_tails(self) -> tuple[float, float]:
        pairs = list(zip(self.intervals or (), self.copulas, strict=True))
        lower = next((dependence.tails(c)[0] for (a, _), c in pairs if a == 0), 1)
        return lower, next((dependence.tails(c)[1] for (_, b), c in pairs if b == 1), 1)

    def known_crossed_tails(self) -> tuple[float, float]:
        whole = [copula for _, side, copula in self._squares if side == 1]
        return dependence.tails(whole[0], crossed=True) if whole else (0, 0)

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        pairs = zip(self.intervals or (), self.copulas, strict=True)
        touching = next(copula for ends, copula in pairs if ends[corner[0]] == corner[0])
        return tail_function(touching, corner, x, y)
