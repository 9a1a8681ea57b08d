"""Bringing the archive of a history up to date with data that have grown."""

from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from evolve.analysis.rolling.history import follower, roll
from evolve.analysis.rolling.panel import Panel, in_time
from evolve.analysis.rolling.settings import PYTHON_OBJECT, Settings
from evolve.analysis.rolling.windows import Timeline, time_label
from evolve.errors import ArchiveError, DamagedArchiveError, DataError, unknown
from evolve.experiments.file import Experiment
from evolve.io.archive import reading
from evolve.io.archive.writing import write_whole
from evolve.io.files import PathLike, destination, sole_writer, staged
from evolve.io.tables.values.returns import ROUNDING
from evolve.trajectory.provenance import Provenance
from evolve.wording import either

SETTINGS = tuple(field.name for field in fields(Settings))

_AFRESH = either("start afresh with --overwrite in place of --append", "start a new archive")
_CHOICES = ("columns", "returns", "start", "missing", "sheet", "table", "date_column")
_SPELLINGS = ("date_order", "decimal", "separator", "encoding")


def _stored(path: Path) -> xr.Dataset:
    """The history in an archive, with its surfaces left on disk."""
    run, ledger = reading.read(path, lazily=True)
    if (kind := Provenance(run).kind) != "history":
        run.close()
        raise ArchiveError(f"{path} holds a {kind}, not a history; append to another archive.")
    if not ledger.done.all():
        run.close()
        raise DamagedArchiveError(f"{path} is unfinished; {_AFRESH}.")
    return run


def read_as_before(experiment: Experiment, path: PathLike) -> Any:
    """The experiment's data. Whatever it leaves open is read as it was for the archive."""
    if not Path(path).expanduser().exists():
        return experiment.data()
    with _stored(Path(path).expanduser()) as run:
        origin, many = Provenance(run).data, "pair" in run.dims
    if origin and origin["date_column"] is None:
        origin["date_column"] = "none"
    if "files" in origin:
        origin["columns"] = [file["column"] for file in origin["files"]]
    if "member" in origin and origin["sheet"] is None:
        origin["sheet"] = origin["member"]

    def attempt(keys: tuple[str, ...]) -> Any:
        before = {key: origin[key] for key in keys if origin.get(key) is not None}
        names = before.pop("columns", None)
        if names and not experiment.settings.keys() & {"columns", "series"}:
            before["series" if many else "columns"] = names
        return replace(experiment, settings=before | experiment.settings).data()

    # The file may have been saved in another way since, so its spellings are first found anew.
    try:
        return attempt(_CHOICES)
    except DataError:
        for keys in (_CHOICES + _SPELLINGS, _CHOICES[:4]):
            with suppress(DataError):
                return attempt(keys)
        raise


def _same_settings(path: Path, old: xr.Dataset, given: dict[str, Any]) -> Settings:
    stored = Settings(**Provenance(old).settings)
    settings = replace(stored, **{key: x for key, x in given.items() if x is not None})
    for key, value in settings.record.items():
        if value != stored.record[key]:
            raise ArchiveError(
                f"{path} was made with {key} = {stored.record[key]}, not {value}; "
                f"leave that setting out, or {_AFRESH}."
            )
    return settings


def _held(record: dict[str, Any]) -> str:
    *others, last = record["columns"]
    return f"{'log returns of ' * record['returns']}{', '.join(others)} and {last}"


def _require_same_series(path: Path, old: xr.Dataset, data: Timeline | Panel) -> None:
    before = Provenance(old).data
    if before and data.origin and (held := _held(before)) != (given := _held(data.origin)):
        raise DataError(f"{path} holds {held}, not {given}; give the same, or {_AFRESH}.")
    count = old.sizes.get("series", 2)
    if ("pair" in old.dims, count) != (isinstance(data, Panel), len(data.names)):
        held = f"{count} series, as --series gives them" if "pair" in old.dims else "two columns"
        raise DataError(f"{path} follows {held}; give the same, or {_AFRESH}.")


def _is_unmoved(path: Path, old: xr.Dataset, data: Timeline | Panel) -> bool:
    """Whether the old observations are the same to the last bit; a real change is refused."""
    times = old["data_time"].values
    if (times.dtype.kind == "M") != data.dated:
        has = "no dates, and these data have" if data.dated else "dates, and these data have no"
        raise DataError(f"{path} has {has} dates; see --date-column, or {_AFRESH}.")
    n = min(len(times), len(data))
    before = np.column_stack([old[name].values[:n] for name in data.arrays])
    now = np.column_stack([values[:n] for _, values in data.arrays.values()])
    slack = ROUNDING * data.origin.get("returns", False)
    differs = ~np.isclose(before, now, rtol=0, atol=slack, equal_nan=True).all(axis=1)
    differs |= times[:n] != data.times[:n]
    if differs.any():
        at = int(differs.argmax())
        was, there = time_label(times[at]), data.label(at)
        change = f"they have {there} where the archive has {was}"
        if was == there:
            change = f"the values at {was} have changed"
        raise DataError(
            f"the earlier data differ from those in {path}: {change}. Give the old rows "
            f"unchanged with the new ones after them, or {_AFRESH}."
        )
    if n < len(times):
        raise DataError(
            f"the data end at {data.label(-1)}, and those in {path} go on to "
            f"{time_label(times[-1])}; give the longer data, or {_AFRESH}."
        )
    return np.array_equal(before, now, equal_nan=True)


def _require_whole(path: Path, old: xr.Dataset, data: Timeline | Panel, settings: Settings) -> None:
    """Refuse a selection from a history, which `evolve.save` writes as readily as the whole."""
    following = follower(data, settings)
    shapes = {name: blank.shape[1:] for name, blank in following.blank(0).items()}
    if not (
        {*shapes, *data.arrays, "data_time"} <= set(old.data_vars)
        and all(
            shape == tuple(n for dim, n in old[name].sizes.items() if dim != "time")
            for name, shape in shapes.items()
        )
        and np.array_equal(
            old["time"].values, old["data_time"].values[settings.window - 1 :: settings.step]
        )
    ):
        raise ArchiveError(f"{path} holds only a part of a history; {_AFRESH}.")


def _extended(
    path: Path, data: Timeline | Panel, given: dict[str, Any], progress: bool
) -> tuple[xr.Dataset | None, int, bool]:
    """The longer history, or None if it is the stored one; the old windows; their compression."""
    with _stored(path) as old:
        settings, about = _same_settings(path, old, given), Provenance(old)
        _require_same_series(path, old, data)
        _require_whole(path, old, data, settings)
        reading.require_unchanged(path, f"see `evolve check`, or {_AFRESH}")
        packed = "cdf" in old and bool(old["cdf"].encoding.get("zlib"))
        reusable = _is_unmoved(path, old, data)
        same = len(data) == old.sizes["observation"] and data.origin == about.data
        # A release without the setting `block` drew percentile bands, which must not mix.
        reusable &= not settings.bootstrap or "block" in about.settings
        reusable &= PYTHON_OBJECT not in str(settings.record["margins"])  # it may be another
        run = None if same else roll(data, settings, progress, old if reusable else None)
        return run, old.sizes["time"], packed


def append_history(data: Any, path: PathLike, *, progress: bool = False, **settings: Any) -> int:
    """Add the new windows to the archive of a history, which then equals a fresh one.

    An archive that does not exist is made. One that does stays as it is until its replacement is
    whole, and keeps its compression.

    Parameters
    ----------
    data
        As for `history`: the archive's observations, unchanged, and any later ones.
    path
        The archive.
    progress, **settings
        As for `history`. Settings that are not given are the archive's.

    Returns
    -------
    int
        The number of windows added.

    Raises
    ------
    InputError
        If the earlier data, the columns or a setting differ from the archive's.

    Examples
    --------
    >>> data = evolve.Gaussian(0.5).sample(90, rng=0)
    >>> evolve.append_history(data[:60], "growing.h5", window=30, step=30, grid=8, bootstrap=0)
    2
    >>> evolve.append_history(data, "growing.h5")
    1
    """
    for key in settings.keys() - SETTINGS:
        raise unknown("setting", key, SETTINGS)
    data, target = in_time(data), destination(path, True)
    fresh = Settings.for_series(len(data.names), **settings)
    with sole_writer(target):
        if target.exists():
            run, before, packed = _extended(target, data, settings, progress)
        else:
            run, before, packed = roll(data, fresh, progress), 0, False
        if run is None:
            return 0
        with staged(target) as temporary:
            write_whole(temporary, run, packed)
    return run.sizes["time"] - before
