"""The sine series of C - uv, which the heat equation damps mode by mode."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from evolve.copulas.measures import Spectrum
from evolve.copulas.validity import Check, check_smooth, check_values
from evolve.numerics.arrays import EPS, Array, unit_grid
from evolve.numerics.sines import FADE, grid_sines, waves
from evolve.solvers.spectral.expansion import Expansion, Measures
from evolve.solvers.start import LEAST_MODES

Spread = tuple[float, float]
"""Diffusivity times elapsed time, along u and along v."""

AFFORDABLE = 640
"""Modes along each axis; enough from t = 1e-5 on."""

_BY_TRANSFORM = 400  # from this many modes on, a DST is faster than a matrix product
_BY_BANDS = 256  # from this grid on, it pays to bound the volumes of whole bands of rows
_NEGLIGIBLE = 1e-13  # the most that dropping noise may change any value


def alive(spread: float) -> int:
    """How many modes are above rounding along one axis."""
    return int(math.sqrt(FADE / math.pi**2 / max(spread, 1e-18))) + 1


def modes_for(spread: Spread) -> tuple[int, int]:
    """The modes that a series needs to be exact from this time on."""
    return max(alive(spread[0]), LEAST_MODES), max(alive(spread[1]), LEAST_MODES)


def affordable(spread: Spread) -> bool:
    """Whether the series is short enough to use."""
    along_u, along_v = modes_for(spread)
    return along_u * along_v <= AFFORDABLE**2 and max(along_u, along_v) <= 4 * AFFORDABLE


def exponents(spread: Spread, shape: tuple[int, ...]) -> Array:
    """pi^2 (k_u m^2 + k_v n^2) t for each mode."""
    along_u, along_v = _rates(shape[0]) * min(spread[0], 1e6), _rates(shape[1])
    return along_u[:, None] + along_v * min(spread[1], 1e6)


@lru_cache(maxsize=64)
def _rates(modes: int) -> Array:
    return (np.pi * np.arange(1, modes + 1)) ** 2


@lru_cache(maxsize=16)
def coupling(modes: int) -> Array:
    """G, with which the integral of D_u D_v is sum(A * (G @ A @ G))."""
    m = np.arange(1, modes + 1.0)[:, None]
    odd = (m + m.T) % 2 == 1
    return np.where(odd, 2 * m * m.T / np.where(odd, m.T**2 - m**2, 1), 0)


@lru_cache(maxsize=16)
def rho_weights(shape: tuple[int, ...]) -> Array:
    """The weights with which rho is a sum of coefficients."""
    m, n = (np.arange(1, size + 1) for size in shape)
    return 48 / np.pi**2 * np.outer(m % 2 / m, n % 2 / n)


def denoised(spectrum: Spectrum, spread: Spread) -> Spectrum:
    """Set to zero the coefficients that are smaller than their own error, slowest first.

    Otherwise the rounding in a slow mode that should vanish would outlive the true solution.
    """
    coefficients, decay = (
        spectrum.coefficients.copy(),
        exponents(spread, spectrum.coefficients.shape),
    )
    noise = np.flatnonzero(np.abs(coefficients) <= 4 * spectrum.error)
    noise = noise[np.argsort(decay.flat[noise], kind="stable")]
    change = np.cumsum(np.abs(coefficients.flat[noise]) * np.exp(-decay.flat[noise]))
    coefficients.flat[noise[change <= _NEGLIGIBLE]] = 0
    return Spectrum(coefficients, 2 * spectrum.error)


def _alias(a: Array, cells: int) -> Array:
    """Fold the modes along the first axis onto those that a grid can tell apart."""
    padded = np.zeros((-(-(len(a) + 1) // (2 * cells)) * 2 * cells, a.shape[1]))
    padded[1 : len(a) + 1] = a
    turn = padded.reshape(-1, 2 * cells, a.shape[1]).sum(axis=0)
    return turn[1:cells] - turn[:cells:-1]


def series_measures(spectrum: Spectrum, spreads: Sequence[Spread]) -> list[Measures]:
    """The measures at several times together, on the modes that the first of them needs."""
    wanted, spread = modes_for(spreads[0]), np.minimum(spreads, 1e6).T[..., None]
    kept = spectrum.coefficients[: wanted[0], : wanted[1]]
    shape = kept.shape
    along_u, along_v = _rates(shape[0]) * spread[0], _rates(shape[1]) * spread[1]
    damping = np.exp(-along_u)[:, :, None] * np.exp(-along_v)[:, None, :]
    a, weights = kept * damping, rho_weights(shape)
    coupled = coupling(shape[0]) @ a @ coupling(shape[1])

    def total(x: Array, y: Array) -> Array:
        return np.vecdot(x.reshape(len(x), -1), y.reshape(len(y), -1))

    rho = total(weights[None], a)
    tau = 2 / 3 * rho - 4 * total(a, coupled)
    sizes = np.abs(a, out=a)
    scale = np.maximum(sizes.max(axis=(1, 2)), 1e-320)  # squares would underflow
    sizes /= scale[:, None, None]
    l2 = scale * np.sqrt(total(sizes, sizes)) / 2
    # What the quadrature missed moves tau by no more than the sum of the sensitivities to
    # each coefficient, nor by more than its integral against the largest possible density.
    sensitivity = weights + 8 * np.abs(coupled, out=coupled)
    by_modes = 4 * total(sensitivity, damping)
    by_density = 12 * (1 + (4 * np.pi * spread.max(axis=(0, 2))) ** -0.5)
    sizes *= sensitivity
    rounding = total(sizes.sum(axis=2), 2 + along_u) + total(sizes.sum(axis=1), along_v)
    error = spectrum.error * np.minimum(by_modes, by_density) + 8 * EPS * scale * rounding
    return list(map(Measures._make, np.column_stack([tau, rho, l2, error]).tolist()))


class SineSum(Expansion):
    """The series at one time, cut to the modes that are alive."""

    def __init__(self, spectrum: Spectrum, spread: Spread) -> None:
        self._spectrum, self.spread = spectrum, spread

    def _damped(self, along_u: int, along_v: int) -> Array:
        kept = self._spectrum.coefficients[:along_u, :along_v]
        return kept * np.exp(-exponents(self.spread, kept.shape))

    @cached_property
    def matrix(self) -> Array:  # type: ignore[override]
        return self._damped(*modes_for(self.spread))

    def basis(self, axis: int, x: Array, slope: bool = False) -> Array:
        count = self.matrix.shape[axis]
        table = waves(x, count).T
        return table.real * (np.pi * np.arange(1, count + 1)) if slope else table.imag.copy()

    def measures(self) -> Measures:
        return series_measures(self._spectrum, [self.spread])[0]

    def fill(self, out: Array) -> Check:
        cells = len(out) - 1
        a = self._damped(alive(self.spread[0]), alive(self.spread[1]))
        if max(a.shape) >= min(cells, _BY_TRANSFORM):
            from scipy.fft import dstn

            np.multiply.outer(unit_grid(cells), unit_grid(cells), out=out)
            out[1:-1, 1:-1] += dstn(_alias(_alias(a, cells).T, cells).T, type=1) / 4
            return check_values(out)
        # uv rides along as one more term of the same product.
        terms = np.zeros((a.shape[0] + 1, a.shape[1] + 1))
        terms[0, 0], terms[1:, 1:] = 1, a
        left, right = (_line_and_sines(cells, _round_up(k))[:, : k + 1] for k in a.shape)
        np.matmul(left, terms @ right.T, out=out)
        if cells < _BY_BANDS:
            return check_values(out)
        # Each difference along an axis multiplies a mode by at most its frequency over `cells`.
        bend = _rates(len(a)) ** 1.5 @ np.abs(a) @ _rates(a.shape[1]) ** 0.5 / cells**4
        return check_smooth(out, float(bend))


def _round_up(modes: int) -> int:
    """The next power of two, so that frames share a few tables of sines."""
    return max(1 << (modes - 1).bit_length(), LEAST_MODES)


@lru_cache(maxsize=8)
def _line_and_sines(cells: int, modes: int) -> Array:
    """x, then the sines, on the nodes of a grid."""
    return np.column_stack([unit_grid(cells), grid_sines(cells, modes)])
