"""A start's coefficients in a flow's modes: how many are needed, and which of them are noise."""

from typing import NamedTuple

import numpy as np

from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array
from evolve.solvers.start import Start

LEAST_MODES = 32
"""Kept along each axis at any time, so that the slowest modes that are not zero are among them."""

_LOPSIDED = 4  # one axis may have this many times the affordable modes, if the other has fewer
_NEGLIGIBLE = 1e-13  # the most that dropping noise may change any value


class Spectrum(NamedTuple):
    """The coefficients A_mn(0), their modes, and `error` in the sense of `Projection`."""

    along_u: Modes
    along_v: Modes
    coefficients: Array
    error: float

    @property
    def noise(self) -> Array:
        """How far each coefficient may be off."""
        return self.error * np.outer(self.along_u.gains, self.along_v.gains)


def modes_needed(flow: Flow, t: float, horizon: float) -> tuple[int, int]:
    """The modes along each axis that a series needs to be exact from t until `horizon`."""
    (along_u, along_v), (last_u, last_v) = flow.axis_times(t), flow.axis_times(horizon)
    return (
        max(flow.alive(along_u, last_u), LEAST_MODES),
        max(flow.alive(along_v, last_v), LEAST_MODES),
    )


def affordable(flow: Flow, counts: tuple[int, int]) -> bool:
    """Whether a series is short enough to use."""
    most = flow.most_modes
    return counts[0] * counts[1] <= most**2 and max(counts) <= _LOPSIDED * most


def project(start: Start, flow: Flow, counts: tuple[int, int], horizon: float) -> Spectrum:
    """The coefficients of a start in so many modes."""
    f, g = map(flow.modes, counts, flow.axis_times(horizon))
    return Spectrum(f, g, *start.coefficients(f, g))


def denoised(spectrum: Spectrum, flow: Flow, t: float) -> Spectrum:
    """Set to zero the coefficients that are smaller than their own error, slowest first.

    Otherwise the rounding in a slow mode that should vanish would outlive the true solution.
    """
    coefficients, (along_u, along_v) = spectrum.coefficients.copy(), flow.axis_times(t)
    decay = along_u * spectrum.along_u.rates[:, None] + along_v * spectrum.along_v.rates
    noise = np.flatnonzero(np.abs(coefficients) <= spectrum.noise)
    noise = noise[np.argsort(decay.flat[noise], kind="stable")]
    change = np.cumsum(np.abs(coefficients.flat[noise]) * np.exp(-decay.flat[noise]))
    coefficients.flat[noise[change <= _NEGLIGIBLE]] = 0
    return spectrum._replace(coefficients=coefficients, error=2 * spectrum.error)
