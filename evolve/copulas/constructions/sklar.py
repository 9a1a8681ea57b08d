"""The copula of a joint distribution function, by Sklar's theorem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evolve.copulas.constructions.formula import BlackBox
from evolve.copulas.contract import Traits
from evolve.copulas.validity import check_function, require
from evolve.errors import InputError, NotACopulaError
from evolve.formulas.functions import Definition, Function, differentiate
from evolve.numerics.arrays import Array, as_array, brief, interior, quiet
from evolve.numerics.roots import Inverse

_LINE = (-np.inf, np.inf)
_STEPS = 2.0 ** np.concatenate(
    [np.arange(-1000, -20, 4), np.arange(-20, 20, 1 / 16), np.arange(20, 1000, 2)]
)


def _support(name: str, given: Sequence[float]) -> tuple[float, float]:
    ends = as_array(name, given)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError(
            f"{name} must be a range [low, high] such as [0, inf], not {brief(given)}."
        )
    return float(ends[0]), float(ends[1])


def _table(low: float, high: float) -> Array:
    """Points of a range on every scale about zero and about its finite ends."""
    centres = [centre for centre in (0.0, low, high) if np.isfinite(centre)]
    points = np.unique(
        [centre + sign * np.append(0, _STEPS) for centre in centres for sign in (-1, 1)]
    )
    return points[(points >= low) & (points <= high)]


class _Margin:
    """A marginal distribution function, with the two sides of its quasi-inverse."""

    def __init__(self, f: Callable[[Array], Array], table: Array) -> None:
        values = f(table)
        self.f, self.inverse = f, Inverse(f, table[np.isfinite(values)])

    def locate(self, p: Array) -> tuple[Array, Array, Array]:
        """x- and x with F(x-) <= p <= F(x), and how far p is from the first to the second."""
        distinct, back = np.unique(p, return_inverse=True)
        low, high = self.inverse.bracket(distinct)
        at_first = distinct <= self.inverse.values[0]  # an atom at the low end of the range
        below, above = np.where(at_first, 0, self.f(low)), self.f(high)
        share = np.where(above > below, (distinct - below) / (above - below), 1)
        low = np.where(at_first, np.nan, low)
        low, high, share = (part[back].reshape(p.shape) for part in (low, high, share))
        return low, high, share


@dataclass(frozen=True)
class Sklar(BlackBox):
    """The copula of a joint distribution function H.

    The margins are read off H and inverted. Across a jump of a margin the copula is not unique,
    and is taken to be bilinear.

    Parameters
    ----------
    function
        H, as a formula in x and y or a callable.
    x, y
        The ranges on which H is to be evaluated; by default the whole line.

    Examples
    --------
    >>> round(float(evolve.Sklar("1 / (1 + exp(-x) + exp(-y))").cdf(0.5, 0.25)), 6)
    0.2
    """

    function: Definition
    x: Sequence[float] = _LINE
    y: Sequence[float] = _LINE

    name = "sklar"
    positional = 1

    @quiet
    def __post_init__(self) -> None:
        h = Function("the joint distribution function", self.function, {"x": 0, "y": 1})
        vars(self).update(x=_support("x", self.x), y=_support("y", self.y))
        along_x, along_y = _table(*self.x), _table(*self.y)
        # A formula seldom survives an infinite argument, so go only as far as H still grows.
        far = 2.0 ** np.append(np.arange(-20, 12, 0.25), np.arange(12, 1000))
        top_x, top_y = (
            np.full_like(far, high) if high < np.inf else max(low, 0) + far
            for low, high in (self.x, self.y)
        )
        corner = h(top_x[:, None][::3], top_y[::3])
        whole = np.abs(corner - 1) <= 1e-12
        if not whole.any():
            raise NotACopulaError(
                f"{self} is not a copula: H must tend to 1 at the top of its ranges, but reaches "
                f"{np.nanmax(corner, initial=0):.6g}. "
                "Check H, and give its ranges as x=[a, b], y=[c, d]."
            )
        best = np.where(whole, np.abs(corner - 1), np.inf)
        i, j = np.unravel_index(np.argmin(best), best.shape)
        # Twice as far, where that is still a number, settles the last digits of the margins.
        i, j = next(
            (a, b)
            for a, b in ((i + 1, j + 1), (i + 1, j), (i, j + 1), (i, j))
            if max(a, b) < len(best) and best[a, b] == best[i, j]
        )
        last_x, last_y = top_x[3 * i : 3 * i + 1], top_y[3 * j : 3 * j + 1]
        margins = (
            _Margin(lambda x: h(x, last_y), np.append(along_x[along_x < last_x], last_x)),
            _Margin(lambda y: h(last_x, y), np.append(along_y[along_y < last_y], last_y)),
        )
        for variable, side in zip("xy", margins, strict=True):
            values = side.f(side.inverse.points)
            if (falls := (np.diff(values) < -1e-12) | (values[:-1] < -1e-12)).any():
                raise NotACopulaError(
                    f"{self} is not a copula: the margin of {variable} falls or is negative near "
                    f"{side.inverse.points[np.flatnonzero(falls)[-1]]:.6g}. Give the range where "
                    f"H holds as {variable}=[low, high]."
                )
        vars(self).update(_h=h, _margins=margins)
        require(check_function(lambda u, v: self.distribution(interior(u), interior(v))), self)

    def traits(self) -> Traits:
        return replace(super().traits(), differenced=True)

    def distribution(self, u: Array, v: Array) -> Array:
        h, (first, second) = vars(self)["_h"], vars(self)["_margins"]
        (x0, x1, a), (y0, y1, b) = first.locate(u), second.locate(v)

        def joint(x: Array, y: Array) -> Array:
            missing = np.isnan(x) | np.isnan(y)
            values = h(np.where(np.isnan(x), x1, x), np.where(np.isnan(y), y1, y))
            return np.where(missing | (np.isnan(values) & (np.minimum(u, v) < 1e-14)), 0, values)

        return (1 - a) * ((1 - b) * joint(x0, y0) + b * joint(x0, y1)) + a * (
            (1 - b) * joint(x1, y0) + b * joint(x1, y1)
        )

    def derivative(self, u: Array, v: Array, along: str) -> Array:
        return differentiate(self.distribution, u, v, along)
