"""Fitting the flow itself: the time that carries one copula closest to another."""

from typing import Any

import numpy as np

from evolve import spec
from evolve.analysis.data import as_empirical
from evolve.copulas.base import Copula
from evolve.copulas.measures.covariances import covariances
from evolve.flows.modes import Modes
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, as_array, quiet

_MODES = (32, 64, 128, 256)
_NEGLIGIBLE = 80.0  # a mode damped by this exponent more than the slowest one's square


@quiet
def pooled_time(sources: Array, targets: Array, rates: Array) -> float:
    """The one time that best carries each matrix of coefficients to its target.

    The arrays have shape (..., m, n), and the modes fade at `rates`. The sum of the squared L2
    distances is minimised over 0 <= t <= inf; of equally good times, the shortest is taken.
    """
    from scipy.optimize import brentq

    rate, alike = np.unique(rates.ravel() / rates.min(), return_inverse=True)
    own, shared = (
        np.bincount(alike, (sources * other).reshape(-1, len(alike)).sum(axis=0))
        for other in (sources, targets)
    )
    rate, own, shared = (values[own > 0] for values in (rate, own, shared))
    if not len(rate):
        return 0.0

    def misfit(t: float) -> float:
        damping = np.exp(-rate * t)
        return float(damping @ (own * damping - 2 * shared))

    def slope(t: float) -> float:
        felt = slice(np.searchsorted(rate, 2 * rate[0] + _NEGLIGIBLE / t) if t else None)
        damping = np.exp(-rate[felt] * t)
        return float((rate[felt] * damping) @ (shared[felt] - own[felt] * damping))

    # The misfit may have several minima, so the sign of its slope is scanned first.
    times = np.append(0, np.geomspace(0.1 / rate[-1], 300 / rate[0], 120))
    slopes = np.array([slope(t) for t in times])
    turns = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    minima = [brentq(slope, times[k], times[k + 1], xtol=1e-18, rtol=1e-14) for k in turns]
    return float(
        min([*([0.0] if slopes[0] >= 0 else []), *minima, np.inf], key=misfit) / rates.min()
    )


def _as_copula(given: Any) -> Copula:
    """More than two rows of two numbers are a sample, and not a matrix of masses."""
    given = as_array("the data", given) if isinstance(given, list | tuple) else given
    shape: tuple[int, ...] = getattr(given, "shape", ())
    return as_empirical(given) if shape[1:] == (2,) and shape[0] > 2 else spec.copula(given)


@quiet
def _coefficients(copula: Copula, modes: Modes) -> Array:
    """The coefficients, less those smaller than their error, which would outlive the rest."""
    coefficients, error = covariances(copula, modes, modes)
    return np.where(
        np.abs(coefficients) > error * np.outer(modes.gains, modes.gains), coefficients, 0
    )


def fit_time(source: Any, target: Any, *, diffusivity: float | tuple[float, float] = 1.0) -> float:
    """The time t at which the flow from `source` comes closest to `target`, in L2.

    Divided by the calendar time between two samples, it is a diffusivity in calendar time.

    Parameters
    ----------
    source, target
        Copulas, specs, or data in any form that `fit` takes.
    diffusivity
        A number, or a pair (along u, along v).

    Returns
    -------
    float
        0 if the flow only leads away from `target`, and ``inf`` if no time comes closer than
        independence, or if `target` is independence to within its own error.

    Examples
    --------
    >>> round(fit_time("clayton(theta=2)", "evolved(clayton(theta=2), t=0.03)"), 10)
    0.03
    """
    flow = make_flow(diffusivity=diffusivity)
    source, target = _as_copula(source), _as_copula(target)
    found = np.nan
    for count in _MODES:
        modes = flow.modes(count, np.inf)
        earlier, later = (_coefficients(copula, modes) for copula in (source, target))
        before, found = (
            found,
            pooled_time(earlier, later, flow.mode_rates(modes.rates, modes.rates)),
        )
        if found == np.inf or abs(found - before) <= 1e-9 * found:
            break
        if flow.alive(min(flow.axis_times(found)), np.inf) <= count:
            break
    return found
