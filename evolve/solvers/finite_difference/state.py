"""The finite-difference solution between steps.

The flow soon makes D = C - uv a product of two thin matrices, to rounding. A scheme that is split
by axis then takes the same step on those, several times faster, and only multiplies them out.
"""

from functools import lru_cache, partial

import numpy as np

from evolve.flows.flow import Pair
from evolve.numerics.arrays import Array
from evolve.numerics.lowrank import Factors, factorise
from evolve.solvers.finite_difference.schemes.scheme import Scheme

_LEAST_NODES = 100  # on a coarser grid a whole step is as fast
_MOST_COLUMNS = 64  # with more, multiplying the factors out costs as much as a step
_FIRST_TRY = 16  # steps; the rank falls as one over their count, so later tries are ever rarer


class State:
    """D on the nodes of the grid, and its factors where it has any. `target` is the pull's."""

    def __init__(self, scheme: Scheme, d: Array, target: Array | None = None) -> None:
        self.d, self._scheme = d, scheme
        self._drawn = lru_cache(maxsize=2)(partial(scheme.drawn, target))  # type: ignore[arg-type]
        self._new, self._spare = np.zeros_like(d), np.zeros_like(d)
        self._factors: Factors | None = None
        self._new_factors: Factors | None = None
        self._count, self._next_try = 0, _FIRST_TRY if target is None else -1

    def attempt(self, r: Pair, pulled: float = 0.0) -> Array:
        """D after one more step, which counts only once it is accepted.

        `pulled` is the chance of a fresh draw from the target in the course of the step.
        """
        if self._factors:
            self._new_factors = left, right = self._scheme.advance_factors(self._factors, r)
            np.matmul(left, right.T, out=self._new)
        else:
            self._scheme.advance(self.d, self._new, self._spare, r)
        if pulled:
            self._new += pulled * (self._drawn(r) - self._new)
        return self._new

    def accept(self) -> None:
        """Go on from the latest attempt."""
        self.d, self._new, self._factors = self._new, self.d, self._new_factors
        self._count += 1
        if self._count == self._next_try and self._scheme.split and len(self.d) >= _LEAST_NODES:
            self._next_try += self._next_try // 2
            most = self._factors.left.shape[1] + 4 if self._factors else _MOST_COLUMNS
            self._factors = factorise(self.d, min(most, len(self.d) // 4)) or self._factors
