"""The symmetries of the square, applied to a copula."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evolve.copulas.base import Source, as_copula
from evolve.copulas.constructions.parts import OfParts
from evolve.copulas.contract import Corner, Covariances, SectionIntegrals, Traits, is_exchangeable
from evolve.copulas.measures import covariances, dependence, sections
from evolve.copulas.measures.tails import tail_function
from evolve.copulas.split import Split
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, Estimate, brief, interior
from evolve.numerics.functions import Functions, Part

T = TypeVar("T")


def _flip(x: Array, flipped: bool) -> Array:
    return 1 - x if flipped else x


class _Moved(OfParts):
    """The law of (U, V), first swapped or not, then with each coordinate x or 1 - x."""

    copula: Source
    positional = 2

    def __post_init__(self) -> None:
        vars(self)["copula"] = as_copula(self.copula)

    @property
    @abstractmethod
    def _moves(self) -> tuple[bool, bool, bool]:
        """Whether to swap, to flip u, and to flip v."""

    @property
    def _sign(self) -> int:
        return 1 if self._moves[1] == self._moves[2] else -1

    def _back(self, u: Array, v: Array) -> tuple[Array, Array]:
        swap, flip_u, flip_v = self._moves
        a, b = interior(_flip(u, flip_u)), interior(_flip(v, flip_v))
        return (b, a) if swap else (a, b)

    def _swapped(self, first: T, second: T) -> tuple[T, T]:
        return (second, first) if self._moves[0] else (first, second)

    def _corner(self, corner: Corner) -> Corner:
        """The corner that has been moved to this one."""
        return self._swapped(corner[0] ^ self._moves[1], corner[1] ^ self._moves[2])

    def traits(self) -> Traits:
        (swap, flip_u, flip_v), own = self._moves, self.copula.law.traits()
        a, b = own.breaks[:: -1 if swap else 1]
        breaks = _flip(a, flip_u), _flip(b, flip_v)
        return replace(super().traits(), breaks=breaks, cdf_is_expensive=own.cdf_is_expensive)

    def excess(self, u: Array, v: Array) -> Array:
        return self._sign * self.copula.law.excess(*self._back(u, v))

    def on_grid(self, x: Array) -> Array:
        swap, flip_u, flip_v = self._moves
        excess = self.copula.law.on_grid(x) - np.outer(x, x)
        moved = (excess.T if swap else excess)[:: -1 if flip_u else 1, :: -1 if flip_v else 1]
        return np.outer(x, x) + self._sign * moved

    def _points(self, u: Split, v: Split) -> tuple[Split, Split]:
        return self._swapped(u.seen_from(self._moves[1]), v.seen_from(self._moves[2]))

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        return self.copula.law.quadrant(self._corner(corner), *self._points(u, v))

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        given, _ = self._swapped(self.copula.law.given_u, self.copula.law.given_v)
        return given(end ^ self._moves[2], *self._points(u, v))

    def given_v(self, end: int, u: Split, v: Split) -> Array:
        _, given = self._swapped(self.copula.law.given_u, self.copula.law.given_v)
        return given(end ^ self._moves[1], *self._points(u, v))

    def log_density_at(self, u: Split, v: Split) -> Array:
        return self.copula.law.log_density_at(*self._points(u, v))

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        swap, flip_u, flip_v = self._moves
        if swap and not is_exchangeable(self.copula.law):
            return super().edge_limits(side, v)
        slope, log_density = self.copula.law.edge_limits(side ^ flip_u, interior(_flip(v, flip_v)))
        return _flip(slope, flip_v), log_density

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        swap, flip_u, flip_v = self._moves
        a, b = self.copula.law.draw(n, rng)[:: -1 if swap else 1]
        return _flip(a, flip_u), _flip(b, flip_v)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        swap, flip_u, flip_v = self._moves
        moved = Part(f, 1, 0) if flip_u else f, Part(g, 1, 0) if flip_v else g
        matrix, error = covariances.covariances(self.copula, *moved[:: -1 if swap else 1])
        return Covariances(matrix.T if swap else matrix, error)

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals:
        swap, *flips = self._moves
        moved = Part(g, 1, 0) if flips[axis] else g
        found, error = sections.sections_along(self.copula, axis ^ swap, moved)
        return SectionIntegrals(found.turned() if flips[1 - axis] else found, error)

    def known_gradient(self) -> float:
        return dependence.gradient_square(self.copula)

    def _signed(self, name: str) -> Estimate:
        value, error = dependence.measure(self.copula, name)
        return Estimate(self._sign * value, error)

    def known_tau(self) -> Estimate:
        return self._signed("tau")

    def known_rho(self) -> Estimate:
        return self._signed("rho")

    def known_beta(self) -> Estimate:
        return self._signed("beta")

    def known_gamma(self) -> Estimate:
        return self._signed("gamma")

    def known_l2(self) -> Estimate:
        return dependence.measure(self.copula, "l2")

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        return tail_function(self.copula, self._corner(corner), *self._swapped(x, y))


@dataclass(frozen=True)
class Survival(_Moved):
    """The copula of (1 - U, 1 - V), which exchanges the two tails.

    Parameters
    ----------
    copula
        A copula, or anything else that `evolve.copula` takes.

    Examples
    --------
    >>> evolve.Survival("clayton(theta=1)").tail_dependence()
    (0.0, 0.5)
    """

    copula: Source

    name = "survival"
    _moves = (False, True, True)


@dataclass(frozen=True)
class Transposed(_Moved):
    """The copula of (V, U).

    Parameters
    ----------
    copula
        A copula, or anything else that `evolve.copula` takes.

    Examples
    --------
    >>> c = evolve.MarshallOlkin(0.3, 0.7)
    >>> bool(np.isclose(evolve.Transposed(c).cdf(0.2, 0.6), c.cdf(0.6, 0.2)))
    True
    """

    copula: Source

    name = "transpose"
    _moves = (True, False, False)


@dataclass(frozen=True)
class Rotated(_Moved):
    """The copula turned anticlockwise: by 90 degrees it is that of (1 - V, U).

    Parameters
    ----------
    copula
        A copula, or anything else that `evolve.copula` takes.
    degrees
        0, 90, 180 or 270.

    Examples
    --------
    >>> round(evolve.Rotated("gumbel(theta=2)", 90).kendall_tau(), 6)
    -0.5
    """

    copula: Source
    degrees: int

    name = "rotate"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not np.isscalar(self.degrees) or self.degrees not in (0, 90, 180, 270):
            raise InputError(f"rotate by 0, 90, 180 or 270 degrees, not {brief(self.degrees)}.")
        vars(self)["degrees"] = int(self.degrees)

    @property
    def _moves(self) -> tuple[bool, bool, bool]:
        return self.degrees in (90, 270), self.degrees in (90, 180), self.degrees in (180, 270)


@dataclass(frozen=True)
class Reflected(_Moved):
    """The copula of (1 - U, V) for the axis "u", or of (U, 1 - V) for "v".

    Parameters
    ----------
    copula
        A copula, or anything else that `evolve.copula` takes.
    axis
        "u" or "v".

    Examples
    --------
    >>> round(evolve.Reflected("clayton(theta=2)", "v").kendall_tau(), 6)
    -0.5
    """

    copula: Source
    axis: str

    name = "reflect"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.axis, str) or self.axis not in ("u", "v"):
            raise unknown("axis", self.axis, ('"u"', '"v"'))

    @property
    def _moves(self) -> tuple[bool, bool, bool]:
        return False, self.axis == "u", self.axis == "v"
