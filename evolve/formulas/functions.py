"""A user's function, given as a formula or a Python callable, with its derivatives."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from evolve.errors import EvolveWarning, InputError
from evolve.formulas.compiler import compile_formula
from evolve.formulas.jets import Jet, lift
from evolve.formulas.pieces import Pieces, pieces_of_square, seams_on_line
from evolve.formulas.wide import Wide, widen
from evolve.numerics.arrays import Array, brief, quiet

Definition: TypeAlias = str | Callable[..., Any]

STEP = 2.0**-19
"""The relative step of first differences, for a callable that jets cannot pass through."""
_WIDE_STEP = 2.0**-12


def _around(x: Array, step: float) -> tuple[Array, Array]:
    """Points on both sides of x, within [0, 1], and closer where x is near an end."""
    reach = np.minimum(step, np.maximum(np.minimum(x, 1 - x) / 64, step * 1e-3 * x + 1e-300))
    return np.maximum(x - reach, 0), np.minimum(x + reach, 1)


def _as_result(result: Any, *arguments: Array) -> Array:
    shape = np.broadcast_shapes(*(np.shape(argument) for argument in arguments))
    if np.iscomplexobj(result):
        if np.any(np.imag(result)):
            raise InputError("the function gives complex numbers; it must be real on [0, 1].")
        result = np.real(result)
    array = np.asarray(result, dtype=float)
    return array if array.shape == shape else np.broadcast_to(array, shape).copy()


class Function:
    """A function of one or two variables on [0, 1].

    Derivatives are exact for a formula, and for a callable made of NumPy's functions. Any other
    callable is `differenced`. One that takes only scalars is looped over.
    """

    @quiet
    def __init__(self, name: str, definition: Definition, variables: dict[str, int]) -> None:
        self.name, self.differenced = name, False
        if isinstance(definition, str):
            self._call = self._on_jets = compile_formula(definition, variables)
            return
        if not callable(definition):
            raise InputError(f"{name} must be a formula or a callable, not {brief(definition)}.")
        probes = np.array([[[0.3, 0.6, 0.8]] * 2, [[0.7, 0.2, 0.5]] * 2])
        probes = probes[: max(variables.values()) + 1]
        self._call, self._on_jets = self._on_arrays(definition, probes), definition
        try:
            jet = lift(definition(*(Jet(probe, 1.0, 1.0) for probe in probes)))
            self.differenced = not np.allclose(jet.value, self(*probes), rtol=1e-12, atol=0)
        except Exception:  # whatever the user's code raises on meeting a jet
            self.differenced = True

    def _on_arrays(self, function: Callable[..., Any], probes: Array) -> Callable[..., Any]:
        def flat(*arguments: Array) -> Array:
            full = np.broadcast_arrays(*arguments)
            result = function(*(np.array(array).ravel() for array in full))
            return np.asarray(result).reshape(full[0].shape)

        def one(*point: float) -> float:
            try:
                return float(function(*point))
            except (ArithmeticError, ValueError):  # math.log(0), 1 / 0: as NaN is for NumPy
                return np.nan

        try:
            _as_result(flat(*probes), *probes)
        except Exception:  # scalar code, such as min(u, v) or math.exp
            try:
                float(function(*(float(probe.flat[0]) for probe in probes)))
            except Exception as error:
                raise InputError(
                    f"{self.name} must map {len(probes)} number(s) to a number, "
                    f"but raised {brief(error, 120)}."
                ) from error
            return np.vectorize(one, otypes=[float])
        return flat

    @quiet
    def __call__(self, *arguments: Array) -> Array:
        return _as_result(self._call(*arguments), *arguments)

    def _through(self, *jets: Jet) -> list[Array]:
        values = [jet.value for jet in jets]
        result = lift(self._on_jets(*jets))
        return [_as_result(part, *values) for part in result.parts]

    @quiet
    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        """A function of one variable, and its first and second derivatives."""
        if not self.differenced:
            value, slope, _, bend = self._through(Jet(x, 1.0, 1.0))
            return value, slope, bend
        lo, hi = _around(x, STEP)
        far_lo, far_hi = _around(x, _WIDE_STEP)
        second = self(far_hi) - 2 * self((far_lo + far_hi) / 2) + self(far_lo)
        return self(x), (self(hi) - self(lo)) / (hi - lo), 4 * second / (far_hi - far_lo) ** 2

    @quiet
    def wide(self, x: Array) -> Wide:
        """A function of one variable in wide numbers, which a `differenced` one cannot use."""
        return widen(self(x) if self.differenced else self._on_jets(Wide(x))) + np.zeros(x.shape)

    @quiet
    def wide_derivatives(self, x: Array) -> tuple[Wide, Wide, Wide]:
        """`derivatives` in wide numbers."""
        if self.differenced:
            value, slope, bend = self.derivatives(x)
        else:
            value, slope, _, bend = lift(self._on_jets(Jet(Wide(x), 1.0, 1.0))).parts
        zero = Wide(np.zeros(x.shape))
        return zero + value, zero + slope, zero + bend

    def _search(self, find: Callable[..., Any], nothing: Any) -> Any:
        try:
            return nothing if self.differenced else find(self._on_jets)
        except TimeoutError:
            message = (
                f"{self.name} has too many pieces to look at each; a narrow one may be missed."
            )
            warnings.warn(message, EvolveWarning, stacklevel=2)
            return nothing

    @cached_property
    def seams(self) -> Array:
        """Where a function of one variable may have a kink or a jump, as far as its text tells."""
        return self._search(seams_on_line, np.empty(0))

    @cached_property
    def pieces(self) -> Pieces:
        """The same for a function of two."""
        return self._search(pieces_of_square, Pieces())

    @quiet
    def partial(self, u: Array, v: Array, along: str) -> Array:
        """A derivative of a function of two variables, along "u", "v" or both, "uv"."""
        if self.differenced:
            return differentiate(self, u, v, along)
        _, du, dv, mixed = self._through(
            Jet(u, a=float("u" in along)), Jet(v, b=float("v" in along))
        )
        return {"u": du, "v": dv, "uv": mixed}[along]


def differentiate(f: Callable[[Array, Array], Array], u: Array, v: Array, along: str) -> Array:
    """A derivative of f on the unit square by central differences, along "u", "v" or "uv"."""
    step = _WIDE_STEP if along == "uv" else STEP
    (u0, u1), (v0, v1) = _around(u, step), _around(v, step)
    if along == "u":
        return (f(u1, v) - f(u0, v)) / (u1 - u0)
    if along == "v":
        return (f(u, v1) - f(u, v0)) / (v1 - v0)
    return ((f(u1, v1) - f(u0, v1)) - (f(u1, v0) - f(u0, v0))) / (u1 - u0) / (v1 - v0)
