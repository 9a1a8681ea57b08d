"""Gaussian and Student copulas as mixtures over common factors.

The normal scores are Z = Y + noise, where the noises are independent and as large as the matrix
allows. Y then has few dimensions, one if all correlations are equal and positive, and whatever is
averaged over the noise is smooth in Y. Student's scale S is one more dimension.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from typing import Any, TypeAlias

import numpy as np
import scipy

from evolve.copulas.multivariate import frailty
from evolve.copulas.multivariate.correlation import largest_noise
from evolve.copulas.multivariate.rules import (
    ORDER,
    PANEL,
    REPLICATES,
    STATES,
    Block,
    Expectation,
    Functions,
    Rule,
    average,
    banded,
    contract,
    once_each,
    sobol,
    values_at,
)
from evolve.numerics import student
from evolve.numerics.arrays import Array, interior
from evolve.numerics.functions import gauss_rule

States: TypeAlias = tuple[Array, Array]
"""Weights that sum to 1, and a row of Y for each."""

ERROR = 1e-9  # of a lattice at full depth
_FULL = 22  # a lattice of depth n is off by about e^-n
_TAILS = 4  # the depth to which tails are kept, beyond that
_SHARES = 0.8 ** np.arange(60)  # of the factors' variances that a cheaper lattice may resolve
_FEW, _LEAST_SHARE = 3, 0.2  # with more factors and a smaller share, Sobol points do better
_ROUGH = 0.6  # times the share, in a second lattice that measures the first one's error
_BUDGET = 6 * 10**6  # states times variables: a few seconds on a grid
_MOST_POINTS = 2**14  # in one replicate of Sobol points
_LARGEST_SCORE = 300.0  # in logarithms, so that its square is a float
_REACH = 7.0  # standard deviations at which a normal density is negligible
_TABLE_STEP, _COARSE_STEP = 1 / 64, 0.42  # in units of the noise; each gives 1e-10
_DEPTH_PER_DOUBLING, _DOUBLINGS = 3, 4  # of the table's step, whose error is of fourth order
_RELAXED = 6.5  # the normal score beyond which panels widen, since they hold so little
_WIDEST = 0.7  # logarithm of the ratio of a panel's ends, for the powers in Student's tails


@dataclass(frozen=True)
class Scores:
    """The margin Z / S, where Z is normal and S^2 chi-squared, or 1 if `df` is infinite."""

    df: float

    def of(self, u: Array) -> Array:
        """The quantiles."""
        if self.df == np.inf:
            return scipy.special.ndtri(u)
        r, scale = student.score(self.df, u.ravel())
        return (r * np.exp(np.minimum(scale, _LARGEST_SCORE))).reshape(u.shape)

    def probability(self, x: Array) -> Array:
        """The distribution function."""
        return scipy.special.ndtr(x) if self.df == np.inf else student.probability(self.df, x)

    def scale_at(self, p: Array) -> Array:
        """The quantiles of S."""
        if self.df == np.inf:
            return np.ones_like(p)
        return np.sqrt(2 * scipy.special.gammaincinv(self.df / 2, p))

    def scales(self, dim: int) -> tuple[Array, Array]:
        """A rule for S: its values, ascending, and their weights."""
        if self.df == np.inf:
            return np.ones(1), np.ones(1)
        logs, weights = frailty.gamma(self.df / 2, dim / 2 - 3)  # coarser, for 1e-10
        kept = weights > math.exp(-_FULL - 1)
        return np.exp((logs[kept] + math.log(2)) / 2), weights[kept] / weights[kept].sum()


def _line(signal: float, depth: float) -> tuple[int, float]:
    """The size and step of a rule along one factor, whose variance is `signal` times the noise's.

    A step of 0 stands for the Gauss-Hermite rule, which is shorter for a weak factor.
    """
    step = math.pi * math.sqrt(2 / depth / (1 + signal))
    even = 2 * int(math.sqrt(2 * (depth + _TAILS)) / step) + 1
    hermite = math.ceil(depth / math.log1p(2 / signal))
    return (hermite, 0.0) if hermite < even else (even, step)


class Factors:
    """The states of Y at each scale: on a lattice if that is affordable, or else quasi-random."""

    def __init__(self, rho: Array, scores: Scores) -> None:
        self.scores, (self.scales, self.weights) = scores, scores.scales(len(rho))
        self.noise = np.sqrt(largest_noise(rho))
        values, vectors = np.linalg.eigh(rho / self.noise / self.noise[:, None])
        kept = np.flatnonzero(values - 1 > max(ERROR / 10, 1e-15 * values[-1]))[::-1]
        self.signals = values[kept] - 1
        self.loadings = self.noise[:, None] * vectors[:, kept] * np.sqrt(self.signals)
        budget = math.log(_BUDGET / max(len(rho), 4))
        shares = _SHARES if len(kept) <= _FEW else _SHARES[_SHARES > _LEAST_SHARE]
        # A scale of little weight needs little accuracy.
        depths = np.maximum(_FULL + np.log(self.weights / self.weights.max()), 2)
        self.depths = list(map(math.ceil, depths))
        self.share = next((share for share in shares if self._log_size(share) <= budget), 0)
        self.exact = self.share == 1

    def _log_size(self, share: float) -> float:
        """Of all the lattices together, roughly; their long axes are cut to a ball."""

        @cache
        def log_size(depth: int) -> float:
            sizes = [_line(share * signal, depth)[0] for signal in self.signals]
            half = sum(size > depth / 2 for size in sizes) / 2
            return sum(map(math.log, sizes)) + half * math.log(math.pi / 4) - math.lgamma(half + 1)

        return float(np.logaddexp.reduce(list(map(log_size, self.depths))))

    def _lattice(self, share: float, depth: int) -> States:
        weights, y = np.ones(1), np.zeros((1, len(self.noise)))
        for signal, loading in zip(self.signals, self.loadings.T, strict=True):
            size, step = _line(share * signal, depth)
            x = step * (np.arange(size) - size // 2)
            x, line = (x, np.exp(-x * x / 2)) if step else scipy.special.roots_hermitenorm(size)
            products = np.outer(weights, line / line.max())
            old, new = np.nonzero(products > math.exp(-depth - _TAILS))
            weights, y = products[old, new], y[old] + x[new, None] * loading
        return weights / weights.sum(), y

    def _quasi_random(self, seed: int) -> list[States]:
        count = min(_MOST_POINTS, 2 ** int(math.log2(_BUDGET / REPLICATES / len(self.noise))))
        levels = sobol(len(self.signals) + 1, count, seed)
        y = scipy.special.ndtri(levels[:, 1:]) @ self.loadings.T
        scale = np.searchsorted(self.weights.cumsum()[:-1], levels[:, 0])
        parts = (y[scale == k] for k in range(len(self.scales)))
        return [(np.full(len(part), 1 / count), part) for part in parts]

    @cached_property
    def estimates(self) -> list[list[States]]:
        """For each estimate that `combine` needs, the weights and states at each scale."""
        if not self.share:
            return list(map(self._quasi_random, range(REPLICATES)))
        lattice = cache(self._lattice)
        return [
            [
                (weight * lattice(share, n)[0], lattice(share, n)[1])
                for weight, n in zip(self.weights, self.depths, strict=True)
            ]
            for share in ([1] if self.exact else [self.share, _ROUGH * self.share])
        ]

    def combine(self, found: list[Array]) -> Expectation:
        """The result and its error, from one array for each of `estimates`."""
        if not self.share:
            return average(found)
        gap = float(np.abs(found[0] - found[-1]).max(initial=0))
        return Expectation(found[0], max(ERROR, min(gap, ERROR**self.share)))

    def probability(self, u: Array) -> Expectation:
        """The cdf at each row."""

        def blocks(estimate: list[States], x: Array) -> Iterator[Block]:
            for scale, (weights, y) in zip(self.scales, estimate, strict=True):
                for i in range(0, len(y), STATES):
                    sides = zip(x.T, y[i : i + STATES].T, self.noise, strict=True)
                    shares = (scipy.special.ndtr((scale * a - b[:, None]) / s) for a, b, s in sides)
                    yield weights[i : i + STATES], [reduce(np.multiply, shares)]

        parts = np.array_split(self.scores.of(u), 1 + len(u) // 64)
        found = [[contract(blocks(each, x), True) for x in parts] for each in self.estimates]
        return self.combine(list(map(np.concatenate, found)))


class _Blur:
    """Means over one variable's noise, in four steps none of which has a negative weight.

    Values are spread on a fine table by cubic B-splines, blurred on to a coarse one and back, and
    read off by the same splines. The variances of the four steps add up to the noise's.
    """

    def __init__(self, noise: float, step: float, end: float) -> None:
        self.step, spread = step * noise, noise * math.sqrt(1 / 2 - step**2 / 3)
        self.half = math.ceil(end / self.step) + 2
        table = self.step * np.arange(-self.half, self.half + 1)
        coarse = np.arange(
            table[0] - _REACH * spread, table[-1] + _REACH * spread, _COARSE_STEP * noise
        )
        reach = (-_REACH * spread, _REACH * spread)
        self.up = banded(
            lambda x: np.exp(-((x / spread) ** 2) / 2), table, reach, coarse, np.ones(len(coarse))
        )

    def splines(self, z: Array) -> Any:
        """The sparse matrix that reads the table at these points."""
        first, t = np.divmod(z / self.step + self.half, 1)
        s = 1 - t
        taps = np.column_stack(
            [s * s * s, 4 - 3 * t * t * (1 + s), 4 - 3 * s * s * (1 + t), t * t * t]
        )
        columns = first.astype(np.int32)[:, None] + np.arange(-1, 3, dtype=np.int32)
        rows = np.arange(0, taps.size + 1, 4, dtype=np.int32)
        return scipy.sparse.csr_array(
            (taps.ravel() / 6, columns.ravel(), rows), (len(z), 2 * self.half + 1)
        )

    def table(self, weighted: Array, z: Array, rows: slice) -> Array:
        """From values times weights, whose `rows` lie at z. The last column has the weights."""
        coarse = self.up.T @ (self.splines(z).T @ weighted[rows])
        return np.asarray(self.up @ (coarse[:, :-1] / np.maximum(coarse[:, -1:], 1e-300)))


def _blocks(blurs: list[_Blur], tables: list[Array], weights: Array, y: Array) -> Iterator[Block]:
    for i in range(0, len(y), STATES):
        sides = zip(blurs, tables, y[i : i + STATES].T, strict=True)
        yield weights[i : i + STATES], [blur.splines(at) @ table for blur, table, at in sides]


class FactorRule(Rule):
    """The functions are evaluated once, at nodes that serve every scale and every variable."""

    def __init__(self, factors: Factors, edges: Array) -> None:
        self.factors, scales, noise = factors, factors.scales, factors.noise
        lattices = {id(y): y for each in factors.estimates for _, y in each}.values()
        self.end = max(np.abs(y).max(initial=0) for y in lattices) + _REACH * noise.max()
        blur = cache(lambda noise, doublings: _Blur(noise, _TABLE_STEP * 2**doublings, self.end))
        spare = [min((_FULL - n) // _DEPTH_PER_DOUBLING, _DOUBLINGS) for n in factors.depths]
        self.blurs = [[blur(each, n) for each in noise.round(12)] for n in spare]
        step = min(PANEL * noise.min() / math.sqrt(2) / _RELAXED, _WIDEST)
        count = math.ceil(math.asinh(self.end / _RELAXED * scales[-1] / scales[0]) / step)
        own = _RELAXED / scales[-1] * np.sinh(step * np.arange(-count, count + 1))
        cuts = factors.scores.of(edges).clip(own[0], own[-1])
        self.scores, self.lengths = gauss_rule(np.union1d(own, cuts), ORDER)
        self.nodes = interior(factors.scores.probability(self.scores))

    def expectation(self, functions: Functions, paired: bool = False) -> Expectation:
        def weigh(values: Array) -> Array:
            return np.column_stack([values, np.ones(len(values))]) * self.lengths[:, None]

        weighted = once_each(weigh, values_at(functions, self.nodes))
        totals: list[Any] = [0.0] * len(self.factors.estimates)
        scales = zip(self.factors.scales, self.blurs, *self.factors.estimates, strict=True)
        for scale, blurs, *states in scales:
            near = slice(*np.searchsorted(self.scores, [-self.end / scale, self.end / scale]))
            table = partial(_Blur.table, z=scale * self.scores[near], rows=near)
            tables = once_each(table, blurs, weighted)
            for k, (weights, y) in enumerate(states):
                totals[k] += contract(_blocks(blurs, tables, weights, y), paired)
        return self.factors.combine(totals)
