"""What the constructions that move, add or patch other copulas have in common."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from evolve.copulas.base import Copula, as_copula
from evolve.copulas.contract import Corner, Law
from evolve.copulas.naming import nested
from evolve.copulas.split import Split
from evolve.errors import InputError
from evolve.numerics.arrays import Array, brief


def components(name: str, given: Sequence[Copula | str]) -> tuple[Copula, ...]:
    """The copulas in a list."""
    if not isinstance(given, list | tuple) or not given:
        raise InputError(f"{name} needs a list of one or more copulas, not {brief(given)}.")
    return tuple(map(as_copula, given))


class OfParts(Copula):
    """A subclass states the four methods of a `Split`, and keeps the digits that its parts keep.

    Its `known_tail_function` holds at every corner, and so gives the coefficients too.
    """

    @abstractmethod
    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array: ...

    def _coefficient(self, corner: Corner) -> float:
        return self.known_tail_function(corner, np.ones(1), np.ones(1))[0]

    def known_tails(self) -> tuple[float, float]:
        return self._coefficient((0, 0)), self._coefficient((1, 1))

    def known_crossed_tails(self) -> tuple[float, float]:
        return self._coefficient((0, 1)), self._coefficient((1, 0))

    def keeps_corners(self) -> bool:
        return all(part.law.keeps_corners() for part in nested(self) if isinstance(part, Law))

    def distribution(self, u: Array, v: Array) -> Array:
        return self.quadrant((0, 0), Split.at(u), Split.at(v))

    def partial_u(self, u: Array, v: Array) -> Array:
        return self.given_u(0, Split.at(u), Split.at(v))

    def partial_v(self, u: Array, v: Array) -> Array:
        return self.given_v(0, Split.at(u), Split.at(v))

    def log_density(self, u: Array, v: Array) -> Array:
        return self.log_density_at(Split.at(u), Split.at(v))
