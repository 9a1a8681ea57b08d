"""What a plot is drawn from: a trajectory of any kind."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import xarray as xr

from evolve.copulas.base import Copula
from evolve.errors import InputError
from evolve.numerics.arrays import Array, brief
from evolve.trajectory.members import members
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import with_time


def is_listing(source: Any) -> bool:
    """Whether a source is a list or a dict of sources, and not a matrix or two columns of data."""
    items = list(source.values()) if isinstance(source, Mapping) else source
    if isinstance(source, xr.Dataset) or not isinstance(items, list | tuple):
        return False
    return not items or any(
        isinstance(item, xr.Dataset | Copula | str) or is_dataclass(item) for item in items
    )


def as_trajectory(run: Any) -> xr.Dataset:
    """A run, a sweep or a history, with `time` as a dimension. One member of a sweep is a run."""
    if not (isinstance(run, xr.Dataset) and {"time", "tau", "rho"} <= set(run.variables)):
        raise InputError(
            f"this plot needs a trajectory, as evolve.solve or evolve.load gives one, not "
            f"{brief(run)}."
        )
    run = run if "time" in run.dims else with_time(run)
    if kind_of(run) != "sweep" or run["tau"].ndim > 1:
        return run
    for _, member in members(run):
        return member
    raise InputError("this member of the sweep has not finished; `evolve show` says why.")


def kind_of(run: xr.Dataset) -> str:
    """One of "run", "sweep", "history" and "dynamic"."""
    return Provenance(run).kind


def is_dated(run: xr.Dataset) -> bool:
    """Whether time is that of the data, and not of the flow."""
    return kind_of(run) in ("history", "dynamic")


def evenly_spaced(count: int, most: int) -> list[int]:
    """At most `most` evenly spread indices below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def elapsed(run: xr.Dataset) -> Array:
    """How far each frame of a run lies from its start."""
    return Provenance(run).elapsed()
