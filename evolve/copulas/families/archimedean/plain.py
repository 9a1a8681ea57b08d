"""Densities of Joe's family and its extensions in plain powers, for fitting.

They take a fifth of the work of the route through the generator's logarithm, but hold only
where no power leaves the float range: at a sample's ranks, and at moderate parameters.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from evolve.numerics.arrays import Array
from evolve.numerics.logspace import log1m_exp

MODERATE = 25.0
"""An exponent to which the least rank among a billion can be raised, and stay above 1e-250."""

FAINT = 0.01
"""Below this, a parameter that a formula divides by costs more than two digits."""

Terms = tuple[Array, ...]


@dataclass(frozen=True)
class _Plain:
    theta: float
    delta: float

    def margin_key(self) -> Hashable:
        return self


class JoeFrank(_Plain):
    """BB8, and Joe's at delta = 1."""

    def margin_terms(self, p: Array) -> Terms:
        log_rest = np.log1p(-self.delta * p)
        return np.exp(self.theta * log_rest), (self.theta - 1) * log_rest

    def joined(self, first: Terms, second: Terms) -> Array:
        a, b, least = first[0], second[0], (1 - self.delta) ** self.theta
        s = (a - least + (1 - a) * b) / (1 - least)
        bend = np.log(self.delta / (1 - least) * (self.theta - 1 + s))
        return (1 / self.theta - 2) * np.log(s) + bend + first[1] + second[1]


class JoeGumbel(_Plain):
    """BB6."""

    def margin_terms(self, p: Array) -> Terms:
        log_rest = np.log1p(-p)
        x = -log1m_exp(self.theta * log_rest)
        log_x = np.log(x)
        log_slope = (self.delta - 1) * log_x + (self.theta - 1) * log_rest + x
        return np.exp(self.delta * log_x), log_slope

    def joined(self, first: Terms, second: Terms) -> Array:
        theta, delta, log_s = self.theta, self.delta, np.log(first[0] + second[0])
        z = np.exp(log_s / delta)
        g = -np.expm1(-z)
        bend = np.log((theta - 1 + g) * z + theta * (delta - 1) * g) - z
        return (1 / theta - 2) * np.log(g) + (1 / delta - 2) * log_s + bend + first[1] + second[1]


class JoeClayton(_Plain):
    """BB7."""

    def margin_terms(self, p: Array) -> Terms:
        log_rest = np.log1p(-p)
        x = -log1m_exp(self.theta * log_rest)
        return np.expm1(self.delta * x), (self.delta + 1) * x + (self.theta - 1) * log_rest

    def joined(self, first: Terms, second: Terms) -> Array:
        theta, delta, log_s = self.theta, self.delta, np.log1p(first[0] + second[0])
        g = -np.expm1(-log_s / delta)
        bend = np.log(theta - 1 + (theta * delta + 1) * g)
        return (1 / theta - 2) * np.log(g) - (1 / delta + 2) * log_s + bend + first[1] + second[1]
