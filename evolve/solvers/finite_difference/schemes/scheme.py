"""What a scheme is: one way to advance D = C - uv, which is zero on the edges, by a step.

The cell volumes follow the same scheme with reflecting walls, so a step keeps a copula if none
of its weights is negative.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from evolve.copulas.measures.grid import grid_measures
from evolve.flows.flow import Flow, Pair
from evolve.numerics.arrays import Array
from evolve.numerics.lowrank import Factors
from evolve.setting import Setting


class Scheme(ABC):
    """A step is given as r = k max(a) dt / h^2 along each axis.

    The constructor takes `profile`, which is a over its maximum at the inner nodes or None where a
    is constant, and the scheme's own `options` as keywords.

    Attributes
    ----------
    order, space_order
        In dt, and in h.
    stable
        The largest stable r_u + r_v.
    safe, least
        The largest r that keeps every copula, and the smallest that keeps the scheme's order.
    mass
        As dt shrinks the scheme tends to (I + mass L) dD/dr = L D, with L the second difference.
    split
        Whether it acts along each axis apart, and so has `advance_factors`.
    in_many_variables
        Whether it has `advance_joint`.
    head_start
        Where the scheme begins from the start averaged with a hat: the r that this stands for.
    """

    name: ClassVar[str]
    options: ClassVar[tuple[Setting, ...]] = ()
    order: int
    space_order = 2
    stable = safe = np.inf
    split = in_many_variables = False
    least = mass = head_start = 0.0

    def __init__(self, profile: Array | None = None) -> None:
        self.profile = profile

    @abstractmethod
    def advance(self, d: Array, out: Array, spare: Array, r: Pair) -> None:
        """Write the step from `d` into `out`. All three arrays keep their zero edges."""

    def advance_factors(self, d: Factors, r: Pair) -> Factors:
        """The same step on the factors of D."""
        raise NotImplementedError

    def drawn(self, d: Array, r: Pair) -> Array:
        """What a step leaves of a target drawn in the course of it. It has to be a copula."""
        return d

    def advance_joint(self, values: Array, ratios: Sequence[float]) -> Array:
        """The step of C itself, with any number of axes."""
        raise NotImplementedError

    def drawn_joint(self, values: Array, ratios: Sequence[float]) -> Array:
        """`drawn`, likewise."""
        return values

    def require(self, flow: Flow) -> None:
        """Refuse an equation that the scheme does not suit."""
        return

    def divide(self, span: Pair, longest: float | None) -> Sequence[Pair] | None:
        """The steps that make up the r between two frames, if not those of `default_step`."""
        return None

    def measures(self, d: Array) -> tuple[float, float, float]:
        """Tau, rho and the L2 distance, to the scheme's order."""
        return grid_measures(d)

    @abstractmethod
    def amplification(self, z: Pair) -> float:
        """What a step multiplies a mode by, where the flow would give exp(-z_u - z_v)."""

    @abstractmethod
    def default_step(self, age: float, cells: int) -> tuple[float, bool]:
        """The default r once the r so far sum to `age`, and whether it stays so from then on."""
