"""A radially symmetric copula with an analytic density, as masses on a lattice.

Where the cdf is itself an integral and the density is cheap, this is the faster way to
expectations and to a grid of values. The nodes are even in s, where logit(u) = 2 sinh(s), so the
trapezoid rule converges exponentially, and each answer is a product of three matrices.
"""

from collections.abc import Callable

import numpy as np
import scipy

from evolve.numerics.arrays import Array
from evolve.numerics.functions import Functions

Density = Callable[[Array, Array], tuple[Array, Array]]
"""The log densities at (u, v) and at (u, 1 - v), for u and v below 1/2."""

_REACH = float(np.arcsinh(40 / 2))  # beyond it lies a mass of e^-40
_LEAST_NODES = 96  # on half an axis
_AGREEMENT = 2e-14
_KNOTS = 7  # to a step of the lattice: the spline then adds only rounding


def _position(u: Array) -> Array:
    return np.arcsinh(np.log(u / (1 - u)) / 2)


class Lattice:
    """The mass of C - uv at the nodes, which are mirrored about 1/2."""

    def __init__(self, density: Density, half: int) -> None:
        self.step = _REACH / half
        self.s = self.step * (np.arange(-half, half) + 0.5)
        self.u = 1 / (1 + np.exp(-2 * np.sinh(self.s)))
        self.weights = 2 * self.step * np.cosh(self.s) * self.u * self.u[::-1]
        low = self.u[:half]
        same, crossed = (np.expm1(part) for part in density(low[:, None], low))
        upper = np.hstack([same, crossed[:, ::-1]]) * np.outer(self.weights[:half], self.weights)
        self.mass = np.vstack([upper, upper[::-1, ::-1]])

    def _between(self, left: Array, right: Array) -> Array:
        return left @ (self.mass @ right.T)

    def covariances(self, f: Functions, g: Functions) -> Array:
        """Cov[f_m(U), g_n(V)]."""
        return self._between(f.values(self.u), g.values(self.u))

    def excess(self, x: Array) -> Array:
        """C - uv on the nodes x along each axis, by integrating the sinc interpolant."""
        return self.excess_at(_position(x))

    def excess_at(self, s: Array) -> Array:
        """`excess`, for nodes given in s."""
        offsets = (s[:, None] - self.s) / self.step
        # The constant of integration is left out, since the mass of each row sums to zero.
        table = scipy.special.sici(np.pi * offsets)[0] / np.pi
        return self._between(table, table)

    def spline_table(self, parts: int) -> Array:
        """The coefficients of a quintic spline through C - uv, with `parts` knots to a step."""
        count = len(self.s)
        offsets = np.arange(-parts * count, parts * count + 1) / parts + 0.5
        running = scipy.special.sici(np.pi * offsets)[0] / np.pi
        places = np.subtract.outer(np.arange(parts * count + 1), parts * np.arange(count))
        # The filter is linear, so it acts on the narrow factor and not on the square table.
        table = scipy.ndimage.spline_filter1d(running[places + parts * (count - 1)], 5, axis=0)
        return self._between(table, table)

    def moments(self) -> Array:
        """The integrals of C - uv and of its square."""
        count = len(self.s)
        running = scipy.special.sici(np.pi * np.arange(1 - count, count))[0] / np.pi
        table = running[count - 1 + np.subtract.outer(np.arange(count), np.arange(count))]
        centred = self.u - 0.5
        square = self.weights @ self._between(table, table) ** 2 @ self.weights
        return np.array([centred @ self.mass @ centred, square])


def converged(
    density: Density, find: Callable[[Lattice], Array], modes: int = 0, most: int = 500
) -> tuple[Array, float] | None:
    """What `find` gives once two lattices agree, and its error; None if they never do.

    Each of `modes` functions takes one more node on half an axis. Past `most` nodes besides,
    adaptive quadrature is the faster way.
    """
    before, half = None, _LEAST_NODES + modes
    while half <= most + modes:
        lattice = Lattice(density, half)
        # Uniform margins show whether the lattice sees all of the mass.
        missed, found = float(np.abs(lattice.mass.sum(axis=1)).sum()), None
        if missed <= _AGREEMENT:
            found = find(lattice)
            if before is not None and (gap := float(np.abs(found - before).max())) <= _AGREEMENT:
                return found, gap + missed
        before, half = found, int(half * (4 if missed > 1e-3 else 2 if missed > 1e-8 else 1.3))
    return None


class Spline:
    """C - uv at scattered points, to about 5e-16, by a quintic spline through a fine table."""

    def __init__(self, lattice: Lattice) -> None:
        self.step, self.table = lattice.step / _KNOTS, lattice.spline_table(_KNOTS)

    @classmethod
    def of(cls, density: Density) -> "Spline | None":
        """The spline, where a small lattice resolves the density."""
        tried: list[Lattice] = []

        def find(lattice: Lattice) -> Array:
            tried.append(lattice)
            return lattice.excess_at(np.linspace(-3, 3, 41))

        return cls(tried[-1]) if converged(density, find, most=260) else None

    def __call__(self, u: Array, v: Array) -> Array:
        places = (np.clip(_position(np.array([u, v])), -_REACH, _REACH) + _REACH) / self.step
        return scipy.ndimage.map_coordinates(
            self.table, places, order=5, mode="mirror", prefilter=False
        )
