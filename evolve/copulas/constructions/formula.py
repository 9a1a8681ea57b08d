"""Copulas known only by their values: a formula, a callable, or a joint distribution function."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Traits
from evolve.copulas.validity import check_around, check_function, require
from evolve.formulas.functions import Definition, Function
from evolve.numerics.arrays import Array, quiet


class BlackBox(Copula):
    """A copula whose derivatives come from its values."""

    @abstractmethod
    def derivative(self, u: Array, v: Array, along: str) -> Array:
        """The derivative along "u", "v" or both, "uv"."""

    def _finite_derivative(self, u: Array, v: Array, along: str) -> Array:
        values = self.derivative(u, v, along)
        for margin in (1e-30, 1e-15, 1e-8):  # a derivative may overflow next to an edge
            if np.isfinite(values).all():
                break
            x, y = (np.clip(point, margin, 1 - margin) for point in (u, v))
            values = np.where(np.isfinite(values), values, self.derivative(x, y, along))
        return values

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._finite_derivative(u, v, "u")

    def partial_v(self, u: Array, v: Array) -> Array:
        return self._finite_derivative(u, v, "v")

    def log_density(self, u: Array, v: Array) -> Array:
        density = self._finite_derivative(u, v, "uv")
        # The volumes have been checked, so a negative value is the rounding of a zero.
        return np.where(density <= 0, -np.inf, np.log(density))


@dataclass(frozen=True)
class Formula(BlackBox):
    """Any function of (u, v) that is a copula.

    Its margins and volumes are checked at once. Kinks need not be declared.

    Parameters
    ----------
    function
        A formula in u and v, or a callable of them.

    Examples
    --------
    >>> float(evolve.Formula("min(u, v)").cdf(0.3, 0.5))
    0.3
    """

    function: Definition

    name = "formula"
    positional = 1

    def __post_init__(self) -> None:
        require(check_function(self._function), self)
        breaks, seams = self._function.pieces
        if seams.size:
            require(check_function(self._function, breaks=breaks), self)
            require(check_around(self._function, seams), self)

    @cached_property
    def _function(self) -> Function:
        return Function("the copula", self.function, {"u": 0, "v": 1})

    def traits(self) -> Traits:
        f = self._function
        return replace(super().traits(), breaks=f.pieces.breaks, differenced=f.differenced)

    @quiet
    def distribution(self, u: Array, v: Array) -> Array:
        values = self._function(u, v)
        if np.isfinite(values).all():
            return values
        # Next to an edge a formula may give 0/0, but there the Frechet bounds fix the value.
        least = np.minimum(u, v)
        pinned = np.minimum(least, 1 - np.maximum(u, v)) < 1e-14
        return np.where(pinned & ~np.isfinite(values), u * v, values)

    def derivative(self, u: Array, v: Array, along: str) -> Array:
        return self._function.partial(u, v, along)
