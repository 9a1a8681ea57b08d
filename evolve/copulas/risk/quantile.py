"""The value at risk of A + B: the least s at which P(A + B <= s) reaches a level.

That probability is the mass on one side of the falling curve (F(x), G(s - x)). Where a term has
only atoms the curve is a staircase, and the mass a sum of values of the copula.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import count

import numpy as np

from evolve.copulas.risk.pair import Pair
from evolve.copulas.risk.terms import Atoms, Remembered
from evolve.copulas.split import Split
from evolve.errors import InputError
from evolve.numerics.arrays import EPS, Array, Estimate
from evolve.numerics.quadrature import ORDER, refine, totals
from evolve.numerics.roots import narrow

Tail = Callable[[float], Estimate]
"""P(A + B > s) for the end 1, and P(A + B <= s) for the end 0."""

# A probability that misses the level by rounding has reached it, as 27 of 30 do 0.9.
_SLACK, _RELATIVE_SLACK = 1e-13, 1e-9
_TOLERANCE = 1e-11  # on a panel, relative to the probability of the tail
_DIFFERENCES = 1e-12  # and at least this where the conditional is a difference
_LOGITS = np.array([0, 1, 2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25, 31, 38, 46, 56, 70])
_THINNED = 0.75  # strips are divided for as long as no more than this share of them holds mass
_STRIPS = 96  # and into about so many
_PANELS = 3000
_NUDGE = 1e-11  # of a panel's end nodes, in logits, so that a jump on its edge stays outside
_NARROWEST = 1e-12  # the last bracket, over the size of the loss
_AMONG_ATOMS = 1e-5  # and that from which the sums of atoms are gone through
_STEP, _MOST_STEPS = 1.0, 6  # towards a bracket, in logits of the level
_ERRORS = 10.0 ** np.arange(-9, 1)  # the errors that are tried, over the size of the loss


def _staircase(pair: Pair, a: Atoms, b: Atoms, end: int) -> Tail:
    """Both terms have atoms. Only the corners of the stairs count, and most recur."""
    size = len(b.atoms) + 1
    values = Remembered(lambda k: pair.quadrant((end, end), a.edges[k // size], b.edges[k % size]))

    def tail(s: float) -> Estimate:
        heights = b.within(s, a.atoms)
        cuts = np.flatnonzero(np.diff(heights, prepend=-1, append=-1))
        first, second = values(np.array([cuts[:-1], cuts[1:]]) * size + heights[cuts[:-1]])
        return Estimate(math.fsum(first - second if end else second - first), 0.0)

    return tail


def _by_sum(pair: Pair, a: Atoms, end: int, s: float) -> Estimate:
    """A has atoms."""
    strips = pair.strips(end, a.edges[:-1], a.edges[1:], pair.b.split(s - a.atoms))
    return Estimate(math.fsum(strips), 0.0)


def _by_quadrature(pair: Pair, end: int, tolerance: float, s: float) -> Estimate:
    """The integral over u of the conditional, in logits.

    Across a strip the curve stays within one box. Where that box is empty the strip's share is
    known exactly, which settles all but the crossings of a singular copula, or of data.
    """

    def height(z: Array) -> Split:
        return pair.b.split(s - pair.a.at_logit(z))

    def conditional(_: Array, z: Array) -> Array:
        z = z.copy()
        z[:, :: ORDER - 1] += np.minimum(_NUDGE, (z[:, 1:2] - z[:, :1]) / 2) * [1, -1]
        u = Split.from_logit(z)
        return pair.given_u(end, u, height(z)) * u.below * u.above

    outer = _LOGITS[: np.searchsorted(_LOGITS, -math.log(tolerance) + 5) + 1]
    across = pair.a.split(s - pair.b.quantile(pair.swapped.kinks))
    edges = np.concatenate([outer, -outer, pair.kinks.logit, across.logit])
    edges = np.unique(edges.clip(-outer[-1], outer[-1]))
    total, strips = 0.0, np.array([edges[:-1], edges[1:]])
    for passes in count():
        low, high = (Split.from_logit(np.array([z, z])) for z in strips)
        bounds = pair.strips(end, low, high, height(strips))
        unsettled = np.abs(bounds[0] - bounds[1]) > tolerance / 100
        total += math.fsum(bounds.mean(axis=0)[~unsettled])
        if not (left := int(unsettled.sum())):
            return Estimate(total, tolerance)
        strips = strips[:, unsettled]
        if unsettled.mean() > _THINNED or left > _STRIPS or np.ptp(strips, axis=0).max() < _NUDGE:
            break
        cuts = np.linspace(strips[0], strips[1], max(_STRIPS // left, 2) + 1 if passes else 3)
        strips = np.array([cuts[:-1].ravel(), cuts[1:].ravel()])
    if pair.law.traits().differenced:
        tolerance = max(tolerance, _DIFFERENCES)
    levels = refine(conditional, strips.T, tolerance, budget=8 + _PANELS // left)
    value, error = totals(levels, left)
    return Estimate(total + value.sum(), error.sum())


def _unresolved(pair: Pair, s: float) -> float:
    """The probability that the law, or the list of a count's values, leaves in doubt."""
    doubt, walls = 0.0 if pair.law.keeps_corners() else 4 * EPS, pair.law.traits().walls
    u = Split.at(np.array([walls])).seen_from(1)
    for side in (pair, pair.swapped) if walls else ():
        if not len(side.a.atoms) or any(side.a.split(side.a.atoms[-2:-1]).above < side.thinnest):
            v = side.b.split(s - side.a.quantile(u))
            doubt += max(side.offset(u, v, side.thinnest)[0], walls * v.below[0])
    return doubt + pooled(pair, s)


def pooled(pair: Pair, s: float) -> float:
    """A bound on the probability that a value in the pooled tail of a count decides L > s."""
    doubt = 0.0
    for side in (pair, pair.swapped):
        for end, last in enumerate(side.a.listed):
            if np.isfinite(last):
                own, other = side.a.split(np.array([last])), side.b.split(np.array([s - last]))
                doubt += min(own.side(end)[0], other.side(1 - end)[0])
    return doubt


def _quantiles(pair: Pair, u: Split) -> Array:
    return pair.a.quantile(u) + pair.b.quantile(u)


def size_of(pair: Pair, level: float) -> float:
    """A typical size of the loss's terms about their medians, against which errors are judged."""
    for share in (0.25, min(level, 1 - level) / 3, EPS):
        low, high = _quantiles(
            pair, Split(np.array([share, 1 - share]), np.array([1 - share, share]))
        )
        if high > low:
            return float(high - low)
    return 1.0


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits in a bracket, which is the atom if it closed on one."""
    if low == high:
        return float(high)
    rounded = (float(f"{(low + high) / 2:.{digits}e}") for digits in range(17))
    return 0.0 if low <= 0 <= high else next((x for x in rounded if low <= x <= high), high)


def _bracket(pair: Pair, level: float, miss: Callable[[float], float]) -> tuple[float, float]:
    """Two losses, of which only the second reaches the level.

    They are found by steps from the answer for comonotone terms, since a tail costs least far out.
    """
    logit = math.log(level / (1 - level))
    found = {}
    for _ in range(_MOST_STEPS):
        s = float(_quantiles(pair, Split.from_logit(np.array([logit])))[0])
        found[reached := bool(miss(s) >= 0)] = s
        if len(found) == 2:
            break
        logit += -_STEP if reached else _STEP
    # Whatever the copula, these two hold the answer between them.
    shares = np.array([level, 1 - level]) / 2.5
    low, high = _quantiles(pair, Split(np.abs([0, 1] - shares), np.abs([1, 0] - shares)))
    return found.get(False, low - _NARROWEST * (abs(low) + size_of(pair, level))), found.get(
        True, high
    )


def value_at_risk(pair: Pair, level: float) -> Estimate:
    """The least s with P(A + B <= s) >= level."""
    end, mass = int(level >= 0.5), min(level, 1 - level)
    pair = pair.swapped if len(pair.b.atoms) and not len(pair.a.atoms) else pair
    a, b, size, sign = pair.a, pair.b, size_of(pair, level), 1 - 2 * end
    goal = mass - sign * min(_SLACK, _RELATIVE_SLACK * mass)
    if not isinstance(a, Atoms):
        tail: Tail = cache(partial(_by_quadrature, pair, end, _TOLERANCE * mass))
    else:
        tail = cache(
            _staircase(pair, a, b, end) if isinstance(b, Atoms) else partial(_by_sum, pair, a, end)
        )

    def miss(s: float) -> float:
        """It rises through 0 at the answer, and nearly in a straight line."""
        if np.isnan(found := tail(s).value):
            raise InputError(
                f"a margin or the copula gives nan near the loss {s:g}; check the margins' cdf "
                "and ppf."
            )
        return sign * np.log(max(found, 0) / goal)

    def misses(s: Array, _: object = None) -> Array:
        return np.array([miss(float(s[0]))])

    lo, hi = np.array(_bracket(pair, level, miss))[:, None]
    floor = size * (_AMONG_ATOMS if isinstance(b, Atoms) else _NARROWEST)
    (low,), (high,) = narrow(misses, lo, hi, misses(lo), misses(hi), floor)
    if isinstance(b, Atoms):  # the answer is one of the sums that are left
        low, high = b.nearest_sums(low - floor, a.atoms)[1], b.nearest_sums(high, a.atoms)[0]
        while low < high:
            middle = min((low + high) / 2, np.nextafter(high, low))
            under, over = b.nearest_sums(middle, a.atoms)
            low, high = (low, under) if miss(middle) >= 0 else (over, high)
        low = high
    value = _roundest(low, high)
    doubt = tail(high).error + _unresolved(pair, value)
    if doubt <= _RELATIVE_SLACK * mass:
        return Estimate(value, 0.0)
    for step in _ERRORS * (size + abs(value)):
        if all(side * sign * (tail(value + side * step).value - goal) > doubt for side in (1, -1)):
            return Estimate(value, step)
    return Estimate(value, np.inf)
