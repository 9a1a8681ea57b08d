"""The extreme-value copula of a user's own Pickands function."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evolve.copulas.constructions.conditions import (
    POINTS,
    Conditions,
    bends_down_at,
    falls_near,
    jumps_near,
)
from evolve.copulas.contract import Traits
from evolve.copulas.families.extreme import ExtremeValueBase
from evolve.formulas.functions import Definition, Function
from evolve.numerics.arrays import EPS, Array, inside


@dataclass(frozen=True)
class ExtremeValue(ExtremeValueBase):
    """C = (uv)^A(ln v / ln uv) for any Pickands function A.

    Parameters
    ----------
    function
        A, as a formula in t or a callable: convex, with max(t, 1 - t) <= A(t) <= 1.

    Examples
    --------
    >>> evolve.ExtremeValue("1 - t*(1 - t)").tail_dependence()
    (0.0, 0.5)
    """

    function: Definition

    name = "extreme_value"
    positional = 1

    def __post_init__(self) -> None:
        a = self._pickands
        must, values = Conditions(self), a(POINTS)
        must.equals(a, 0, 1)
        must.equals(a, 1, 1)
        must.everywhere(np.isfinite(values), "A must be a finite number")
        must.everywhere(values <= 1 + 1e-12, "A must be at most 1")
        least = np.maximum(POINTS, 1 - POINTS)
        must.everywhere(values >= least - 1e-12, "A must be at least max(t, 1 - t)")
        must.nowhere(bends_down_at(values), "A must be convex")
        must.nowhere(falls_near(lambda t: a.derivatives(t)[1], a.seams), "A must be convex")
        must.nowhere(jumps_near(a.derivatives, a.seams), "A must be continuous")

    @cached_property
    def _pickands(self) -> Function:
        return Function("A", self.function, {"t": 0, "x": 0, "w": 0})

    def traits(self) -> Traits:
        return replace(super().traits(), rounding=EPS, differenced=self._pickands.differenced)

    def keeps_corners(self) -> bool:
        return False  # the formula's own t rounds near 1

    def deficit(self, x: Array, y: Array) -> Array:
        return (x + y) * (1 - self._pickands(inside(y / (x + y))))

    def log_slopes(self, x: Array, y: Array) -> tuple[Array, Array]:
        t = inside(y / (x + y))
        value, slope, _ = self._pickands.derivatives(t)
        along_x, along_y = value - t * slope, value + (1 - t) * slope
        return np.log(np.maximum(along_x, 0)), np.log(np.maximum(along_y, 0))

    def log_bend(self, x: Array, y: Array) -> Array:
        t = inside(y / (x + y))
        return np.log(t * (1 - t) * np.maximum(self._pickands.derivatives(t)[2], 0) / (x + y))

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        if side:
            return super().edge_limits(side, v)
        power = np.exp(self.log_slopes(np.ones(1), np.zeros(1))[1])
        return v**power, np.log(power) + (power - 1) * np.log(v)
