"""Fitting the flow itself: the time between two copulas, and the time that smooths a sample."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from evolve import spec
from evolve.analysis.data import as_empirical
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import cell_cosines
from evolve.copulas.data.empirical import Empirical
from evolve.errors import EvolveWarning
from evolve.numerics.arrays import Array, as_array, quiet
from evolve.solvers.spectral.evolved import Evolved
from evolve.solvers.spectral.series import AFFORDABLE, alive, exponents
from evolve.solvers.start import as_diffusivity

_MODES = (32, 64, 128, 256)
_SMOOTHING = np.geomspace(1, 1e-5, 18)  # from independence to the shortest time of the series
_HOPELESS = 25.0  # this far below the best log-likelihood, shorter times are not tried
_NEGLIGIBLE = 80.0  # a mode damped by this exponent more than the slowest one's square
_HELD_OUT = 30_000
_BLOCK = 2048


@quiet
def pooled_time(
    sources: Array, targets: Array, *, diffusivity: float | tuple[float, float] = 1.0
) -> float:
    """The one time that best carries each matrix of sine coefficients to its target.

    Both arrays have shape (..., m, n). The sum of the squared L2 distances is minimised over
    0 <= t <= inf; of equally good times, the shortest is taken.
    """
    from scipy.optimize import brentq

    shape, rates = sources.shape[-2:], np.array(as_diffusivity(diffusivity))
    along_u, along_v = rates / rates.max()
    rate, alike = np.unique(exponents((along_u, along_v), shape).ravel(), return_inverse=True)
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
        min([*([0.0] if slopes[0] >= 0 else []), *minima, np.inf], key=misfit) / rates.max()
    )


def _as_copula(given: Any) -> Copula:
    """More than two rows of two numbers are a sample, and not a matrix of masses."""
    given = as_array("the data", given) if isinstance(given, list | tuple) else given
    shape: tuple[int, ...] = getattr(given, "shape", ())
    return as_empirical(given) if shape[1:] == (2,) and shape[0] > 2 else spec.copula(given)


@quiet
def _coefficients(copula: Copula, modes: int) -> Array:
    """The sine coefficients, less those smaller than their error, which would outlive the rest."""
    coefficients, error = copula._spectrum((modes, modes))
    return np.where(np.abs(coefficients) > 4 * error, coefficients, 0)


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
    slower = min(as_diffusivity(diffusivity))
    source, target = _as_copula(source), _as_copula(target)
    found = np.nan
    for modes in _MODES:
        pair = (_coefficients(copula, modes) for copula in (source, target))
        before, found = found, pooled_time(*pair, diffusivity=diffusivity)
        if found == np.inf or alive(slower * found) <= modes or abs(found - before) <= 1e-9 * found:
            break
    return found


class LeaveOneOut:
    """The cross-validated log-likelihood of a sample's evolved copula, as a function of t.

    An observation is the rectangle of its ranks, and is scored by the mean over that rectangle
    of the density that the others give. A density at its centre would reward ties without bound
    as t falls.
    """

    def __init__(self, sample: Empirical) -> None:
        self._sample, self._n = sample, sample.observations
        self._all = self._cells(slice(None))
        self._scored = self._cells(slice(None, None, -(-self._n // _HELD_OUT)))
        self._moments = np.empty((0, 0))

    def _cells(self, chosen: slice) -> list[tuple[Array, Array, Array]]:
        """Distinct pairs of tie groups and their counts, in blocks, in an order of their own."""
        (i, j), columns = self._sample._sorted, len(self._sample._ranks[1].sizes)
        keys, counts = np.unique(i[chosen] * columns + j[chosen], return_counts=True)
        blocks = (slice(k, k + _BLOCK) for k in range(0, len(keys), _BLOCK))
        return [(keys[block] // columns, keys[block] % columns, counts[block]) for block in blocks]

    @staticmethod
    def _cosines(axis: tuple[Array, Array], groups: Array, modes: int) -> Array:
        return cell_cosines(axis[0][groups], axis[1][groups], modes)

    def __call__(self, t: float) -> float:
        n, modes = self._n, alive(t)
        along_u, along_v = ((side.centres, side.widths) for side in self._sample._ranks)
        if modes > len(self._moments):
            kept = max(modes, min(2 * modes, AFFORDABLE))
            self._moments = np.zeros((kept, kept))
            for i, j, counts in self._all:
                left, right = self._cosines(along_u, i, kept), self._cosines(along_v, j, kept)
                self._moments += (left * (counts / n)) @ right.T
        damping = 2 * np.exp(-((np.pi * np.arange(1, modes + 1)) ** 2) * t)
        damped = self._moments[:modes, :modes] * np.outer(damping, damping)
        total = 0.0
        for i, j, counts in self._scored:
            left, right = self._cosines(along_u, i, modes), self._cosines(along_v, j, modes)
            density = 1 + np.sum(left * (damped @ right), axis=0)
            own_u, own_v = 1 + damping @ left**2, 1 + damping @ right**2
            # Taking out an observation leaves a dent in each margin, which is divided out.
            others = (n * density - own_u * own_v) * (n - 1) / ((n - own_u) * (n - own_v))
            # Its mass goes back in evenly. Without that, one stray point would decide t, through
            # a density far below the 1e-11 that the series resolves.
            total += float(counts @ np.log((others * (n - 1) + 1) / n))
        return total


def smooth(data: Any, y: Any = None) -> Evolved:
    """A smooth estimate of a sample's copula: the empirical one, evolved for the best time.

    The time, `t` of the result, maximises the leave-one-out likelihood between 1e-5 and 1, where
    the flow has reached independence.

    Parameters
    ----------
    data, y
        The sample, as for `fit`.

    Warns
    -----
    EvolveWarning
        If the likelihood still rises at the shortest time.
    """
    from scipy.optimize import minimize_scalar

    sample = as_empirical(data, y)
    score = cache(LeaveOneOut(sample))
    scores: list[float] = []
    for t in _SMOOTHING:
        scores.append(score(t))
        if scores[-1] < max(scores) - _HOPELESS:
            break
    best = int(np.argmax(np.round(scores, 9)))
    if best == len(_SMOOTHING) - 1:
        warnings.warn(
            f"the cross-validated likelihood still rises at t = {_SMOOTHING[-1]:g}, the shortest "
            "time tried: data need no smoothing if they lie on a curve, take few values or are "
            "very many.",
            EvolveWarning,
            stacklevel=2,
        )
    if best in (0, len(_SMOOTHING) - 1):
        return Evolved(sample, _SMOOTHING[best])
    bounds = np.log(_SMOOTHING[[best + 1, best - 1]])
    found = minimize_scalar(lambda x: -score(np.exp(x)), bounds=bounds, options={"xatol": 2e-3})
    return Evolved(sample, float(f"{np.exp(found.x):.3g}"))
