"""An archive as a source: the start, the settings and the data that it holds."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evolve.copulas.base import Copula
from evolve.copulas.data.empirical import Empirical
from evolve.driver.origin import many_of, start_of
from evolve.errors import InputError
from evolve.io.archive.reading import read
from evolve.io.tables.pairs import Pairs
from evolve.trajectory.pairs import pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.settings import restored
from evolve.trajectory.variables import arrays_of


def _pairs(path: Path, record: dict[str, Any], x: Any, y: Any, times: Any = None) -> Pairs:
    """The observations, with the record of how they were first read."""
    rest = dict(record)
    return Pairs(
        x,
        y,
        times if times is not None and times.dtype.kind == "M" else None,
        np.arange(1, len(x) + 1),
        tuple(rest.pop("columns", ("x", "y"))),
        rest.pop("returns", False),
        rest.pop("file", path.name),
        rest.pop("checksum", ""),
        rest.pop("rows_used", len(x)),
        rest.pop("dropped", {}),
        detected=rest,
    )


def _start(path: Path, run: xr.Dataset) -> Any:
    kind = Provenance(run).kind
    if kind == "sweep":
        raise InputError(
            f"{path} holds a sweep, which has many starts; give one spec, such as "
            f'"{run["copula"].values.flat[0]}".'
        )
    if kind != "run":
        file = Provenance(run).data.get("file", "the data file")
        raise InputError(f"{path} holds no start, and not all the data behind it; give {file}.")
    if pair_names(run):
        return many_of(run)
    if (copula := start_of(run).copula) is None:
        raise InputError(
            f"{path} started from a Python callable, which an archive cannot hold; give a spec."
        )
    return copula


@dataclass(frozen=True)
class Stored:
    """What an archive offers to new work.

    A run offers its start and its `settings`, and a history the copula of all its data. `pairs`
    is None where the start is no sample of two variables. A sample of more names its `file`.
    """

    copula: Copula
    pairs: Pairs | None
    settings: dict[str, Any]
    file: str | None = None

    @classmethod
    def of(cls, path: Path) -> "Stored":
        """Read from an archive, finished or not."""
        with read(path, lazily=True)[0] as run:
            about = Provenance(run)
            if "data_x" in run:
                x, y, times = (run[f"data_{name}"].values for name in ("x", "y", "time"))
                pairs = _pairs(path, about.data, x, y, times)
                return cls(Empirical(x, y, origin=pairs.provenance()), pairs, {})
            start = _start(path, run)
            settings = restored(about.settings, arrays_of(run)) | {"times": run["time"].values}
        settings = {key: value for key, value in settings.items() if value is not None}
        if not isinstance(start, Empirical):
            return cls(start, None, settings, about.data.get("file"))
        pairs = _pairs(path, about.data, start.x, start.y)
        return cls(Empirical(start.x, start.y, origin=pairs.provenance()), pairs, settings)
