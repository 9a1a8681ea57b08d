"""A model's log density at a sample's points, with the work on the ranks done once."""

from collections.abc import Callable, Hashable, Iterator
from typing import TypeAlias, TypeVar

import numpy as np

from evolve.analysis.fitting.candidates import Model
from evolve.analysis.fitting.pseudo import ENOUGH, Move, Points, nudge, turn
from evolve.copulas.families.family import Family
from evolve.copulas.families.fitting import Separable
from evolve.numerics.arrays import BLOCK, Array

T = TypeVar("T")

Lean: TypeAlias = tuple[int, int]
"""How many nudges the mid-ranks are moved by, along u and along v."""

_REMEMBERED = 3  # sets of margin terms: a difference steps down, stays, and steps up
_STENCIL = 14  # sets of log densities: the differences in three parameters, and the peak


def _recall(memory: dict[Hashable, T], size: int, key: Hashable, work: Callable[[], T]) -> T:
    """The result of `work`, from a memory of the `size` keys that were last used."""
    memory[key] = memory.pop(key) if key in memory else work()
    if len(memory) > size:
        del memory[next(iter(memory))]
    return memory[key]


class Likelihood:
    """The pseudo-likelihood of a model, as a function of its coordinates.

    The two columns have the same ranks, so a family's `margin_terms` are found once for both,
    and kept for the next member that has the same `margin_key`.
    """

    def __init__(self, model: Model, points: Points) -> None:
        self.model, self.points = model, points
        self._margins: dict[Hashable, list[Array]] = {}
        self._recent: dict[Hashable, Array] = {}

    def on(self, points: Points) -> "Likelihood":
        """The same model's likelihood on some points; itself, if they are its own."""
        return self if points is self.points else Likelihood(self.model, points)

    def __call__(self, x: Array) -> float:
        """The pseudo-log-likelihood; -inf where the member rules out an observation."""
        return self.points.total(self.terms(x))

    def terms(self, x: Array, where: Points | Lean = (0, 0)) -> Array:
        """The log density at each point, or at each of the points that `moves` gives."""
        if isinstance(where, Points):
            return where.log_densities(self.model.at(x))
        if where != (0, 0) or len(self.points) > ENOUGH:
            return self._evaluate(x, where)
        # The standard errors take the same differences as the last step of the search.
        return _recall(self._recent, _STENCIL, tuple(x), lambda: self._evaluate(x, where))

    def _evaluate(self, x: Array, where: Lean) -> Array:
        law = self.model.build(**self.model.parameters(x)).law
        if self.points.has_intervals or not isinstance(law, Family):
            return self._plainly(x, where)
        # A nudge is the same for p and 1 - p, so it turns as a point does about the centre.
        u, v = np.add(where, 0.5)[:, None]
        leans = np.subtract(turn(u, v, self.model.rotation), 0.5).ravel()
        density = law.for_fitting()
        first, second = (self._margin(density, lean) for lean in leans.tolist())
        places, result = self.points.levels(self.model.rotation)[1], np.empty(len(self.points))
        for start in range(0, len(result), BLOCK):
            i, j = places[:, start : start + BLOCK]
            result[start : start + BLOCK] = density.joined(
                tuple(term.take(i) for term in first), tuple(term.take(j) for term in second)
            )
        return result

    def _plainly(self, x: Array, lean: Lean) -> Array:
        if lean == (0, 0):
            return self.points.log_densities(self.model.at(x))
        low = self.points.low
        return self.model.at(x).logpdf(*(low + np.reshape(lean, (2, 1)) * nudge(low)))

    def _margin(self, law: Separable, lean: float) -> list[Array]:
        def work() -> list[Array]:
            levels = self.points.levels(self.model.rotation)[0]
            levels = levels + lean * nudge(levels) if lean else levels
            blocks = (law.margin_terms(levels[i : i + BLOCK]) for i in range(0, len(levels), BLOCK))
            return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]

        return _recall(self._margins, _REMEMBERED, (law.margin_key(), lean), work)

    def moves(self) -> Iterator[Move[Points] | Move[Lean]]:
        """The points moved along each axis, in the form that `terms` takes."""
        if self.points.has_intervals:
            yield from self.points.moves()
            return
        along_u, along_v = 2 * nudge(self.points.low)
        yield Move(0, (-1, 0), (1, 0), along_u, 0.5)
        yield Move(1, (0, -1), (0, 1), along_v, 0.5)
