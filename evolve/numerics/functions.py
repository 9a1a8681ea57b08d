"""Families of functions on [0, 1] that are evaluated together, such as the modes of a series."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from evolve.numerics.arrays import Array, quiet

FADE = 37.0
"""A mode damped by e^-FADE is below rounding."""

LEAST_PANELS = 8  # fewer might step over a feature unseen
RADIANS = 20  # that a wave may turn over one panel of the quadrature

_gauss = cache(legendre.leggauss)
_GAUSS = _gauss(20)  # on half a panel, enough for the product of two fastest functions
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_GAUSS[0], len(_GAUSS[0]) - 1))


def even_panels(count: int) -> Array:
    """The `edges` on [0, 1] for functions of which the fastest makes `count` half turns."""
    return np.linspace(0, 1, max(LEAST_PANELS, int(np.ceil(count * np.pi / RADIANS))) + 1)


def halved(edges: Array) -> Array:
    """The edges, with the middle of each panel added."""
    return np.union1d(edges, (edges[1:] + edges[:-1]) / 2)


def gauss_rule(edges: Array, order: int | None = None) -> tuple[Array, Array]:
    """The nodes and weights of a Gauss-Legendre rule on each panel."""
    half, (x, weights) = np.diff(edges)[:, None] / 2, _gauss(order) if order else _GAUSS
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * weights).ravel()


def _legendre_series(edges: Array, values: Array) -> Array:
    """The `series` of a `Piecewise`, from values at the nodes of `gauss_rule`, one to a row."""
    return np.tensordot(_TO_LEGENDRE, values.reshape(len(values), len(edges) - 1, -1).T, 1)


class Piecewise:
    """Several functions, each a polynomial on every panel, and constant beyond the edges.

    `series` holds their Legendre coefficients, with the shape (order, panels, functions).
    """

    def __init__(self, edges: Array, series: Array) -> None:
        self.edges, self._series = edges, np.ascontiguousarray(series.transpose(1, 0, 2))
        self.order = len(series)

    def __call__(self, s: Array) -> Array:
        """One function to a row."""
        edges, s = self.edges, np.clip(s, self.edges[0], self.edges[-1])
        panel = np.searchsorted(edges[1:-1], s)
        within = 2 * (s - edges[panel]) / np.diff(edges)[panel] - 1
        table, order = legendre.legvander(within, self._series.shape[1] - 1), np.argsort(panel)
        result = np.empty((len(s), self._series.shape[2]))
        for group in np.split(order, np.flatnonzero(np.diff(panel[order])) + 1) if len(s) else ():
            result[group] = table[group] @ self._series[panel[group[0]]]
        return result.T

    @classmethod
    def through(cls, edges: Array, f: Callable[[Array], Any]) -> "Piecewise":
        """Those that agree with f, which gives one to a row, on the nodes of `gauss_rule`."""
        return cls(edges, _legendre_series(edges, f(gauss_rule(edges)[0])))

    @property
    def series(self) -> Array:
        """As it was given."""
        return self._series.transpose(1, 0, 2)

    def turned(self) -> "Piecewise":
        """x -> -f(1 - x)."""
        signs = -((-1.0) ** np.arange(self.order))
        return Piecewise(1 - self.edges[::-1], signs[:, None, None] * self.series[:, ::-1])

    def derivative(self) -> "Piecewise":
        """Their derivatives."""
        series = legendre.legder(self.series)
        return Piecewise(self.edges, series * (2 / np.diff(self.edges)[:, None]))


def running_integral(edges: Array, values: Array) -> Piecewise:
    """From the middle edge on, of functions given at the nodes of `gauss_rule`, one to a row."""
    series = legendre.legint(_legendre_series(edges, values), lbnd=-1)
    series *= np.diff(edges)[:, None] / 2
    # Summing outwards keeps the large values that a tail may have out of the middle.
    whole, middle = series.sum(axis=0), len(edges) // 2
    series[0, middle + 1 :] += whole[middle:-1].cumsum(axis=0)
    series[0, :middle] -= whole[:middle][::-1].cumsum(axis=0)[::-1]
    return Piecewise(edges, series)


class Functions(ABC):
    """Functions f_1 to f_count of u in [0, 1], each with mean zero. Tables have one to a row.

    A family states its derivatives along a coordinate s, in which it varies evenly. That is u
    itself unless the family says otherwise. The rest follows by integration.

    Attributes
    ----------
    count
        How many functions there are.
    edges
        Panels in s over each of which no function turns more than about three times. Beyond
        them all are constant.
    even
        Whether s is proportional to u, and the panels cover [0, 1].
    slack
        The error allowed on one panel of an integral against them, if more than rounding.
    """

    count: int
    edges: Array
    even = True
    slack = 0.0

    @abstractmethod
    def slopes(self, s: Array) -> Array:
        """The derivatives along s."""

    def position(self, s: Array) -> Array:
        """The u of a coordinate."""
        return s

    def coordinate(self, u: Array) -> Array:
        """The inverse of `position`."""
        return u

    def stretch(self, s: Array) -> Array:
        """du / ds."""
        return np.ones_like(s)

    @property
    def emphasis(self) -> Array:
        """The weight of each function in an error: a flow damps the last ones most."""
        return np.exp(-FADE * (np.arange(1, self.count + 1) / self.count) ** 2) / self.count**0.5

    @quiet
    def panels(self, breaks: Array) -> Array:
        """`edges`, cut at the values `breaks` of u too."""
        return np.union1d(self.edges, np.clip(self.coordinate(breaks), *self.edges[[0, -1]]))

    @cached_property
    def _integrals(self) -> tuple[Piecewise, Piecewise, Array]:
        """The functions up to a constant, their integrals over u, and that constant."""
        edges = halved(self.edges)
        s, _ = gauss_rule(edges)
        once = running_integral(edges, self.slopes(s))
        twice = running_integral(edges, once(s) * self.stretch(s))
        return once, twice, np.diff(self._area(once, twice, np.array([0.0, 1.0])))

    @quiet
    def _area(self, once: Piecewise, twice: Piecewise, u: Array) -> Array:
        ends = self.edges[[0, -1]]
        low, high = self.position(ends)
        beyond = np.array([np.minimum(u - low, 0), np.maximum(u - high, 0)])
        return twice(self.coordinate(u)) + once(ends) @ beyond

    @quiet
    def values(self, u: Array) -> Array:
        """The functions at u."""
        once, _, mean = self._integrals
        return once(self.coordinate(u)) - mean

    def means(self, centres: Array, widths: Array) -> Array:
        """The mean of the functions over each of some intervals of u."""
        once, twice, mean = self._integrals
        low, high = (np.clip(centres + side * widths / 2, 0, 1) for side in (-1, 1))
        return (self._area(once, twice, high) - self._area(once, twice, low)) / (high - low) - mean


class Part(Functions):
    """x -> f(a + (b - a) x), less its mean: a family on one interval, mirrored if b < a."""

    @quiet
    def __init__(self, whole: Functions, a: float, b: float) -> None:
        self._whole, self._a, self._span, self._sign = whole, a, b - a, float(np.sign(b - a))
        self.count, self.even, self.slack = whole.count, whole.even, whole.slack
        low, high = np.sort(np.clip(whole.coordinate(np.array([a, b])), *whole.edges[[0, -1]]))
        edges = whole.edges[(whole.edges > low) & (whole.edges < high)]
        if len(edges) < LEAST_PANELS - 1:
            edges = np.append(edges, np.linspace(low, high, LEAST_PANELS + 1)[1:-1])
        self.edges = np.sort(self._sign * np.concatenate([[low], edges, [high]]))

    def slopes(self, s: Array) -> Array:
        return self._sign * self._whole.slopes(self._sign * s)

    def position(self, s: Array) -> Array:
        return (self._whole.position(self._sign * s) - self._a) / self._span

    def coordinate(self, u: Array) -> Array:
        return self._sign * self._whole.coordinate(self._a + self._span * u)

    def stretch(self, s: Array) -> Array:
        return self._whole.stretch(self._sign * s) / abs(self._span)

    @property
    def emphasis(self) -> Array:
        return self._whole.emphasis

    def _uncentred_means(self, centres: Array, widths: Array) -> Array:
        return self._whole.means(self._a + self._span * centres, abs(self._span) * widths)

    @cached_property
    def _mean(self) -> Array | float:
        return 0.0 if abs(self._span) == 1 else self._uncentred_means(np.array([0.5]), np.ones(1))

    def values(self, u: Array) -> Array:
        return self._whole.values(self._a + self._span * u) - self._mean

    def means(self, centres: Array, widths: Array) -> Array:
        return self._uncentred_means(centres, widths) - self._mean


class Line(Functions):
    """The one function u - 1/2."""

    count, edges = 1, np.linspace(0, 1, LEAST_PANELS + 1)

    def slopes(self, s: Array) -> Array:
        return np.ones((1, len(s)))
