"""The modes of a flow whose score runs over the whole line.

With p = du / dx, the function W = D / sqrt(p) obeys W_t = W_xx - V W, for a potential V. It is
solved in sines on a box [-L, L] whose walls lie so far out that the flow does not feel them.
"""

from functools import cached_property

import numpy as np

from evolve.flows.kernel import AlongScore, Scale
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.functions import RADIANS
from evolve.numerics.sines import waves

SHALLOWEST = 17
"""A wall at u = e^-17 moves tau and rho by about e^-34, until the flow brings mass from there."""

DEEPEST = 32
"""A wall at u = e^-32 moves nothing by more than 1e-14, and 1 - u has few digits beyond it."""

_SAMPLES = 32  # trapezoid nodes for each sine; what they integrate vanishes at the walls
_STEP = 1e-3  # of differences of log p, which is nearly quadratic; they then have 13 digits


def sine_products(cosines: Array, size: int) -> Array:
    """The means of w sin(m y) sin(n y) for m and n up to `size`, from those of w cos(j y)."""
    m, n = np.arange(1, size + 1)[:, None], np.arange(1, size + 1)
    return (cosines[np.abs(m - n)] - cosines[m + n]) / 2


class ScoreModes(AlongScore, Modes):
    """shape_m = sqrt(p) psi_m, where the psi are orthonormal on the box.

    The walls are at u = e^-depth. The psi are the box's sines, or the columns of `vectors` in them.
    """

    def __init__(self, scale: Scale, depth: int, rates: Array, vectors: Array | None) -> None:
        self._scale, self._vectors, self.rates, self.count = scale, vectors, rates, len(rates)
        self.label, self.cut_off = f"_depth{depth}", float(np.exp(-depth))
        self._half = wall(scale, depth)
        self._size = self.count if vectors is None else len(vectors)
        self._waves = wave_numbers(self._half, self._size)
        # Over one panel p changes by no more than e^2, so that a rule in u serves on it too.
        steepest = abs(float(self._drift(np.array(self._half))))
        panels = self._half * max(steepest, 2 * np.sqrt(rates[-1]) / RADIANS)
        self.edges = np.linspace(-self._half, self._half, int(np.ceil(panels)) + 1)

    def _drift(self, x: Array) -> Array:
        """p' / p, by differences of order four."""
        near, far = (np.log(self.stretch(x + h) / self.stretch(x - h)) for h in (_STEP, 2 * _STEP))
        return (8 * near - far) / (12 * _STEP)

    def _turned(self, table: Array) -> Array:
        """From one row for each sine to one for each mode."""
        return table if self._vectors is None else self._vectors.T @ table

    def _box_waves(self, x: Array) -> Array:
        return waves((x / self._half + 1) / 2, self._size)

    def slopes(self, s: Array) -> Array:
        return self._turned(self._box_waves(s).imag / np.sqrt(self._half * self.stretch(s)))

    @quiet
    def shapes(self, u: Array, slope: bool = False) -> Array:
        x = np.clip(self.coordinate(u), -self._half, self._half)
        table, p, within = self._box_waves(x), self.stretch(x), np.abs(x) < self._half
        if not slope:
            return self._turned(table.imag * (within * np.sqrt(p / self._half))).T
        rising = table.real * self._waves[:, None] + table.imag * (self._drift(x) / 2)
        return self._turned(rising * (within / np.sqrt(p * self._half))).T

    # Each product of two sines is a sum of two waves, so one transform gives a whole matrix.

    def _means(self, power: float) -> Array:
        """The means of p^power exp(i j y), where y goes from 0 to pi across the box."""
        count = _SAMPLES * max(self._size, 256)
        samples = self.stretch(np.linspace(-self._half, self._half, count + 1)) ** power
        samples[[0, -1]] /= 2
        return np.fft.rfft(samples, 2 * count)[: 2 * self._size + 1].conj() / count

    @cached_property
    def integrals(self) -> Array:
        return self._turned(2 * np.sqrt(self._half) * self._means(1.5).imag[1 : self._size + 1])

    @cached_property
    def coupling(self) -> Array:
        m, p = np.arange(1, self._size + 1)[:, None], np.arange(1, self._size + 1)
        sines = self._means(1).imag
        half = self._waves[:, None] * (sines[p + m] + np.sign(p - m) * sines[np.abs(p - m)]) / 2
        return self._turned(self._turned(half - half.T).T).T

    @cached_property
    def overlaps(self) -> Array:
        return self._turned(self._turned(2 * sine_products(self._means(2).real, self._size)).T)

    @cached_property
    def gains(self) -> Array:
        probes = np.linspace(-self._half, self._half, 515)
        return 2 * np.abs(self.slopes(probes)).max(axis=1)  # twice, for what lies between them


def wall(scale: Scale, depth: int) -> float:
    """L, for walls at u = e^-depth."""
    return -float(scale.score(np.exp(-np.float64(depth))))


def wave_numbers(half: float, count: int) -> Array:
    """Of the first sines of the box [-half, half]."""
    return np.pi / (2 * half) * np.arange(1, count + 1)
