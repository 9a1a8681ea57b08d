"""Anything linear in the joint copula, at a time of the flow.

    C(t) = exp(-pull t) P_t C(0) + integral from 0 to t of pull exp(-pull s) P_s C* ds

Every weight is positive, so that a mixture of copulas stays one.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise

import numpy as np

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.rules import Expectation, Rule
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import quiet
from evolve.numerics.functions import FADE, gauss_rule

_NARROWEST = 1 / 32  # step in logits that a rule is asked to resolve; finer ones cost too much
_WIDEST = 0.5  # a wider step saves a rule no more nodes
_NODES = 7  # in the root of s, on a panel over which that root doubles; they give 1e-10
_LONGEST = 1e3  # an axis time that leaves nothing of any start


def weighted_sum(terms: Iterable[tuple[float, Expectation]]) -> Expectation:
    """Of the values, and of their errors."""
    values, errors = zip(*((w * x.values, w * x.error) for w, x in terms), strict=True)
    return Expectation(sum(values[1:], values[0]), sum(errors))


class Mixing:
    """Finds one thing of C(t) from two routes to it.

    `exact` gives it of a copula that has not diffused. `diffused` gives it of one that has, from
    a rule for that copula and the axis time of each variable.
    """

    def __init__(
        self,
        start: Multivariate,
        flow: JointFlow,
        exact: Callable[[Multivariate], Expectation],
        diffused: Callable[[Rule, list[float]], Expectation],
    ) -> None:
        self._start, self._flow, self._exact, self._diffused = start, flow, exact, diffused
        self._soonest = _NARROWEST**2 / flow.least_variance
        self._anchors, self._whole_panels = cache(self._find_anchors), cache(self._panel)

    def _copula(self, drawn: bool) -> Multivariate:
        return self._flow.target if drawn and self._flow.target else self._start

    def _by_rule(self, drawn: bool, s: float) -> Expectation:
        # Widths are powers of two, so that many times share one rule.
        width = 2.0 ** math.floor(math.log2(self._flow.least_variance * s) / 2 + 1e-9)
        times = [min(k * s, _LONGEST) for k in self._flow.diffusivity]
        return self._diffused(self._copula(drawn).rule(min(width, _WIDEST)), times)

    def _find_anchors(self, drawn: bool) -> tuple[Expectation, Expectation, float]:
        """At 0 and at the soonest time of a rule, and how far a line between them may stray."""
        first = self._exact(self._copula(drawn))
        second, third = (self._by_rule(drawn, k * self._soonest) for k in (1, 2))
        return first, second, float(np.abs(first.values - 2 * second.values + third.values).max())

    def _after(self, drawn: bool, s: float) -> Expectation:
        """P_s of the start, or of the target."""
        if s >= self._soonest:
            return self._by_rule(drawn, s)
        (first, second, bend), share = self._anchors(drawn), s / self._soonest
        values, error = weighted_sum([(1 - share, first), (share, second)])
        # A singular copula moves as the root of s, and then the bend is 0.59 of the whole move.
        return Expectation(values, error + 2 * bend * math.sqrt(share) * (1 - share))

    def _panel(self, low: float, high: float) -> Expectation:
        """The part of the integral in which the root of s lies between these."""
        pull, (roots, weights) = self._flow.pull, gauss_rule(np.array([low, high]), _NODES)
        weights *= roots * np.exp(-pull * (roots**2 - low**2))
        weights *= (
            math.exp(-pull * low**2) * -math.expm1(-pull * (high**2 - low**2)) / weights.sum()
        )
        found = (self._after(True, root**2) for root in roots.tolist())
        return weighted_sum(zip(weights.tolist(), found, strict=True))

    @quiet
    def at(self, t: float) -> Expectation:
        """Its value at the time t."""
        if not t:
            return self._exact(self._start)
        flow, terms = self._flow, []
        if flow.pull:
            last, edges = math.sqrt(min(t, FADE / flow.pull)), [0.0]
            while (edge := 2 * edges[-1] or math.sqrt(min(self._soonest, 1 / flow.pull))) < last:
                edges.append(edge)
            panels = [*(self._whole_panels(*ends) for ends in pairwise(edges))]
            terms = [(1.0, part) for part in (*panels, self._panel(edges[-1], last))]
        if flow.pull * t < FADE:
            terms.append((flow.kept(t), self._after(False, t)))
        return weighted_sum(terms)
