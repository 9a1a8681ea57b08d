"""The Gaussian and Student copulas."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy  # which loads scipy.special on first use

from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Covariances, Known, Traits
from evolve.copulas.families import links
from evolve.copulas.families.basic import Comonotone, Countermonotone, Independence, sum_less_one
from evolve.copulas.families.family import REQUIRED, RadiallySymmetric
from evolve.copulas.families.fitting import Axis, Fitting
from evolve.copulas.families.lattice import Lattice, Spline, converged
from evolve.copulas.families.ranges import POSITIVE, SIGNED
from evolve.copulas.measures import covariances, dependence
from evolve.numerics import student
from evolve.numerics.arrays import EPS, Array, Estimate, in_blocks, quiet
from evolve.numerics.functions import Functions
from evolve.numerics.quadrature import refine, totals

_RHO = Axis("rho", -1 + 1e-8, 1 - 1e-8, "atanh", (-0.95, -0.6, 0, 0.6, 0.95))
_DF = Axis("df", 0.5, 1000, "inverse", (3, 15))


class Elliptical(RadiallySymmetric):
    """A copula whose cdf is an integral over its correlation `rho`."""

    rho: float

    def same_as(self) -> Copula | None:
        return {1.0: Comonotone(), -1.0: Countermonotone()}.get(self.rho)

    def reflection(self) -> Copula:
        return replace(self, rho=-self.rho)  # type: ignore[call-arg]

    @property
    def _residual(self) -> float:
        """sqrt(1 - rho^2)."""
        return float(np.sqrt((1 - self.rho) * (1 + self.rho)))

    def _innovation(self, x: Array, y: Array) -> Array:
        """(y - rho x) / sqrt(1 - rho^2), without cancellation as rho nears -1 or 1."""
        nearest = round(self.rho)
        return ((y - nearest * x) + (nearest - self.rho) * x) / self._residual

    @abstractmethod
    def _scores(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The quantiles of u and v over a common scale, and the logarithm of that scale."""

    @abstractmethod
    def _beyond(self, square: Array, scale: Array) -> Array:
        """The probability that the squared radius exceeds `square`, given over that scale."""

    def distribution(self, u: Array, v: Array) -> Array:
        # C is the lower Frechet bound plus the integral of dC/dr from r = -1 to rho, here in
        # s = artanh r. Every term is positive, so the far corners keep their relative accuracy.
        lower = np.maximum(sum_less_one(u, v), 0)
        x, y, scale = (np.broadcast_to(a, lower.shape).ravel() for a in self._scores(u, v))
        apart, together, top = (x - y) ** 2 / 4, (x + y) ** 2 / 4, np.arctanh(self.rho)

        def integrand(i: Array, s: Array) -> Array:
            z = np.exp(s)
            rise = 1 + z * z
            square = rise * (apart[i, None] + together[i, None] / (z * z))
            return self._beyond(square, scale[i, None]) * z / rise

        peak = np.nan_to_num(np.log(together / apart) / 4).clip(min(top, 0) - 4, min(top, 4))
        edges = peak[:, None] - np.array([40, 14, 5, 1.5, 0, 0, 0])
        edges[:, -2], edges[:, -1] = (peak + top) / 2, top
        area = totals(refine(integrand, edges, 1e-320, relative=2e-13), len(x))[0]
        return lower + area.reshape(lower.shape) / np.pi

    def log_density(self, u: Array, v: Array) -> Array:
        return self.joined(self.margin_terms(u), self.margin_terms(v))

    @quiet
    def _densities(self, u: Array, v: Array) -> tuple[Array, Array]:
        return self.log_density(u, v), self.reflection().log_density(u, v)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances | None:
        if not (f.even and g.even):
            return None
        found = converged(self._densities, lambda on: on.covariances(f, g), max(f.count, g.count))
        return found and Covariances(found[0], found[1] / 4 + covariances.SUM_ROUNDING)

    @cached_property
    def _moments(self) -> tuple[Array, float] | None:
        return None if self.traits().neighbours else converged(self._densities, Lattice.moments)

    def known_rho(self) -> Known:
        return self._moments and Estimate(12 * self._moments[0][0], 12 * (self._moments[1] + EPS))

    def known_l2(self) -> Known:
        return self._moments and dependence.root_of(Estimate(self._moments[0][1], self._moments[1]))

    def on_grid(self, x: Array) -> Array:
        most = min(3 * len(x), 1200)
        if found := converged(self._densities, lambda on: on.excess(x), most=most):
            return found[0] + np.outer(x, x)
        # A quarter of the grid gives the rest: C - uv is symmetric in both diagonals.
        n = len(x)
        i, j = np.triu_indices(n)
        i, j = i[i + j < n], j[i + j < n]
        values = np.empty((n, n))
        values[i, j] = values[j, i] = in_blocks(self.excess, x[i], x[j])
        values[n - 1 - i, n - 1 - j] = values[n - 1 - j, n - 1 - i] = values[i, j]
        return values + np.outer(x, x)

    def traits(self) -> Traits:
        return replace(super().traits(), cdf_is_expensive=True)

    def _normals(self, n: int, rng: np.random.Generator) -> Array:
        pair = rng.standard_normal((2, n))
        pair[1] = self.rho * pair[0] + self._residual * pair[1]
        return pair

    def known_tau(self) -> float:
        return 2 / np.pi * np.arcsin(self.rho)

    known_beta = known_tau


@dataclass(frozen=True)
class Gaussian(Elliptical):
    """The copula of a bivariate normal distribution with correlation `rho`.

    Parameters
    ----------
    rho
        The correlation, from -1 to 1.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `rho`.

    Examples
    --------
    >>> print(f"{evolve.Gaussian(tau=1 / 3).rho:.4f}")
    0.5000
    """

    rho: float = REQUIRED

    name = "gaussian"
    formula = "Phi_rho(Phi^-1(u), Phi^-1(v))"
    ranges: ClassVar = {"rho": SIGNED}
    example: ClassVar = {"rho": 0.7}
    independent_at: ClassVar = {"rho": 0}
    fitting = Fitting((_RHO,), symmetric=True)
    link = links.GAUSSIAN

    def same_as(self) -> Copula | None:
        return Independence() if self.rho == 0 else super().same_as()

    def _scores(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        return scipy.special.ndtri(u), scipy.special.ndtri(v), np.zeros(1)

    def _beyond(self, square: Array, scale: Array) -> Array:
        return np.exp(-square / 2)

    def _by_owen(self, u: Array, v: Array) -> Array:
        """Owen's formula: fast, and accurate to 1e-16 of the larger argument."""
        x, y = (np.where(p == 0.5, 1e-100, scipy.special.ndtri(p)) for p in (u, v))
        wedges = scipy.special.owens_t(x, self._innovation(x, y) / x)
        wedges += scipy.special.owens_t(y, self._innovation(y, x) / y)
        return (u + v - (x * y < 0)) / 2 - wedges

    def distribution(self, u: Array, v: Array) -> Array:
        u, v = np.broadcast_arrays(u, v)
        values = self._by_owen(u, v)
        if (cancelled := values < 1e-4 * np.maximum(u, v) + 1e-12).any():
            values[cancelled] = super().distribution(u[cancelled], v[cancelled])
        return values

    def excess(self, u: Array, v: Array) -> Array:
        return self._by_owen(u, v) - u * v

    def partial_u(self, u: Array, v: Array) -> Array:
        return scipy.special.ndtr(self._innovation(scipy.special.ndtri(u), scipy.special.ndtri(v)))

    def margin_terms(self, p: Array) -> tuple[Array, ...]:
        return (scipy.special.ndtri(p),)

    def margin_key(self) -> Hashable:
        return self.name

    def joined(self, first: tuple[Array, ...], second: tuple[Array, ...]) -> Array:
        (x,), (y,) = first, second
        z = self._innovation(x, y)
        return (y - z) * (y + z) / 2 - np.log(self._residual)

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        return np.full_like(v, (self.rho > 0) != side), np.full_like(v, -np.inf)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        return scipy.special.ndtr(
            self.rho * scipy.special.ndtri(u) + self._residual * scipy.special.ndtri(p)
        )

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u, v = scipy.special.ndtr(self._normals(n, rng))
        return u, v

    def known_rho(self) -> float:
        return 6 / np.pi * np.arcsin(self.rho / 2)

    def known_tails(self) -> tuple[float, float]:
        return 0, 0


@dataclass(frozen=True)
class Student(Elliptical):
    """The copula of a bivariate t distribution with correlation `rho` and any real `df` > 0.

    Parameters
    ----------
    rho
        The correlation, from -1 to 1.
    df
        The degrees of freedom.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of the first parameter left out.

    Examples
    --------
    >>> print(f"{evolve.Student(0.5, df=4).tail_dependence()[1]:.4f}")
    0.2532
    """

    rho: float = REQUIRED
    df: float = REQUIRED

    name = "student"
    formula = "T_rho,df(T_df^-1(u), T_df^-1(v))"
    ranges: ClassVar = {"rho": SIGNED, "df": POSITIVE}
    example: ClassVar = {"rho": 0.5, "df": 4}
    fitting = Fitting((_RHO, _DF), symmetric=True, tau_settles_first=True)
    link = links.STUDENT

    def _scores(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        return self._on_one_scale(*student.score(self.df, u), *student.score(self.df, v))

    @staticmethod
    def _on_one_scale(
        x: Array, x_scale: Array, y: Array, y_scale: Array
    ) -> tuple[Array, Array, Array]:
        scale = np.maximum(x_scale, y_scale)
        return x * np.exp(x_scale - scale), y * np.exp(y_scale - scale), scale

    def _beyond(self, square: Array, scale: Array) -> Array:
        return np.exp(-self.df / 2 * student.log1p_scaled(square, scale))

    @cached_property
    def _spline(self) -> Spline | None:
        return Spline.of(self._densities)

    def distribution(self, u: Array, v: Array) -> Array:
        # A spline takes as long to make as some ten thousand integrals, and a point 1% of one.
        if np.broadcast(u, v).size < 2000 or not self._spline:
            return super().distribution(u, v)
        u, v = np.broadcast_arrays(u, v)
        values = u * v + self._spline(u, v)
        if (cancelled := values < 1e-4).any():
            values[cancelled] = super().distribution(u[cancelled], v[cancelled])
        return values

    def partial_u(self, u: Array, v: Array) -> Array:
        (x, x_scale), (y, y_scale) = student.score(self.df, u), student.score(self.df, v)
        lift = np.where(y == 0, 0, np.maximum(y_scale - x_scale, 0))
        z = self._innovation(x * np.exp(-lift), y * np.exp(np.minimum(y_scale - x_scale, 0)))
        return student.probability(self.df + 1, z / np.sqrt(np.exp(-2 * x_scale) + x * x), lift)

    def margin_terms(self, p: Array) -> tuple[Array, ...]:
        x, scale = student.score(self.df, p)
        return x, scale, student.log1p_scaled(x * x, scale)

    def margin_key(self) -> Hashable:
        return self.name, self.df

    def joined(self, first: tuple[Array, ...], second: tuple[Array, ...]) -> Array:
        half, margins = self.df / 2, first[2] + second[2]
        x, y, scale = self._on_one_scale(*first[:2], *second[:2])
        joint = student.log1p_scaled(x * x + self._innovation(x, y) ** 2, scale)
        constant = -2 * student.log_gamma_ratio(half) - np.log(self._residual)
        return constant - (half + 1) * joint + (half + 0.5) * margins

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        z = (1 - 2 * side) * self.rho / self._residual
        return student.probability(self.df + 1, np.full_like(v, z)), np.full_like(v, -np.inf)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        (x, x_scale), (z, z_scale) = student.score(self.df, u), student.score(self.df + 1, p)
        spread = self._residual * np.sqrt(np.exp(-2 * x_scale) + x * x)
        y = self.rho * x * np.exp(-z_scale) + z * spread
        return student.probability(self.df, y, x_scale + z_scale)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        # A chi-square with few degrees of freedom underflows, so its logarithm is drawn.
        log_chi2 = np.log(2 * rng.standard_gamma(self.df / 2 + 1, n))
        log_chi2 -= 2 / self.df * rng.standard_exponential(n)
        u, v = student.probability(self.df, self._normals(n, rng), -log_chi2 / 2)
        return u, v

    def known_tails(self) -> tuple[float, float]:
        z = np.array([-np.sqrt((1 - self.rho) / (1 + self.rho))])
        both = 2 * float(student.probability(self.df + 1, z)[0])
        return both, both

    def known_crossed_tails(self) -> tuple[float, float]:
        return dependence.tails(self.reflection())

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        rho = self.rho if corner[0] == corner[1] else -self.rho

        def given(own: Array, other: Array) -> Array:
            z = (rho - (own / other) ** (1 / self.df)) / self._residual
            return own * student.probability(self.df + 1, z)

        return given(x, y) + given(y, x)
