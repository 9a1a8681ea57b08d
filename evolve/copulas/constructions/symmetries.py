"""The symmetries of the square, applied to a copula."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from evolve.copulas.base import Copula, interior, require_copula_object
from evolve.copulas.measures import Spectrum
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, Estimate, brief


def _flip(x: Array, flipped: bool) -> Array:
    return 1 - x if flipped else x


class _Moved(Copula):
    """The law of (U, V), first swapped or not, then with each coordinate x or 1 - x."""

    copula: Copula
    _positional = 2

    def __post_init__(self) -> None:
        require_copula_object(self.name, self.copula)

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

    def _dear(self) -> bool:
        return self.copula._dear()

    def _breaks(self) -> tuple[Array, Array]:
        swap, flip_u, flip_v = self._moves
        a, b = self.copula._breaks()[:: -1 if swap else 1]
        return _flip(a, flip_u), _flip(b, flip_v)

    def _excess(self, u: Array, v: Array) -> Array:
        return self._sign * self.copula._excess(*self._back(u, v))

    def _cdf(self, u: Array, v: Array) -> Array:
        if any(self._moves[1:]):
            return u * v + self._excess(u, v)
        return self.copula._cdf(*self._back(u, v))

    def _du(self, u: Array, v: Array) -> Array:
        slope = self.copula._dv if self._moves[0] else self.copula._du
        return _flip(slope(*self._back(u, v)), self._moves[2])

    def _dv(self, u: Array, v: Array) -> Array:
        slope = self.copula._du if self._moves[0] else self.copula._dv
        return _flip(slope(*self._back(u, v)), self._moves[1])

    def _logpdf(self, u: Array, v: Array) -> Array:
        return self.copula._logpdf(*self._back(u, v))

    def _edge(self, side: int, v: Array) -> tuple[Array, Array]:
        swap, flip_u, flip_v = self._moves
        if swap and not self.copula._exchangeable:
            return super()._edge(side, v)
        slope, log_density = self.copula._edge(side ^ flip_u, interior(_flip(v, flip_v)))
        return _flip(slope, flip_v), log_density

    def _sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        swap, flip_u, flip_v = self._moves
        a, b = self.copula._sample(n, rng)[:: -1 if swap else 1]
        return _flip(a, flip_u), _flip(b, flip_v)

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        swap, *flips = self._moves
        coefficients, error = self.copula._spectrum(modes[::-1] if swap else modes)
        signs = [(1 - 2 * f) ** np.arange(1, k + 1) for f, k in zip(flips, modes, strict=True)]
        return Spectrum((coefficients.T if swap else coefficients) * np.outer(*signs), error)

    def _signed(self, name: str) -> Estimate:
        value, error = self.copula._measure(name)
        return Estimate(self._sign * value, error)

    def _tau(self) -> Estimate:
        return self._signed("tau")

    def _rho(self) -> Estimate:
        return self._signed("rho")

    def _beta(self) -> Estimate:
        return self._signed("beta")

    def _gamma(self) -> Estimate:
        return self._signed("gamma")

    def _l2(self) -> Estimate:
        return self.copula._measure("l2")

    def _corner_tails(self, crossed: bool) -> tuple[float, float]:
        swap, flip_u, flip_v = self._moves
        crossed ^= flip_u ^ flip_v
        first, second = self.copula._crossed_tails() if crossed else self.copula._tails()
        # Corners are listed by u; a swap exchanges the two crossed ones.
        return (second, first) if flip_u != (swap and crossed) else (first, second)

    def _crossed_tails(self) -> tuple[float, float]:
        return self._corner_tails(True)

    def _tails(self) -> tuple[float, float]:
        return self._corner_tails(False)


@dataclass(frozen=True)
class Survival(_Moved):
    """The copula of (1 - U, 1 - V), which exchanges the two tails."""

    copula: Copula

    name = "survival"
    _moves = (False, True, True)


@dataclass(frozen=True)
class Transposed(_Moved):
    """The copula of (V, U)."""

    copula: Copula

    name = "transpose"
    _moves = (True, False, False)


@dataclass(frozen=True)
class Rotated(_Moved):
    """The copula turned anticlockwise: by 90 degrees it is that of (1 - V, U)."""

    copula: Copula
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
    """The copula of (1 - U, V) for the axis "u", or of (U, 1 - V) for "v"."""

    copula: Copula
    axis: str

    name = "reflect"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.axis, str) or self.axis not in ("u", "v"):
            raise unknown("axis", self.axis, ('"u"', '"v"'))

    @property
    def _moves(self) -> tuple[bool, bool, bool]:
        return False, self.axis == "u", self.axis == "v"
