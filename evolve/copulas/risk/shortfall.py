"""The expected shortfall of A + B, from its value at risk s.

    ES = s + E[(A + B - s)+] / (1 - level)
    E[(A + B - s)+] = integral over x of P(A > x, B > s - x)

The second holds for any copula and margins, since (a + b - s)+ is the length of the x between
s - b and a. It needs only values of the copula, and an error in s changes ES in second order.
"""

import math

import numpy as np

from evolve.copulas.risk.pair import Pair
from evolve.copulas.risk.quantile import pooled, size_of
from evolve.copulas.split import Split
from evolve.numerics.arrays import EPS, Array, Estimate
from evolve.numerics.quadrature import ORDER, WEIGHTS, leaves, refine

_TOLERANCE = 1e-12  # on a panel, relative to the shortfall
_PANELS = 6000
_DOUBLINGS, _AT_ONCE = 304, 8  # out to 1e91, where the square of a value still does not overflow
_ROUNDED = 1e-10  # a tail that was found as 1 - cdf has six digits left here
_CANCELLED = 1e-12  # a difference this small beside its terms is their rounding
_FLAT = 1e-9  # a tail that falls as x^-(1 + this) counts as having no mean
_LOGITS = np.array([-30, -16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 30.0])
_CHECKED_FROM = 4  # a thin quadrant is continued again from this much further in, to compare


def _by_sum(pair: Pair, s: float) -> float:
    """Both terms have atoms, so the integrand is a step function."""
    edges = np.union1d(pair.a.atoms, s - pair.b.atoms)
    x = (edges[1:] + edges[:-1]) / 2
    return math.fsum(np.diff(edges) * pair.quadrant((1, 1), pair.a.split(x), pair.b.split(s - x)))


def _reach(pair: Pair, start: float, size: float, negligible: float) -> tuple[Array, bool]:
    """Distances from `start` that double until A's tail is spent, or else while it has digits."""
    distances, tails = size * 2.0 ** np.arange(-2, _DOUBLINGS - 2), np.empty(0)
    for first in range(0, _DOUBLINGS, _AT_ONCE):
        tails = np.append(tails, pair.a.split(start + distances[first : first + _AT_ONCE]).above)
        spent = tails * distances[: len(tails)] < negligible
        noise = (tails < _ROUNDED) & (1 - (1 - tails) == tails) | ~(np.diff(tails, prepend=1) <= 0)
        if (stop := spent | noise).any():
            last = int(np.argmax(stop))
            return distances[: max(last + 1, 3)], bool(spent[last])
    return distances, False


def _remainder(terms: Array) -> Estimate:
    """The integral of a power tail beyond x, from x f(x) at x / 4, x / 2 and x."""
    if not terms[-1] > 0:
        return Estimate(0.0, 0.0)
    before, power = np.log2(terms[:-1] / terms[1:])
    if not power > _FLAT + 2 * min(abs(power - before), 1e-3):
        return Estimate(np.inf, 0.0)
    return Estimate(terms[-1] / power, abs(terms[-1] / power - terms[-1] / before))


def _beyond(pair: Pair, s: float, start: float, size: float, tolerance: float) -> Estimate:
    """The integral from x = `start` upwards, where it is A's tail less what B offsets."""

    def integrand(x: Array, thinnest: float = pair.thinnest) -> Array:
        u = pair.a.split(x)
        rest = u.above - pair.offset(u, pair.b.split(s - x), thinnest)
        return np.where(rest < _CANCELLED * u.above, 0, rest)

    def inside(x: Array) -> Array:
        x = x.copy()  # the end nodes move in, so that a jump on a panel's edge stays outside
        x[:, :: ORDER - 1] += 8 * EPS * (np.abs(x[:, :: ORDER - 1]) + abs(s)) * [1, -1]
        return x

    distances, spent = _reach(pair, start, size, tolerance / 100)
    far, marks = start + distances[-3:], Split.from_logit(_LOGITS)
    rest = Estimate(0.0, 0.0) if spent else _remainder(integrand(far) * distances[-3:])
    if rest.value == np.inf:
        return rest
    own, other = (
        np.concatenate([side.a.atoms, side.a.quantile(side.kinks), side.a.quantile(marks)])
        for side in (pair, pair.swapped)
    )
    edges = np.concatenate([[start], start + distances, own, s - other])
    edges = np.unique(edges[(edges >= start) & (edges <= far[-1])])
    budget = _PANELS + len(edges)
    final = leaves(refine(lambda _, x: integrand(inside(x)), edges[None], tolerance, budget=budget))
    value, error = final.width @ (final.values @ WEIGHTS), final.error.sum()
    if pair.thinnest:
        again, x = _CHECKED_FROM * pair.thinnest, inside(final.nodes)
        ends = np.minimum(pair.a.split(x[:, -1]).above, pair.b.split(s - x[:, -1]).below)
        thin = ends < again
        change = final.width[thin] @ ((integrand(x[thin], again) - final.values[thin]) @ WEIGHTS)
        if not spent:
            change += _remainder(integrand(far, again) * distances[-3:]).value - rest.value
        error += 2 * abs(change)
    return Estimate(value + rest.value, error + rest.error)


def expected_shortfall(pair: Pair, level: float, at_risk: float) -> Estimate:
    """The mean of the value at risk over the levels from this one up."""
    a, b, mass, size = pair.a, pair.b, 1 - level, size_of(pair, level)
    doubt = pooled(pair, at_risk) * max(np.ptp(x.atoms) if len(x.atoms) else 0 for x in (a, b))
    if a.infinite_mean or b.infinite_mean:
        return Estimate(np.inf, np.inf if doubt else 0.0)
    if len(a.atoms) and len(b.atoms):
        return Estimate(at_risk + _by_sum(pair, at_risk) / mass, doubt / mass)
    # Each half has one term's tail in it. They meet where both terms are as far out.
    u = Split.from_logit(np.linspace(-30, 30, 61))
    own, other = a.quantile(u), b.quantile(u)
    place = np.nanargmin(np.abs(own + other - at_risk))
    start = float(own[place] + (at_risk - own[place] - other[place]) / 2)
    size += abs(at_risk - own[30] - other[30])
    halves = [
        _beyond(
            side, at_risk, x, size, max(_TOLERANCE * mass, 4 * EPS * bool(pair.thinnest)) * size
        )
        for side, x in ((pair, start), (pair.swapped, at_risk - start))
    ]
    value, error = np.sum(halves, axis=0).tolist()
    return Estimate(at_risk + value / mass, (error + doubt) / mass if value < np.inf else 0.0)
