"""The schemes that step along one axis and then along the other.

With L the second difference, each solves (I - w r L) D' = (I + (1 - w) r L) D for a weight w.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy

from evolve.flows.flow import Pair
from evolve.numerics.arrays import Array
from evolve.numerics.lowrank import Factors
from evolve.numerics.tridiagonal import Resolvent
from evolve.solvers.finite_difference.schemes.scheme import Scheme

_LEAST_R, _MOST_R = 1e-30, 1e30  # a smaller step changes nothing, and a larger one nothing more
_DENSE_UNTIL = 50  # nodes; up to here a step is fastest as one dense matrix along each axis

_resolvent = lru_cache(maxsize=4)(Resolvent)


class Split(Scheme):
    """A subclass gives the weight of the new values."""

    split = in_many_variables = True

    def __init__(self, profile: Array | None = None) -> None:
        super().__init__(profile)
        self._matrix = lru_cache(maxsize=4)(lambda r, size: self._along(np.eye(size), r))

    @abstractmethod
    def weight(self, r: float) -> float:
        """w, for a step r along one axis."""

    def advance(self, d: Array, out: Array, spare: Array, r: Pair) -> None:
        if len(d) <= _DENSE_UNTIL:
            np.matmul(self._matrix(r[0], len(d)), d, out=spare)
            np.matmul(spare, self._matrix(r[1], len(d)).T, out=out)
            return
        for ratio, source, target in ((r[0], d, spare), (r[1], spare.T, out.T)):
            ratio = min(ratio, _MOST_R)
            if self.profile is None and ratio > _LEAST_R and (w := self.weight(ratio)) > 0:
                _resolvent(ratio * w, len(d) - 1, 1 / w).apply(source, target)
            else:
                target[...] = self._along(source, ratio)

    def advance_factors(self, d: Factors, r: Pair) -> Factors:
        if r[0] == r[1]:
            both, rank = self._along(np.concatenate(d, axis=1), r[0]), d.left.shape[1]
            return Factors(both[:, :rank], both[:, rank:])
        return Factors(self._along(d.left, r[0]), self._along(d.right, r[1]))

    def drawn(self, d: Array, r: Pair) -> Array:
        """The implicit half of the step alone."""
        for ratio in r:
            d = self._along(d, self.weight(ratio) * ratio, 1.0).T
        return d

    def advance_joint(self, values: Array, ratios: Sequence[float]) -> Array:
        for ratio in ratios:  # each product takes the first axis, and leaves it last
            values = np.tensordot(values, self._matrix(ratio, len(values)), (0, 1))
        return values

    def drawn_joint(self, values: Array, ratios: Sequence[float]) -> Array:
        for ratio in ratios:
            half = self._along(np.eye(len(values)), self.weight(ratio) * ratio, 1.0)
            values = np.tensordot(values, half, (0, 1))
        return values

    def _along(self, x: Array, ratio: float, weight: float | None = None) -> Array:
        """The step down the columns. Solving for the change keeps rounding out of slow modes."""
        if (r := min(ratio, _MOST_R)) <= _LEAST_R:
            return x
        lapack, rise, new = scipy.linalg.lapack, x[1:] - x[:-1], x.copy()
        local = r * (np.ones(len(x) - 2) if self.profile is None else self.profile)
        pushed, beside = (
            local[:, None] * (rise[1:] - rise[:-1]),
            -(weight or self.weight(r)) * local,
        )
        if len(local) == 1:
            new[1:-1] += pushed / (1 - 2 * beside)
        elif self.profile is None:
            new[1:-1] += lapack.dptsv(1 - 2 * beside, beside[1:], pushed)[2]
        else:
            new[1:-1] += lapack.dgtsv(beside[1:], 1 - 2 * beside, beside[:-1], pushed)[3]
        return new

    def amplification(self, z: Pair) -> float:
        return math.prod(1 - x / (1 + self.weight(x) * x) for x in z)


class Implicit(Split):
    """Implicit Euler: a copula for any dt."""

    name = "implicit"
    order = 1

    def weight(self, r: float) -> float:
        return 1.0

    def default_step(self, age: float, cells: int) -> tuple[float, bool]:
        return 0.5, True  # dt ~ h^2 keeps the whole error second order


class CrankNicolson(Split):
    """Crank-Nicolson: stable for any dt, and a copula for dt <= h^2."""

    name = "crank-nicolson"
    order, safe = 2, 1.0

    def weight(self, r: float) -> float:
        return 0.5

    def default_step(self, age: float, cells: int) -> tuple[float, bool]:
        # Steps grow with t at first, which damps each scale in turn. Then sqrt(t) grows by h / 5
        # a step, which keeps the error in time below that in space. At dt = h / 12 it is 7% of
        # it in the slowest rate, so fitting steps between frames hardly blurs the order in h.
        growing = max(0.5, min(age / 4, 0.4 * math.sqrt(age) + 0.04))
        return min(growing, cells / 12), growing >= cells / 12
