"""`evolve.export`: a trajectory as CSV, in which no text can become a spreadsheet's formula."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evolve.errors import InputError
from evolve.io.archive.reading import load
from evolve.io.files import PathLike, as_path, writing
from evolve.numerics.arrays import Array, brief

Rows = Iterator[Sequence[Any]]

_TIME_TOLERANCE = 1e-9  # `evolve show` prints times to ten digits, and those must be enough
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Some spreadsheets split at semicolons or tabs, so a cell may begin after one of those too.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[-+=@＝＋－＠])|^(?=[\t\r])")


def _text(value: object) -> str:
    text = str(value)
    return text if _NUMERAL.fullmatch(text) else _FORMULA.sub("'", text)


def _cells(values: Array) -> list[Any]:
    """Numbers with every digit, NaN as nothing, dates in ISO form, and text made harmless."""
    flat = np.ravel(values)
    if flat.dtype.kind == "M":
        daily = (flat.astype("datetime64[D]") == flat).all()
        return np.datetime_as_string(flat, "D" if daily else "auto").tolist()
    if flat.dtype.kind in "fiub":
        return [x if x == x else "" for x in flat.tolist()]
    return [_text(x) for x in flat.tolist()]


def _series(run: xr.Dataset) -> Rows:
    names = [name for name, x in run.data_vars.items() if "time" in x.dims and "u" not in x.dims]
    if not names:
        raise InputError("there is no variable over time to export; give a whole trajectory.")
    columns = xr.broadcast(*(run[name] for name in names))
    labels = [run[dim].broadcast_like(columns[0]) for dim in columns[0].dims]
    yield [_text(column.name) for column in (*labels, *columns)]
    yield from zip(*(_cells(column.values) for column in (*labels, *columns)), strict=True)


def _frame_number(times: Array, time: Any) -> int:
    dated = times.dtype.kind == "M"
    try:
        wanted: Any = np.datetime64(time) if dated else float(time)
        gaps = np.abs(times - wanted)
    except (TypeError, ValueError):
        kind = "a date such as 2020-03-16" if dated else "a number"
        raise InputError(f"the time must be {kind}, not {brief(time)}.") from None
    if not len(times):
        raise InputError("no frame is finished yet; `evolve resume` the archive first.")
    nearest = int(gaps.argmin())
    if not (
        times[nearest] == wanted
        or (not dated and gaps[nearest] <= _TIME_TOLERANCE * times[nearest])
    ):
        raise InputError(
            f"there is no frame at time {time}; the nearest is at {_cells(times[nearest])[0]}."
        )
    return nearest


def _frame(run: xr.Dataset, time: Any) -> Rows:
    if "cdf" not in run or not {"time", "u", "v"} <= set(run["cdf"].dims):
        raise InputError("there are no surfaces to export; run it again without --no-surfaces.")
    cdf = run["cdf"].transpose(..., "time", "u", "v")
    cdf = cdf.isel(time=[_frame_number(run["time"].values, time)])
    *outer, along_u, along_v = (_cells(cdf[dim].values) for dim in cdf.dims)
    yield [*map(_text, cdf.dims), "cdf"]
    for place in np.ndindex(*cdf.shape[:-2]):
        labels = [repeat(column[at]) for column, at in zip(outer, place, strict=True)]
        for u, row in zip(along_u, cdf.variable[place].values, strict=True):
            yield from zip(*labels, repeat(u), along_v, _cells(row), strict=False)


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
        Write the surface at this time instead, one node (u, v) to a row.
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
