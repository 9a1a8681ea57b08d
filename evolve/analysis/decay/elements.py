"""The modes of any flow, found from its coefficient alone by finite elements of high degree.

They solve -a f'' = rate f with f = 0 at both ends. The elements are polynomials in logit(u), on a
mesh that reaches far into the corners, where a small coefficient keeps mass for a long time.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial import legendre

from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.flows.registry import FLOWS
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.functions import gauss_rule, halved

_DEPTH = 32.0  # logit(u) at the walls; beyond it 1 - u has too few digits
_ELEMENTS, _MIDDLE = 32, 1.6  # even in asinh(logit(u) / _MIDDLE): 0.09 wide at u = 1/2
_FASTEST = 1e8  # times the largest coefficient; a faster mode is lost in the rounding of the slow
_SLOWEST = 1e-9  # the same, for what is added to a so that mass crosses a place where it is 0


class Elements(Modes):
    """The shapes are orthonormal with the weight 1 / a, and f' = shape / a.

    The `coarse` ones have a lower degree and nearer walls, so that they show the error of both.
    """

    even = False

    def __init__(self, flow: Flow, coarse: bool = False) -> None:
        self._flow, self._degree = flow, 9 if coarse else 12
        steps = np.linspace(-1, 1, _ELEMENTS + 1) * np.arcsinh(_DEPTH / _MIDDLE)
        self._mesh = _MIDDLE * np.sinh(steps[1:-1] if coarse else steps)
        self.edges = halved(self._mesh)
        s, weights = self.rule()
        values, rises = self._basis(s), self._basis(s, slope=True)
        mass = (values.T * (weights * self._weight(s))) @ values
        stiffness = (rises.T * (weights / self.stretch(s))) @ rises
        # The inverse problem has the slow modes as its large eigenvalues, which keeps their digits.
        unit = flow.largest_coefficient
        inverse, vectors = scipy.linalg.eigh(unit * mass, stiffness + unit * mass)
        kept = np.flatnonzero(inverse > 1 / _FASTEST)[::-1]
        self._vectors = vectors[:, kept] * np.sqrt(unit / inverse[kept])
        self.rates = (weights / self.stretch(s)) @ (rises @ self._vectors) ** 2
        self.count = len(kept)

    def position(self, s: Array) -> Array:
        return scipy.special.expit(s)

    def coordinate(self, u: Array) -> Array:
        return scipy.special.logit(u)

    def stretch(self, s: Array) -> Array:
        return 0.25 / np.cosh(s / 2) ** 2

    def rule(self) -> tuple[Array, Array]:
        return gauss_rule(self.edges, self._degree + 4)

    def _weight(self, s: Array) -> Array:
        """du / a, over ds."""
        least = _SLOWEST * self._flow.largest_coefficient * self.stretch(s) ** 2
        return self.stretch(s) / np.maximum(self._flow.coefficient(self.position(s)), least)

    def _basis(self, s: Array, slope: bool = False) -> Array:
        """A hat at each inner node and the bubbles of each element, or their slopes along s."""
        mesh, degree = self._mesh, self._degree
        element = np.searchsorted(mesh[1:-1], s)
        half = np.diff(mesh)[element, None] / 2
        x = np.clip((s - mesh[element]) / half[:, 0] - 1, -1, 1)
        # In Legendre's polynomials: the falling hat, P_(n-2) - P_n for each n, and the rising hat.
        local: Array = np.eye(degree + 1, k=1) - np.eye(degree + 1, k=-1)
        local[:2, 0], local[:, -1] = (0.5, -0.5), (np.arange(degree + 1) < 2) / 2
        local = legendre.legder(local) if slope else local
        found = legendre.legvander(x, len(local) - 1) @ local / (half if slope else 1)
        table = np.zeros((len(s), degree * (len(mesh) - 1) + 1))
        np.put_along_axis(table, degree * element[:, None] + np.arange(degree + 1), found, 1)
        return table[:, 1:-1] * ((mesh[0] <= s) & (s <= mesh[-1]))[:, None]

    def along(self, s: Array) -> Array:
        """The shapes at values of logit(u), which keep their digits near u = 1."""
        return self._basis(s) @ self._vectors

    @quiet
    def shapes(self, u: Array, slope: bool = False) -> Array:
        s = np.clip(self.coordinate(u), -2 * _DEPTH, 2 * _DEPTH)
        return self._basis(s, slope) @ self._vectors / (self.stretch(s)[:, None] if slope else 1)

    def slopes(self, s: Array) -> Array:
        return self.along(s).T * self._weight(s)


class Meshes(NamedTuple):
    """The modes on both meshes, and the matrix that turns fine coefficients into coarse ones."""

    fine: Elements
    coarse: Elements
    turn: Array


def _meshes(flow: Flow) -> Meshes:
    fine, coarse = Elements(flow), Elements(flow, coarse=True)
    s, weights = fine.rule()
    return Meshes(fine, coarse, (coarse.slopes(s) * weights) @ fine.along(s))


_of_named = cache(lambda kind: _meshes(kind()))


def meshes(flow: Flow) -> Meshes:
    """Those of a flow; of one that has a name, they are found once."""
    return _of_named(type(flow)) if flow.name in FLOWS else _meshes(flow)
