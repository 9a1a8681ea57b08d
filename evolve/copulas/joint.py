"""The joint distribution that a copula and two margins make."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.base import NEAREST, Copula, as_copula, warn_of_rounding
from evolve.copulas.labels import coordinates, pointwise
from evolve.copulas.margins import continuous_margin, margins_of
from evolve.copulas.risk.measures import risk
from evolve.copulas.split import Split
from evolve.display import html_table
from evolve.errors import EvolveWarning, InputError
from evolve.numerics.arrays import Array, Seed, in_blocks, interior

_UNDERFLOW = 1e-310  # a smaller probability has lost digits, or all of them


class Joint:
    """The distribution of (X, Y) with a given copula and two margins.

    Parameters
    ----------
    copula
        A copula or its spec.
    margin_x, margin_y
        Distributions, such as those of `scipy.stats`, or names from there such as "t(df=4)". An
        array stands for the distribution of those observations, and "data" for that of the
        column which the copula was made of, or has evolved from.

    Examples
    --------
    >>> evolve.Joint("clayton(theta=2)", "norm", "t(df=4)")
    <Joint of Clayton(theta=2.0) with margins norm() and t(df=4.0)>
    """

    def __init__(self, copula: Copula | str, margin_x: Any, margin_y: Any) -> None:
        self.copula = as_copula(copula)
        self._margins = margins_of(self.copula, (margin_x, margin_y))
        self.margin_x, self.margin_y = (each.distribution for each in self._margins)

    def __repr__(self) -> str:
        return f"<Joint of {self.copula!r} with margins {' and '.join(map(str, self._margins))}>"

    def _repr_html_(self) -> str:
        margins = zip(("margin_x", "margin_y"), self._margins, strict=True)
        return html_table("Joint distribution", [("copula", repr(self.copula)), *margins])

    def _split(self, x: Array, y: Array) -> tuple[Split, Split]:
        if np.isnan(x).any() or np.isnan(y).any():
            raise InputError("x and y must be numbers, but hold nan; mask what is missing.")
        return self._margins[0].split(x), self._margins[1].split(y)

    def cdf(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """H(x, y) = C(F(x), G(y)).

        Parameters
        ----------
        x, y
            Numbers or arrays, which broadcast; or, as `x` alone, points of shape (n, 2).

        Examples
        --------
        >>> round(float(evolve.Joint("gaussian(0.5)", "norm", "norm").cdf(0, 0)), 6)
        0.333333
        """
        return pointwise(lambda x, y: in_blocks(self._cdf, x, y), False, **coordinates(x=x, y=y))

    def _cdf(self, x: Array, y: Array) -> Array:
        u, v = self._split(x, y)
        result = self.copula.cdf(u.below, v.below)
        at = (u.loses_digits | v.loses_digits) & (np.minimum(u.below, v.below) > 0)
        if at.any() and self.copula.law.keeps_corners():
            result[at] = self.copula.law.quadrant((0, 0), u[at].inner(), v[at].inner())
        return result

    def logpdf(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """The logarithm of `pdf`.

        Parameters
        ----------
        x, y
            Numbers or arrays, which broadcast; or, as `x` alone, points of shape (n, 2).

        Examples
        --------
        >>> round(float(evolve.Joint("gaussian(0.5)", "norm", "norm").logpdf(9, 9)), 6)
        -55.694036
        """
        return pointwise(self._logpdf, False, **coordinates(x=x, y=y))

    def _logpdf(self, x: Array, y: Array) -> Array:
        (first, second), law = map(continuous_margin, self._margins), self.copula.law
        own, (u, v) = first.logpdf(x) + second.logpdf(y), self._split(x, y)
        inside = own > -np.inf
        if not law.keeps_corners() and (np.minimum(u.above, v.above)[inside] < NEAREST).any():
            warn_of_rounding(self.copula)
        for each, at, point in ((first, x, u), (second, y, v)):
            lost = at[inside & (np.minimum(point.below, point.above) < _UNDERFLOW)]
            if len(lost) and not np.isin(lost, each.ppf([0, 1])).all():
                message = f"the tail of the margin {each} underflows, so the density is not exact."
                warnings.warn(message, EvolveWarning, stacklevel=5)
        return np.where(inside, own + law.log_density_at(u.inner(), v.inner()), own)

    def pdf(self, x: ArrayLike, y: ArrayLike | None = None) -> Any:
        """The density c(F(x), G(y)) f(x) g(y), for continuous margins.

        Parameters
        ----------
        x, y
            Numbers or arrays, which broadcast; or, as `x` alone, points of shape (n, 2).

        Examples
        --------
        >>> round(float(evolve.Joint("independence", "norm", "norm").pdf(0, 0)), 6)
        0.159155
        """
        return pointwise(lambda x, y: np.exp(self._logpdf(x, y)), False, **coordinates(x=x, y=y))

    def sample(self, n: int, rng: Seed = None, *, u: Any = None, v: Any = None) -> Array:
        """Independent draws of (X, Y), shape (n, 2).

        Parameters
        ----------
        n
            How many.
        rng
            A seed or a Generator.
        u, v
            As in `Copula.sample`: u=(0, 0.05) draws given that X is among its lowest 5%.

        Examples
        --------
        >>> evolve.Joint("gumbel(2)", "norm", "poisson(3)").sample(5, rng=0).shape
        (5, 2)
        """
        pairs = zip(self._margins, interior(self.copula.sample(n, rng, u=u, v=v)).T, strict=True)
        return np.column_stack([each.quantile(Split.at(p)) for each, p in pairs])

    def value_at_risk(self, level: float, loss: ArrayLike = (1, 1)) -> float:
        """The least s with P(w1 X + w2 Y <= s) >= level.

        It comes from exact sums or from quadrature, and warns if it may lack six digits.

        Parameters
        ----------
        level
            Strictly between 0 and 1, such as 0.99.
        loss
            The weights (w1, w2). For returns on long holdings they are negative.

        Examples
        --------
        >>> round(evolve.Joint("gaussian(0.28)", "norm", "norm").value_at_risk(0.99), 6)
        3.722157
        """
        return risk(self.copula.law, self._margins, level, loss, shortfall=False)

    def expected_shortfall(self, level: float, loss: ArrayLike = (1, 1)) -> float:
        """The mean of `value_at_risk` over the levels from this one to 1; it may be infinite.

        Parameters
        ----------
        level, loss
            As in `value_at_risk`.

        Examples
        --------
        >>> loans = evolve.Joint("independence", "bernoulli(0.04)", "bernoulli(0.04)")
        >>> round(loans.expected_shortfall(0.95, loss=(100, 100)), 9)
        103.2
        """
        return risk(self.copula.law, self._margins, level, loss, shortfall=True)

    def pearson(self) -> float:
        """Pearson's correlation of X and Y.

        Examples
        --------
        >>> round(evolve.Joint("fgm(0.6)", "uniform", "uniform").pearson(), 9)
        0.2
        """
        return self.copula.pearson(*self._margins)
