"""What a family tells a fit: where to search, and which rotations and methods suit it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from evolve.copulas.families.ranges import Range
from evolve.numerics.arrays import Array

FAR = 1e4
"""Stands for infinity: every family is within 0.001 of its limiting tau by then."""

_INSIDE = 1e-6  # how near the search comes to an end that is not in the range
_OFFSETS = (0.1, 0.7, 4.0)  # from independence: weak, moderate and strong dependence
_SHARES = (0.2, 0.55, 0.9)  # of a bounded range; not its middle, which is often independence
_SCALES: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "asinh": (np.arcsinh, np.sinh),
    "atanh": (np.arctanh, np.tanh),
    "log": (np.log, np.exp),
    "inverse": (lambda value: -1 / value, lambda x: -1 / x),
}


class Separable(Protocol):
    """A log density in two stages, as `Family` describes them."""

    def margin_key(self) -> Hashable: ...

    def margin_terms(self, p: Array) -> tuple[Array, ...]: ...

    def joined(self, first: tuple[Array, ...], second: tuple[Array, ...]) -> Array: ...


@dataclass(frozen=True)
class Axis:
    """The values searched for one parameter, on a scale that evens out its effect.

    `starts` are where a search over several parameters may begin.
    """

    name: str
    low: float
    high: float
    scale: str = "asinh"
    starts: tuple[float, ...] = ()

    @classmethod
    def spanning(cls, name: str, allowed: Range) -> Self:
        """The axis that covers a whole range."""
        low, high = max(allowed.low, -FAR) + _INSIDE * allowed.open_low, min(allowed.high, FAR)
        if np.isinf(allowed.low):
            starts = [min(high, 0) + sign * x for x in _OFFSETS for sign in (-1, 1)]
        elif np.isinf(allowed.high):
            starts = [low + x for x in _OFFSETS]
        else:
            starts = [low + share * (high - low) for share in _SHARES]
        return cls(name, low, high, starts=tuple(x for x in starts if x < high))

    def coordinate(self, value: float) -> float:
        """A value of the parameter on the scale of the search."""
        return float(_SCALES[self.scale][0](value))

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The coordinates of the two ends."""
        return self.coordinate(self.low), self.coordinate(self.high)

    def value(self, x: float) -> float:
        """The parameter at a coordinate; exactly an end of its range at or past a bound."""
        low, high = self.bounds
        inner = min(max(float(_SCALES[self.scale][1](x)), self.low), self.high)
        return float(self.low if x <= low else self.high if x >= high else inner)

    def grid(self) -> Array:
        """Coordinates from end to end, closest together where dependence is moderate."""
        low, high = self.bounds
        inner = np.union1d(np.arange(-24, 25), np.arange(-8, 9) / 4)
        return np.r_[low, inner[(inner > low + 0.01) & (inner < high - 0.01)], high]


@dataclass(frozen=True)
class Fitting:
    """How a family is fitted. The defaults suit any family that has a density.

    Attributes
    ----------
    axes
        The parameters to find, and where. By default each is sought in the whole of its range.
    symmetric
        Whether every rotation of a member is a member, so that none need be tried.
    negative
        Whether its dependence is only ever negative.
    singular
        Whether members put mass on a curve, and so have no likelihood.
    by_default
        Whether it is tried when no family is named.
    tau_settles_first
        Whether tau depends on the first parameter alone.
    """

    axes: tuple[Axis, ...] = ()
    symmetric: bool = False
    negative: bool = False
    singular: bool = False
    by_default: bool = True
    tau_settles_first: bool = False
