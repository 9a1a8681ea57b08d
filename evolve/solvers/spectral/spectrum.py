"""A start's coefficients in a flow's modes: how many are needed, and which of them are noise."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from evolve.copulas.measures.covariances import SUM_ROUNDING
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array, inside, quiet, scattered
from evolve.numerics.functions import FADE
from evolve.solvers.start import Start

LEAST_MODES = 32
"""Kept along each axis at any time, so that the slowest modes that are not zero are among them."""

FADED = 4.0
"""Modes damped by a factor move tau, rho and the cdf by at most this multiple of that factor."""

_SENSITIVITY = 400  # of tau to an error on one panel, for the usual few panels that have any
_LOPSIDED = 4  # one axis may have this many times the affordable modes, if the other has fewer
_NEGLIGIBLE = 1e-13  # the most that dropping noise may change any value
_TAPER = 11.5  # modes over which a filter falls; its ringing then dies within a unit of the score
_PROBES = 120  # along each axis, which puts several within the ringing of any unresolved feature
_REPRODUCED = 3e-13  # how closely a short series has to give back the start
_SAMPLES = 2  # nodes for each mode, so that only modes three times as fast are aliased
_OUTSKIRTS = 1e-3  # nearer to an edge than this, an error counts for less: it has so little room


class Effort(NamedTuple):
    """How much work a series takes. By default, all that rounding leaves room for.

    Attributes
    ----------
    fade
        A mode is left out once it is damped by e^-fade.
    least_modes
        These are kept however damped.
    slack
        As in `Functions`.
    """

    fade: float = FADE
    least_modes: int = LEAST_MODES
    slack: float = 0.0

    @classmethod
    def for_accuracy(cls, accuracy: float) -> "Effort":
        """Half of the error is for the modes that are left out, and half for the quadrature."""
        return cls(math.log(2 * FADED / accuracy), 2, accuracy / _SENSITIVITY)


FULL = Effort()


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

    def excess(self, u: Array, v: Array) -> Array:
        """The sum of the series at each u with each v."""
        return self.along_u.shapes(u) @ self.coefficients @ self.along_v.shapes(v).T


def modes_needed(flow: Flow, t: float, horizon: float, effort: Effort = FULL) -> tuple[int, int]:
    """The modes along each axis that a series needs from t until `horizon`."""
    along_u, along_v = flow.axis_times(t * (FADE / effort.fade))
    last_u, last_v = flow.axis_times(horizon)
    return (
        max(flow.alive(along_u, last_u), effort.least_modes),
        max(flow.alive(along_v, last_v), effort.least_modes),
    )


def affordable(flow: Flow, counts: tuple[int, int]) -> bool:
    """Whether a series is short enough to use."""
    most = flow.most_modes
    return counts[0] * counts[1] <= most**2 and max(counts) <= _LOPSIDED * most


def project(
    start: Start, flow: Flow, counts: tuple[int, int], horizon: float, slack: float = 0.0
) -> Spectrum:
    """The coefficients of a start in so many modes."""
    f, g = map(flow.modes, counts, flow.axis_times(horizon))
    onto = (f.with_slack(slack), g.with_slack(slack)) if slack else (f, g)
    return Spectrum(f, g, *start.coefficients(*onto))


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


def tapered(spectrum: Spectrum, share: float = 1.0) -> Spectrum:
    """The series brought smoothly to an end, after a share of its modes.

    A sharp end would spread what is unresolved over the whole square; this keeps it in its place.
    """

    def taper(modes: Modes) -> Array:
        if not modes.rates[-1]:
            return np.ones(modes.count)
        end = share * modes.count
        width = max(_TAPER, end / 48)
        return scipy.special.erfc((np.arange(modes.count) - end) / width + 4) / 2

    weights = np.outer(taper(spectrum.along_u), taper(spectrum.along_v))
    return spectrum._replace(coefficients=spectrum.coefficients * weights)


def probes(modes: Modes) -> tuple[Array, Array]:
    """Values of u, spread evenly in the modes' coordinate, and how much an error counts at each."""
    steps = (np.arange(_PROBES) + 0.25 + scattered(_PROBES)[2] / 2) / _PROBES
    u = inside(modes.position(modes.edges[0] + np.ptp(modes.edges) * steps))
    return u, np.minimum(np.minimum(u, 1 - u) / _OUTSKIRTS, 1)


def _sampled(start: Start, flow: Flow, count: int, horizon: float) -> Spectrum | None:
    """`project` by the midpoint rule, which is exact for a start that so many modes resolve.

    It would step over a narrow feature, so it is for copulas that have none.
    """
    if start.copula is None:
        return None
    law = start.copula.law
    if (traits := law.traits()).narrow_features or traits.cdf_is_expensive or traits.neighbours:
        return None
    f, g = (flow.modes(count, time) for time in flow.axis_times(horizon))
    points, tables, nodes = [], [], _SAMPLES * count
    for modes in (f, g):
        step = np.ptp(modes.edges) / nodes
        s = modes.edges[0] + step * (np.arange(nodes) + 0.5)
        points.append(inside(modes.position(s)))
        tables.append(step * modes.slopes(s))
    excess = quiet(law.excess)(points[0][:, None], points[1])
    return Spectrum(f, g, tables[0] @ excess @ tables[1].T, SUM_ROUNDING + traits.rounding)


def whole_spectrum(
    start: Start, flow: Flow, count: int, horizon: float, slack: float
) -> Spectrum | None:
    """A series of `count` modes that gives back the start itself, if it is smooth enough."""
    found = _sampled(start, flow, count, horizon)
    spectrum = tapered(found or project(start, flow, (count, count), horizon, slack))
    (u, along_u), (v, along_v) = map(probes, spectrum[:2])
    name = f"probes{spectrum.along_u.label}{spectrum.along_v.label}"
    missed = start.fact(name, lambda copula: copula.law.excess(u[:, None], v)) - spectrum.excess(
        u, v
    )
    gap = float(np.max(np.abs(missed) * np.minimum.outer(along_u, along_v)))
    return spectrum._replace(error=spectrum.error + gap) if gap <= max(_REPRODUCED, slack) else None
