"""Any flow as it acts on sine coefficients, in which L2 distances are sums of squares."""

from functools import cached_property

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.measures.covariances import covariances
from evolve.copulas.measures.grid import node_values
from evolve.flows.flow import Flow
from evolve.flows.heat import Sines
from evolve.numerics.arrays import Array, unit_grid
from evolve.numerics.functions import even_panels, gauss_rule

SINES = Sines(128)  # the rest hold under 1% of the squared distance between two windows


def coefficients(copula: Copula) -> Array:
    """Those of C - uv."""
    return covariances(copula, SINES, SINES).matrix


def grid_coefficients(copula: Copula) -> Array:
    """Nearly the same, from the values on a grid. That is far quicker for a long sample."""
    cells = SINES.count + 1
    nodes = unit_grid(cells)
    sines = SINES.shapes(nodes) * 2 / cells
    return sines.T @ (node_values(copula, cells) - np.outer(nodes, nodes)) @ sines


class SineFlow:
    """Galerkin's approximation to a flow in the first `count` sines. For heat it is exact.

    It needs only the coefficient a(u). The sines' slopes are the density's cosines, in which the
    generator (a f')' is a symmetric matrix; its eigenvectors are modes that fade at `rates`.
    """

    def __init__(self, flow: Flow, count: int = SINES.count) -> None:
        u, weights = gauss_rule(even_panels(2 * count))
        waves = np.pi * np.arange(1, count + 1)
        slopes = SINES.shapes(u)[:, :count] * waves
        rates, vectors = np.linalg.eigh(2 * (slopes.T * weights * flow.coefficient(u)) @ slopes)
        self.count, self._rates = count, np.maximum(rates, 0)
        self._to_modes, self._to_sines = vectors.T * waves, vectors / waves[:, None]

    @cached_property
    def rates(self) -> Array:
        """Of each product of a mode along u and one along v."""
        return self._rates[:, None] + self._rates

    def in_modes(self, sines: Array) -> Array:
        """The coefficients of the modes, from those of the sines."""
        return self._to_modes @ sines[: self.count, : self.count] @ self._to_modes.T

    def in_sines(self, modes: Array) -> Array:
        """The inverse of `in_modes`, for one matrix or a stack of them."""
        return self._to_sines @ modes @ self._to_sines.T

    def evolved(self, start: Array, target: Array, t: float, pull: float) -> Array:
        """The sine coefficients after a time t, from those of the start and the target."""
        if t in (0, np.inf):
            return start * (t == 0)
        kept, pulled = shares(self.rates, t, pull * t)
        return self.in_sines(kept * self.in_modes(start) + pulled * self.in_modes(target))


def shares(rates: Array, t: float | Array, draws: float | Array) -> tuple[Array, Array]:
    """What a mode keeps of the start and gains of the target, with `draws` = pull times t."""
    from scipy.special import exprel

    exponents = rates * t + draws
    return np.exp(-exponents), draws * exprel(-exponents)
