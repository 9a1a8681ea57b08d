"""Pearson's correlation of a copula under two margins."""

import numpy as np

from evolve.copulas.contract import Law
from evolve.copulas.margins import Margin
from evolve.copulas.split import Split, together
from evolve.copulas.tabulated import Tabulated, Tail, tabulated
from evolve.errors import InputError
from evolve.numerics.arrays import Array, Estimate, quiet
from evolve.numerics.quadrature import integrate_twice

_TOLERANCE = 2e-12  # on a panel, in units of the correlation
_DIFFERENCES = 1e-10  # and where the conditional has no more digits than that
_ROUNDED = 1e-16  # the rarest tail that a law can see if it rounds its points
_AMPLIFIED = 30.0  # a weight above which the rounding of 1 - C_u would pass the tolerance
_STATED_VARIANCE = 1e-6  # how far off a margin's own variance may be, if quadrature found it


def _by_regression(law: Law, x: Tabulated, y: Tabulated) -> Estimate:
    """The covariance as the integral over u of X(u) (E[Y | U = u] - E[Y]), over both deviations."""
    norm, traits = np.sqrt(x.variance * y.variance), law.traits()

    def integrand(z: Array, s: Array) -> Array:
        distinct, back = np.unique(z, return_inverse=True)
        lever = np.sinh(x.place(Split.from_logit(distinct)))[back].reshape(z.shape)
        _, first, back = np.unique(s[:, 0] + 1j * s[:, -1], return_index=True, return_inverse=True)
        u, v = together(Split.from_logit(z), y.probability(s[first])[back])
        weight = lever * u.below * u.above * np.cosh(s) / norm
        rise = v.below - law.given_u(0, u, v)
        if (far := (s > 0) & (np.abs(weight) > _AMPLIFIED)).any():
            rise[far] = law.given_u(1, u[far], v[far]) - v.above[far]
        return weight * rise

    def breaks(axis: int) -> Split:
        given = traits.breaks[axis]
        return Split.at(given[(given > 0) & (given < 1)])

    low, high = (-np.log(tail.least) for tail in x.tails)
    along_u = np.concatenate([x.probability(x.edges).logit, breaks(0).logit, [-low, 0, high]])
    along_u = np.unique(along_u.clip(-low, high))
    along_v = np.union1d(y.edges, y.place(breaks(1)))
    tolerance = _DIFFERENCES if traits.differenced else _TOLERANCE
    return integrate_twice(integrand, along_u, along_v, tolerance)


def _deviation(margin: Margin, table: Tabulated) -> tuple[float, float]:
    """The standard deviation, and the share of the variance that the table has not reached."""
    seen, stated = table.scale**2 * table.variance, margin.std() ** 2
    missed = abs(1 - seen / stated)
    return (stated**0.5, missed) if missed > _STATED_VARIANCE else (seen**0.5, 0.0)


def _cut(own: Tabulated, other: Tabulated, missed: float, other_missed: float) -> float:
    """What the tails that one table leaves out can add to a correlation, by Cauchy and Schwarz.

    Each may meet the most extreme values of the other variable that are as rare as it is.
    """

    def share(table: Tabulated, tails: list[Tail], p: float) -> float:
        return abs(sum(tail.square_beyond(p) + tail.left_out for tail in tails)) / table.variance

    return sum(
        np.sqrt(
            (share(own, [tail], tail.least) + missed)
            * (share(other, other.tails, tail.least) + other_missed)
        )
        for tail in own.tails
    )


@quiet
def correlation(copula: Law, x: Margin, y: Margin) -> Estimate:
    """Pearson's correlation under two continuous margins."""
    if not 0 < x.std() * y.std() < np.inf:
        raise InputError("Pearson's correlation needs margins of finite variance; choose others.")
    law = copula.law
    known = law.known_margin_covariance(x, y)
    floor = 0.0 if known is not None or law.keeps_corners() else _ROUNDED
    tables = tabulated(x, floor), tabulated(y, floor)
    (std_x, missed_x), (std_y, missed_y) = map(_deviation, (x, y), tables)
    error = sum(tail.error / table.variance for table in tables for tail in table.tails)
    if known is not None:
        return Estimate(known / (std_x * std_y), error)
    error += _cut(*tables, missed_x, missed_y) + _cut(tables[1], tables[0], missed_y, missed_x)
    value, missed = _by_regression(law, *tables)
    seen = np.prod([table.scale * table.variance**0.5 for table in tables]) / (std_x * std_y)
    return Estimate(float(value * seen), float(error + missed))
