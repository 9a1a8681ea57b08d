"""The trajectory as an xarray.Dataset: its variables, and the attributes that repeat it."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from evolve import spec
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.naming import write
from evolve.copulas.validity import TOLERANCE
from evolve.driver.plan import Plan
from evolve.errors import InputError
from evolve.numerics.arrays import Array, unit_grid
from evolve.solvers.start import Start
from evolve.version import FORMAT_VERSION, __version__

VARIABLES = {
    "tau": "Kendall's tau",
    "rho": "Spearman's rho",
    "l2_distance": "L2 norm of C - uv",
    "min_volume": "smallest signed cell volume of any step after the previous frame",
    "error": "estimate from above of the absolute error of tau and rho",
}
_FACT = "start_"


def coordinates(times: Array, grid: int) -> dict[str, Any]:
    """`time`, `u` and `v`. Any other unit for `time` would be decoded as a duration."""
    timed = {} if times.dtype.kind == "M" else {"units": "1"}
    return {"time": ("time", times, timed), "u": unit_grid(grid), "v": unit_grid(grid)}


def versions(kind: str) -> dict[str, Any]:
    """The attributes with which every trajectory begins."""
    return {"format_version": FORMAT_VERSION, "evolve_version": __version__, "kind": kind}


def data_attributes(data: Empirical) -> dict[str, Any]:
    """What a run from data records of them."""
    attributes: dict[str, Any] = {
        "observations": data.observations,
        "sample_tau": data.sample_tau(),
        "sample_rho": data.sample_rho(),
    }
    if data.origin:
        attributes |= {
            "data_file": data.origin["file"],
            "data_checksum": data.origin["checksum"],
            "data_columns": json.dumps(data.origin["columns"], ensure_ascii=False),
            "data_rows_used": data.origin["rows_used"],
            "data": json.dumps(data.origin, ensure_ascii=False),
        }
    return attributes


def plan_attributes(plan: Plan) -> dict[str, Any]:
    """`settings` holds them all; the main ones stand on their own too, for reading."""
    settings = plan.settings()
    plain = {
        key: settings[key]
        for key in ("solver", "scheme", "dt", "grid", "maturity")
        if settings.get(key) is not None
    }
    rest = {"diffusivity": np.array(plan.diffusivity), "tolerance": TOLERANCE}
    return plain | rest | {"settings": json.dumps(settings)}


def descriptions(plan: Plan) -> dict[str, str]:
    """Each per-time variable of a run, and what it means."""
    return VARIABLES | {name: tracker.description for name, tracker in plan.trackers.items()}


def assemble(plan: Plan, start: Start, values: Mapping[str, Array]) -> xr.Dataset:
    """The dataset of a run, around arrays that may be filled in later."""
    assert start.copula is not None
    arrays: dict[str, Array] = {}
    attributes = versions("run") | {"copula": write(start.copula, arrays)} | plan_attributes(plan)
    if not start.copula._has_spec:
        arrays = {_FACT + name: fact for name, fact in start.facts.items()}
    if isinstance(start.copula, Empirical):
        attributes |= data_attributes(start.copula)
    variables: dict[str, Any] = {}
    if plan.surfaces:
        variables["cdf"] = (("time", "u", "v"), values["cdf"], {"long_name": "C(u, v, t)"})
    for name, description in descriptions(plan).items():
        variables[name] = ("time", values[name], {"long_name": description})
    for name, array in arrays.items():
        variables[name] = ([f"{name}_{axis}" for axis in ("row", "column")[: array.ndim]], array)
    return xr.Dataset(variables, coordinates(plan.times, plan.grid), attributes)


def per_time(run: xr.Dataset) -> list[str]:
    """The names of the variables that hold one number for each time (and member of a sweep)."""
    return [
        str(name) for name, x in run.data_vars.items() if "time" in x.dims and "u" not in x.dims
    ]


def start_of(run: xr.Dataset) -> Start:
    """The start of a run, from what the trajectory records of it."""
    if "copula" not in run.attrs or run.attrs.get("kind") != "run":
        raise InputError("this is not the trajectory of one run; give the result of evolve.solve.")
    arrays = {str(name): x.values for name, x in run.data_vars.items() if "time" not in x.dims}
    facts = {name.removeprefix(_FACT): x for name, x in arrays.items() if name.startswith(_FACT)}
    return Start(None, facts) if facts else Start(spec.parse(run.attrs["copula"], arrays))


def members(sweep: xr.Dataset) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """The values of the swept keys, and the run, of each member of a sweep that has finished."""
    keys = [str(dim) for dim in sweep["tau"].dims if dim != "time"]
    for place in np.ndindex(*(sweep.sizes[key] for key in keys)):
        member = sweep.isel(dict(zip(keys, place, strict=True)))
        if member["tau"].isnull().all():
            continue
        own = {name: str(member[name].item()) for name in ("copula", "settings") if name in member}
        plan = Plan.restore(member["time"].values, own.get("settings", sweep.attrs["settings"]))
        attributes = versions("run") | own | plan_attributes(plan)
        values = {key: member[key].item() for key in keys}
        yield (
            values,
            member.drop_vars([*own, *keys]).drop_attrs(deep=False).assign_attrs(attributes),
        )
