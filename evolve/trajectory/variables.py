"""A trajectory as an xarray.Dataset: its coordinates and its variables."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from evolve.numerics.arrays import Array, unit_grid

VARIABLES = {
    "tau": "Kendall's tau",
    "rho": "Spearman's rho",
    "l2_distance": "L2 norm of C - uv",
    "min_volume": "smallest signed cell volume of any step after the previous frame",
    "error": "estimate from above of the absolute error of tau and rho",
}
"""What every run has at each time, and what it means."""


def blanks(names: Mapping[str, str], shape: tuple[int, ...], grid: int | None) -> dict[str, Array]:
    """NaNs that take no memory, for these variables, and for `cdf` if there is a `grid`."""
    shapes = dict.fromkeys(names, shape) | ({"cdf": (*shape, grid + 1, grid + 1)} if grid else {})
    return {name: np.broadcast_to(np.nan, shape) for name, shape in shapes.items()}


def trajectory(
    times: Array,
    grid: int | None,
    values: Mapping[str, Any],
    meanings: Mapping[str, str],
    provenance: Mapping[str, Any],
    lists: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The dataset of the `values` that have `meanings`, and of `cdf` if it is among them.

    A sweep has one more dimension in front for each of its `lists`.
    """
    dims, variables = [*(lists or {}), "time"], {}
    if "cdf" in values:
        variables["cdf"] = ([*dims, "u", "v"], values["cdf"], {"long_name": "C(u, v, t)"})
    variables |= {name: (dims, values[name], {"long_name": x}) for name, x in meanings.items()}
    coordinates = {**(lists or {}), "time": times}
    nodes = {"u": unit_grid(grid), "v": unit_grid(grid)} if grid else {}
    return xr.Dataset(variables, coordinates | nodes, provenance)


@lru_cache(maxsize=2)
def _layout(times: bytes, grid: int, surfaces: bool, meanings: tuple[Any, ...]) -> xr.Dataset:
    at, named = np.frombuffer(times), dict(meanings)
    return trajectory(at, grid, blanks(named, at.shape, grid if surfaces else None), named, {})


def run_trajectory(
    times: Array,
    grid: int,
    values: Mapping[str, Array],
    meanings: Mapping[str, str],
    provenance: Mapping[str, Any],
) -> xr.Dataset:
    """`trajectory` of one run. Runs in a loop share a layout, which is far faster to copy."""
    run = _layout(times.tobytes(), grid, "cdf" in values, tuple(meanings.items())).copy(
        True, values
    )
    run.attrs = dict(provenance)
    return run


def with_arrays(run: xr.Dataset, arrays: Mapping[str, Array]) -> xr.Dataset:
    """The dataset, with the arrays that its specs refer to."""
    variables = {
        name: ([f"{name}_{axis}" for axis in ("row", "column")[: array.ndim]], array)
        for name, array in arrays.items()
    }
    return run.assign(variables) if variables else run


def arrays_of(run: xr.Dataset) -> dict[str, Array]:
    """What `with_arrays` added."""
    return {str(name): x.values for name, x in run.data_vars.items() if f"{name}_row" in x.dims}


def per_time(run: xr.Dataset) -> list[str]:
    """The names of the variables that hold one number for each time (and member, or pair)."""
    timed = {str(name): x.dims for name, x in run.data_vars.items() if "time" in x.dims}
    return [name for name, dims in timed.items() if not {"u", "u1"} & set(dims)]


def tracked_in(run: xr.Dataset) -> list[str]:
    """The names of the measures that a trajectory follows beyond those that its kind always has."""
    usual = (*VARIABLES, "tau_b", "observations", "parameter")
    return [
        name
        for name in per_time(run)
        if run[name].dims == run["tau"].dims
        and name not in usual
        and not name.endswith(("_low", "_high"))
    ]


def is_loss(name: str) -> bool:
    """Whether a measure is in the units of the margins, where the others lie in [-1, 1]."""
    return name.startswith(("var_", "es_"))


def with_time(run: xr.Dataset) -> xr.Dataset:
    """One frame, as `sel(time=...)` leaves it, made a trajectory again."""
    timed = {
        name: x.expand_dims("time", run["tau"].ndim)
        for name, x in run.data_vars.items()
        if "long_name" in x.attrs and x.dtype.kind == "f"
    }
    return run.drop_vars([*timed, "time"]).assign(timed)
