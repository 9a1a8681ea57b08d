"""The eigenfunctions of a flow along one axis, in which C - uv is a series:

    C(u, v, t) - uv = sum of A_mn(t) shape_m(u) shape_n(v)
    A_mn(0) = Cov[f_m(U), f_n(V)],  and the flow damps it at the rate k_u rate_m + k_v rate_n

The f are dual to the shapes: the integral of f_m' shape_n is 1 where m = n, and 0 elsewhere.
"""

from abc import abstractmethod
from copy import copy
from functools import cached_property

import numpy as np

from evolve.numerics.arrays import Array, unit_grid
from evolve.numerics.functions import Functions, gauss_rule, halved


class Modes(Functions):
    """A flow states `rates`, `shapes`, and the `slopes` of the f. Quadrature gives the rest.

    Attributes
    ----------
    rates
        The eigenvalues, in ascending order.
    cut_off
        Where the modes stop short of the ends of [0, 1]: how much of an end is left out.
    label
        Tells these from other modes of the same flow and count.
    """

    rates: Array
    cut_off = 0.0
    label = ""

    @abstractmethod
    def shapes(self, u: Array, slope: bool = False) -> Array:
        """The eigenfunctions, none above 1 in size, or their derivatives; one to a column."""

    def with_slack(self, slack: float) -> "Modes":
        """The same modes, for a projection that may be off by this much on each panel."""
        loose = copy(self)
        loose.slack, loose.label = slack, f"{self.label}_slack{slack:.3g}"
        return loose

    def on_grid(self, cells: int, count: int) -> Array:
        """The first shapes on the nodes of a uniform grid, and exactly zero at its ends."""
        return np.pad(self.shapes(unit_grid(cells)[1:-1])[:, :count], ((1, 1), (0, 0)))

    def derivative_bounds(self, order: int) -> Array | None:
        """A bound on one derivative of each shape, if there is a simple one."""
        return None

    def rule(self) -> tuple[Array, Array]:
        """Nodes in the coordinate, and weights, that integrate the product of any two modes."""
        return gauss_rule(halved(self.edges))

    @cached_property
    def _sampled(self) -> tuple[Array, Array, Array]:
        """Nodes in u, their weights, and the shapes there."""
        s, weights = self.rule()
        return self.position(s), weights * self.stretch(s), self.shapes(self.position(s))

    @cached_property
    def integrals(self) -> Array:
        """The integral of each shape."""
        _, weights, shapes = self._sampled
        return weights @ shapes

    @cached_property
    def coupling(self) -> Array:
        """G: the integral of shape_m' shape_p."""
        u, weights, shapes = self._sampled
        found = (self.shapes(u, slope=True).T * weights) @ shapes
        return (found - found.T) / 2

    @cached_property
    def overlaps(self) -> Array | float:
        """The integral of shape_m shape_p; one number if that is a multiple of the identity."""
        _, weights, shapes = self._sampled
        return (shapes.T * weights) @ shapes

    @cached_property
    def widest(self) -> float:
        """The largest du / ds, by which an error along the coordinate counts as one in u."""
        return float(self.stretch(halved(self.edges)).max())

    @cached_property
    def gains(self) -> Array:
        """The largest slope of each f, by which an error in C - uv enters its coefficient."""
        return np.abs(self.slopes(gauss_rule(self.edges)[0])).max(axis=1)
