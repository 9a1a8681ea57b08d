"""The joint distribution that a copula and two margins make."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.base import Copula, as_copula
from evolve.copulas.margins import continuous_margin, margin
from evolve.numerics.arrays import Array, Seed, interior, quiet


class Joint:
    """The distribution of (X, Y) with a given copula and two margins.

    A margin is a frozen distribution of `scipy.stats`, or its name as in "t(df=4)".
    """

    def __init__(self, copula: Copula | str, margin_x: Any, margin_y: Any) -> None:
        self.copula, self.margin_x, self.margin_y = (
            as_copula(copula),
            margin(margin_x),
            margin(margin_y),
        )

    def cdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """H(x, y) = C(F(x), G(y))."""
        return self.copula.cdf(self.margin_x.cdf(x), self.margin_y.cdf(y))

    @quiet
    def logpdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The logarithm of `pdf`."""
        first, second = continuous_margin(self.margin_x), continuous_margin(self.margin_y)
        own = first.logpdf(x) + second.logpdf(y)
        linked = self.copula.logpdf(interior(first.cdf(x)), interior(second.cdf(y)))
        return np.where(own == -np.inf, own, own + linked)[()]

    def pdf(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The density c(F(x), G(y)) f(x) g(y), for continuous margins."""
        return np.exp(self.logpdf(x, y))

    def sample(self, n: int, rng: Seed = None) -> Array:
        """`n` independent draws of (X, Y), shape (n, 2)."""
        u, v = interior(self.copula.sample(n, rng)).T
        return np.column_stack([self.margin_x.ppf(u), self.margin_y.ppf(v)])

    def pearson(self) -> float:
        """Pearson's correlation of X and Y."""
        return self.copula.pearson(self.margin_x, self.margin_y)
