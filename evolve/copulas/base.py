"""The copula base class: argument checks, the edges of the square, and the generic routes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits
from evolve.copulas import measures
from evolve.copulas.margins import continuous_margin
from evolve.copulas.measures import Spectrum
from evolve.copulas.naming import Named
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import (
    BELOW_ONE,
    EPS,
    Array,
    Estimate,
    Seed,
    as_count,
    as_generator,
    as_unit,
    brief,
    quiet,
    unit_grid,
)
from evolve.numerics.roots import solve_unit
from evolve.numerics.threads import ordered_map

_BLOCK = 16384  # points evaluated together, so that temporaries stay in cache
_HOOKS = (
    *("_cdf", "_du", "_dv", "_logpdf", "_excess", "_edge", "_ppf", "_sample", "_inner_values"),
    *("_dear", "_breaks", "_rounding", "_neighbours", "_spectrum", "_moments", "_covariance"),
    *("_tau", "_rho", "_l2", "_beta", "_gamma", "_tails", "_crossed_tails"),
)


def interior(x: Array) -> Array:
    """Exact zeros and ones moved to the nearest point where a formula can be evaluated."""
    return np.where(x <= 0, 1e-300, np.minimum(x, BELOW_ONE))


def in_blocks(f: Callable[[Array, Array], Array], u: Array, v: Array) -> Array:
    """f over two flat arrays, a block at a time."""
    result = np.empty(len(u))
    for i in range(0, len(u), _BLOCK):
        result[i : i + _BLOCK] = f(u[i : i + _BLOCK], v[i : i + _BLOCK])
    return result


def _settle(value: Array, lo: Array | float, hi: Array | float, rounding: float) -> Array:
    """Undo an excursion past a bound that is only rounding. A larger one stays to be seen."""
    bounded = np.minimum(np.maximum(value, lo), hi)
    return np.where(np.abs(bounded - value) <= rounding, bounded, value)


def _points(u: ArrayLike, v: ArrayLike, second: str = "v") -> tuple[Array, Array, tuple[int, ...]]:
    u, v = as_unit("u", u), as_unit(second, v)
    try:
        u, v = np.broadcast_arrays(u, v)
    except ValueError:
        raise InputError(
            f"u and {second} have shapes {u.shape} and {v.shape}, which do not broadcast."
        ) from None
    return u.ravel(), v.ravel(), u.shape


class Copula(Named, ABC):
    """A bivariate copula: the distribution function of a pair (U, V) of uniform variables.

    Methods of (u, v) broadcast like NumPy and refuse arguments outside [0, 1]. `str(c)` is the
    copula's spec.
    """

    # A subclass states its mathematics on the open square, in methods that broadcast:
    # `_cdf`, `_du`, `_logpdf`, and `_dv` unless it is exchangeable. The rest are optional.

    @abstractmethod
    def _cdf(self, u: Array, v: Array) -> Array: ...

    @abstractmethod
    def _du(self, u: Array, v: Array) -> Array: ...

    @abstractmethod
    def _logpdf(self, u: Array, v: Array) -> Array: ...

    def _dv(self, u: Array, v: Array) -> Array:
        return self._du(v, u)

    @property
    def _exchangeable(self) -> bool:
        return type(self)._dv is Copula._dv

    @property
    def _parts(self) -> list["Copula"]:
        return [item for item in self._walk() if isinstance(item, Copula)]

    def _opaque(self) -> bool:
        """Whether derivatives are differences, good to about nine digits only."""
        return any(part._opaque() for part in self._parts)

    def _blurred(self) -> float:
        """How near to (1, 1) rounding may exceed the tolerance of the check."""
        return max((part._blurred() for part in self._parts), default=0.0)

    def _lost(self) -> float:
        """The side of a square at a corner in which underflow leaves only the Frechet bound."""
        return max((part._lost() for part in self._parts), default=0.0)

    def _grainy(self) -> bool:
        """Whether it has too many kinks for adaptive quadrature, as data have."""
        return any(part._grainy() for part in self._parts)

    def _dear(self) -> bool:
        """Whether `_cdf` costs so much that integrating `_dv` is the faster way to it."""
        return False

    def _breaks(self) -> tuple[Array, Array]:
        """Values of u and of v across which the copula is known not to be smooth."""
        return np.empty(0), np.empty(0)

    def _excess(self, u: Array, v: Array) -> Array:
        """C - uv, to the absolute accuracy `_rounding`."""
        return self._cdf(u, v) - u * v

    def _rounding(self) -> float:
        return EPS / 2

    def _neighbours(self) -> list[tuple[float, "Copula"]]:
        """Near independence: weights and copulas that extrapolate to this one without loss."""
        return []

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        """The limits of `_du` and `_logpdf` as u tends to `side`, 0 or 1."""
        u = interior(np.full_like(v, side))
        return self._du(u, v), self._logpdf(u, v)

    def _ppf(self, u: Array, p: Array) -> Array:
        return solve_unit(lambda v, i: self._du(u[i], v) - p[i], len(u))

    def _sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u, p = np.maximum(rng.random((2, n)), EPS / 4)
        return u, in_blocks(self._ppf, u, p)

    def _inner_values(self, x: Array) -> Array:
        values, rows = np.empty((len(x), len(x))), max(1, 4 * _BLOCK // len(x))

        @quiet
        def fill(i: int) -> None:
            values[i : i + rows] = self._cdf(x[i : i + rows, None], x)

        fill(0)  # whatever a copula caches is then in place before the threads start
        threaded = len(x) > 500 and self._has_spec  # a user's callable may not be thread-safe
        list(ordered_map(fill, range(rows, len(x), rows), threaded))
        return values

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        return measures.spectrum(self, modes)

    def _moments(self) -> tuple[Estimate, Estimate]:
        return measures.moments(self)

    def _tau(self) -> float | Estimate:
        return measures.blended(self, "tau") or measures.kendall_tau(self)

    def _rho(self) -> float | Estimate:
        return measures.blended(self, "rho") or measures.spearman_rho(self)

    def _l2(self) -> float | Estimate:
        return measures.blended(self, "l2") or measures.l2_distance(self)

    def _beta(self) -> float | Estimate:
        half = np.array([0.5])
        return measures.blended(self, "beta") or 4 * float(self._excess(half, half)[0])

    def _gamma(self) -> float | Estimate:
        return measures.blended(self, "gamma") or measures.gini_gamma(self)

    def _covariance(self, x: Any, y: Any) -> float:
        return measures.covariance(self, x, y)

    def _tails(self) -> tuple[float, float]:
        return measures.tail_dependence(self, crossed=False)

    def _crossed_tails(self) -> tuple[float, float]:
        """The tail coefficients at the corners (0, 1) and (1, 0), which a rotation brings in."""
        return measures.tail_dependence(self, crossed=True)

    def _defer_to(self, other: "Copula") -> None:
        """Use the mathematics of an equal copula, and keep this one's type and name."""
        vars(self).update({hook: getattr(other, hook) for hook in _HOOKS})

    @cached_property
    def _memo(self) -> dict[str, Any]:
        return {}

    @quiet
    def _measure(self, name: str) -> Estimate:
        """One of "tau", "rho", "l2", "beta" and "gamma", with its error; computed once."""
        if name not in self._memo:
            found = getattr(self, f"_{name}")()
            value, error = found if isinstance(found, Estimate) else (found, 0.0)
            self._memo[name] = Estimate(float(value) + 0.0, float(error + 8 * EPS * abs(value)))
        return self._memo[name]

    @quiet
    def _values(self, cells: int) -> Array:
        """The copula on the nodes of the uniform grid, with exact edges and nothing settled."""
        x = unit_grid(cells)
        values = np.zeros((cells + 1, cells + 1))
        values[-1], values[:, -1] = x, x
        values[1:-1, 1:-1] = self._inner_values(x[1:-1])
        return values

    @quiet
    def cdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """C(u, v) = P(U <= u, V <= v)."""
        u, v, shape = _points(u, v)
        result = np.minimum(u, v)
        inner = (result > 0) & (np.maximum(u, v) < 1)
        u, v, upper = u[inner], v[inner], result[inner]
        lower = np.maximum(np.maximum(u, v) - 1 + upper, 0)
        result[inner] = _settle(in_blocks(self._cdf, u, v), lower, upper, 1e-13)
        return result.reshape(shape)[()]

    @quiet
    def logpdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """The logarithm of `pdf`, computed without passing through it."""
        u, v, shape = _points(u, v)
        result = in_blocks(self._logpdf, interior(u), interior(v))
        for across, along in ((v, u), (u, v)) if self._exchangeable else ((u, v),):
            for side in (0, 1):
                if (edge := across == side).any():
                    result[edge] = self._edge(side, interior(along[edge]))[1]
        return result.reshape(shape)[()]

    @quiet
    def pdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """The density; that of the continuous part, where there is a singular one."""
        return np.exp(self.logpdf(u, v))

    @quiet
    def cond_cdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """P(V <= v | U = u); at u = 0 and u = 1, its limit."""
        u, v, shape = _points(u, v)
        result = in_blocks(self._du, interior(u), interior(v))
        for side in (0, 1):
            if (edge := u == side).any():
                result[edge] = self._edge(side, interior(v[edge]))[0]
        result = np.where((v == 0) | (v == 1), v, _settle(result, 0, 1, 1e-6))
        return result.reshape(shape)[()]

    @quiet
    def cond_ppf(self, u: ArrayLike, p: ArrayLike) -> Any:
        """The least v with `cond_cdf(u, v) >= p`; 0 at p = 0 and 1 at p = 1."""
        u, p, shape = _points(u, p, "p")
        result, open_p = p.copy(), (p > 0) & (p < 1)
        inner = open_p & (u > 0) & (u < 1)
        result[inner] = _settle(in_blocks(self._ppf, u[inner], p[inner]), 0, 1, 1e-13)
        if (edge := open_p & ~inner).any():
            u, p = u[edge], p[edge]
            result[edge] = solve_unit(lambda v, i: self.cond_cdf(u[i], v) - p[i], len(u))
        return result.reshape(shape)[()]

    @quiet
    def sample(self, n: int, rng: Seed = None) -> Array:
        """`n` independent draws of (U, V), shape (n, 2). `rng` is a seed or a Generator."""
        n, generator = as_count("n", n), as_generator(rng)
        limits.require_memory("the sample", 16 * n, "draw it in batches")
        points = np.empty((n, 2))
        for i in range(0, n, 4 * _BLOCK):
            block = points[i : i + 4 * _BLOCK]
            block[:, 0], block[:, 1] = self._sample(len(block), generator)
        return points

    def kendall_tau(self) -> float:
        """Kendall's tau, 4 E[C(U, V)] - 1."""
        return self._measure("tau").value

    def spearman_rho(self) -> float:
        """Spearman's rho, the correlation of U and V."""
        return self._measure("rho").value

    def blomqvist_beta(self) -> float:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1."""
        return self._measure("beta").value

    def gini_gamma(self) -> float:
        """Gini's gamma, 2 E[|U + V - 1| - |U - V|]."""
        return self._measure("gamma").value

    def l2_distance(self) -> float:
        """The L2 norm of C - uv."""
        return self._measure("l2").value

    @quiet
    def tail_dependence(self) -> tuple[float, float]:
        """The coefficients (lower, upper): the limits of `quantile_dependence`."""
        lower, upper = self._tails()
        return float(lower) + 0.0, float(upper) + 0.0

    @quiet
    def quantile_dependence(self, q: ArrayLike, tail: str = "upper") -> Any:
        """lambda(q) = P(V > q | U > q); with `tail="lower"`, P(V <= q | U <= q)."""
        if tail not in ("lower", "upper"):
            raise unknown("tail", tail, ("lower", "upper"))
        q = as_unit("q", q)
        if tail == "lower":
            share, ratio = q, self.cdf(q, q) / q
        else:
            share, x = 1 - q, interior(q).ravel()
            ratio = share + self._excess(x, x).reshape(q.shape) / share
        if (share == 0).any():
            ratio = np.where(share == 0, self.tail_dependence()[tail == "upper"], ratio)
        return _settle(ratio, 0, 1, 1e-9)[()]

    @quiet
    def pearson(self, margin_x: Any, margin_y: Any = None) -> float:
        """Pearson's correlation under continuous margins from `scipy.stats`, or their names.

        Both margins are `margin_x` unless `margin_y` is given.
        """
        x, y = continuous_margin(margin_x), continuous_margin(margin_y or margin_x)
        if not 0 < (scale := float(x.std() * y.std())) < np.inf:
            raise InputError(
                "Pearson's correlation needs margins of finite variance; choose others."
            )
        return self._covariance(x, y) / scale


def require_copula_object(name: str, value: object) -> None:
    """Refuse anything but a copula as a part of a construction."""
    if not isinstance(value, Copula):
        raise InputError(
            f"{name} needs a copula such as clayton(theta=2), not {brief(value)}; "
            "in Python, evolve.copula makes one from a spec, an array or a callable."
        )
