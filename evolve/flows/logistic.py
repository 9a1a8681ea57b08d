"""The logistic flow, a = u^2 (1 - u)^2, which keeps tail dependence.

In logit scores, W = D / sqrt(u (1 - u) v (1 - v)) obeys the heat equation, damped at the rate 1/4
along each axis. Its spectrum is continuous, so the decay is an exponential times a power of t.

    F_t(u | w) = u Phi((d + t) / s) + (1 - u) Phi((d - t) / s),  d = logit u - logit w,  s^2 = 2t
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from evolve.flows.flow import Flow
from evolve.flows.kernel import Normals, Scale
from evolve.flows.scores import DEEPEST, SHALLOWEST, ScoreModes, wall, wave_numbers
from evolve.numerics.arrays import Array, interior, quiet
from evolve.numerics.functions import FADE

LOGIT = Scale(
    position=lambda x: scipy.special.expit(x),
    score=lambda u: scipy.special.logit(u),
    stretch=lambda x: 0.25 / np.cosh(x / 2) ** 2,
    ends=(-700, 37),  # beyond them u is 0 or 1 to rounding
)

_UNIFORM = 200.0  # by this time the law is uniform to the last digit, from any point


def _depth(horizon: float) -> int:
    """The dual process drifts outwards at speed 1, and spreads besides."""
    return math.ceil(min(SHALLOWEST + 2 * horizon, DEEPEST))


@lru_cache(maxsize=8)
def _modes(count: int, depth: int) -> ScoreModes:
    return ScoreModes(LOGIT, depth, wave_numbers(wall(LOGIT, depth), count) ** 2 + 0.25, None)


class Logistic(Flow):
    """Mass near a corner stays near it, so tail dependence fades gradually, as tau does."""

    name = "logistic"
    gap = 0.25
    scale = LOGIT
    tail_speeds = (1.0, 1.0)
    most_modes, smooth_modes = 2400, 280
    pure_decay = False

    def coefficient(self, u: Array) -> Array:
        return (u * (1 - u)) ** 2

    def alive(self, time: float, horizon: float) -> int:
        return int(2 * _depth(horizon) / np.pi * math.sqrt(FADE / max(time, 1e-18))) + 1

    def modes(self, count: int, horizon: float) -> ScoreModes:
        return _modes(count, _depth(horizon))

    def normals(self, score: Array, time: float) -> Normals:
        weights = LOGIT.position(np.array([score, -score]))
        time = min(time, _UNIFORM)
        return Normals(weights, np.array([score + time, score - time]), math.sqrt(2 * time))

    @quiet
    def move(self, u: Array, time: Array, rng: np.random.Generator) -> Array:
        """By inverting F. Mirrored where the draw is above 1/2, so that both tails keep digits."""
        from scipy.optimize.elementwise import find_root

        special, z = scipy.special, rng.standard_normal(u.shape)
        side, time = -np.sign(z), np.minimum(np.broadcast_to(time, u.shape), _UNIFORM)
        x, z, drift = side * LOGIT.score(interior(u)), -np.abs(z), np.sqrt(time / 2)

        def miss(y: Array, x: Array, z: Array, drift: Array) -> Array:
            """y is the move in standard deviations; it is z but for at most the drift."""
            new = x + 2 * drift * y
            share = special.expit(new) * special.ndtr(y + drift)
            return special.ndtri(share + special.expit(-new) * special.ndtr(y - drift)) - z

        bracket = z - drift - 1e-9, z + drift + 1e-9
        y = find_root(miss, bracket, args=(x, z, drift), tolerances={"xatol": 1e-13}).x
        return np.where(time > 0, LOGIT.position(side * (x + 2 * drift * y)), u)
