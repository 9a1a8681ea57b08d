"""Gaussian and Student copulas with a correlation matrix."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from evolve.copulas.base import Copula
from evolve.copulas.families.elliptical import Gaussian, Student
from evolve.copulas.families.family import REQUIRED
from evolve.copulas.multivariate import plackett
from evolve.copulas.multivariate.base import Multivariate, as_dim, as_names
from evolve.copulas.multivariate.correlation import (
    NEARLY_SINGULAR,
    SINGULAR,
    as_correlation,
    equal_correlations,
)
from evolve.copulas.multivariate.factors import FactorRule, Factors, Scores
from evolve.copulas.multivariate.rules import Expectation, QuasiRandom, Rule
from evolve.errors import LimitError
from evolve.numerics import student
from evolve.numerics.arrays import Array, as_array

_MOST_EXACT = 5  # variables for which Plackett's integrals are affordable
_MOST_NODES = {3: math.inf, 4: 2500}  # of a grid for which they are, if no lattice is
_LEAST_DF = 0.1  # below it, the square of a score that matters is past the float range


@dataclass(frozen=True, eq=False, repr=False)
class _Elliptical(Multivariate):
    """What the two share. Whatever is given, `rho` becomes a matrix."""

    rho: Any = REQUIRED

    @abstractmethod
    def _bivariate(self, rho: float, **measure: float | None) -> Gaussian | Student: ...

    @property
    @abstractmethod
    def _scores(self) -> Scores: ...

    def _settle(self, tau: float | None, spearman: float | None) -> None:
        rho, names = self.rho, self.names
        if rho is REQUIRED or tau is not None or spearman is not None:
            rho = self._bivariate(rho, tau=tau, spearman=spearman).rho
        if as_array(f"rho of {self.name}", rho).ndim == 0:
            matrix = equal_correlations(self.name, rho, as_dim(self.name, self.dim))
        else:
            matrix = as_correlation(self.name, rho, self.dim)
            if names is None and hasattr(rho, "columns"):
                names = list(map(str, rho.columns))
        dim = as_dim(self.name, len(matrix))
        matrix.flags.writeable = False
        vars(self).update(rho=matrix, dim=dim, names=as_names(names, dim))

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if np.ptp(self.rho[np.triu_indices(self.dim, 1)]) == 0:
            return given | {"rho": self.rho[0, 1]}
        return {key: value for key, value in given.items() if key != "dim"}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Elliptical):
            return NotImplemented
        return str(self) == str(other) and np.array_equal(self.rho, other.rho)

    def __hash__(self) -> int:
        return hash(str(self))

    def select(self, indices: list[int]) -> Any:
        rho = self.rho[np.ix_(indices, indices)]
        if len(indices) == 2:
            return self._bivariate(rho[0, 1])
        return replace(self, rho=rho, dim=len(indices), names=self.names_of(indices))  # type: ignore[call-arg]

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(self.rho)
        return np.where(values > SINGULAR * self.dim, values, 0)[::-1], vectors[:, ::-1]

    @property
    def _nearly_singular(self) -> bool:
        return bool(self._spectrum[0][-1] < NEARLY_SINGULAR)

    def _correlated(self, normals: Array) -> Array:
        """By the symmetric root, which does not depend on the signs of the eigenvectors."""
        values, vectors = self._spectrum
        return normals @ (vectors * np.sqrt(values) @ vectors.T)

    def _squares(self, scores: Array) -> tuple[Array, float]:
        """x' R^-1 x for each row, and log det R; infinite where there is no density."""
        values, vectors = self._spectrum
        if not values[-1]:
            return np.full(len(scores), np.inf), 0.0
        return (scores @ vectors) ** 2 @ (1 / values), float(np.log(values).sum())

    @cached_property
    def _factors(self) -> Factors:
        return Factors(self.rho, self._scores)

    def distribution(self, points: Array) -> Expectation:
        values, error = np.ones(len(points)), plackett.ERROR
        patterns, kinds = np.unique(points < 1, axis=0, return_inverse=True)
        for kind, pattern in enumerate(patterns):  # a variable at 1 drops out
            rows, (kept,) = kinds.ravel() == kind, np.nonzero(pattern)
            u, rho = points[rows][:, kept], self.rho[np.ix_(kept, kept)]
            if len(kept) <= 2:
                pair: Copula = self._bivariate(rho[0, 1] if len(kept) == 2 else 0)
                values[rows] = pair.cdf(*u.T) if len(kept) == 2 else u.prod(axis=1)
            elif len(kept) <= _MOST_EXACT:
                found = plackett.probability(self._scores.of(u), rho, self._scores.df)
                values[rows] = np.where((found < 0) & (found > -plackett.ERROR), 0, found)
            else:
                factors = self._factors if pattern.all() else Factors(rho, self._scores)
                values[rows], off = factors.probability(u)
                error = max(error, off)
        return Expectation(values, error)

    def rule_on(self, edges: Array) -> Rule:
        if self._nearly_singular:
            return QuasiRandom(self._from_levels, self.dim + 1)
        return FactorRule(self._factors, edges)

    def grid_values(self, axes: list[Array]) -> Expectation:
        few = math.prod(map(len, axes)) <= _MOST_NODES.get(self.dim, 0)
        if few and (self._nearly_singular or not self._factors.exact):
            return super().grid_values(axes)
        edges, below = np.concatenate(axes), [partial(np.greater_equal.outer, u) for u in axes]
        return self.rule_on(edges[edges < 1]).expectation(below)

    def _from_levels(self, levels: Array) -> Array:
        values, vectors = self._spectrum
        normals = scipy.special.ndtri(levels[:, 1:]) @ (vectors * np.sqrt(values)).T
        return self._scores.probability(normals / self._scores.scale_at(levels[:, :1]))


@dataclass(frozen=True, eq=False, repr=False)
class MultivariateGaussian(_Elliptical):
    """The copula of a normal distribution.

    Parameters
    ----------
    rho
        The correlation matrix, or one correlation for all pairs. The attribute is the matrix.
    dim
        The number of variables, at least 3; needed only if `rho` is one number.
    tau, spearman
        Kendall's tau or Spearman's rho of all pairs, in place of `rho`.
    names
        A name for each variable; by default the columns of `rho`, if that is a DataFrame.

    Examples
    --------
    >>> c = evolve.MultivariateGaussian([[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]])
    >>> print(c.pair(1, 2), round(c.cdf(0.25, 0.5, 0.75), 8))
    gaussian(rho=-0.2) 0.15841357
    """

    dim: int = None  # type: ignore[assignment]
    _: KW_ONLY
    tau: InitVar[float | None] = None
    spearman: InitVar[float | None] = None
    names: Sequence[str] | None = None

    name = "gaussian"

    def __post_init__(self, tau: float | None, spearman: float | None) -> None:
        self._settle(tau, spearman)

    def _bivariate(self, rho: float, **measure: Any) -> Gaussian:
        return Gaussian(rho, **measure)

    @property
    def _scores(self) -> Scores:
        return Scores(np.inf)

    def log_density(self, points: Array) -> Array:
        scores = scipy.special.ndtri(points)
        squares, log_det = self._squares(scores)
        return (np.sum(scores**2, axis=1) - squares - log_det) / 2

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return scipy.special.ndtr(self._correlated(rng.standard_normal((n, self.dim))))


@dataclass(frozen=True, eq=False, repr=False)
class MultivariateStudent(_Elliptical):
    """The copula of a t distribution.

    Parameters
    ----------
    rho
        The correlation matrix, or one correlation for all pairs. The attribute is the matrix.
    df
        The degrees of freedom: any real number from 0.1.
    dim
        The number of variables, at least 3; needed only if `rho` is one number.
    tau, spearman
        Kendall's tau or Spearman's rho of all pairs, in place of `rho`.
    names
        A name for each variable; by default the columns of `rho`, if that is a DataFrame.

    Examples
    --------
    >>> print(evolve.MultivariateStudent(0.5, df=4, dim=3))
    student(rho=0.5, df=4, dim=3)
    """

    df: float = REQUIRED
    dim: int = None  # type: ignore[assignment]
    _: KW_ONLY
    tau: InitVar[float | None] = None
    spearman: InitVar[float | None] = None
    names: Sequence[str] | None = None

    name = "student"

    def __post_init__(self, tau: float | None, spearman: float | None) -> None:
        vars(self)["df"] = Student(0, self.df).df
        if self.df < _LEAST_DF:
            raise LimitError(
                f"df={self.df:g} is too small for more than two variables; use df >= {_LEAST_DF}."
            )
        self._settle(tau, spearman)

    def _bivariate(self, rho: float, **measure: Any) -> Student:
        return Student(rho, self.df, **measure)

    @property
    def _scores(self) -> Scores:
        return Scores(self.df)

    def log_density(self, points: Array) -> Array:
        df, (r, scale) = (
            self.df,
            (x.reshape(points.shape) for x in student.score(self.df, points.ravel())),
        )
        top = scale.max(axis=1)
        squares, log_det = self._squares(r * np.exp(scale - top[:, None]))
        constant = sum(
            student.log_gamma_ratio((df + k) / 2)
            - student.log_gamma_ratio(df / 2)
            + math.log1p(k / df) / 2
            for k in range(1, self.dim)
        )
        margins = (df + 1) * student.log1p_scaled(r * r, scale).sum(axis=1)
        return (
            constant
            + (margins - (df + self.dim) * student.log1p_scaled(squares, top) - log_det) / 2
        )

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        # A chi-squared of few degrees underflows; with two more, and a power, it does not.
        normals = self._correlated(rng.standard_normal((n, self.dim)))
        scale = rng.standard_exponential((n, 1)) / self.df
        roots = np.sqrt(rng.chisquare(self.df + 2, (n, 1)))
        return student.probability(self.df, normals / roots, scale)
