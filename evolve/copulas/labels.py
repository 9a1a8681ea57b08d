"""Points and columns as NumPy, pandas and xarray mean them: with their masks and labels."""

import sys
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from evolve.errors import DataError, EvolveWarning, InputError
from evolve.numerics.arrays import Array, as_array, as_unit, is_instance, quiet


def _joined(first: Any, second: Any) -> tuple[Any, Any]:
    if is_instance(first, "xarray", "DataArray") and is_instance(second, "xarray", "DataArray"):
        return sys.modules["xarray"].align(first, second, join="inner")
    if type(first) is not type(second):
        raise ValueError(f"one is a {type(first).__name__} and one a {type(second).__name__}")
    if not (first.index.equals(second.index) or (first.index.is_unique and second.index.is_unique)):
        raise ValueError("their labels differ, and some are repeated")
    return first.align(second, join="inner")


def _has_labels(value: object) -> bool:
    return is_instance(value, "xarray", "DataArray") or is_instance(
        value, "pandas", "Series", "DataFrame"
    )


def aligned(given: dict[str, Any]) -> dict[str, Any]:
    """Labelled arrays cut to the labels that they share, in one order; others as they are."""
    labelled = {name: x for name, x in given.items() if _has_labels(x)}
    if len(given) > 2 and len(labelled) > 1:  # the first is cut to all, and then all to it
        first, *others = labelled
        for other in others * 2:
            given = given | aligned({name: given[name] for name in (first, other)})
    if not len(given) == len(labelled) == 2:
        return given
    both, way_out = " and ".join(given), "to pair them by position, give their .values"
    try:
        joined = _joined(*given.values())
    except (TypeError, ValueError) as error:
        cause = str(error).splitlines()[0].rstrip(".")
        raise DataError(f"cannot pair {both} by label: {cause}; {way_out}.") from None
    if lost := sum(a.size - b.size for a, b in zip(given.values(), joined, strict=True)):
        if not all(part.size for part in joined):
            raise DataError(f"{both} have no label in common; {way_out}.")
        message = f"{both} are paired by label, which leaves out {lost} value(s); {way_out}."
        warnings.warn(message, EvolveWarning, stacklevel=5)
    return dict(zip(given, joined, strict=True))


def coordinates(**given: Any) -> dict[str, Any]:
    """Two coordinates by name, given apart, or as the last axis of the first alone."""
    (u, points), (v, second) = given.items()
    if second is not None:
        return given
    if not (_has_labels(points) or is_instance(points, "numpy.ma", "MaskedArray")):
        points = as_array("the points", points)
    if points.shape[-1:] != (2,):
        raise InputError(
            f"give {u} and {v}, or points of shape (n, 2), not of shape {points.shape}."
        )
    if is_instance(points, "pandas", "DataFrame"):
        return {u: points.iloc[:, 0], v: points.iloc[:, 1]}
    if is_instance(points, "xarray", "DataArray"):
        points = points.drop_vars(points.dims[-1], errors="ignore")
    elif is_instance(points, "pandas", "Series"):
        points = points.to_numpy()
    return {u: points[..., 0], v: points[..., 1]}


def masked(values: Any) -> Array:
    """Which entries are masked; False for what has no mask."""
    return np.asarray(
        np.ma.getmask(values) if is_instance(values, "numpy.ma", "MaskedArray") else False
    )


@quiet
def pointwise(f: Callable[..., Array], unit: bool = True, **given: Any) -> Any:
    """f of flat arrays, over arguments that broadcast; the result has their labels or their mask.

    The arguments must lie in [0, 1] if `unit`.
    """
    given = aligned(given)
    if len(given) > 1 and all(is_instance(x, "xarray", "DataArray") for x in given.values()):
        given = dict(zip(given, sys.modules["xarray"].broadcast(*given.values()), strict=True))
    arrays = [as_array(name, values) for name, values in given.items()]
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(
            f"{' and '.join(given)} have shapes {shapes}, which do not broadcast."
        ) from None
    masks = [masked(values) for values in given.values()]
    for i, (name, mask) in enumerate(zip(given, masks, strict=True)):
        arrays[i] = np.where(mask, 0.5, arrays[i]) if mask.any() else arrays[i]
        if unit:
            as_unit(name, arrays[i])
    result = f(*(np.broadcast_to(array, shape).ravel() for array in arrays)).reshape(shape)
    if any(is_instance(values, "numpy.ma", "MaskedArray") for values in given.values()):
        result = np.ma.array(
            result, mask=np.broadcast_to(reduce(np.logical_or, masks), shape).copy()
        )
    return _labelled(result, [x for x in given.values() if _has_labels(x) and x.shape == shape])


def _labelled(result: Array, like: list[Any]) -> Any:
    if not like or not result.ndim:
        return result[()]
    if is_instance(like[0], "xarray", "DataArray"):
        coords = {name: each for x in reversed(like) for name, each in x.coords.items()}
        return sys.modules["xarray"].DataArray(result, coords, like[0].dims)
    pandas = sys.modules["pandas"]
    return (pandas.Series if result.ndim == 1 else pandas.DataFrame)(result, *like[0].axes)
