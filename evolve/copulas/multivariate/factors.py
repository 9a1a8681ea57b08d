"""Gaussian and Student copulas as mixtures over common factors."""

from dataclasses import dataclass

import numpy as np
import scipy

from evolve.copulas.multivariate.rules import Expectation, QuasiRandom
from evolve.numerics import student
from evolve.numerics.arrays import Array

_LARGEST_SCORE = 300.0  # in logarithms, so that its square is a float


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


class Factors:
    def __init__(self, rho: Array, scores: Scores) -> None:
        self.rho, self.scores = rho, scores

    def probability(self, u: Array) -> Expectation:
        values, vectors = np.linalg.eigh(self.rho)

        def points(levels: Array) -> Array:
            normals = scipy.special.ndtri(levels[:, 1:]) @ (vectors * np.sqrt(abs(values))).T
            return self.scores.probability(normals / self.scores.scale_at(levels[:, :1]))

        steps = [lambda w, x=x: 1.0 * (w <= x[:, None]) for x in u.T]
        return QuasiRandom(points, len(values) + 1).expectation(steps, paired=True)
