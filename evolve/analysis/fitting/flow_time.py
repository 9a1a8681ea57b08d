"""Fitting the flow itself: the time that carries one copula closest to another."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from evolve import spec
from evolve.analysis.data import as_empirical
from evolve.copulas.base import Copula
from evolve.copulas.measures.covariances import covariances
from evolve.errors import EvolveWarning, InputError
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.flows.registry import FLOWS, make_flow
from evolve.numerics.arrays import Array, as_array, quiet

_MODES = (32, 64, 128, 256, 512)
_SETTLED, _DOUBTFUL = 1e-9, 1e-3  # relative changes in the time when the modes are doubled
_NEGLIGIBLE = 80.0  # a mode damped by this exponent more than the slowest one's square


def _best_time(
    misfit: Callable[[float], float], slope: Callable[[float], float], rates: Array
) -> float:
    """A misfit may have several minima, so the sign of its slope is scanned first."""
    from scipy.optimize import brentq

    times = np.append(0, np.geomspace(0.1 / rates.max(), 300 / rates.min(), 120))
    slopes = np.array([slope(t) for t in times])
    turns = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
    minima = [brentq(slope, times[k], times[k + 1], xtol=1e-18, rtol=1e-14) for k in turns]
    return float(min([*([0.0] if slopes[0] >= 0 else []), *minima, np.inf], key=misfit))


@quiet
def pooled_time(sources: Array, targets: Array, rates: Array) -> float:
    """The one time that best carries each matrix of coefficients to its target.

    The arrays have shape (..., m, n), and the modes fade at `rates`. The sum of the squared L2
    distances is minimised over 0 <= t <= inf; of equally good times, the shortest is taken.
    """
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

    return _best_time(misfit, slope, rate) / float(rates.min())


@quiet
def _overlapping_time(source: Array, target: Array, rates: Array, overlaps: Array) -> float:
    """`pooled_time` of one pair of matrices, in modes that are not orthogonal."""

    def weighed(coefficients: Array) -> Array:
        m, n = coefficients.shape
        return overlaps[:m, :m] @ coefficients @ overlaps[:n, :n]

    wanted = weighed(target)

    def state(t: float) -> tuple[Array, Array, Array]:
        """The damped source, its rates and what is wanted, in the modes that are still felt."""
        felt = rates <= 2 * rates.min() + _NEGLIGIBLE / t if t else rates > 0
        part = np.s_[: felt[:, 0].sum(), : felt[0].sum()]
        return source[part] * np.exp(-rates[part] * t), rates[part], wanted[part]

    def misfit(t: float) -> float:
        damped, _, shared = state(t)
        return float(np.vdot(damped, weighed(damped) - 2 * shared))

    def slope(t: float) -> float:
        damped, speeds, shared = state(t)
        return float(np.vdot(speeds * damped, shared - weighed(damped)))

    return _best_time(misfit, slope, rates)


def _as_copula(given: Any) -> Copula:
    """More than two rows of two numbers are a sample, and not a matrix of masses."""
    given = as_array("the data", given) if isinstance(given, list | tuple) else given
    shape: tuple[int, ...] = getattr(given, "shape", ())
    return as_empirical(given) if shape[1:] == (2,) and shape[0] > 2 else spec.bivariate(given)


@quiet
def _coefficients(copula: Copula, modes: Modes) -> Array:
    """The coefficients, less those smaller than their error, which would outlive the rest."""
    coefficients, error = covariances(copula, modes, modes)
    if modes.cut_off:  # the bound on their error is set by the walls, where it counts for nothing
        return coefficients
    return np.where(
        np.abs(coefficients) > error * np.outer(modes.gains, modes.gains), coefficients, 0
    )


def _time_in(modes: Modes, flow: Flow, source: Copula, target: Copula) -> float:
    earlier, later = (_coefficients(copula, modes) for copula in (source, target))
    rates = flow.mode_rates(modes.rates, modes.rates)
    if np.ndim(modes.overlaps):
        return _overlapping_time(earlier, later, rates, np.asarray(modes.overlaps))
    return pooled_time(earlier, later, rates)


def fit_time(
    source: Any, target: Any, *, diffusivity: float | tuple[float, float] = 1.0, flow: str = "heat"
) -> float:
    """The time t at which the flow from `source` comes closest to `target`, in L2.

    Divided by the calendar time between two samples, it is a diffusivity in calendar time.

    Parameters
    ----------
    source, target
        Copulas, specs, or data in any form that `fit` takes.
    diffusivity
        A number, or a pair (along u, along v).
    flow : {"heat", "gaussian", "logistic", "jacobi"}
        The equation, as in `solve`.

    Returns
    -------
    float
        0 if the flow only leads away from `target`, and ``inf`` if no time comes closer than
        independence, or if `target` is independence to within its own error.

    Warns
    -----
    EvolveWarning
        If the time is so short that it may be off by more than a thousandth of itself.

    Examples
    --------
    >>> round(fit_time("clayton(theta=2)", "evolved(clayton(theta=2), t=0.03)"), 10)
    0.03
    >>> round(fit_time("fgm(theta=1)", "fgm(theta=0.5)", flow="jacobi"), 6)  # ln(2) / 4
    0.173287
    """
    equation = make_flow(flow, diffusivity)
    if not equation.has_modes:
        raise InputError(
            f"a time cannot be fitted under your own coefficient ({equation.label}); choose one "
            f"of the flows {', '.join(FLOWS)}."
        )
    source, target = _as_copula(source), _as_copula(target)
    found, horizon = np.nan, 0.0
    for count in _MODES:
        before, found = found, _time_in(equation.modes(count, horizon), equation, source, target)
        if np.isclose(found, before, _SETTLED, 0):
            break
        horizon = max(equation.axis_times(found)) if found < np.inf else horizon
    if not np.isclose(found, before, _DOUBTFUL, 0):
        warnings.warn(
            f"the time {found:.3g} may be off by {abs(found - before):.1g}: the two copulas differ "
            f"in finer detail than {count} modes resolve.",
            EvolveWarning,
            stacklevel=2,
        )
    return found
