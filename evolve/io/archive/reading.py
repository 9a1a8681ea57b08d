"""An archive as a dataset."""

import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from evolve.errors import ArchiveError, DamagedArchiveError, EvolveWarning
from evolve.io.archive import dates, notes, opening, schema
from evolve.io.archive.ledger import Ledger, require_same_header
from evolve.io.archive.opening import Source, opened
from evolve.io.archive.records import Records
from evolve.io.archive.replacing import pending
from evolve.io.files import PathLike, as_path

_QUICK_BYTES = 2**26  # surfaces up to this size are verified in a few hundredths of a second


def _dataset(source: Source, ledger: Ledger, records: Records) -> xr.Dataset:
    """The header in memory, around record variables that are read when they are used."""
    variables = {}
    with source.raw() as raw:
        raw.seek(0)
        with xr.open_dataset(raw, engine="h5netcdf", decode_cf=False, lock=False) as stored:
            for name, variable in stored.variables.items():
                if name in ledger.variables:
                    lazy = records.lazy(str(name))
                    variable = xr.Variable(variable.dims, lazy, variable.attrs, variable.encoding)
                else:
                    variable = dates.decode(variable.load())
                if name == "time" and dates.UNITLESS.items() <= variable.attrs.items():
                    del variable.attrs["units"]
                variable.encoding["source"] = str(source.real_path)
                variables[name] = variable
    attributes = {k: x.item() if isinstance(x, np.generic) else x for k, x in stored.attrs.items()}
    dataset = xr.decode_cf(xr.Dataset(variables, attrs=attributes), decode_timedelta=False)
    dataset.attrs |= notes.as_attributes(dataset, ledger.dims, ledger.noted)
    dataset.encoding["source"] = str(source.real_path)
    dataset.set_close(source.close)
    return dataset


def _verify_measures(dataset: xr.Dataset, ledger: Ledger, records: Records, apart: bool) -> None:
    """Bring the measures into memory, verified, if that does not take reading a large file.

    Where the measures have no checksum `apart` from the surfaces, a damaged record raises only
    when it is used, since the damage may be in a surface that never is.
    """
    records.verify_measures(np.array(list(ledger.texts), int))
    if apart or sum(dataset[name].nbytes for name in ledger.surfaces) <= _QUICK_BYTES:
        with suppress(*() if apart else (DamagedArchiveError,)):
            records.verify_measures(np.arange(len(ledger.done)))
            for name in ledger.measures:
                dataset.variables[name].load()


def read(path: Path, lazily: bool = False) -> tuple[xr.Dataset, Ledger]:
    """All of an archive, with NaN for what is unfinished. Surfaces are read when they are used.

    With `lazily` so are the measures, and an archive with a damaged record opens too.
    """
    source = Source(path)
    try:
        with source.hdf5() as file:
            require_same_header(path, file)
            ledger = Ledger.of(file)
            records, apart = Records(source, file, ledger), schema.PARTS in file[schema.LEDGER]
            dataset = _dataset(source, ledger, records)
        if not lazily:
            _verify_measures(dataset, ledger, records, apart)
    except BaseException:
        source.close()
        raise
    if not opening.CAN_REPLACE_OPEN_FILES:
        source.close()  # or the result would stand in the way of the next run
    return dataset, ledger


def load(path: PathLike) -> xr.Dataset:
    """Open an archive. Surfaces are read from disk only when they are used.

    Each value is verified against its checksum as it is read, and one that has changed raises
    `ArchiveError`.

    An unfinished archive gives a warning, and the attribute `unfinished` says how far it got. A
    run then holds only its finished frames, and a sweep has NaN for the members still to come.

    Parameters
    ----------
    path
        The archive.

    Returns
    -------
    xarray.Dataset
        The run, sweep or history. Close it, or use it in a `with` block, to let go of the file.

    Examples
    --------
    >>> evolve.solve("fgm(theta=0.9)", [0, 0.1], grid=8, store="stored.h5").close()
    >>> with evolve.load("stored.h5") as run:
    ...     print(run.rho.sel(time=0).values.round(10))
    0.3
    """
    source = as_path(path)
    dataset, ledger = read(source)
    if not ledger.done.all():
        if not schema.is_sweep(dataset):
            whole = dataset
            dataset = whole.isel(time=np.flatnonzero(ledger.done), missing_dims="ignore")
            dataset.set_close(whole.close)
        dataset.attrs["unfinished"] = ledger.reached
        message = f"{source} is unfinished, with {ledger.reached}; `evolve resume` completes it."
        warnings.warn(message, EvolveWarning, stacklevel=2)
    elif partial := pending(source):
        message = (
            f"an unfinished replacement of {source} is in {partial}; `evolve resume` completes it."
        )
        warnings.warn(message, EvolveWarning, stacklevel=2)
    return dataset


def require_unchanged(path: Path, way_out: str = "see `evolve check`") -> None:
    """Refuse an archive in which any record fails its checksum."""
    with opened(path) as file:
        if Ledger.of(file).changed(file):
            raise DamagedArchiveError(f"{path} fails its checksums; {way_out}.")


def require_not_stopped(store: PathLike | None, overwrite: bool) -> None:
    """Point to `evolve resume` where new work meets an archive that was left unfinished."""
    reached = None
    if store is not None and not overwrite:
        path = as_path(store)
        with suppress(ArchiveError, OSError), opened(pending(path) or path) as file:
            ledger = Ledger.of(file)
            reached = None if ledger.done.all() else ledger.reached
    if reached:
        raise ArchiveError(
            f"{store} already exists and is unfinished, with {reached}; complete it with "
            "`evolve resume`, or start again with --overwrite."
        )
