"""Stress scenarios: the probability of a box, and exact draws given where U or V lies."""

from typing import Any, NamedTuple

import numpy as np

from evolve.copulas.contract import CORNERS, Law
from evolve.copulas.split import Split, together
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_unit, brief, interior
from evolve.numerics.roots import solve_unit

_COMMON = 0.02  # draws are sifted while at least this share of them lands in the box
_CANCELLED = 1e-7  # a box this small beside the values that make it has under nine digits
_ROUNDED = 1e-10  # a law that rounds its points leaves a smaller probability under six digits
_PROBES = 4096
_HEADROOM = 1.25  # of the envelope over the largest chance that was seen


class Range(NamedTuple):
    """Where one variable is given to lie: at one value if the ends are equal."""

    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low

    def at(self, share: Array) -> Array:
        """The points at these shares of the way."""
        return np.minimum(self.low + share * self.width, self.high)


def as_box(u: Any, v: Any) -> Array:
    """The ends of boxes: u or v along the first axis, and low or high along the second."""
    try:
        (a, b), (c, d) = u, v
        np.broadcast_shapes(*map(np.shape, (a, b, c, d)))
    except (TypeError, ValueError):
        raise InputError(
            "u and v must each be a range (low, high), such as (0, 0.05), with ends that "
            f"broadcast, not {brief(u)} and {brief(v)}."
        ) from None
    ends = np.array(np.broadcast_arrays(*map(as_unit, "uuvv", (a, b, c, d))))
    for name, each, (low, high) in (("u", u, ends[:2]), ("v", v, ends[2:])):
        if np.any(low > high):
            raise InputError(f"the range {name} = {brief(each)} is empty; give its low end first.")
    return ends.reshape(2, 2, *ends.shape[1:])


def _as_range(name: str, given: Any) -> Range:
    """One range, one value, or the whole interval for None."""
    found = as_unit(name, (0, 1) if given is None else given)
    if found.shape not in ((), (2,)):
        raise InputError(f"{name} must be a number or a range (low, high), not {brief(given)}.")
    if found.ndim and not found[0] < found[1]:
        raise InputError(
            f"the range {name} = {brief(given)} is empty; give a lower end and then a higher one, "
            "or one number."
        )
    return Range(*np.resize(found, 2).tolist())


def _quadrant(law: Law, corner: tuple[int, int], u: Array, v: Array) -> Array:
    a, b = together(Split.at(u), Split.at(v))
    result = np.minimum(a.side(corner[0]), b.side(corner[1]))
    if (inner := (a.below % 1 > 0) & (b.below % 1 > 0)).any():
        result[inner] = law.quadrant(corner, a[inner], b[inner])
    return result


def volumes(law: Law, u: Array, v: Array) -> tuple[Array, Array]:
    """The probabilities of boxes, whose ends are the two rows of u and of v.

    Each is taken from the corner where least cancels. The quadrant that holds it comes second.
    """
    corners = CORNERS if law.keeps_corners() else CORNERS[:1]
    outer = np.array([_quadrant(law, (i, j), u[1 - i], v[1 - j]) for i, j in corners])
    best, result = outer.argmin(axis=0), outer.min(axis=0)
    for number, (i, j) in enumerate(corners):
        if (at := best == number).any():
            a, b = u[[i, 1 - i, i]][:, at], v[[1 - j, j, j]][:, at]
            first, second, both = _quadrant(law, (i, j), a, b)
            result[at] = (result[at] - first) - (second - both)
    return result, outer.min(axis=0) if law.keeps_corners() else np.ones_like(result)


class Conditioned:
    """A copula given that each variable lies in a range.

    The variable with the narrower range is drawn first, and the other given it.
    """

    def __init__(self, law: Law, u: Range, v: Range) -> None:
        self._law, self._axis, self._ranges = law, int(v.width < u.width), (u, v)
        self._first, self._second = (v, u) if self._axis else (u, v)

    def _ordered(self, first: Any, second: Any) -> tuple[Any, Any]:
        return (second, first) if self._axis else (first, second)

    def _conditional(self, end: int, first: Array, second: Array | float) -> Array:
        """The probability that the second lies between a value and an end, given the first."""
        a, b = together(Split.at(first).inner(), Split.at(np.asarray(second)))
        given = self._law.given_v if self._axis else self._law.given_u
        return np.where(b.below % 1 == 0, b.side(end), given(end, *self._ordered(a, b.inner())))

    def _chance(self, first: Array) -> Array:
        """That the second lies in its range, given the first."""
        (below, under), (over, above) = (
            [self._conditional(end, first, x) for x in self._second] for end in (0, 1)
        )
        return np.where(under <= over, under - below, over - above)

    def _mass(self, share: Array) -> tuple[Array, Array]:
        """`volumes` for the box, cut off at some shares of the first range."""
        first = np.array([self._first.at(0 * share), self._first.at(share)])
        return volumes(self._law, *self._ordered(first, np.outer(self._second, 1 + 0 * share)))

    def _too_rare(self) -> InputError:
        u, v = (f"in [{x.low:g}, {x.high:g}]" if x.width else f"= {x.low:g}" for x in self._ranges)
        return InputError(
            f"U {u} together with V {v} has no probability under this copula, or too little for "
            "its formulas to resolve; widen a range, or give only one."
        )

    def _sifted(self, n: int, rng: np.random.Generator) -> Array:
        """Those of n draws given the first range that land in the second."""
        first = self._first.at(rng.random(n))
        second = self._law.draw_given(self._axis, interior(first), rng)
        within = (self._second.low <= second) & (second <= self._second.high)
        return np.array([first, second])[:, within]

    def _under_envelope(self, n: int, rng: np.random.Generator) -> Array:
        """The first, by rejection; for a box so thin or so rare that its volume is all rounding."""
        found, envelope = np.empty(0), 0.0
        while len(found) < n:
            first = self._first.at(rng.random(max(n, _PROBES) if self._first.width else n))
            chance = self._chance(first)
            if not chance.max() > (0 if self._law.keeps_corners() else _ROUNDED):
                raise self._too_rare()
            if not self._first.width:
                return first
            if chance.max() > envelope:
                found, envelope = np.empty(0), _HEADROOM * chance.max()
            found = np.append(found, first[rng.random(len(first)) * envelope < chance])
        return found[:n]

    def _second_given(self, first: Array, rng: np.random.Generator) -> Array:
        """By inverting the conditional within the range, from the end that keeps more digits."""
        (low, high), found = self._second, np.empty(len(first))
        upper = self._conditional(0, first, high) > self._conditional(1, first, low)
        for end, at in enumerate((~upper, upper)):
            known = first[at]
            start, stop = (self._conditional(end, known, x) for x in self._second)
            goal = start + (1 - rng.random(len(known))) * (stop - start)

            def miss(
                x: Array, i: Array, end: int = end, k: Array = known, p: Array = goal
            ) -> Array:
                return (self._conditional(end, k[i], self._second.at(x)) - p[i]) * (1 - 2 * end)

            found[at] = self._second.at(solve_unit(miss, len(known)))
        return found

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """U and V of n independent draws."""
        found = self._sifted(tried := n if self._second.width == 1 else _PROBES, rng)
        if (chance := found.shape[1] / tried) >= _COMMON:
            while (missing := n - found.shape[1]) > 0:
                found = np.hstack([found, self._sifted(min(int(missing / chance), 4 * n), rng)])
            return self._ordered(*found[:, :n])
        if min(self._first.high, 1 - self._first.low) < self._law.traits().walls:
            raise self._too_rare()
        (mass,), (outer,) = self._mass(np.ones(1))
        if mass > _CANCELLED * outer:
            goal = mass * (1 - rng.random(n))
            first = self._first.at(solve_unit(lambda x, i: self._mass(x)[0] - goal[i], n))
        else:
            first = self._under_envelope(n, rng)
        return self._ordered(first, self._second_given(first, rng))


def given(law: Law, u: Any, v: Any) -> Law | Conditioned:
    """What to draw from, given that U and V each lie in a range, equal a number, or are None."""
    if u is None and v is None:
        return law
    ranges = _as_range("u", u), _as_range("v", v)
    if not any(each.width for each in ranges):
        raise InputError("u and v are both numbers, which leaves nothing to draw; give only one.")
    return Conditioned(law, *ranges)
