"""A trajectory of many variables, whose measures are those of each pair."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from evolve.numerics.arrays import Array, unit_grid

PAIR_COORDINATES = ("first", "second")
CDF_ERROR = "estimate of the largest absolute error of the joint cdf"


def pair_positions(dim: int) -> tuple[Array, Array]:
    """The two variables of each pair, in the order (0, 1), (0, 2), ..., (1, 2), ..."""
    first, second = np.triu_indices(dim, 1)
    return first, second


def pair_trajectory(
    times: Array,
    names: Sequence[str] | Sequence[int],
    values: Mapping[str, Any],
    meanings: Mapping[str, str],
    provenance: Mapping[str, Any],
) -> xr.Dataset:
    """The dataset of the `values` that have `meanings`, and of `cdf` if it is among them.

    `names` are the variables' names or numbers. A measure has the shape (pairs, times), or
    (times,) if it is of all the variables at once; `cdf` has time and then an axis a variable.
    """
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {"time": times}
    for side, at in zip(PAIR_COORDINATES, pair_positions(len(names)), strict=True):
        coordinates[side] = "pair", np.array(names)[at]
    if "cdf" in values:
        axes = [f"u{k + 1}" for k in range(len(names))]
        label = {"long_name": f"C({', '.join(axes)}, t)"}
        variables["cdf"] = ["time", *axes], values["cdf"], label
        coordinates |= dict.fromkeys(axes, unit_grid(values["cdf"].shape[-1] - 1))
    for name, meaning in meanings.items():
        dims = ["pair", "time"][-np.ndim(values[name]) :]
        variables[name] = dims, values[name], {"long_name": meaning}
    return xr.Dataset(variables, coordinates, provenance)


def pair_names(run: xr.Dataset) -> list[list[Any]]:
    """The two names, or numbers, of each pair; empty for a trajectory of two variables."""
    if "pair" not in run.dims:
        return []
    sides = (run[side].values.tolist() for side in PAIR_COORDINATES)
    return [list(names) for names in zip(*sides, strict=True)]
