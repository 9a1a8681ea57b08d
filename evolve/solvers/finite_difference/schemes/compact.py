"""The compact scheme, of order four in h. Along each axis, with L the second difference,

    (I + L / 12 - r L / 2) D' = (I + L / 12 + r L / 2) D

None of its weights is negative for 1/6 <= r <= 5/6.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from evolve.errors import InputError
from evolve.flows.flow import Flow, Pair
from evolve.numerics.arrays import Array
from evolve.solvers.finite_difference.schemes.split import Split

_USUAL = 0.5  # the r that default steps aim at, in the middle of the safe range
_ENDS = np.array([1 / 9 + 1 / 360, -1 / 72 - 1 / 720])  # Euler and Maclaurin's, for odd functions
_SLOPE = (3 / 4, -3 / 20, 1 / 60)  # of the central difference of order six


@lru_cache(maxsize=2)
def _rules(cells: int) -> tuple[Array, Array]:
    """Weights and a matrix of derivatives, of order six for a function odd about both ends."""
    weights, unit = np.ones(cells + 1), np.eye(cells + 1)
    weights[1:3] += _ENDS
    weights[-3:-1] += _ENDS[::-1]
    wide = np.concatenate([-unit[3:0:-1], unit, -unit[-2:-5:-1]])
    rises = [
        w * (wide[3 + k :][: cells + 1] - wide[3 - k :][: cells + 1])
        for k, w in enumerate(_SLOPE, 1)
    ]
    return weights / cells, cells * np.sum(rises, axis=0)


class Compact(Split):
    """Far fewer cells give the same error. It is for the heat flow with no pull."""

    name = "compact"
    order, space_order, safe = 2, 4, 5 / 6
    in_many_variables = False  # the start would have to be averaged over the whole cube
    mass, least = 1 / 12, 1 / 6
    head_start = 1 / 12  # a hat has the variance h^2 / 6

    def require(self, flow: Flow) -> None:
        if self.profile is not None or flow.pull:
            reason = "a pull keeps the target's kinks" if flow.pull else "its weights assume one"
            raise InputError(
                "the compact scheme has its fourth order only for a constant coefficient and no "
                f"pull, since {reason}; use crank-nicolson, or the spectral solver."
            )

    def weight(self, r: float) -> float:
        """A step shorter than 1/6 is explicit, which is safe, and at 1/6 the same."""
        return 0.5 - self.mass / r if r > self.least else 0.0

    def default_step(self, age: float, cells: int) -> tuple[float, bool]:
        return _USUAL, True

    def divide(self, span: Pair, longest: float | None) -> Sequence[Pair]:
        """Each axis takes equal steps of its own, so that a slow one has no short ones."""
        if longest is None:
            counts = [max(int(r / _USUAL), math.ceil(r / self.safe), 1) for r in span]
        else:
            counts = [max(math.ceil(r / longest * (1 - 1e-12)), 1) for r in span]
        if (most := max(counts)) == min(counts):
            return [(span[0] / most, span[1] / most)] * most
        taken = (np.diff(np.arange(most + 1) * count // most) for count in counts)
        along_u, along_v = (
            (moves * (r / count)).tolist()
            for moves, r, count in zip(taken, span, counts, strict=True)
        )
        return list(zip(along_u, along_v, strict=True))

    def amplification(self, z: Pair) -> float:
        return math.prod((2 - x) / (2 + x) for x in z)

    def measures(self, d: Array) -> tuple[float, float, float]:
        cells, size = len(d) - 1, float(np.abs(d).max())
        if cells < len(_SLOPE) + 1 or not 1e-290 < size < np.inf:
            return super().measures(d)
        (weights, slopes), unit = _rules(cells), d / size  # squares would underflow
        rho = 12 * size * float(weights @ unit @ weights)
        cross = float(weights @ ((slopes @ unit) * (unit @ slopes.T)) @ weights)
        return (
            2 / 3 * rho - 4 * size * size * cross,
            rho,
            size * float(np.linalg.norm(unit)) / cells,
        )
