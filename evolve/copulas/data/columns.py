"""Two columns of any ordered kind, paired and turned into floats that have the same ranks."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from evolve.copulas.labels import aligned, masked
from evolve.errors import DataError
from evolve.numerics.arrays import Array, as_array, is_time

_EXACT = 2.0**53  # floats tell all smaller whole numbers apart


def _name(default: str, given: object) -> str:
    label = getattr(given, "name", None)
    return default if label in (None, "") else f"the column {label!r}"


def _entries(name: str, given: Any) -> Array:
    """The values in their own type; for ordered categories, their places."""
    if getattr(getattr(given, "dtype", None), "ordered", False):
        codes = np.asarray(getattr(given, "cat", given).codes)
        return np.where(codes < 0, np.nan, codes)
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        return as_array(name, given)
    if isinstance(given, list | tuple) and values.dtype == float and (abs(values) >= _EXACT).any():
        return np.array(given, dtype=object)
    return values


def _as_floats(name: str, values: Array, places: Array) -> Array:
    """The values where floats tell them apart, or else their ranks."""
    if values.dtype.kind in "OmM":
        import pandas as pd

        missing = pd.isna(values)
    else:
        missing = np.zeros(len(values), dtype=bool)
    numbers = None if missing.any() or is_time(values) else np.array(as_array(name, values))
    if numbers is not None:
        missing = ~np.isfinite(numbers)
    if missing.any():
        at = int(np.argmax(missing))
        raise DataError(
            f"{name} holds {values[at]} at position {places[at]}; drop the rows with missing "
            "values, as evolve.read_pairs does."
        )
    if numbers is not None and (values.dtype.kind in "US" or (numbers == values).all()):
        if values.dtype.kind not in "iu" or np.abs(numbers).max(initial=0) < _EXACT:
            return numbers
    elif numbers is not None and any(isinstance(value, str) for value in values):
        return numbers
    try:
        distinct, ranks = np.unique(values, return_inverse=True)
    except TypeError:
        raise DataError(f"{name} mixes values that have no order; give one kind.") from None
    kept = numbers is not None and len(np.unique(numbers)) == len(distinct)
    return numbers if numbers is not None and kept else ranks.astype(float)


def paired(x: Any, y: Any) -> list[Array]:
    """The columns, paired by label where both have labels, and without the rows that are masked."""
    names, given = (_name("x", x), _name("y", y)), aligned({"x": x, "y": y}).values()
    return ranked_alike(names, list(given))


def ranked_alike(names: Sequence[str], given: Sequence[Any]) -> list[Array]:
    """Floats with the ranks of each column, without the rows in which any is masked."""
    columns = [_entries(name, each) for name, each in zip(names, given, strict=True)]
    for name, values in zip(names, columns, strict=True):
        if values.ndim != 1:
            raise DataError(f"{name} must be one column of numbers, not of shape {values.shape}.")
    if (count := len(columns[0])) != len(columns[1]):
        raise DataError(f"x has {count} values and y has {len(columns[1])}; give them in pairs.")
    places = np.flatnonzero(~np.broadcast_to(reduce(np.logical_or, map(masked, given)), count))
    columns = [
        _as_floats(n, values[places], places) for n, values in zip(names, columns, strict=True)
    ]
    for name, values in zip(names, columns, strict=True):
        if len(values) < 2:
            raise DataError(f"{name} has {len(values)} value(s), and a copula needs at least 2.")
        if values.min() == values.max():
            raise DataError(f"{name} is constant, so it has no ranks; choose another column.")
    return columns
