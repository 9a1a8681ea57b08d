"""The solution at one time, as a sum of products of functions of u and of v."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from evolve.copulas.validity import Check, check_values
from evolve.numerics.arrays import Array, unit_grid

_POINTS = 1024


class Measures(NamedTuple):
    """The numbers of one frame. `error` bounds those of `tau` and `rho`."""

    tau: float
    rho: float
    l2_distance: float
    error: float


class Expansion(ABC):
    """C(u, v, t) - uv = basis(0, u) @ matrix @ basis(1, v).T."""

    matrix: Array

    @abstractmethod
    def basis(self, axis: int, x: Array, slope: bool = False) -> Array:
        """The functions along one axis, or their derivatives; shape (len(x), functions)."""

    @abstractmethod
    def measures(self) -> Measures:
        """Tau, rho, the L2 distance and their error."""

    def fill(self, out: Array) -> Check:
        """Write the copula on a uniform grid into `out`, and check it."""
        x = unit_grid(len(out) - 1)
        np.multiply(x[:, None], x, out=out)
        out[1:-1, 1:-1] += self.basis(0, x[1:-1]) @ self.matrix @ self.basis(1, x[1:-1]).T
        return check_values(out)

    def excess(self, u: Array, v: Array, du: bool = False, dv: bool = False) -> Array:
        """C - uv or a derivative of it, at points that broadcast."""
        if u.ndim == 2 and u.shape[1] == 1 and v.ndim == 1:
            return self.basis(0, u[:, 0], du) @ self.matrix @ self.basis(1, v, dv).T
        u, v = np.broadcast_arrays(u, v)
        x, y, result = u.ravel(), v.ravel(), np.empty(u.size)
        for i in range(0, u.size, _POINTS):
            distinct, back = np.unique(x[i : i + _POINTS], return_inverse=True)
            left = (self.basis(0, distinct, du) @ self.matrix)[back]
            right = self.basis(1, y[i : i + _POINTS], dv)
            result[i : i + _POINTS] = np.einsum("ij,ij->i", left, right)
        return result.reshape(u.shape)
