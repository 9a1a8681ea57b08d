"""A continuous margin as a table, so that an integral never calls a slow cdf or quantile.

The line is taken in s, with x = median + scale sinh(s), which makes a power tail exponential.
What is tabulated is the tail probability times cosh(s)^2, whose absolute error is its error in
the variance.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from evolve.copulas.margins import Margin
from evolve.copulas.split import Split
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.quadrature import TO_LEGENDRE, WEIGHTS, leaves, refine
from evolve.numerics.roots import Inverse

_STEPS = np.concatenate([[0.7, 1.4, 2, 2.5], 3 * 1.4 ** np.arange(12), np.arange(165, 346, 45)])
_NEGLIGIBLE = 1e-24  # share of the variance; its root bounds what a tail adds to a correlation
_TOLERANCE = 1e-14  # on a panel, relative to the largest tabulated value
_PANELS = 6000  # enough to find the kinks of a histogram with a few hundred bins
_KINK = 1e-4  # a panel has closed in on a kink if it is narrower than this
_UNDERFLOW = 1e-300


def _noise(f: Callable[[Array], Array], edges: Array) -> float:
    """The rounding in f, by differences too close for anything else. It must not be chased."""
    s = edges[:-1, None] + np.diff(edges)[:, None] * [0.382, 0.9]
    values = f(s[..., None] + 1e-6 * np.arange(6))
    return 4 * float(np.nanmax(np.abs(np.diff(values, 4)), initial=0))


class Tail:
    """One half of a margin: the probability beyond s, for s from 0 to `edges[-1]`.

    `least` is the rarest probability that counts, `left_out` the order of the variance beyond it,
    and `error` that of the table.
    """

    @quiet
    def __init__(self, margin: Margin, end: int, centre: float, scale: float, floor: float) -> None:
        step = scale if end else -scale

        def exact(s: Array) -> Array:
            return (margin.sf if end else margin.cdf)(centre + step * np.sinh(s))

        def weighted(s: Array) -> Array:
            return exact(s) * np.cosh(s) ** 2

        last = np.arcsinh((margin.ppf(float(end)) - centre) / step)
        edges, tails = [0.0], [0.5]
        for s in _STEPS:
            # A tail that is found as 1 - cdf, or by quadrature, ends in noise.
            tail = 0.0 if s >= last else float(exact(s))
            if not (tail < tails[-1] or tail == tails[-1] > 1e-12):
                break
            edges, tails = [*edges, float(np.fmin(s, last))], [*tails, max(tail, 0)]
            if tail * np.cosh(s) ** 2 < _NEGLIGIBLE or tail < floor:
                break
        self.edges = np.array(edges)
        self.least = max(tails[-1], _NEGLIGIBLE / np.cosh(edges[-1]) ** 2, floor, _UNDERFLOW)
        self.left_out = max(tails[-1], floor) * np.cosh(edges[-1]) ** 2
        size = float(np.max(tails * np.cosh(edges) ** 2))
        levels = refine(
            lambda _, s: weighted(s),
            self.edges[None],
            max(_TOLERANCE * size, _noise(weighted, self.edges)),
            budget=_PANELS,
        )
        final = leaves(levels)
        order = np.argsort(final.lo)
        self._lo, self._width = final.lo[order], final.width[order]
        self._nodes, self._values = final.nodes[order], final.values[order]
        self._series, self.error = TO_LEGENDRE @ self._values.T, float(final.error.sum())

    def _evaluate(self, series: Array, s: Array) -> Array:
        k = np.searchsorted(self._lo[1:], s, side="right")
        within = 2 * (s - self._lo[k]) / self._width[k] - 1
        return legendre.legval(within, series[:, k], tensor=False)

    def __call__(self, s: Array) -> Array:
        return np.maximum(self._evaluate(self._series, s) / np.cosh(s) ** 2, _UNDERFLOW)

    @cached_property
    def _inverse(self) -> Inverse:
        return Inverse(lambda s: -np.log(self(s)), np.unique(self._nodes), floor=1e-15)

    def place(self, p: Array) -> Array:
        """The s beyond which the probability is p."""
        return self._inverse(-np.log(p))

    @property
    def end(self) -> float:
        """The last s that counts: past underflow, the table no longer falls."""
        underflows = self.least == _UNDERFLOW
        return float(self.place(np.array([2 * _UNDERFLOW]))[0] if underflows else self.edges[-1])

    @property
    def kinks(self) -> Array:
        """The places that refinement has closed in on."""
        width = np.concatenate([[np.inf], self._width, [np.inf]])
        narrowest = (self._width < 0.9 * width[:-2]) & (self._width <= 1.1 * width[2:])
        found = (self._lo + self._width)[narrowest & (self._width < _KINK)]
        return found[found < self.edges[-1]]

    def square_beyond(self, p: float) -> float:
        """E[sinh(S)^2] over the part of the tail that is rarer than p, roughly; all of it at 1."""
        rare = self._values <= p * np.cosh(self._nodes) ** 2
        return float(self._width @ ((2 * np.tanh(self._nodes) * self._values * rare) @ WEIGHTS))

    def mean_beyond(self, p: Array) -> Array:
        """E[sinh(S)] over the outermost probability p."""
        slopes = TO_LEGENDRE @ (self._values / np.cosh(self._nodes)).T
        series = -legendre.legint(slopes, lbnd=1) * self._width / 2
        whole = np.asarray(legendre.legval(-1, series))
        series[0] += whole[::-1].cumsum()[::-1] - whole
        s = self.place(p)
        return p * np.sinh(s) + self._evaluate(series, s)


class Tabulated:
    """Both tails, each followed until it is negligible or rarer than `floor`."""

    @quiet
    def __init__(self, margin: Margin, floor: float) -> None:
        low, centre, high = margin.ppf([0.25, 0.5, 0.75])
        self.scale = float(high - low) / 2
        self.tails = [Tail(margin, end, centre, self.scale, floor) for end in (0, 1)]
        below, above = (float(tail.mean_beyond(np.array([0.5]))[0]) for tail in self.tails)
        self._offset = above - below
        self.variance = sum(tail.square_beyond(1) for tail in self.tails) - self._offset**2

    def _each_side(self, f: Callable[[Tail, Array], Array], upper: Array, at: Array) -> Array:
        """A method of the lower tail, or of the upper one where `upper`."""
        result = np.empty(at.shape)
        for tail, side in zip(self.tails, (~upper, upper), strict=True):
            result[side] = f(tail, at[side])
        return result

    def probability(self, s: Array) -> Split:
        """The point of the unit interval at s, which is negative below the median."""
        tail = self._each_side(Tail.__call__, s > 0, np.abs(s))
        return Split(np.where(s > 0, 1 - tail, tail), np.where(s > 0, tail, 1 - tail))

    def place(self, u: Split) -> Array:
        """The inverse of `probability`."""
        upper = u.below > u.above
        return np.where(upper, 1, -1) * self._each_side(
            Tail.place, upper, np.minimum(u.below, u.above)
        )

    @property
    def edges(self) -> Array:
        """Panels in s on which the margin is smooth."""
        lower, upper = (np.append(tail.edges, tail.kinks).clip(0, tail.end) for tail in self.tails)
        return np.union1d(-lower, upper)

    @quiet
    def cell_means(self, edges: Array) -> Array:
        """The mean of the centred quantile function between each pair of edges from 0 to 1."""
        upper = edges > 0.5
        outer = self._each_side(Tail.mean_beyond, upper, np.minimum(edges, 1 - edges))
        running = np.where(upper, self._offset, 0) - outer
        return self.scale * (np.diff(running) / np.diff(edges) - self._offset)


@lru_cache(maxsize=8)
def tabulated(margin: Margin, floor: float) -> Tabulated:
    """The table of a margin, which is made once for all the frames of a run."""
    return Tabulated(margin, floor)
