"""The families that a dynamic copula can move through, and what moves it."""

from collections.abc import Callable

import numpy as np
from scipy import special

from evolve.copulas.families.links import Link
from evolve.copulas.registry import FAMILIES
from evolve.errors import unknown
from evolve.numerics.arrays import Array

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


def links() -> dict[str, Link]:
    """The link of each family that has one."""
    return {name: family.link for name, family in FAMILIES.items() if family.link}


def link_of(family: object) -> Link:
    """The link of a family, by its name."""
    if not isinstance(family, str) or family.lower() not in links():
        raise unknown("dynamic family", family, links())
    return links()[family.lower()]


def filtered(forcing: Array, beta: float, lags: int) -> Array:
    """s_t = beta s_(t-1) + the mean of the last `lags` forcings before t, less that of them all.

    Before the sample, the forcing is taken to have stood at its mean.
    """
    from scipy.signal import lfilter

    return lfilter(np.append(0, np.full(lags, 1 / lags)), [1, -beta], forcing - forcing.mean())
