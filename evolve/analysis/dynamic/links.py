"""The families that a dynamic copula can move through: their links, forcing and densities.

A copula object has one parameter for all its points. A likelihood here has one for each
observation, so each density is written again as a function of the state behind the link.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from evolve.copulas.families.archimedean.named import Clayton, Frank, Gumbel
from evolve.copulas.families.elliptical import Gaussian, Student
from evolve.copulas.families.family import Family
from evolve.errors import unknown
from evolve.numerics.arrays import Array

Density = Callable[[Array], Array]
"""The log density of each of a sample's points, given the state at each."""


def _innovation(x: Array, y: Array, state: Array) -> Array:
    """(y - rho x) / sqrt(1 - rho^2) for rho = tanh(state), without cancellation."""
    return ((y - x) * np.exp(state) + (y + x) * np.exp(-state)) / 2


def _gaussian(u: Array, v: Array) -> Density:
    x, y = special.ndtri(u), special.ndtri(v)
    return lambda state: (y * y - _innovation(x, y, state) ** 2) / 2 + np.log(np.cosh(state))


def _student(u: Array, v: Array, df: float) -> Density:
    # Ranks make the two margins the same few numbers, and the quantiles are most of the work.
    distinct, back = np.unique(np.append(u, v), return_inverse=True)
    x, y = np.split(special.stdtrit(df, distinct)[back] / np.sqrt(df), 2)
    half = df / 2
    fixed = np.log(half / special.poch(half, 0.5) ** 2)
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
    family
        Its first parameter is the one that moves.
    parameter
        That parameter, given the state.
    density
        Takes u, v and the parameters that do not move.
    levels, swing
        A search keeps the mean state within `levels`, and its standard deviation within `swing`.
    signed
        Whether negative dependence is within reach.
    """

    family: type[Family]
    parameter: Callable[[Array], Array]
    density: Callable[..., Density]
    levels: tuple[float, float] = (-7, 7)
    swing: float = 3
    signed: bool = True


LINKS = {
    link.family.name: link
    for link in (
        Link(Gaussian, np.tanh, _gaussian),
        Link(Student, np.tanh, _student),
        Link(Clayton, np.exp, _clayton, signed=False),
        Link(Gumbel, lambda state: 1 + np.exp(state), _gumbel, signed=False),
        Link(Frank, np.positive, _frank, levels=(-1000, 1000), swing=300),
    )
}

FORCINGS: dict[str, Callable[[Array, Array], Array]] = {
    "distance": lambda u, v: np.abs(u - v),
    "product": lambda u, v: special.ndtri(u) * special.ndtri(v),
}
"""What an observation feeds back into the state."""


def forcing_of(name: object) -> Callable[[Array, Array], Array]:
    """A forcing, by its name."""
    if not isinstance(name, str) or name not in FORCINGS:
        raise unknown("forcing", name, FORCINGS)
    return FORCINGS[name]


def link_of(family: object) -> Link:
    """The link of a family, by its name."""
    if not isinstance(family, str) or family.lower() not in LINKS:
        raise unknown("dynamic family", family, LINKS)
    return LINKS[family.lower()]


def filtered(forcing: Array, beta: float, lags: int) -> Array:
    """s_t = beta s_(t-1) + the mean of the last `lags` forcings before t, less that of them all.

    Before the sample, the forcing is taken to have stood at its mean.
    """
    from scipy.signal import lfilter

    return lfilter(np.append(0, np.full(lags, 1 / lags)), [1, -beta], forcing - forcing.mean())
