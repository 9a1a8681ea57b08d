"""The Gaussian flow, a = phi(z)^2 with z = Phi^-1(u): the heat equation in normal scores.

Each score is an Ornstein-Uhlenbeck process, so a Gaussian copula stays one, with the correlation
r exp(-(k_u + k_v) t). The rates are 1, 2, 3 and so on, and the modes Hermite's.

    F_t(u | w) = Phi((z - exp(-t) z_w) / sqrt(1 - exp(-2t)))

Hermite's series needs 37 / t modes. Held to a box, the same equation needs only about the root
of that many, as the fast modes then resolve nothing that lies beyond the walls.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from evolve.flows.flow import Flow
from evolve.flows.kernel import Normals, Scale
from evolve.flows.scores import DEEPEST, SHALLOWEST, ScoreModes, sine_products, wall, wave_numbers
from evolve.numerics.arrays import Array, interior
from evolve.numerics.functions import FADE

NORMAL = Scale(
    position=lambda z: scipy.special.ndtr(z),
    score=lambda u: scipy.special.ndtri(u),
    stretch=lambda z: np.exp(-z * z / 2) / math.sqrt(2 * math.pi),
    ends=(-37, 8.3),  # beyond them u is 0 or 1 to rounding
)

_SPARE_SINES = 160  # more than there are modes, which gives the last of those twelve digits too
_UNIFORM = 50.0  # by this time the law is uniform to the last digit, from any point


def _depth(horizon: float) -> int:
    """The dual process moves outwards by a factor of e^t in the score."""
    return math.ceil(SHALLOWEST + (DEEPEST - SHALLOWEST) * -math.expm1(-3 * horizon))


@lru_cache(maxsize=8)
def _modes(count: int, depth: int) -> ScoreModes:
    """The eigenfunctions of -W'' + (z^2 / 4 + 1/2) W, which are even and odd by turns."""
    half, size = wall(NORMAL, depth), count + _SPARE_SINES
    waves, j = wave_numbers(half, size), np.arange(1, 2 * size + 1)
    squares = half**2 * np.append(
        1 / 3, 8 * (1 - j % 2) / (np.pi * j) ** 2
    )  # means of z^2 cos(j y)
    operator = np.diag(waves**2 + 0.5) + sine_products(squares, size) / 2
    vectors = np.zeros((size, size))
    for parity in (0, 1):
        found = np.linalg.eigh(operator[parity::2, parity::2])[1]
        at_the_middle = ((-1.0) ** np.arange(len(found)) * waves[parity::2] ** parity) @ found
        vectors[parity::2, parity::2] = found * np.sign(at_the_middle)
    vectors = np.ascontiguousarray(vectors[:, :count])
    return ScoreModes(NORMAL, depth, np.sum(vectors * (operator @ vectors), axis=0), vectors)


class GaussianFlow(Flow):
    """It keeps the Gaussian family, and like that family has no tail dependence."""

    name = "gaussian"
    gap = 1.0
    scale = NORMAL
    most_modes, smooth_modes = 1600, 280

    def coefficient(self, u: Array) -> Array:
        return NORMAL.stretch(NORMAL.score(u)) ** 2

    def alive(self, time: float, horizon: float) -> int:
        fastest = FADE / max(time, 1e-18)  # the m-th rate is at least m, and at least the box's
        return int(min(fastest, 2 * wall(NORMAL, _depth(horizon)) / np.pi * fastest**0.5)) + 1

    def modes(self, count: int, horizon: float) -> ScoreModes:
        return _modes(count, _depth(horizon))

    def normals(self, score: Array, time: float) -> Normals:
        time = min(time, _UNIFORM)
        means = np.array([score]) * math.exp(time)
        return Normals(np.ones_like(means), means, math.sqrt(math.expm1(2 * time)))

    def move(self, u: Array, time: Array, rng: np.random.Generator) -> Array:
        noise = np.sqrt(-np.expm1(-2 * time)) * rng.standard_normal(u.shape)
        moved = NORMAL.position(np.exp(-time) * NORMAL.score(interior(u)) + noise)
        return np.where(time > 0, moved, u)
