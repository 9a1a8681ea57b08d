"""The runs in a sweep."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from evolve.trajectory.provenance import Provenance, of_flow, with_violations


def member_settings(sweep: xr.Dataset) -> list[dict[str, Any]]:
    """The settings of each member, in the order of their records."""
    if "settings" not in sweep:
        return [Provenance(sweep).settings] * sweep["copula"].size
    return [json.loads(text) for text in sweep["settings"].values.flat]


def members(sweep: xr.Dataset) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """The values of the swept keys, and the run, of each member that has finished."""
    keys, whole = [str(dim) for dim in sweep["tau"].dims if dim != "time"], Provenance(sweep)
    chosen = {name: x.item() for name, x in sweep.coords.items() if not x.ndim}
    for place in np.ndindex(*(sweep.sizes[key] for key in keys)):
        member = sweep.isel(dict(zip(keys, place, strict=True)))
        if member["tau"].isnull().all():
            continue
        own = {name: str(member[name].item()) for name in ("copula", "settings") if name in member}
        settings = json.loads(own["settings"]) if "settings" in own else whole.settings
        values = {key: member[key].item() for key in keys}
        run = member.drop_vars([*own, *keys]).drop_attrs(deep=False)
        run = run.assign_attrs(of_flow("run", own.get("copula", ""), settings))
        here = (chosen | values).items()
        notes = [n for n in whole.violations if all(n["at"].get(key, x) == x for key, x in here)]
        yield values, with_violations(run, notes)
