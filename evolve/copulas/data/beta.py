"""The empirical beta copula: a smooth copula of a sample, with no bandwidth to choose."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from evolve import limits
from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Covariances, Law
from evolve.copulas.data.empirical import Empirical
from evolve.numerics.arrays import Array, Estimate, interior, quiet
from evolve.numerics.functions import Functions, gauss_rule, halved, running_integral

_ENTRIES = 2**21  # of one table of points by observations
_DEVIATIONS = 9  # of a binomial count, beyond which it holds under 1e-18
_PANEL = 4  # deviations of a rank's beta density; a Gauss rule then has it to rounding


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalBeta(Copula):
    """The copula of paired observations, each spread out by the beta laws of its two ranks.

    C is the mean of Beta(R, n + 1 - R).cdf(u) Beta(S, n + 1 - S).cdf(v) over the ranks (R, S). A
    tied value takes the mean over the ranks that its tie covers, so that C stays a copula. A point
    costs time in proportion to n, and a grid of points little more than its two axes.

    Parameters
    ----------
    x, y
        Two columns, as `Empirical` takes them.

    Examples
    --------
    >>> round(float(evolve.EmpiricalBeta([1, 2], [1, 2]).cdf(0.5, 0.5)), 6)
    0.3125
    """

    x: Any
    y: Any

    name = "empirical_beta"
    positional = 2

    def __post_init__(self) -> None:
        sample = Empirical(self.x, self.y)
        vars(self).update(x=sample.x, y=sample.y, _sample=sample)

    @property
    def sample_copula(self) -> Empirical:
        """The `Empirical` copula of the same observations."""
        return vars(self)["_sample"]

    def observed(self) -> tuple[Array, Array] | None:
        return self.sample_copula.observed()

    @cached_property
    def _log_choices(self) -> Array:
        n, k = self.sample_copula.observations, np.arange(self.sample_copula.observations)
        return -np.log(n) - scipy.special.betaln(k + 1, n - k)

    def _binomial(self, u: Array, k: Array) -> Array:
        """The chance that k of the n - 1 others lie below u, a row for each u; k spans them all."""
        odds, n = scipy.special.logit(u)[:, None], len(self._log_choices)
        log = self._log_choices[k] + odds * (k - np.rint(u * (n - 1))[:, None])
        chances = np.exp(log - log.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True)

    def _table(self, axis: int, u: Array, slope: bool) -> Array:
        """Each observation's cdf along an axis, or its density; a row for each u."""
        sample = self.sample_copula
        n, ranks = sample.observations, sample.ranks[axis]
        chances = self._binomial(u, np.arange(n))
        if slope:
            by_rank = n * chances
        else:  # the rank k + 1 lies below u if k others and one more do, or more than k others
            by_rank = u[:, None] * chances
            by_rank[:, :-1] += np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1]
        if len(ranks.sizes) < n:
            by_rank = np.add.reduceat(by_rank, ranks.starts[:-1], axis=1) / ranks.sizes
        return by_rank[:, sample.groups[axis]]

    @quiet
    def _mean(self, u: Array, v: Array, along_u: bool = False, along_v: bool = False) -> Array:
        """The mean product of two tables. Points that share a coordinate share its row."""
        n, (u, v) = self.sample_copula.observations, np.broadcast_arrays(u, v)
        (us, i), (vs, j) = (np.unique(interior(p).ravel(), return_inverse=True) for p in (u, v))
        step, result = max(1, _ENTRIES // n), np.empty(u.size)
        if len(us) * len(vs) > 8 * u.size:  # scattered
            for at in np.array_split(np.arange(u.size), 1 + 16 * u.size // step):
                left, right = self._table(0, us[i[at]], along_u), self._table(1, vs[j[at]], along_v)
                result[at] = np.einsum("pn,pn->p", left, right)
            return result.reshape(u.shape) / n
        grid = np.empty((len(us), len(vs)))
        for a in range(0, len(us), step):
            left = self._table(0, us[a : a + step], along_u)
            for b in range(0, len(vs), step):
                grid[a : a + step, b : b + step] = (
                    left @ self._table(1, vs[b : b + step], along_v).T
                )
        return grid[i, j].reshape(u.shape) / n

    def distribution(self, u: Array, v: Array) -> Array:
        return self._mean(u, v)

    def on_grid(self, x: Array) -> Array:
        return self._mean(x[:, None], x)

    def partial_u(self, u: Array, v: Array) -> Array:
        return self._mean(u, v, along_u=True)

    def partial_v(self, u: Array, v: Array) -> Array:
        return self._mean(u, v, along_v=True)

    def log_density(self, u: Array, v: Array) -> Array:
        return np.log(self._mean(u, v, True, True))

    def seen_from(self, corner: Corner) -> Law:
        sides = zip(corner, self.sample_copula.ranks, strict=True)
        return EmpiricalBeta(*((1 - 2 * end) * side.group for end, side in sides))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        count = self.sample_copula.observations
        below = np.minimum(np.floor(count * np.array(self.sample_copula.draw(n, rng))), count - 1)
        u, v = rng.beta(below + 1, count - below)
        return u, v

    @cached_property
    def _edges(self) -> Array:
        """Panels that are even in arcsin(sqrt(u)), where every rank has the same deviation."""
        panels = int(np.pi * np.sqrt(self.sample_copula.observations) / _PANEL) + 2
        return np.sin(np.linspace(0, np.pi / 2, panels + 1)) ** 2

    def _densities(self, axis: int, u: Array) -> Any:
        """The density of each group of equal values, as a sparse table with a row for each u."""
        n, ranks = self.sample_copula.observations, self.sample_copula.ranks[axis]
        width = min(n, int(_DEVIATIONS * np.sqrt(n)) + 60)
        way_out = "with so many observations, the empirical copula is all but the same"
        limits.require_memory(self.name, 64 * len(u) * max(width, len(u)), way_out)
        k = np.clip(np.rint(n * u) - width // 2, 0, n - width).astype(int)[:, None] + np.arange(
            width
        )
        group = np.repeat(np.arange(len(ranks.sizes)), ranks.sizes)[k]
        values = n * self._binomial(u, k) / ranks.sizes[group]
        places = np.repeat(np.arange(len(u)), width), group.ravel()
        return scipy.sparse.csr_array((values.ravel(), places), (len(u), len(ranks.sizes)))

    def _density_on(self, u: Array, v: Array) -> Array:
        i, j = self.sample_copula.groups
        masses = scipy.sparse.csr_array((np.full(len(i), 1 / len(i)), (i, j)))
        return (self._densities(0, u) @ masses @ self._densities(1, v).T).toarray()

    @property
    def _rounding(self) -> float:
        """The logarithm of a binomial chance is a difference of terms as large as n."""
        return 1e-14 + 1e-16 * self.sample_copula.observations

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        (u, du), (v, dv) = (
            gauss_rule(np.union1d(self._edges, each.position(halved(each.edges))))
            for each in (f, g)
        )
        u, v = interior(u), interior(v)
        matrix = (f.values(u) * du) @ self._density_on(u, v) @ (g.values(v) * dv).T
        return Covariances(matrix, self._rounding)

    @cached_property
    def _integrals(self) -> tuple[float, float, float]:
        """Of C_u C_v, of (C - uv)^2, and of the squared gradient of C - uv."""
        u, weights = gauss_rule(self._edges)

        def from_zero(rows: Array) -> Array:
            running = running_integral(self._edges, rows)
            return running(u) - running(np.zeros(1))

        change = self._density_on(u, u) - 1
        along_u, along_v = from_zero(change), from_zero(change.T).T
        squares = (along_u + u) * (along_v + u[:, None]), from_zero(along_v) ** 2
        first, second, third = (weights @ x @ weights for x in (*squares, along_u**2 + along_v**2))
        return first, second, third

    def known_tau(self) -> Estimate:
        return Estimate(1 - 4 * self._integrals[0], 4 * self._rounding)

    def known_l2(self) -> Estimate:
        return Estimate(self._integrals[1] ** 0.5, self._rounding)

    def known_gradient(self) -> float:
        return self._integrals[2]

    def known_rho(self) -> Estimate:
        n, (value, error) = self.sample_copula.observations, self.sample_copula.known_rho()
        return Estimate(value * (n / (n + 1)) ** 2, error)

    def known_tails(self) -> tuple[float, float]:
        return 0, 0

    known_crossed_tails = known_tails
