"""Copulas put together from others: mixtures, and ordinal sums."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from evolve.copulas import measures
from evolve.copulas.base import Copula, interior, require_copula_object
from evolve.copulas.families.basic import Independence, no_density
from evolve.copulas.measures import Spectrum
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import Array, Estimate, as_array, brief
from evolve.numerics.logspace import log_add


def _components(name: str, given: Sequence[Copula]) -> tuple[Copula, ...]:
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"{name} needs a list of one or more copulas, not {brief(given)}.")
    for copula in given:
        require_copula_object(name, copula)
    return tuple(given)


def shares(name: str, given: Sequence[float] | None, count: int) -> tuple[float, ...]:
    """`count` non-negative numbers that sum to 1; equal ones unless given."""
    values = np.full(count, 1 / count) if given is None else as_array(name, given)
    if values.shape != (count,):
        raise InputError(f"{name} must be a list of {count} numbers, not {brief(given)}.")
    if not (values >= 0).all():
        at = int(np.argmin(values >= 0))
        raise NotACopulaError(
            f"{name} must be non-negative, but number {at + 1} is {values[at]:g}."
        )
    if not abs(values.sum() - 1) <= 1e-9:
        raise NotACopulaError(
            f"{name} must sum to 1, but sum to {values.sum():.12g}; divide them by their sum."
        )
    return tuple((values if abs(values.sum() - 1) < 1e-15 else values / values.sum()).tolist())


def _draw(
    odds: Sequence[float],
    draw: Callable[[int, int], Sequence[Array]],
    n: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """n points, each from the component k that it picks, by `draw(k, count)`."""
    picks = np.searchsorted(np.cumsum(odds)[:-1], rng.random(n), side="right")
    u, v = np.empty((2, n))
    for k in np.unique(picks):
        u[picks == k], v[picks == k] = draw(k, int(np.sum(picks == k)))
    return u, v


@dataclass(frozen=True)
class Mixture(Copula):
    """A convex combination of copulas. The weights sum to 1, and are equal unless given."""

    copulas: Sequence[Copula]
    weights: Sequence[float] | None = None

    name = "mixture"
    _positional = 1

    def __post_init__(self) -> None:
        copulas = _components(self.name, self.copulas)
        vars(self).update(
            copulas=copulas, weights=shares("the weights", self.weights, len(copulas))
        )

    @property
    def _terms(self) -> list[tuple[float, Copula]]:
        return [(w, c) for w, c in zip(self.weights or (), self.copulas, strict=True) if w]

    def _sum(self, f: Callable[[Copula], object]) -> Array:
        return np.asarray(sum(weight * np.asarray(f(copula)) for weight, copula in self._terms))

    def _dear(self) -> bool:
        return any(copula._dear() for copula in self.copulas)

    def _breaks(self) -> tuple[Array, Array]:
        along_u, along_v = zip(*(copula._breaks() for copula in self.copulas), strict=True)
        return np.concatenate(along_u), np.concatenate(along_v)

    def _cdf(self, u: Array, v: Array) -> Array:
        return self._sum(lambda c: c._cdf(u, v))

    def _excess(self, u: Array, v: Array) -> Array:
        return self._sum(lambda c: c._excess(u, v))

    def _inner_values(self, x: Array) -> Array:
        return self._sum(lambda c: c._inner_values(x))

    def _du(self, u: Array, v: Array) -> Array:
        return self._sum(lambda c: c._du(u, v))

    def _dv(self, u: Array, v: Array) -> Array:
        return self._sum(lambda c: c._dv(u, v))

    def _logpdf(self, u: Array, v: Array) -> Array:
        return reduce(log_add, (np.log(w) + c._logpdf(u, v) for w, c in self._terms))

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        density = reduce(log_add, (np.log(w) + c._edge(side, v)[1] for w, c in self._terms))
        return self._sum(lambda c: c._edge(side, v)[0]), density

    def _sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        odds, copulas = zip(*self._terms, strict=True)
        return _draw(odds, lambda k, count: copulas[k]._sample(count, rng), n, rng)

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        return measures.combine(self._terms, modes)

    def _shrunk(self) -> tuple[float, Copula] | None:
        """The weight of the one component that is not independence, and that component."""
        others = [(w, c) for w, c in self._terms if not isinstance(c, Independence)]
        return others[0] if len(others) == 1 else None

    def _tau(self) -> float | Estimate:
        if not (shrunk := self._shrunk()):
            return super()._tau()
        (w, copula), share = shrunk, 2 * shrunk[0] * (1 - shrunk[0]) / 3
        tau, rho = copula._measure("tau"), copula._measure("rho")
        return Estimate(w * w * tau.value + share * rho.value, w * (tau.error + rho.error))

    def _l2(self) -> float | Estimate:
        return measures.weighted([shrunk], "l2") if (shrunk := self._shrunk()) else super()._l2()

    def _rho(self) -> Estimate:
        return measures.weighted(self._terms, "rho")

    def _gamma(self) -> Estimate:
        return measures.weighted(self._terms, "gamma")

    def _tails(self) -> tuple[float, float]:
        lower, upper = self._sum(lambda c: c._tails())
        return lower, upper

    def _crossed_tails(self) -> tuple[float, float]:
        first, second = self._sum(lambda c: c._crossed_tails())
        return first, second


@dataclass(frozen=True)
class OrdinalSum(Copula):
    """Copulas scaled into squares along the diagonal, and comonotone outside them.

    `intervals` holds one [a, b] for each copula, without overlap; by default they split [0, 1]
    evenly.
    """

    copulas: Sequence[Copula]
    intervals: Sequence[Sequence[float]] | None = None

    name = "ordinal_sum"
    _positional = 1

    def __post_init__(self) -> None:
        copulas = _components(self.name, self.copulas)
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
    def _squares(self) -> list[tuple[float, float, Copula]]:
        """The corner, the side and the copula of each square."""
        pairs = zip(self.intervals or (), self.copulas, strict=True)
        return [(a, b - a, copula) for (a, b), copula in pairs]

    def _patch(
        self,
        outside: Array,
        f: Callable[[float, float, Copula, Array, Array], Array],
        u: Array,
        v: Array,
    ) -> Array:
        u, v, result = (np.array(x, dtype=float) for x in np.broadcast_arrays(u, v, outside))
        for a, side, copula in self._squares:
            if (held := (np.minimum(u, v) > a) & (np.maximum(u, v) < a + side)).any():
                x, y = interior((u[held] - a) / side), interior((v[held] - a) / side)
                result[held] = f(a, side, copula, x, y)
        return result

    def _dear(self) -> bool:
        return any(copula._dear() for copula in self.copulas)

    def _breaks(self) -> tuple[Array, Array]:
        ends = np.ravel(self.intervals or ())
        return ends, ends

    def _cdf(self, u: Array, v: Array) -> Array:
        return self._patch(np.minimum(u, v), lambda a, s, c, x, y: a + s * c._cdf(x, y), u, v)

    def _du(self, u: Array, v: Array) -> Array:
        return self._patch(v >= u, lambda a, s, c, x, y: c._du(x, y), u, v)

    def _dv(self, u: Array, v: Array) -> Array:
        return self._patch(u >= v, lambda a, s, c, x, y: c._dv(x, y), u, v)

    def _logpdf(self, u: Array, v: Array) -> Array:
        return self._patch(
            no_density(u, v), lambda a, s, c, x, y: c._logpdf(x, y) - np.log(s), u, v
        )

    def _sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u = rng.random(n)
        v = u.copy()
        for a, side, copula, held in [(*s, (u >= s[0]) & (u < s[0] + s[1])) for s in self._squares]:
            u[held], v[held] = a + side * np.array(copula._sample(int(held.sum()), rng))
        return u, v

    def _shortfall(self, name: str, power: int) -> Estimate:
        terms = [(side**power, copula) for _, side, copula in self._squares]
        value, error = measures.weighted(terms, name)
        return Estimate(1 - sum(weight for weight, _ in terms) + value, error + 1e-15)

    def _tau(self) -> Estimate:
        return self._shortfall("tau", 2)

    def _rho(self) -> Estimate:
        return self._shortfall("rho", 3)

    def _tails(self) -> tuple[float, float]:
        pairs = list(zip(self.intervals or (), self.copulas, strict=True))
        lower = next((c._tails()[0] for (a, _), c in pairs if a == 0), 1)
        return lower, next((c._tails()[1] for (_, b), c in pairs if b == 1), 1)
