"""The heat flow, a = 1, and its sine series:

    C(u, v, t) - uv = sum of a_mn exp(-pi^2 (k_u m^2 + k_v n^2) t) sin(m pi u) sin(n pi v)
    a_mn = 4 E[cos(m pi U) cos(n pi V)] / (pi^2 m n)

Each coordinate makes a Brownian motion of variance 2 k t, reflected at 0 and 1. The a_mn are
found in `copulas/measures/covariances.py`, and damped and summed in `solvers/spectral/series.py`.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from evolve.flows.flow import Flow
from evolve.flows.kernel import Normals, Scale
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array
from evolve.numerics.functions import FADE, even_panels
from evolve.numerics.sines import grid_sines, waves

_BY_TRANSFORM = 400  # from this many modes on, a DST is faster than a matrix product
_IMAGES = 4.5  # for each standard deviation: they lie 2 apart, and 9 of those reach all the mass
_UNIFORM = 100.0  # by this time the law is uniform to the last digit, and a longer step loses some


class Sines(Modes):
    """The shapes sin(m pi u), with f_m = -2 cos(m pi u) / (m pi)."""

    def __init__(self, count: int) -> None:
        self.count, self.edges, self._m = count, even_panels(count), np.arange(1.0, count + 1)
        self.rates = (np.pi * self._m) ** 2

    def shapes(self, u: Array, slope: bool = False) -> Array:
        table = waves(u, self.count).T
        return table.real * (np.pi * self._m) if slope else table.imag.copy()

    def slopes(self, s: Array) -> Array:
        return 2 * waves(s, self.count).imag

    # The rest are closed forms of what `Modes` would find by quadrature.

    def values(self, u: Array) -> Array:
        return waves(u, self.count).real * (-2 / np.pi / self._m[:, None])

    def means(self, centres: Array, widths: Array) -> Array:
        wider = np.flatnonzero(widths > widths.min())  # few, unless data are heavily tied
        distinct, back = np.unique(widths[wider], return_inverse=True)
        blur = np.sinc(np.outer(self._m, np.append(distinct, widths.min()) / 2))
        blur *= -2 / np.pi / self._m[:, None]
        plain = waves(centres, self.count).real
        table = plain * blur[:, -1:]
        table[:, wider] = plain[:, wider] * blur[:, back]
        return table

    def on_grid(self, cells: int, count: int) -> Array:
        return grid_sines(cells, count)

    def derivative_bounds(self, order: int) -> Array:
        return (np.pi * self._m) ** order

    @cached_property
    def integrals(self) -> Array:
        return 2 / np.pi * (self._m % 2) / self._m

    @cached_property
    def coupling(self) -> Array:
        """G[m, p] = 2 m p / (p^2 - m^2) where m + p is odd, and 0 elsewhere."""
        m, p = self._m[:, None], self._m
        odd = (m + p) % 2 == 1
        return np.where(odd, 2 * m * p / np.where(odd, p**2 - m**2, 1), 0)

    @cached_property
    def overlaps(self) -> float:
        return 0.5

    @cached_property
    def gains(self) -> Array:
        return np.full(self.count, 2.0)


_sines = lru_cache(maxsize=16)(Sines)


def _aliased(a: Array, cells: int) -> Array:
    """Fold the modes along the first axis onto those that a grid can tell apart."""
    padded = np.zeros((-(-(len(a) + 1) // (2 * cells)) * 2 * cells, a.shape[1]))
    padded[1 : len(a) + 1] = a
    turn = padded.reshape(-1, 2 * cells, a.shape[1]).sum(axis=0)
    return turn[1:cells] - turn[:cells:-1]


class Heat(Flow):
    """The heat equation. It makes the density bounded at once, so no tail dependence is left."""

    name = "heat"
    gap = np.pi**2
    largest_coefficient = 1.0
    scale = Scale(position=np.asarray, score=np.asarray, stretch=np.ones_like, ends=(0, 1))

    def coefficient(self, u: Array) -> Array:
        return np.ones_like(u)

    def alive(self, time: float, horizon: float) -> int:
        return int(math.sqrt(FADE / self.gap / max(time, 1e-18))) + 1

    def modes(self, count: int, horizon: float) -> Sines:
        return _sines(count)

    def normals(self, score: Array, time: float) -> Normals:
        """By images: the free motion lands within u of an even number."""
        spread = math.sqrt(2 * min(time, _UNIFORM))
        reach = int(_IMAGES * spread) + 1
        evens = 2 * np.array(sorted(range(-reach, reach + 1), key=abs))
        means = np.concatenate([np.add.outer(evens, score), np.add.outer(evens, -score)])
        signs = np.repeat([1.0, -1.0], len(evens))
        return Normals(np.multiply.outer(signs, np.ones_like(score)), means, spread)

    def move(self, u: Array, time: Array, rng: np.random.Generator) -> Array:
        turn = (
            np.abs(u + np.sqrt(2 * np.minimum(time, _UNIFORM)) * rng.standard_normal(u.shape)) % 2
        )
        return np.minimum(turn, 2 - turn)

    def sum_on_grid(self, coefficients: Array, cells: int) -> Array | None:
        if max(coefficients.shape) < min(cells, _BY_TRANSFORM):
            return None
        from scipy.fft import dstn

        return dstn(_aliased(_aliased(coefficients, cells).T, cells).T, type=1) / 4

    def rate_text(self, rate: float) -> str:
        return f"{rate / self.gap:.6g} pi^2"
