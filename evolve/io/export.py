"""`evolve.export`: a trajectory as CSV, in which no text can become a spreadsheet's formula."""

import csv
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import nullcontext
from itertools import product, repeat
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evolve.errors import InputError
from evolve.io.archive.reading import load
from evolve.io.archive.schema import grid_dims, is_surface
from evolve.io.files import PathLike, as_path, writing
from evolve.numerics.arrays import Array, brief

Rows = Iterator[Sequence[Any]]

_TIME_TOLERANCE = 1e-9  # `evolve show` prints times to ten digits, and those must be enough
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Some spreadsheets split at semicolons or tabs, so a cell may begin after one of those too.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-+=@＝＋－＠])|^(?=[\t\r])")


def as_text(value: object) -> str:
    text = str(value)
    return text if _NUMERAL.fullmatch(text) else _FORMULA.sub("'", text)


def _cells(values: Array) -> list[Any]:
    """Numbers with every digit, NaN as nothing, dates in ISO form, and text made harmless."""
    flat = np.ravel(values)
    if flat.dtype.kind == "M":
        known = ~np.isnat(flat)
        daily = (flat.astype("datetime64[D]") == flat)[known].all()
        return np.where(known, np.datetime_as_string(flat, "D" if daily else "auto"), "").tolist()
    if flat.dtype.kind in "fiub":
        return [x if x == x else "" for x in flat.tolist()]
    return [as_text(x) for x in flat.tolist()]


def _labels(run: xr.Dataset, dims: Sequence[Hashable]) -> list[Hashable]:
    """What names a row: the dimensions, or for one without values its coordinates if it has any."""
    names: list[Hashable] = []
    for dim in dims:
        along = [name for name, x in run.coords.items() if x.dims == (dim,)]
        names += along if along and dim not in along else [dim]
    return names


def _series(run: xr.Dataset) -> Rows:
    names = [n for n, x in run.data_vars.items() if "time" in x.dims and not is_surface(run, n)]
    if not names:
        raise InputError("there is no variable over time to export; give a whole trajectory.")
    columns = xr.broadcast(*(run[name] for name in names))
    labels = [run[name].broadcast_like(columns[0]) for name in _labels(run, columns[0].dims)]
    yield [as_text(column.name) for column in (*labels, *columns)]
    yield from zip(*(_cells(column.values) for column in (*labels, *columns)), strict=True)


def _nearest_date(dates: Array, time: Any) -> tuple[int, bool]:
    # Microseconds reach every year, where nanoseconds would silently wrap around.
    wanted = np.datetime64(time)
    if np.isnat(wanted):
        raise ValueError(time)
    gaps = np.abs(dates.astype("datetime64[us]") - wanted.astype("datetime64[us]"))
    same = (gaps == np.timedelta64(0, "us")).nonzero()[0]
    same = same[dates[same] == wanted] if len(same) else same
    return (int(same[0]), True) if len(same) else (int(gaps.argmin()), False)


def _nearest_time(times: Array, time: Any) -> tuple[int, bool]:
    gaps = np.abs(times - float(time))
    nearest = int(gaps.argmin())
    return nearest, gaps[nearest] <= _TIME_TOLERANCE * abs(times[nearest])


def _frame_number(times: Array, time: Any) -> int:
    if not len(times):
        raise InputError("no frame is finished yet; `evolve resume` the archive first.")
    dated = times.dtype.kind == "M"
    try:
        nearest, found = (_nearest_date if dated else _nearest_time)(times, time)
    except (TypeError, ValueError, OverflowError):
        kind = "a date such as 2020-03-16" if dated else "a number"
        raise InputError(f"the time must be {kind}, not {brief(time)}.") from None
    if not found:
        raise InputError(
            f"there is no frame at time {time}; the nearest is at {_cells(times[nearest])[0]}."
        )
    return nearest


def _frame(run: xr.Dataset, time: Any) -> Rows:
    grid = grid_dims(run)
    if "cdf" not in run or len(grid) < 2 or not {"time", *grid} <= set(run["cdf"].dims):
        way_out = "leave out --time" if "pair" in run.dims else "run it again without --no-surfaces"
        raise InputError(f"there are no surfaces to export; {way_out}.")
    cdf = run["cdf"].isel(time=[_frame_number(run["time"].values, time)])
    cdf = cdf.transpose(..., "time", *grid)
    axes = [_cells(cdf[dim].values) for dim in cdf.dims]
    outer, nodes = axes[: -len(grid)], axes[-len(grid) :]
    yield [*map(as_text, cdf.dims), "cdf"]
    for place in np.ndindex(*cdf.shape[: len(outer)]):
        labels = [column[at] for column, at in zip(outer, place, strict=True)]
        lines = cdf.variable[place].values.reshape(-1, len(nodes[-1]))
        for fixed, line in zip(product(*nodes[:-1]), lines, strict=True):
            yield from zip(*map(repeat, (*labels, *fixed)), nodes[-1], _cells(line), strict=False)


def export(
    run: xr.Dataset | PathLike, path: PathLike, *, time: Any = None, overwrite: bool = False
) -> None:
    """Write the per-time variables of a trajectory, or one of its frames, as CSV.

    Parameters
    ----------
    run
        A run, a sweep or a history, or the path of its archive.
    path
        The file to write, whose name ends in .csv.
    time
        Write the surface at this time instead, one node of the grid to a row.
    overwrite
        Replace an existing file.

    Examples
    --------
    >>> run = evolve.solve("fgm(theta=1)", [0, 0.1], grid=8)
    >>> evolve.export(run[["tau", "rho"]], "measures.csv")
    >>> with open("measures.csv") as file:
    ...     file.readline()
    'time,tau,rho\\n'
    """
    if not isinstance(run, xr.Dataset | str | os.PathLike):
        raise InputError(f"export takes a trajectory or an archive's path, not {brief(run)}.")
    if as_path(path).suffix.lower() != ".csv":
        raise InputError(f"cannot export to {path}: its name must end in .csv.")
    with nullcontext(run) if isinstance(run, xr.Dataset) else load(run) as dataset:
        target, source = as_path(path), dataset.encoding.get("source")
        if source and target.resolve() == Path(source).resolve():
            raise InputError(f"{path} is the archive itself; choose another name.")
        rows = _series(dataset) if time is None else _frame(dataset, time)
        header = next(rows)
        with (
            writing(path, overwrite) as temporary,
            temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            table = csv.writer(file)
            table.writerow(header)
            table.writerows(rows)
