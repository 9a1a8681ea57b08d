"""The slowest term of a sum of decaying exponentials, from samples of the sum alone."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evolve.numerics.arrays import EPS, Array, quiet

TINY = 1e-270
"""Below this a solver's values have begun to underflow."""

_CLEAR = 1e3  # a sample counts if it stands this far above its noise
_SETTLED = 2e-7  # a relative uncertainty that separating the faster terms would not improve
_WINDOWS = (0.95, 0.85, 0.7, 0.5, 0.3, 0.15, 0.08)  # last shares of the samples' span
_UNSURE = 0.1  # the share of that separation's effect which counts as uncertain
_MOST_POINTS = 48
_CLEARANCES = (1e5, 1e7, 1e9, 1e11)  # where a limit's rounding blurs the end, it pays to stop early
_ROUNDS = 6  # of the iteration for the rate between uneven samples; each gains a digit or more


class Slowest(NamedTuple):
    """amplitude * exp(-rate * t), as found from the samples between the two times of `window`."""

    rate: float
    uncertainty: float
    amplitude: float
    window: tuple[float, float]


def _by_slopes(t: Array, y: Array, noise: Array) -> Iterator[Slowest]:
    """The last slope of log |y|. Its change from the slope before bounds what is left to go."""
    last = len(t) - 1
    for share in (0.25, 0.1, 0.0):
        middle = int(np.clip(t.searchsorted(t[-1] * (1 - share)), 1, last - 1))
        first = int(np.clip(t.searchsorted(2 * t[middle] - t[-1]), 0, middle - 1))
        if (np.sign(y[first:]) != np.sign(y[-1])).any():
            continue
        at = [first, middle, last]
        before, rate = np.log(y[at][:-1] / y[at][1:]) / np.diff(t[at])
        blur = 2 * (noise[at] / np.abs(y[at])).max() / (t[-1] - t[middle])
        bend = 2 * abs(before - rate) / (t[-1] - t[first])
        # The bend of log |y| is the variance of the rates that still take part.
        uncertainty = 2 * np.sqrt(bend) + 3 * t[-1] * bend + blur
        yield Slowest(rate, uncertainty, y[-1] * np.exp(rate * t[-1]), (t[first], t[-1]))


def _evenly(t: Array, z: Array, first: int) -> tuple[Array, Array, float]:
    """Evenly spaced samples from `t[first]` to the end, and the error of interpolating them."""
    if np.ptp(np.diff(t[first:])) <= 16 * EPS * t[-1]:
        stride = -(-(len(t) - first) // _MOST_POINTS)
        return t[first:][::-stride][::-1], z[first:][::-stride][::-1], 0.0
    from scipy.interpolate import make_interp_spline

    even = np.linspace(t[first], t[-1], min(_MOST_POINTS, len(t) - first))
    near = slice(max(first - 4, 0), None)
    degree = min(9, len(t[near]) - 1)
    fine, rough = (make_interp_spline(t[near], z[near], k)(even) for k in (degree, degree - 2))
    return even, fine, float(np.abs(fine - rough).max())


def _pencil(z: Array, noise: float) -> tuple[Array, Array, Array]:
    """Fit 1, 2, ... exponentials to even samples by the matrix pencil method.

    Returns, for each number of terms, the slowest one's decay per sample and its last value, and
    the singular values, of which there is one more.
    """
    hankel = sliding_window_view(z, len(z) // 2 + 1)
    _, sizes, basis = np.linalg.svd(hankel, full_matrices=False)
    sizes = np.maximum(sizes / np.sqrt(hankel.size), noise / np.sqrt(len(z)))
    terms = int(np.clip((sizes > noise).sum(), 1, len(sizes) - 1))
    decays, values = np.full((2, terms), np.nan)
    for count in range(1, terms + 1):
        space = basis[:count].T
        roots = np.linalg.eigvals(np.linalg.lstsq(space[:-1], space[1:])[0])
        powers = roots ** np.arange(len(z))[:, None]
        powers /= np.abs(powers).max(axis=0)
        last = (np.linalg.lstsq(powers, z)[0] * powers[-1]).real
        real = (roots.imag == 0) & (roots.real > 0) & (np.abs(last) > 100 * sizes[count])
        if real.any():
            slowest = np.argmax(np.where(real, roots.real, 0))
            decays[count - 1], values[count - 1] = -np.log(roots[slowest].real), last[slowest]
    return decays, values, sizes[: terms + 1]


def _by_pencils(t: Array, y: Array, noise: Array, power: int) -> Iterator[Slowest]:
    """Separate the faster terms. An estimate is as good as it agrees with its neighbours."""
    starts = {int(t.searchsorted(t[-1] - share * np.ptp(t))) for share in _WINDOWS}
    for first in sorted(start for start in starts if start <= len(t) - 7):
        # Taking out the mean decay gives every sample the same weight.
        trend = np.log(abs(y[first] / y[-1])) / (t[-1] - t[first])
        scale = np.exp(trend * (t - t[-1]) - np.log(abs(y[-1])))
        times, z, misfit = _evenly(t, (y * scale) ** power, first)
        blur = power * np.abs(y * scale) ** (power - 1) * noise * scale
        level, step = blur[first:].max() + misfit, power * np.ptp(times) / (len(times) - 1)
        decays, values, sizes = _pencil(z, level)
        earlier = _pencil(z[: -max(1, len(z) // 8)], level)[0]
        for i, decay in enumerate(decays):
            gain = abs(decay - decays[i - 1]) if i else 2 / len(z)
            doubts = [
                gain * np.sqrt(sizes[i + 1] / sizes[i]),
                abs(decay - earlier[min(i, len(earlier) - 1)]),
                abs(decay - decays[min(i + 1, len(decays) - 1)]),
            ]
            rate = trend + decay / step
            amplitude = values[i] ** (1 / power) * abs(y[-1]) * np.exp(rate * t[-1])
            yield Slowest(rate, 4 * np.max(doubts) / step, amplitude, (times[0], t[-1]))


@quiet
def slowest_term(t: Array, y: Array, noise: Array, power: int = 1) -> Slowest | None:
    """Fit the slowest term of samples `y` at ascending times, or None if they do not show one.

    `noise` is what the samples may be off by, beyond rounding. Those that it swamps are left out.
    It is `y ** power` that is a sum of exponentials, as the square of a norm is.
    """
    clear = np.isfinite(y) & (np.abs(y) > np.maximum(TINY, _CLEAR * noise))
    t, y = t[clear], y[clear]
    if len(t) < 3:
        return None
    noise = noise[clear] + EPS * np.abs(y) * (4 + np.abs(np.log(np.abs(y))))

    def best(candidates: list[Slowest]) -> Slowest | None:
        finite = [c for c in candidates if np.isfinite(c[:3]).all()]
        return min(finite, key=lambda c: c.uncertainty, default=None)

    candidates = list(_by_slopes(t, y, noise))
    found = best(candidates)
    if found is None or found.uncertainty > _SETTLED * found.rate:
        found = best([*candidates, *_by_pencils(t, y, noise, power)])
    if found is None:
        return None
    rate, uncertainty, amplitude, (begin, end) = found
    # Terms of nearly the same rate pass for one, so no correction to the last slope is sure.
    slope = np.log(abs(y[-2] / y[-1])) / (t[-1] - t[-2])
    uncertainty += _UNSURE * abs(rate - slope) + 64 * EPS * abs(rate)
    return Slowest(float(rate), float(uncertainty), float(amplitude), (float(begin), float(end)))


@quiet
def last_slope(t: Array, y: Array, noise: Array) -> Slowest | None:
    """The exponential through the last two samples that stand clear of their noise."""
    clear = np.flatnonzero(np.isfinite(y) & (np.abs(y) > np.maximum(TINY, _CLEAR * noise)))
    if len(clear) < 2:
        return None
    (begin, end), (before, last) = t[clear[-2:]].tolist(), y[clear[-2:]]
    rate = float(np.log(before / last)) / (end - begin)
    found = Slowest(rate, 0.0, float(last * np.exp(rate * end)), (begin, end))
    return found if np.isfinite(found[:3]).all() else None


@quiet
def towards_a_limit(
    fit: Callable[[Array, Array, Array], Slowest | None], t: Array, y: Array, noise: Array
) -> Slowest | None:
    """Apply `fit` to the distance of samples from their limit, which need not be known.

    A term of the rate r loses the share 1 - exp(-r dt) of itself from one sample to the next.
    """
    losses, blur, fits = -np.diff(y), noise[1:] + noise[:-1], []
    for clearance in _CLEARANCES:
        kept = np.abs(losses) > clearance * blur
        times, steps, shares = t[:-1][kept], np.diff(t)[kept], np.diff(t)[kept]
        found = None
        for method in [last_slope] * _ROUNDS + [fit] * 2:
            found = method(times, losses[kept] / shares, blur[kept] / shares)
            if found is None or found.rate <= 0:
                break
            shares = -np.expm1(-found.rate * steps)
        else:
            fits += [found] if found else []
    return min(fits, key=lambda found: found.uncertainty, default=None)
