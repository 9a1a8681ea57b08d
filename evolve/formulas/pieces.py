"""Where a formula passes from one piece to the next, so that no narrow piece goes unseen.

Each `min`, `max`, `abs` and comparison has a switch: a quantity whose sign picks the piece. Sums
and differences count as switches too, since the zero of t - 0.3 is the middle of whatever is built
on it. The zeros of inner switches become nodes, and so reveal those of the outer ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from evolve.formulas.jets import COMPARISONS
from evolve.numerics.arrays import EPS, Array, quiet
from evolve.numerics.functions import halved
from evolve.numerics.roots import narrow

_ENDS = 2.0 ** -np.arange(8, 30, 4)
_LINES = np.sort(np.concatenate([(np.arange(48) + 0.382) / 48, _ENDS, 1 - _ENDS]))
_NODES = np.concatenate([[1e-13], _LINES, [1 - 1e-13]])
_NESTING = 6  # rounds of adding zeros as nodes
_BESIDE = 64 * EPS  # this far from its zero, a switch has a sign in spite of rounding
_THINNEST = 1e-11  # a thinner piece is the rounding between two switches with the same zero
_BRANCHES, _DEPTH = 8, 9  # a change between two lines is located to within 2e-10
_WORK = 2e8  # values of switches along one axis: about two seconds


def _difference(a: Array, b: Array) -> Array:
    return np.where(np.abs(a - b) < 4 * EPS * np.abs(a), 0, a - b)


def _whole(x: Array) -> Array:
    return np.sin(np.pi * x)


_SWITCHES: dict[str, Callable[..., Any]] = {
    "absolute": np.positive,
    "sign": np.positive,
    "floor": _whole,
    "ceil": _whole,
    "add": lambda a, b: _difference(a, np.negative(b)),
}
_SWITCHES |= dict.fromkeys(("minimum", "maximum", "subtract", *COMPARISONS), _difference)


class _Watched(NDArrayOperatorsMixin):
    """An array that notes each switch that it passes through."""

    def __init__(self, value: Array, seen: list[Array]) -> None:
        self.value, self.seen = value, seen

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.clip:
            return np.minimum(np.maximum(args[0], args[1]), args[2])
        return _Watched(function(*map(_plain, args)), self.seen)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any) -> Any:
        values = [_plain(item) for item in inputs]
        if ufunc.__name__ in _SWITCHES:
            self.seen.append(_SWITCHES[ufunc.__name__](*values))
        result = ufunc(*values)
        return result if result.dtype == bool else _Watched(result, self.seen)


def _plain(item: Any) -> Any:
    return item.value if isinstance(item, _Watched) else item


class _Search:
    """Along lines on which the variable `axis` is free, and the other one, if any, is fixed."""

    def __init__(self, function: Callable[..., Any], variables: int, axis: int = 0) -> None:
        self._function, self._variables, self._axis = function, variables, axis
        self._work = _WORK

    def _switches(self, free: Array, fixed: Array) -> Array:
        seen = [np.ones_like(free)]
        point = (fixed, free) if self._axis else (free, fixed)
        if self._work < 0:
            raise TimeoutError
        self._function(*(_Watched(x, seen) for x in point[: self._variables]))
        self._work -= len(seen) * (len(free) + 1000)  # a call costs as much as 1000 values
        return np.array(seen)

    @quiet
    def zeros(self, lines: Array) -> tuple[Array, Array]:
        """The line and the place of each zero of a switch."""
        line, x = np.repeat(np.arange(len(lines)), len(_NODES)), np.tile(_NODES, len(lines))
        found = np.zeros(len(x), dtype=bool)
        for _ in range(_NESTING):
            values = self._switches(x, lines[line])
            apart = (np.diff(line) == 0) & (np.diff(x) > 4 * _BESIDE)
            below, known = values < 0, ~np.isnan(values)
            k, i = np.nonzero(np.diff(below) & known[:, 1:] & known[:, :-1] & apart)
            if not len(i):
                break
            both = np.array([i, i + 1])
            low, high = self._brackets(k, lines[line[i]], x[both], values[k, both])
            line = np.concatenate([line, line[i], line[i]])
            x = np.concatenate([x, low - _BESIDE, high + _BESIDE])
            found = np.concatenate([found, np.zeros(len(i), bool), np.ones(len(i), bool)])
            order = np.lexsort((x, line))
            line, x, found = line[order], x[order], found[order]
        return line[found], x[found] - _BESIDE

    def _brackets(self, k: Array, fixed: Array, ends: Array, values: Array) -> tuple[Array, Array]:
        sign = np.where(values[0] < 0, 1, -1)

        def rising(x: Array, j: Array) -> Array:
            return sign[j] * self._switches(x, fixed[j])[k[j], np.arange(len(j))]

        return narrow(rising, ends[0], ends[1], sign * values[0], sign * values[1])

    def _patterns(self, lines: Array) -> Array:
        """For each line, a number that stands for the set of pieces that it crosses."""
        line, x = self.zeros(lines)
        line = np.concatenate([line, np.repeat(np.arange(len(lines)), 2)])
        x = np.concatenate([x, np.tile(_NODES[[0, -1]], len(lines))])
        order = np.lexsort((x, line))
        line, x = line[order], x[order]
        i = np.flatnonzero(np.diff(x) > _THINNEST)
        below = self._switches((x[i] + x[i + 1]) / 2, lines[line[i]]) < 0
        marks = np.random.default_rng(0).integers(2**20, size=len(below))
        line, pieces = np.unique([line[i], marks @ below], axis=1)
        return np.bincount(line, pieces**2 % (2**31 - 1), len(lines))

    @quiet
    def turns(self) -> Array:
        """The values of the fixed variable at which a piece begins or ends."""
        lines = _LINES[None]
        for _ in range(_DEPTH + 1):
            patterns = self._patterns(lines.ravel()).reshape(lines.shape)
            i, j = np.nonzero(np.diff(patterns))
            if not len(i):
                return np.empty(0)
            lines = np.linspace(lines[i, j], lines[i, j + 1], _BRANCHES + 1, axis=1)
        return np.unique(lines[:, _BRANCHES // 2].round(9))


class Pieces(NamedTuple):
    """The pieces of a function of (u, v).

    `breaks` are the values of u, and of v, at which a piece begins or ends. `seams` are points on
    the borders between pieces, with the shape (2, points).
    """

    breaks: tuple[Array, Array] = (np.empty(0), np.empty(0))
    seams: Array = np.empty((2, 0))


def seams_on_line(function: Callable[..., Any]) -> Array:
    """Where a function of one variable in (0, 1) changes piece. `TimeoutError` if too often."""
    return np.unique(_Search(function, 1).zeros(np.zeros(1))[1])


def pieces_of_square(function: Callable[..., Any]) -> Pieces:
    """The pieces of a function on the unit square. `TimeoutError` if there are too many."""
    breaks, seams = [], []
    for fixed in (0, 1):
        search = _Search(function, 2, 1 - fixed)
        breaks.append(search.turns())
        lines = np.union1d(_LINES, halved(breaks[-1]))
        line, x = search.zeros(lines)
        seams.append([x, lines[line]] if fixed else [lines[line], x])
    return Pieces((breaks[0], breaks[1]), np.concatenate(seams, axis=1))
