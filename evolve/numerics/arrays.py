"""The array type, and the way from users' input to it."""

import sys
from collections.abc import Callable
from datetime import date, timedelta
from functools import wraps
from numbers import Integral, Real
from typing import Any, NamedTuple, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evolve.errors import InputError

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"
EPS = float(np.finfo(float).eps)
BELOW_ONE = 1 - EPS / 2
BLOCK = 16384  # points evaluated together, so that temporaries stay in cache
_TIMES = (date, timedelta, np.datetime64, np.timedelta64)

P = ParamSpec("P")
R = TypeVar("R")


class Estimate(NamedTuple):
    """A value, and an estimate from above of its absolute error."""

    value: float
    error: float


def quiet(function: Callable[P, R]) -> Callable[P, R]:
    """Silence floating-point warnings: both sides of `np.where` run, and one may overflow."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def brief(value: object, limit: int = 60) -> str:
    """The repr of a value, cut to fit in a message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= limit else text[: limit - 3] + "..."


def is_instance(value: object, module: str, *kinds: str) -> bool:
    """Whether a value is of one of a module's classes, without loading a module not in use."""
    return isinstance(value, tuple(getattr(sys.modules.get(module), kind, ()) for kind in kinds))


def is_time(values: object) -> bool:
    """Whether these are dates or durations, which NumPy would turn into counts of any unit."""
    if isinstance(values, np.ndarray) and values.dtype == object:
        return any(isinstance(value, _TIMES) for value in values.flat)
    return isinstance(values, _TIMES) or (
        isinstance(values, np.ndarray) and values.dtype.kind in "mM"
    )


def _not_a_number(name: str) -> InputError:
    return InputError(
        f"{name} must be given in plain numbers, not as dates or durations. For days, give "
        'durations / np.timedelta64(1, "D"), or (dates - dates[0]) / np.timedelta64(1, "D").'
    )


def as_array(name: str, values: ArrayLike) -> Array:
    """Real numbers as a float array. A masked value is missing, and becomes NaN."""
    parts = values if isinstance(values, list | tuple) else (values,)
    try:
        has_mask = any(isinstance(part, np.ma.MaskedArray) for part in parts)
        array = np.ma.asarray(values) if has_mask else np.asarray(values)
        if np.iscomplexobj(array):
            raise TypeError
        if not is_time(array):
            return (
                np.ma.filled(array.astype(float), np.nan) if has_mask else np.asarray(array, float)
            )
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers only, not {brief(values)}.") from None
    raise _not_a_number(name)


def precision(values: object) -> float:
    """The spacing at 1 of the floats that values came in: a double's, unless shorter."""
    dtype = np.asarray(values).dtype
    return max(float(np.finfo(dtype).eps), EPS) if dtype.kind == "f" else EPS


def as_unit(name: str, values: ArrayLike) -> Array:
    """Numbers in [0, 1] as a float array."""
    array = as_array(name, values)
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        bad = array[~((array >= 0) & (array <= 1))].flat[0]
        raise InputError(f"{name} must lie in [0, 1], but holds {float(bad)!r}.")
    return array


def _is_finite(value: Real) -> bool:
    try:
        return abs(float(value)) < np.inf
    except OverflowError:  # a whole number of hundreds of digits
        return False


def as_number(name: str, value: object) -> float:
    """One finite real number."""
    if is_time(value):
        raise _not_a_number(name)
    if getattr(value, "shape", None) == () and not isinstance(value, np.generic):
        value = as_array(name, value).item()  # type: ignore[arg-type]
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {brief(value)}.")
    return float(value)


def as_count(name: str, value: object, least: int = 0) -> int:
    """One whole number, no less than `least`."""
    if is_time(value):
        raise _not_a_number(name)
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {brief(value)}.")
    return int(value)


def as_generator(rng: Seed) -> np.random.Generator:
    """A random generator of its own for a seed; never NumPy's global one."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"the seed must be a non-negative whole number or a numpy Generator, not {brief(rng)}."
        ) from None


def unit_grid(cells: int) -> Array:
    """The `cells + 1` nodes of the uniform grid on [0, 1], each correctly rounded."""
    return np.arange(cells + 1.0) / cells


def scattered(count: int) -> Array:
    """Three rows of numbers that fill the unit cube evenly, and are the same in every run."""
    return np.arange(1, count + 1) * np.array([[0.754878], [0.569840], [0.618034]]) % 1


def inside(x: Array) -> Array:
    """Nodes moved off the ends of [0, 1], where formulas give 0/0, by less than rounding."""
    return np.minimum(np.maximum(x, 2.0**-60), BELOW_ONE)


def interior(x: Array) -> Array:
    """Exact zeros and ones moved to the nearest point where a formula can be evaluated."""
    return np.where(x <= 0, 1e-300, np.minimum(x, BELOW_ONE))


def in_blocks(f: Callable[[Array, Array], Array], u: Array, v: Array) -> Array:
    """f over two flat arrays, a block at a time."""
    result = np.empty(len(u))
    for i in range(0, len(u), BLOCK):
        result[i : i + BLOCK] = f(u[i : i + BLOCK], v[i : i + BLOCK])
    return result
