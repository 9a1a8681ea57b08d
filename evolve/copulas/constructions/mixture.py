"""A convex combination of copulas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from evolve.copulas.base import Source
from evolve.copulas.constructions.parts import OfParts, components
from evolve.copulas.contract import Corner, Covariances, Known, Law, SectionIntegrals, Terms, Traits
from evolve.copulas.families.basic import Independence
from evolve.copulas.measures import covariances, dependence, sections
from evolve.copulas.measures.tails import tail_function
from evolve.copulas.split import Split
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import Array, Estimate, as_array, brief, precision
from evolve.numerics.functions import Functions
from evolve.numerics.logspace import log_add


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
    if not abs(values.sum() - 1) <= max(1e-9, 4 * precision(given)):
        raise NotACopulaError(
            f"{name} must sum to 1, but sum to {values.sum():.12g}; divide them by their sum."
        )
    return tuple((values if abs(values.sum() - 1) < 1e-15 else values / values.sum()).tolist())


@dataclass(frozen=True)
class Mixture(OfParts):
    """A convex combination of copulas.

    Parameters
    ----------
    copulas
        A list of copulas or specs.
    weights
        One for each, with the sum 1; equal unless given.

    Examples
    --------
    >>> evolve.Mixture(["comonotone", "independence"], [0.25, 0.75]).tail_dependence()
    (0.25, 0.25)
    """

    copulas: Sequence[Source]
    weights: Sequence[float] | None = None

    name = "mixture"
    positional = 1

    def __post_init__(self) -> None:
        copulas = components(self.name, self.copulas)
        vars(self).update(
            copulas=copulas, weights=shares("the weights", self.weights, len(copulas))
        )

    @property
    def _terms(self) -> Terms:
        return [(w, c.law) for w, c in zip(self.weights or (), self.copulas, strict=True) if w]

    def _sum(self, f: Callable[[Law], object]) -> Array:
        return np.asarray(sum(weight * np.asarray(f(copula)) for weight, copula in self._terms))

    def traits(self) -> Traits:
        parts = [copula.traits() for _, copula in self._terms]
        along_u, along_v = zip(*(part.breaks for part in parts), strict=True)
        return replace(
            super().traits(),
            breaks=(np.concatenate(along_u), np.concatenate(along_v)),
            cdf_is_expensive=any(part.cdf_is_expensive for part in parts),
        )

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        return self._sum(lambda c: c.quadrant(corner, u, v))

    def excess(self, u: Array, v: Array) -> Array:
        return self._sum(lambda c: c.excess(u, v))

    def on_grid(self, x: Array) -> Array:
        return self._sum(lambda c: c.on_grid(x))

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        return self._sum(lambda c: c.given_u(end, u, v))

    def given_v(self, end: int, u: Split, v: Split) -> Array:
        return self._sum(lambda c: c.given_v(end, u, v))

    def log_density_at(self, u: Split, v: Split) -> Array:
        return reduce(log_add, (np.log(w) + c.log_density_at(u, v) for w, c in self._terms))

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        density = reduce(log_add, (np.log(w) + c.edge_limits(side, v)[1] for w, c in self._terms))
        return self._sum(lambda c: c.edge_limits(side, v)[0]), density

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        odds, copulas = zip(*self._terms, strict=True)
        picks = np.searchsorted(np.cumsum(odds)[:-1], rng.random(n), side="right")
        u, v = np.empty((2, n))
        for k in np.unique(picks):
            u[picks == k], v[picks == k] = copulas[k].draw(int(np.sum(picks == k)), rng)
        return u, v

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        return covariances.of_sum(self._terms, f, g)

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals | None:
        return sections.of_sum(self._terms, axis, g) if self.traits().many_kinks else None

    def _shrunk(self) -> tuple[float, Law] | None:
        """The weight of the one component that is not independence, and that component."""
        others = [(w, c) for w, c in self._terms if not isinstance(c, Independence)]
        return others[0] if len(others) == 1 else None

    def known_tau(self) -> Known:
        if not (shrunk := self._shrunk()):
            return None
        (w, copula), share = shrunk, 2 * shrunk[0] * (1 - shrunk[0]) / 3
        tau, rho = dependence.measure(copula, "tau"), dependence.measure(copula, "rho")
        return Estimate(w * w * tau.value + share * rho.value, w * (tau.error + rho.error))

    def known_l2(self) -> Known:
        return dependence.weighted([shrunk], "l2") if (shrunk := self._shrunk()) else None

    def known_rho(self) -> Estimate:
        return dependence.weighted(self._terms, "rho")

    def known_gamma(self) -> Estimate:
        return dependence.weighted(self._terms, "gamma")

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        return self._sum(lambda c: tail_function(c, corner, x, y))
