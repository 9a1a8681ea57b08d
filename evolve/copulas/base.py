"""The copula as users meet it: argument checks, the edges of the square, and the measures."""

from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits
from evolve.copulas.contract import Law, Traits, is_exchangeable
from evolve.copulas.margins import continuous_margin
from evolve.copulas.measures.dependence import measure, tails
from evolve.copulas.measures.pearson import correlation
from evolve.copulas.naming import Named, has_spec, nested
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import (
    BLOCK,
    Array,
    Seed,
    as_count,
    as_generator,
    as_unit,
    in_blocks,
    interior,
    quiet,
)
from evolve.numerics.roots import solve_unit

# How far rounding alone takes a result past its bounds:
_VALUE_ROUNDING = 1e-13  # a value of C, or a quantile
_RATIO_ROUNDING = 1e-9  # C over a small probability
_SLOPE_ROUNDING = 1e-6  # a derivative, which may be a difference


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


class Copula(Named, Law):
    """A bivariate copula: the distribution function of a pair (U, V) of uniform variables.

    Methods of (u, v) broadcast like NumPy and refuse arguments outside [0, 1]. `str(c)` is the
    copula's spec. A subclass states the three formulas that `Law` asks for, and gets the rest.

    Examples
    --------
    >>> isinstance(evolve.Clayton(theta=2), evolve.Copula)
    True
    """

    def traits(self) -> Traits:
        """A construction has the weaknesses of the copulas in its definition."""
        parts = [item.law.traits() for item in nested(self) if isinstance(item, Law)]
        return Traits(
            differenced=any(part.differenced for part in parts),
            many_kinks=any(part.many_kinks for part in parts),
            thread_safe=has_spec(self),
            blurred_corner=max((part.blurred_corner for part in parts), default=0.0),
            underflow_corner=max((part.underflow_corner for part in parts), default=0.0),
        )

    @quiet
    def cdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """C(u, v) = P(U <= u, V <= v)."""
        u, v, shape = _points(u, v)
        result = np.minimum(u, v)
        inner = (result > 0) & (np.maximum(u, v) < 1)
        u, v, upper = u[inner], v[inner], result[inner]
        lower = np.maximum(np.maximum(u, v) - 1 + upper, 0)
        result[inner] = _settle(
            in_blocks(self.law.distribution, u, v), lower, upper, _VALUE_ROUNDING
        )
        return result.reshape(shape)[()]

    @quiet
    def logpdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """The logarithm of `pdf`, computed without passing through it."""
        u, v, shape = _points(u, v)
        result = in_blocks(self.law.log_density, interior(u), interior(v))
        for across, along in ((v, u), (u, v)) if is_exchangeable(self.law) else ((u, v),):
            for side in (0, 1):
                if (edge := across == side).any():
                    result[edge] = self.law.edge_limits(side, interior(along[edge]))[1]
        return result.reshape(shape)[()]

    @quiet
    def pdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """The density; that of the continuous part, where there is a singular one."""
        return np.exp(self.logpdf(u, v))

    @quiet
    def cond_cdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """P(V <= v | U = u); at u = 0 and u = 1, its limit."""
        u, v, shape = _points(u, v)
        result = in_blocks(self.law.partial_u, interior(u), interior(v))
        for side in (0, 1):
            if (edge := u == side).any():
                result[edge] = self.law.edge_limits(side, interior(v[edge]))[0]
        result = np.where((v == 0) | (v == 1), v, _settle(result, 0, 1, _SLOPE_ROUNDING))
        return result.reshape(shape)[()]

    @quiet
    def cond_ppf(self, u: ArrayLike, p: ArrayLike) -> Any:
        """The least v with `cond_cdf(u, v) >= p`; 0 at p = 0 and 1 at p = 1."""
        u, p, shape = _points(u, p, "p")
        result, open_p = p.copy(), (p > 0) & (p < 1)
        inner = open_p & (u > 0) & (u < 1)
        result[inner] = _settle(
            in_blocks(self.law.conditional_quantile, u[inner], p[inner]), 0, 1, _VALUE_ROUNDING
        )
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
        for i in range(0, n, 4 * BLOCK):
            block = points[i : i + 4 * BLOCK]
            block[:, 0], block[:, 1] = self.law.draw(len(block), generator)
        return points

    def kendall_tau(self) -> float:
        """Kendall's tau, 4 E[C(U, V)] - 1."""
        return measure(self, "tau").value

    def spearman_rho(self) -> float:
        """Spearman's rho, the correlation of U and V."""
        return measure(self, "rho").value

    def blomqvist_beta(self) -> float:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1."""
        return measure(self, "beta").value

    def gini_gamma(self) -> float:
        """Gini's gamma, 2 E[|U + V - 1| - |U - V|]."""
        return measure(self, "gamma").value

    def l2_distance(self) -> float:
        """The L2 norm of C - uv."""
        return measure(self, "l2").value

    def tail_dependence(self) -> tuple[float, float]:
        """The coefficients (lower, upper): the limits of `quantile_dependence`."""
        return tails(self)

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
            ratio = share + self.law.excess(x, x).reshape(q.shape) / share
        if (share == 0).any():
            ratio = np.where(share == 0, self.tail_dependence()[tail == "upper"], ratio)
        return _settle(ratio, 0, 1, _RATIO_ROUNDING)[()]

    def pearson(self, margin_x: Any, margin_y: Any = None) -> float:
        """Pearson's correlation under continuous margins from `scipy.stats`, or their names.

        Both margins are `margin_x` unless `margin_y` is given.
        """
        return correlation(
            self, continuous_margin(margin_x), continuous_margin(margin_y or margin_x)
        )


def as_copula(given: Any) -> Copula:
    """A part of a construction: a copula, or anything else that `evolve.copula` takes.

    Specs build constructions and constructions take specs, so one of the two has to find the
    other at run time. This is the one place where that happens.
    """
    return given if isinstance(given, Copula) else resolve_name("evolve:copula")(given)
