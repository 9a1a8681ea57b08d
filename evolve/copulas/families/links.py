"""How a family's first parameter follows the state of a dynamic copula.

A copula object has one parameter for all its points. A dynamic likelihood has one for each
observation, so a link gives the density as a function of the state behind the parameter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.special on first use

from evolve.numerics.arrays import Array

Density = Callable[[Array], Array]
"""The log density of each of a sample's points, given the state at each."""


def _innovation(x: Array, y: Array, state: Array) -> Array:
    """(y - rho x) / sqrt(1 - rho^2) for rho = tanh(state), without cancellation."""
    return ((y - x) * np.exp(state) + (y + x) * np.exp(-state)) / 2


def _gaussian(u: Array, v: Array) -> Density:
    x, y = scipy.special.ndtri(u), scipy.special.ndtri(v)
    return lambda state: (y * y - _innovation(x, y, state) ** 2) / 2 + np.log(np.cosh(state))


def _student(u: Array, v: Array, df: float) -> Density:
    # Ranks make the two margins the same few numbers, and the quantiles are most of the work.
    distinct, back = np.unique(np.append(u, v), return_inverse=True)
    x, y = np.split(scipy.special.stdtrit(df, distinct)[back] / np.sqrt(df), 2)
    half = df / 2
    fixed = np.log(half / scipy.special.poch(half, 0.5) ** 2)
    fixed += (half + 0.5) * (np.log1p(x * x) + np.log1p(y * y))

    def density(state: Array) -> Array:
        joint = np.log1p(x * x + _innovation(x, y, state) ** 2)
        return fixed + np.log(np.cosh(state)) - (half + 1) * joint

    return density


def _clayton(u: Array, v: Array) -> Density:
    near, far = np.sort(-np.log([u, v]), axis=0)

    def density(state: Array) -> Array:
        theta = np.exp(state)
        rest = np.log1p(-np.exp(theta * (near - far)) * np.expm1(-theta * near))
        return np.log1p(theta) + near + theta * (near - far) - (2 + 1 / theta) * rest

    return density


def _gumbel(u: Array, v: Array) -> Density:
    x, y = -np.log(u), -np.log(v)
    log_x, log_y = np.log(x), np.log(y)

    def density(state: Array) -> Array:
        excess = np.exp(state)
        log_norm = np.logaddexp((1 + excess) * log_x, (1 + excess) * log_y) / (1 + excess)
        norm = np.exp(log_norm)
        return x + y - norm + excess * (log_x + log_y - 2 * log_norm) + np.log1p(excess / norm)

    return density


def _frank(u: Array, v: Array) -> Density:
    def density(state: Array) -> Array:
        theta, w = np.maximum(np.abs(state), 1e-100), np.where(state < 0, 1 - v, v)
        high, gap = np.maximum(u, w), theta * np.abs(u - w)
        below = -np.expm1(-theta * high) - np.exp(-gap) * np.expm1(-theta * (1 - high))
        return np.log(-np.expm1(-theta) * theta / below**2) - gap

    return density


@dataclass(frozen=True)
class Link:
    """How one family moves.

    Attributes
    ----------
    parameter
        The family's first parameter, given the state.
    density
        Takes u, v and the parameters that do not move.
    levels, swing
        A search keeps the mean state within `levels`, and its standard deviation within `swing`.
    signed
        Whether negative dependence is within reach.
    has_df
        Whether the family has degrees of freedom besides, which do not move.
    """

    parameter: Callable[[Array], Array]
    density: Callable[..., Density]
    levels: tuple[float, float] = (-7, 7)
    swing: float = 3
    signed: bool = True
    has_df: bool = False


GAUSSIAN = Link(np.tanh, _gaussian)
STUDENT = Link(np.tanh, _student, has_df=True)
CLAYTON = Link(np.exp, _clayton, signed=False)
GUMBEL = Link(lambda state: 1 + np.exp(state), _gumbel, signed=False)
FRANK = Link(np.positive, _frank, levels=(-1000, 1000), swing=300)
