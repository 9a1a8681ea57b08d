"""The Jacobi flow, a = u (1 - u), and its series in Legendre's polynomials P_m of 2u - 1:

    c(u, v, t) = 1 + sum of (2m + 1) (2n + 1) A_mn(t) P_m(2u - 1) P_n(2v - 1)
    A_mn(t) = E[P_m(2U - 1) P_n(2V - 1)] exp(-(k_u m (m + 1) + k_v n (n + 1)) t)

Spearman's rho is 3 A_11, so it decays as exactly exp(-2 (k_u + k_v) t). Each coordinate is the
height of a Brownian motion on a sphere.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
import scipy

from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array
from evolve.numerics.functions import FADE, even_panels

_LONGEST_STEP = 0.25  # within it, paths that go half way round the sphere have a mass of e^-39
_UNIFORM = 19.0  # by this time the law is uniform to the last digit


class Legendre(Modes):
    """shape_m = (P_(m-1) - P_(m+1)) / 2 and f_m = P_m, along the latitude: u = sin^2(pi s / 2)."""

    even = False

    def __init__(self, count: int) -> None:
        self.count, self.edges, self._m = count, even_panels(count), np.arange(1.0, count + 1)
        self.rates = self._m * (self._m + 1)

    def position(self, s: Array) -> Array:
        return np.sin(np.pi / 2 * s) ** 2

    def coordinate(self, u: Array) -> Array:
        u = np.clip(u, 0, 1)
        return 2 / np.pi * np.arctan2(np.sqrt(u), np.sqrt(1 - u))

    def stretch(self, s: Array) -> Array:
        return np.pi / 2 * np.sin(np.pi * s)

    def _derivatives(self, y: Array) -> Array:
        return scipy.special.legendre_p_all(self.count, y, diff_n=1)[1, 1:]

    def values(self, u: Array) -> Array:
        return scipy.special.legendre_p_all(self.count, 2 * u - 1)[0, 1:]

    def slopes(self, s: Array) -> Array:
        return self._derivatives(-np.cos(np.pi * s)) * (2 * self.stretch(s))

    def shapes(self, u: Array, slope: bool = False) -> Array:
        if slope:
            return self.values(u).T * -(2 * self._m + 1)
        # The same as the difference of two polynomials, but with its digits near the ends.
        return (self._derivatives(2 * u - 1) * (u * (1 - u))).T * ((4 * self._m + 2) / self.rates)

    # The rest are closed forms of what `Modes` would find by quadrature.

    @cached_property
    def integrals(self) -> Array:
        return (self._m == 1) / 2

    @cached_property
    def coupling(self) -> Array:
        return (np.eye(self.count, k=-1) - np.eye(self.count, k=1)) / 2

    @cached_property
    def overlaps(self) -> Array:
        below, above = 0.25 / (2 * self._m - 1), 0.25 / (2 * self._m + 3)
        return np.diag(below + above) - np.diag(above[:-2], 2) - np.diag(above[:-2], -2)

    @cached_property
    def gains(self) -> Array:
        return np.pi * self._m  # Bernstein's inequality


_legendre = lru_cache(maxsize=8)(Legendre)


def _turn(time: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """A Brownian rotation, as the angle and the axis of a unit quaternion, for flat times.

    The angle has the density of a normal vector's length times sin(angle) / angle.
    """
    vectors, todo = np.empty((3, len(time))), np.arange(len(time))
    while len(todo):
        vectors[:, todo] = np.sqrt(time[todo] / 2) * rng.standard_normal((3, len(todo)))
        angles = np.linalg.norm(vectors[:, todo], axis=0)
        todo = todo[rng.random(len(todo)) >= np.sinc(angles / np.pi)]
    angles = np.linalg.norm(vectors, axis=0)
    return np.cos(angles), vectors * np.sinc(angles / np.pi)


class Jacobi(Flow):
    """Rho decays as one exact exponential from any start, and the FGM family is kept."""

    name = "jacobi"
    gap = 2.0

    def coefficient(self, u: Array) -> Array:
        return u * (1 - u)

    def alive(self, time: float, horizon: float) -> int:
        return int(math.sqrt(FADE / max(time, 1e-18))) + 1

    def modes(self, count: int, horizon: float) -> Legendre:
        return _legendre(count)

    def move(self, u: Array, time: Array, rng: np.random.Generator) -> Array:
        left, moved = np.minimum(np.broadcast_to(time, u.shape), _UNIFORM).flatten(), u.flatten()
        while len(going := np.flatnonzero(left > 0)):
            step = np.minimum(left[going], _LONGEST_STEP)
            (w, (x, y, z)), up, down = (
                _turn(step, rng),
                moved[going] ** 0.5,
                (1 - moved[going]) ** 0.5,
            )
            rise = (w * up + y * down) ** 2 + (z * up + x * down) ** 2
            fall = (w * down - y * up) ** 2 + (x * up - z * down) ** 2
            moved[going], left[going] = rise / (rise + fall), left[going] - step
        return moved.reshape(u.shape)
