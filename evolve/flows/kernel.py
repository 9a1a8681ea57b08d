"""A flow's transition law F_t(u | w) = P(U_t <= u | U_0 = w), where it is made of normal ones.

    C(u, v, t) = E[F_t(u | U) F_t(v | V)]

This shares nothing with the series, and it holds however short t is and however far out u lies.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from evolve.numerics.arrays import Array
from evolve.numerics.functions import LEAST_PANELS, Functions

_REACH = 8.6  # standard deviations beyond which a normal law has no mass
_PANEL = 2.0  # standard deviations, and units of the score, that one panel spans at most
_STEP = 1e-5  # of the score, for the slopes of the weights and the means, which are nearly linear


class Scale(NamedTuple):
    """The score x in which a flow diffuses evenly, so that du / dx is the root of a(u)."""

    position: Callable[[Array], Array]
    score: Callable[[Array], Array]
    stretch: Callable[[Array], Array]
    ends: tuple[float, float]


class AlongScore(Functions):
    """Functions whose coordinate is the score of their `_scale`."""

    even = False
    _scale: Scale

    def position(self, s: Array) -> Array:
        return self._scale.position(s)

    def coordinate(self, u: Array) -> Array:
        return self._scale.score(u)

    def stretch(self, s: Array) -> Array:
        return self._scale.stretch(s)


class Normals(NamedTuple):
    """F_t(u | w) is the sum down the first axis of weight Phi((mean - score(w)) / spread)."""

    weights: Array
    means: Array
    spread: float

    def above(self, score: Array) -> Array:
        """F_t(u | w), at the score of w."""
        terms = zip(self.weights, self.means, strict=True)
        return np.sum([w * scipy.special.ndtr((m - score) / self.spread) for w, m in terms], axis=0)


class Transition(Functions):
    """F_t(u | w) for one u, as a function of w; or, with `density`, its derivative in u.

    `normals` gives the law at a score. The coordinate counts standard deviations from the mean of
    the heaviest term, so that nothing is lost to rounding when they are tiny.
    """

    count, even = 1, False

    def __init__(
        self, scale: Scale, normals: Callable[[Array], Normals], u: float, density: bool = False
    ) -> None:
        x = scale.score(np.array(u))
        weights, means, self._spread = normals(x)
        self._scale, self._centre = scale, float(means[np.argmax(weights)])
        self._means = (means - self._centre) / self._spread
        self._weights, self._tilts = weights, 0 * weights
        if density:
            before, after = normals(x - _STEP), normals(x + _STEP)
            step = 2 * _STEP * scale.stretch(x)
            self._weights = (after.weights - before.weights) / step
            self._tilts = weights * (after.means - before.means) / step / self._spread
        ends = (np.array(scale.ends) - self._centre) / self._spread
        near = np.clip(self._means[:, None] + [-_REACH, _REACH], *ends)
        near = near[near[:, 0] < near[:, 1]]
        low, high = (near.min(), near.max()) if len(near) else ends
        panels = max(LEAST_PANELS, int((high - low) * max(1, self._spread) / _PANEL) + 1)
        self.edges = np.linspace(low, high, panels + 1)

    @property
    def size(self) -> float:
        """About the largest slope."""
        return float(np.abs(self._weights).max() + np.abs(self._tilts).max())

    @property
    def emphasis(self) -> Array:
        return np.array([1 / self.size])

    def slopes(self, s: Array) -> Array:
        z = s[:, None] - self._means
        bells = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        return -np.sum(bells * (self._weights + self._tilts * z), axis=1)[None]

    def position(self, s: Array) -> Array:
        return self._scale.position(self._centre + self._spread * s)

    def coordinate(self, u: Array) -> Array:
        return (self._scale.score(u) - self._centre) / self._spread

    def stretch(self, s: Array) -> Array:
        return self._spread * self._scale.stretch(self._centre + self._spread * s)
