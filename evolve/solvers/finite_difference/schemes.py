"""The finite-difference schemes. Each advances D = C - uv, which is zero on the edges.

A step is given as r = diffusivity dt / h^2 along each axis. The cell volumes follow the same
scheme with reflecting walls, so a step keeps a copula if none of its weights is negative.
"""

import math
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar

import numpy as np
import scipy

from evolve.numerics.arrays import Array
from evolve.numerics.lowrank import Factors
from evolve.numerics.tridiagonal import Resolvent

Ratios = tuple[float, float]


class Scheme(ABC):
    """One way to take a step."""

    order: ClassVar[int]
    stable: ClassVar[float] = np.inf  # the largest stable r_u + r_v
    safe: ClassVar[float] = np.inf  # the largest r that keeps every copula

    @abstractmethod
    def advance(self, d: Array, out: Array, spare: Array, r: Ratios) -> None:
        """Write the step from `d` into `out`. All three arrays keep their zero edges."""

    @abstractmethod
    def factor(self, z: Ratios) -> float:
        """What a step multiplies a mode by, where the flow would give exp(-z_u - z_v)."""

    @abstractmethod
    def wish(self, age: float, cells: int) -> tuple[float, bool]:
        """The default r at diffusivity t / h^2 = `age`, and whether it stays so from then on."""


class Explicit(Scheme):
    """The five-point scheme, which is the evolution in discrete time. Needs dt <= h^2 / 4."""

    order, stable = 1, 0.5

    def advance(self, d: Array, out: Array, spare: Array, r: Ratios) -> None:
        n = len(d)
        old, new, part = d.reshape(-1), out.reshape(-1)[n:-n], spare.reshape(-1)[n:-n]
        np.multiply(old[n:-n], 1 - 2 * r[0] - 2 * r[1], out=new)
        for shift, weight in ((n, r[0]), (1, r[1])):
            np.add(old[n - shift : -n - shift], old[n + shift : n * n - n + shift], out=part)
            part *= weight
            new += part
        out[:, :: n - 1] = spare[:, :: n - 1] = 0

    def factor(self, z: Ratios) -> float:
        return 1 - z[0] - z[1]

    def wish(self, age: float, cells: int) -> tuple[float, bool]:
        return 0.2, True  # at the limit itself the finest mode would never decay


_resolvent = lru_cache(maxsize=4)(Resolvent)


class Implicit(Scheme):
    """Implicit Euler, split by axis: a copula for any dt."""

    order = 1
    _gain: ClassVar[float] = 1.0

    def advance(self, d: Array, out: Array, spare: Array, r: Ratios) -> None:
        for ratio, source, target in ((r[0], d, spare), (r[1], spare.T, out.T)):
            if ratio > 1e-30:
                _resolvent(min(ratio, 1e30) / self._gain, len(d) - 1, self._gain).apply(
                    source, target
                )
            else:
                target[...] = source

    def advance_factors(self, d: Factors, r: Ratios) -> Factors:
        """The same step, which acts along each axis apart, on the factors of D."""
        if r[0] == r[1]:
            both, rank = self._along(np.concatenate(d, axis=1), r[0]), d.left.shape[1]
            return Factors(both[:, :rank], both[:, rank:])
        return Factors(self._along(d.left, r[0]), self._along(d.right, r[1]))

    def _along(self, x: Array, ratio: float) -> Array:
        r, rise, new = min(ratio, 1e30) / self._gain, x[1:] - x[:-1], x.copy()
        main, beside = np.full(len(x) - 2, 1 + 2 * r), np.full(len(x) - 3, -r)
        # Solving for the change keeps the rounding of 1 + 2r out of the slow modes.
        change = scipy.linalg.lapack.dptsv(main, beside, rise[1:] - rise[:-1])[2]
        new[1:-1] += self._gain * r * change
        return new

    def factor(self, z: Ratios) -> float:
        along_u, along_v = (self._gain / (1 + x / self._gain) - (self._gain - 1) for x in z)
        return along_u * along_v

    def wish(self, age: float, cells: int) -> tuple[float, bool]:
        return 0.5, True  # dt ~ h^2 keeps the whole error second order


class CrankNicolson(Implicit):
    """Crank-Nicolson, split by axis: stable for any dt, and a copula for dt <= h^2."""

    order, safe = 2, 1.0
    _gain = 2.0

    def wish(self, age: float, cells: int) -> tuple[float, bool]:
        # Steps grow with t at first, which damps each scale in turn. Then sqrt(t) grows by h / 5
        # a step, which keeps the error in time below that in space. At dt = h / 12 it is 7% of
        # it in the slowest rate, so fitting steps between frames hardly blurs the order in h.
        growing = max(0.5, min(age / 4, 0.4 * math.sqrt(age) + 0.04))
        return min(growing, cells / 12), growing >= cells / 12


SCHEMES: dict[str, Scheme] = {
    "crank-nicolson": CrankNicolson(),
    "implicit": Implicit(),
    "explicit": Explicit(),
}
