"""The tail function: how the mass near a corner of the square is spread over directions."""

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.contract import Corner, Law
from evolve.copulas.measures.dependence import extrapolated_tail, tails
from evolve.copulas.split import Split
from evolve.numerics.arrays import Array, quiet

_NARROWEST = 1e-12  # ratio of the sides; a narrower rectangle's mass is taken to be proportional

_UNDERFLOW = 650.0  # a double holds e^-708, and this leaves room for small factors
_OFF_DIAGONAL = 1e-12  # on the diagonal itself, both slopes would count a mass that lies there
_SETTLING = 0.3  # the ratio of two steps below which a sequence has a limit; log log gives 0.58


def corner_log_density(law: Law, corner: Corner) -> float:
    """The limit of the log density along the diagonal into a corner."""
    if law.traits().differenced:
        distances, noise = [2.0**-6, 2.0**-9, 2.0**-12], 1e-2
    elif law.keeps_corners():
        distances, noise = [1e-100, 1e-200, 1e-300], 1e-10
    else:
        distances, noise = [2.0**-12, 2.0**-24, 2.0**-36], 1e-6
    point = Split.at(np.array(distances))
    values = law.log_density_at(point.seen_from(corner[0]), point.seen_from(corner[1]))
    first, last = np.diff(values)
    if not abs(last) > noise or np.isinf(last):
        return float(values[-1])
    if abs(last) < _SETTLING * abs(first):
        return float(values[-1] + last**2 / (first - last))
    return float(np.sign(last) * np.inf)


def _logarithms(law: Law, x: Array, y: Array) -> Array:
    u, v = (Split(np.exp(-depth), -np.expm1(-depth)) for depth in (x, y))
    log_c = np.log(law.quadrant((0, 0), u, v))
    along_u, along_v = np.log(law.given_u(0, u, v)) - x, np.log(law.given_v(0, u, v)) - y
    return np.array(
        [log_c, *(np.array([along_u, along_v, law.log_density_at(u, v) - x - y]) - log_c)]
    )


def in_logarithms(law: Law, x: Array, y: Array) -> Array:
    """`known_logarithms` for any law and arrays of one shape; NaN where they are out of reach.

    Most laws are homogeneous near (0, 0), so that log C is linear past where C underflows.
    """
    if (known := law.known_logarithms(x, y)) is not None:
        return np.array(known)
    found, deep = [], x + y > _UNDERFLOW
    for share in (0.75, 1):  # two points, to see that it is linear
        least = np.minimum(np.minimum(x, y), share * _UNDERFLOW / 3)
        gap = np.clip(np.abs(x - y), _OFF_DIAGONAL, share * (_UNDERFLOW - 2 * least))
        a, b = np.where(deep, least + gap * (x >= y), x), np.where(deep, least + gap * (y > x), y)
        found.append(logs := _logarithms(law, a, b))
        logs[0] -= np.nan_to_num(np.exp(logs[1]) * (x - a) + np.exp(logs[2]) * (y - b))
    return np.where(np.isclose(found[0][0], logs[0], rtol=1e-11, atol=0), logs, np.nan)


def tail_coefficient(copula: Law, corner: Corner) -> float:
    """The tail function at x = y = 1."""
    return tails(copula, crossed=corner[0] != corner[1])[corner[0]]


@quiet
def tail_function(copula: Law, corner: Corner, x: ArrayLike, y: ArrayLike) -> Array:
    """The limit of P(within q x of the corner along u, within q y along v) / q as q tends to 0.

    `corner` is (0, 0), (0, 1), (1, 0) or (1, 1); `x` and `y` are positive and broadcast. Where no
    closed form is known the limit is extrapolated: to 1e-9 of the larger side, or with a warning.
    """
    law, (a, b) = copula.law, np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    coefficient = tail_coefficient(law, corner)
    if coefficient in (0, 1):  # a concave, homogeneous function then has no freedom left
        return coefficient * np.minimum(a, b)
    if (a == b).all():
        return coefficient * a
    if (known := law.known_tail_function(corner, a.ravel(), b.ravel())) is not None:
        return known.reshape(a.shape)
    ratios, back = np.unique(
        np.clip(a / b, _NARROWEST, 1 / _NARROWEST).ravel(), return_inverse=True
    )
    sides = np.minimum(ratios, 1), np.minimum(1 / ratios, 1)
    shares = extrapolated_tail(law, corner, *sides) / np.minimum(*sides)
    return shares[back].reshape(a.shape) * np.minimum(a, b)
