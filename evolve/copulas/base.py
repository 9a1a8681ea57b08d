"""The copula as users meet it: argument checks, the edges of the square, and the measures."""

import warnings
from pkgutil import resolve_name
from textwrap import shorten
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits
from evolve.copulas.contract import CORNERS, Law, Traits, is_exchangeable
from evolve.copulas.labels import coordinates, pointwise
from evolve.copulas.margins import continuous_margin
from evolve.copulas.measures.dependence import measure, tails
from evolve.copulas.measures.pearson import correlation
from evolve.copulas.measures.tails import corner_log_density
from evolve.copulas.naming import Named, has_spec, in_short, nested
from evolve.copulas.scenarios import as_box, given, volumes
from evolve.copulas.split import Split
from evolve.errors import EvolveWarning, InputError, unknown
from evolve.numerics.arrays import (
    BLOCK,
    Array,
    Estimate,
    Seed,
    as_count,
    as_generator,
    brief,
    in_blocks,
    interior,
    quiet,
)
from evolve.numerics.roots import solve_unit

# How far rounding alone takes a result past its bounds:
_VALUE_ROUNDING = 1e-13  # a value of C, or a quantile
_RATIO_ROUNDING = 1e-9  # C over a small probability
_SLOPE_ROUNDING = 1e-6  # a derivative, which may be a difference

Source: TypeAlias = Any
"""What a construction takes for a copula, and keeps as one: whatever `evolve.copula` takes."""

NEAREST = 1e-7
"""Nearer to 1 than this, a float leaves under nine digits of 1 - u."""

_PICTURES = (
    "density",
    "cdf",
    "surface",
    "contours",
    "level_curves",
    "samples",
    "quantile_dependence",
)
_WARN_FROM = 1e-9  # the estimated error of a measure


def _settle(value: Array, lo: Array | float, hi: Array | float, rounding: float) -> Array:
    """Undo an excursion past a bound that is only rounding. A larger one stays to be seen."""
    bounded = np.minimum(np.maximum(value, lo), hi)
    return np.where(np.abs(bounded - value) <= rounding, bounded, value)


def _stated(what: str, copula: "Copula", found: Estimate) -> float:
    """The value, with a warning if it may not have nine decimals."""
    if not found.error <= _WARN_FROM:
        message = f"{what} of {in_short(copula)} may be off by {found.error:.1e}."
        warnings.warn(message, EvolveWarning, stacklevel=3)
    return found.value


class Copula(Named, Law):
    """A bivariate copula: the distribution function of a pair (U, V) of uniform variables.

    Methods of (u, v) broadcast like NumPy and refuse arguments outside [0, 1]. Labelled arrays
    are paired by label, and a result keeps their labels, or their mask. A measure warns if it may
    be off by more than 1e-9. `str(c)` is the copula's spec.

    A subclass states the three formulas that `Law` asks for, and gets the rest.

    Examples
    --------
    >>> isinstance(evolve.Clayton(theta=2), evolve.Copula)
    True
    """

    dim = 2

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        if "dim" in kwargs:
            raise InputError(
                f"{cls.__name__} has two variables and takes no dim. For more, write a spec such "
                'as evolve.copula("clayton(theta=2, dim=3)").'
            )
        return super().__new__(cls)

    def __repr__(self) -> str:
        """For the copulas of many numbers; the others show their fields."""
        arguments = shorten(str(self).partition("(")[2][:-1], 70, placeholder=" ...")
        return f"{type(self).__name__}({arguments})"

    def plot(self, kind: str = "density", **options: Any) -> Any:
        """Draw the copula, and return the matplotlib axes.

        Parameters
        ----------
        kind
            The function of `evolve.plots` that draws it: "density", "cdf", "surface", "contours",
            "level_curves", "samples" or "quantile_dependence".
        **options
            For that function, such as `ax`.

        Examples
        --------
        >>> evolve.Clayton(2).plot("samples", n=100).get_xlabel()
        'u'
        """
        if kind not in _PICTURES:
            raise unknown("kind", kind, _PICTURES)
        return resolve_name(f"evolve.plots:{kind}")(self, **options)

    def pair(self, first: int, second: int) -> "Copula":
        """The copula of two of the variables, in this order: itself, or its transpose.

        Parameters
        ----------
        first, second
            0 and 1, or 1 and 0.

        Examples
        --------
        >>> print(evolve.Clayton(2).pair(0, 1))
        clayton(theta=2)
        """
        if (first, second) not in ((0, 1), (1, 0)):
            raise InputError(f"the two variables are 0 and 1, not {brief((first, second))}.")
        keep = first == 0 or is_exchangeable(self.law)
        return self if keep else resolve_name("evolve:Transposed")(self)

    def traits(self) -> Traits:
        """A construction has the weaknesses of the copulas in its definition."""
        parts = [item.law.traits() for item in nested(self) if isinstance(item, Law)]
        return Traits(
            differenced=any(part.differenced for part in parts),
            many_kinks=any(part.many_kinks for part in parts),
            walls=max((part.walls for part in parts), default=0.0),
            thread_safe=has_spec(self),
            blurred_corner=max((part.blurred_corner for part in parts), default=0.0),
            underflow_corner=max((part.underflow_corner for part in parts), default=0.0),
        )

    def cdf(self, u: ArrayLike, v: ArrayLike | None = None) -> Any:
        """C(u, v) = P(U <= u, V <= v).

        Parameters
        ----------
        u, v
            Numbers or arrays in [0, 1]; or, as `u` alone, points of shape (n, 2).

        Examples
        --------
        >>> evolve.Clayton(1).cdf(0.5, [0.25, 1]).round(6)
        array([0.2, 0.5])
        """
        return pointwise(self._cdf, **coordinates(u=u, v=v))

    def _cdf(self, u: Array, v: Array) -> Array:
        result = np.minimum(u, v)
        inner = (result > 0) & (np.maximum(u, v) < 1)
        u, v, upper = u[inner], v[inner], result[inner]
        lower = np.maximum(np.maximum(u, v) - 1 + upper, 0)
        result[inner] = _settle(
            in_blocks(self.law.distribution, u, v), lower, upper, _VALUE_ROUNDING
        )
        return result

    def logpdf(self, u: ArrayLike, v: ArrayLike | None = None) -> Any:
        """The logarithm of `pdf`, computed without passing through it.

        Parameters
        ----------
        u, v
            Numbers or arrays in [0, 1]; or, as `u` alone, points of shape (n, 2).

        Examples
        --------
        >>> round(float(evolve.Gaussian(0.99).logpdf(1e-9, 0.5)))
        -884
        """
        return pointwise(self._logpdf, **coordinates(u=u, v=v))

    def _logpdf(self, u: Array, v: Array) -> Array:
        result = in_blocks(self.law.log_density, interior(u), interior(v))
        for across, along in ((v, u), (u, v)) if is_exchangeable(self.law) else ((u, v),):
            for side in (0, 1):
                if (edge := across == side).any():
                    result[edge] = self.law.edge_limits(side, interior(along[edge]))[1]
        for corner in CORNERS:
            if (at := u == corner[0]).any() and (at := at & (v == corner[1])).any():
                result[at] = corner_log_density(self.law, corner)
        return result

    def pdf(self, u: ArrayLike, v: ArrayLike | None = None) -> Any:
        """The density; that of the continuous part, where there is a singular one.

        At a corner of the square it is the limit along the diagonal.

        Parameters
        ----------
        u, v
            Numbers or arrays in [0, 1]; or, as `u` alone, points of shape (n, 2).

        Examples
        --------
        >>> evolve.Gaussian(0.6).pdf([0.5, 1], [0.5, 1])
        array([1.25,  inf])
        """
        return pointwise(lambda u, v: np.exp(self._logpdf(u, v)), **coordinates(u=u, v=v))

    def cond_cdf(self, u: ArrayLike, v: ArrayLike) -> Any:
        """P(V <= v | U = u); at u = 0 and u = 1, its limit.

        Parameters
        ----------
        u, v
            Numbers or arrays in [0, 1].

        Examples
        --------
        >>> float(evolve.FGM(1).cond_cdf(0, 0.5))
        0.75
        """
        return pointwise(self._cond_cdf, u=u, v=v)

    def _cond_cdf(self, u: Array, v: Array) -> Array:
        result = in_blocks(self.law.partial_u, interior(u), interior(v))
        for side in (0, 1):
            if (edge := u == side).any():
                result[edge] = self.law.edge_limits(side, interior(v[edge]))[0]
        return np.where((v == 0) | (v == 1), v, _settle(result, 0, 1, _SLOPE_ROUNDING))

    def cond_ppf(self, u: ArrayLike, p: ArrayLike) -> Any:
        """The least v with `cond_cdf(u, v) >= p`; 0 at p = 0 and 1 at p = 1.

        Parameters
        ----------
        u, p
            Numbers or arrays in [0, 1].

        Examples
        --------
        >>> round(float(evolve.FGM(1).cond_ppf(0, 0.75)), 6)
        0.5
        """
        return pointwise(self._cond_ppf, u=u, p=p)

    def _cond_ppf(self, u: Array, p: Array) -> Array:
        result, open_p = p.copy(), (p > 0) & (p < 1)
        inner = open_p & (u > 0) & (u < 1)
        result[inner] = _settle(
            in_blocks(self.law.conditional_quantile, u[inner], p[inner]), 0, 1, _VALUE_ROUNDING
        )
        if (edge := open_p & ~inner).any():
            u, p = u[edge], p[edge]
            result[edge] = solve_unit(lambda v, i: self._cond_cdf(u[i], v) - p[i], len(u))
        return result

    @quiet
    def volume(self, u: ArrayLike, v: ArrayLike) -> Any:
        """The probability of a box. One in a corner keeps its digits however rare it is.

        Parameters
        ----------
        u, v
            The ranges (low, high) of U and of V. Their ends may be arrays, which broadcast.

        Examples
        --------
        >>> round(float(evolve.Clayton(2).volume((0, 0.05), (0, 0.05))), 6)
        0.035377
        """
        ends = as_box(u, v)
        found, _ = volumes(self.law, *ends.reshape(2, 2, -1))
        return _settle(found, 0, 1, _VALUE_ROUNDING).reshape(ends.shape[2:])[()]

    @quiet
    def sample(self, n: int, rng: Seed = None, *, u: Any = None, v: Any = None) -> Array:
        """Independent draws of (U, V), shape (n, 2).

        Parameters
        ----------
        n
            How many.
        rng
            A seed or a Generator.
        u, v
            Draw given that U, or V, lies in a range (low, high) or equals a number. The draws
            are exact, however rare that is.

        Examples
        --------
        >>> evolve.Gumbel(2).sample(5, rng=0).shape
        (5, 2)
        >>> evolve.Countermonotone().sample(1, u=0.25)
        array([[0.25, 0.75]])
        """
        n, generator = as_count("n", n), as_generator(rng)
        limits.require_memory("the sample", 16 * n, "draw it in batches")
        source, points = given(self.law, u, v), np.empty((n, 2))
        for i in range(0, n, 4 * BLOCK):
            block = points[i : i + 4 * BLOCK]
            block[:, 0], block[:, 1] = source.draw(len(block), generator)
        return points

    def kendall_tau(self) -> float:
        """Kendall's tau, 4 E[C(U, V)] - 1.

        Examples
        --------
        >>> round(evolve.Clayton(2).kendall_tau(), 6)
        0.5
        """
        return _stated("Kendall's tau", self, measure(self, "tau"))

    def spearman_rho(self) -> float:
        """Spearman's rho, the correlation of U and V.

        Examples
        --------
        >>> round(evolve.FGM(0.6).spearman_rho(), 6)
        0.2
        """
        return _stated("Spearman's rho", self, measure(self, "rho"))

    def blomqvist_beta(self) -> float:
        """Blomqvist's beta, 4 C(1/2, 1/2) - 1.

        Examples
        --------
        >>> round(evolve.FGM(1).blomqvist_beta(), 6)
        0.25
        """
        return _stated("Blomqvist's beta", self, measure(self, "beta"))

    def gini_gamma(self) -> float:
        """Gini's gamma, 2 E[|U + V - 1| - |U - V|].

        Examples
        --------
        >>> round(evolve.FGM(0.75).gini_gamma(), 6)
        0.2
        """
        return _stated("Gini's gamma", self, measure(self, "gamma"))

    def l2_distance(self) -> float:
        """The L2 norm of C - uv.

        Examples
        --------
        >>> round(evolve.FGM(0.3).l2_distance(), 6)
        0.01
        """
        return _stated("the L2 distance", self, measure(self, "l2"))

    def tail_dependence(self) -> tuple[float, float]:
        """The coefficients (lower, upper): the limits of `quantile_dependence`.

        Examples
        --------
        >>> evolve.Clayton(1).tail_dependence()
        (0.5, 0.0)
        """
        return tails(self)

    def quantile_dependence(self, q: ArrayLike, tail: str = "upper") -> Any:
        """lambda(q), the probability that V is in its tail given that U is.

        Parameters
        ----------
        q
            Levels in [0, 1].
        tail
            "upper" for P(V > q | U > q), or "lower" for P(V <= q | U <= q).

        Examples
        --------
        >>> round(float(evolve.Gaussian(0.5).quantile_dependence(0.99)), 4)
        0.1294
        """
        if tail not in ("lower", "upper"):
            raise unknown("tail", tail, ("lower", "upper"))
        return pointwise(lambda q: self._quantile_dependence(q, int(tail == "upper")), q=q)

    def _quantile_dependence(self, q: Array, end: int) -> Array:
        share, point = Split.at(q).side(end), Split.at(q).inner()
        if end and not self.law.keeps_corners() and ((share > 0) & (share < NEAREST)).any():
            warn_of_rounding(self)
        ratio = np.where(share == 1, 1, self.law.quadrant((end, end), point, point) / share)
        if (share == 0).any():
            ratio = np.where(share == 0, self.tail_dependence()[end], ratio)
        return _settle(ratio, 0, 1, _RATIO_ROUNDING)

    def pearson(self, margin_x: Any, margin_y: Any = None) -> float:
        """Pearson's correlation under two continuous margins of finite variance.

        Parameters
        ----------
        margin_x, margin_y
            Distributions, or names from `scipy.stats` such as "t(df=4)". By default both are
            `margin_x`.

        Examples
        --------
        >>> round(evolve.Gaussian(0.5).pearson("norm"), 9)
        0.5
        """
        x = continuous_margin(margin_x)
        y = x if margin_y is None else continuous_margin(margin_y)
        return _stated("Pearson's correlation", self, correlation(self, x, y))


def warn_of_rounding(copula: Copula) -> None:
    """Say that a point is too near to 1 for a copula that cannot take 1 - u apart from u."""
    message = (
        f"{in_short(copula)} is evaluated at u and not at 1 - u, so it loses digits within "
        f"{NEAREST:g} of 1; a named family does not."
    )
    warnings.warn(message, EvolveWarning, stacklevel=5)


def as_copula(given: Any) -> Copula:
    """A copula of two variables, from anything that `evolve.copula` takes; more are refused.

    Specs build constructions and constructions take specs, so one of the two has to find the
    other at run time. This file is the one place where that happens.
    """
    return given if isinstance(given, Copula) else resolve_name("evolve.spec:bivariate")(given)


def as_any_copula(given: Any) -> Any:
    """`evolve.copula`, for code below the specs: a `Copula` or a `Multivariate`."""
    return resolve_name("evolve:copula")(given)
