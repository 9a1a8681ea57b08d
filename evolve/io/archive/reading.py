"""Opening an archive, and saying what is wrong with one that cannot be opened."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from evolve.errors import ArchiveError, DamagedArchiveError, EvolveWarning
from evolve.io.archive import notes
from evolve.io.archive.masking import finished_only
from evolve.io.archive.schema import LEDGER, checksum, header_checksum
from evolve.io.files import PathLike, as_path
from evolve.numerics.arrays import Array
from evolve.version import FORMAT_VERSION

_UNREADABLE = (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError)
_SUPERBLOCK_BYTES = 96  # HDF5 calls a shorter file unreadable, not truncated
_NOTES_AT_ONCE = 16384  # 8 MB, where a million records have 512 MB
_SMALL_BYTES = 2**22  # a variable up to this size is read whole, which spares a call a record
_AGAIN = "Restore it from a copy, or run it again."


def partial_path(path: Path) -> Path:
    """Where a run that is to replace an archive keeps its frames until it is finished."""
    return path.with_name(path.name + ".partial")


def pending(path: Path) -> Path | None:
    """The unfinished replacement of an archive, if there is one and it is the newer."""
    partial = partial_path(path)
    newer = partial.is_file() and (
        not path.exists() or partial.stat().st_mtime >= path.stat().st_mtime
    )
    return partial if newer else None


def _open(path: Path) -> h5py.File:
    if not path.is_file():
        cause = "is a folder" if path.is_dir() else "does not exist"
        raise ArchiveError(f"{path} {cause}; give an archive, as `evolve run -o` writes one.")
    try:
        file = h5py.File(path, "r")
        if h5py.h5f.get_obj_count(file.id, h5py.h5f.OBJ_DATASET):
            # Someone in this process holds a dataset open, with a buffer that knows nothing of
            # what a Writer has added since. HDF5 shares it with all who use the same driver.
            file.close()
            file = h5py.File(path, "r", driver="stdio")
        return file
    except PermissionError:
        raise ArchiveError(f"{path} may not be read; check its permissions.") from None
    except OSError as error:
        if isinstance(error, BlockingIOError) or "already open" in str(error):
            raise ArchiveError(f"{path} is open for writing elsewhere; close it there.") from None
        with path.open("rb") as raw:
            opening = raw.read(8)
        if not b"\x89HDF\r\n\x1a\n".startswith(opening):
            raise ArchiveError(
                f"{path} is not an HDF5 file; give an archive, as `evolve run -o` writes one."
            ) from None
        cut = "truncated" in str(error) or path.stat().st_size < _SUPERBLOCK_BYTES
        cause = "truncated: its end is missing" if cut else "damaged: HDF5 cannot read its header"
        raise DamagedArchiveError(f"{path} is {cause}. {_AGAIN}") from None


def _self_contained(group: h5py.Group) -> bool:
    """Whether nothing in a group points outside the file."""
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            return False
        item = group[name]
        if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
            return False
    return True


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """The file, once it is known to be an archive that this release can read."""
    with _open(path) as file:
        try:
            version = file.attrs.get("format_version")
            foreign = version is None or "evolve_version" not in file.attrs
            if not foreign and (version := int(np.ravel(version)[0])) > FORMAT_VERSION:
                raise ArchiveError(
                    f"{path} has format version {version}, newer than this evolve, which reads up "
                    f"to {FORMAT_VERSION}; upgrade evolve."
                )
            if foreign or LEDGER not in file or not all(map(_self_contained, (file, file[LEDGER]))):
                raise ArchiveError(
                    f"{path} is an HDF5 file, but not an evolve archive; open it with xarray or "
                    "h5py, and write archives with evolve.save."
                )
            yield file
        except ArchiveError:
            raise
        except _UNREADABLE as error:
            cause = str(error).splitlines()[0][:120]
            raise DamagedArchiveError(f"{path} is damaged ({cause}). {_AGAIN}") from None


@dataclass(frozen=True)
class Ledger:
    """Which records are finished, and their notes."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    variables: list[str]
    done: Array
    noted: dict[int, notes.Note]

    @classmethod
    def of(cls, file: h5py.File) -> "Ledger":
        group = file[LEDGER]
        dims, variables = (json.loads(group.attrs[key]) for key in ("dimensions", "variables"))
        done, noted = group["done"][()] == 1, {}
        for start in range(0, len(done), _NOTES_AT_ONCE):
            block = group["note"][start : start + _NOTES_AT_ONCE]
            for at in np.flatnonzero(block[:, 0]).tolist():
                if note := notes.decode(block[at]):
                    noted[start + at] = note
        return cls(tuple(dims), tuple(len(file[dim]) for dim in dims), variables, done, noted)

    @property
    def unit(self) -> str:
        """What a record is."""
        return "frame" if self.dims in (("time",), ()) else "member"

    @property
    def reached(self) -> str:
        """How many records are finished, in words."""
        return f"{self.done.sum()} of {len(self.done)} {self.unit}s"

    def changed(self, file: h5py.File) -> list[int]:
        """The finished records that no longer match their checksums."""
        found, sums = [], file[LEDGER]["checksum"][()]
        stored = [*(file[name] for name in self.variables), file[LEDGER]["note"]]
        *sources, texts = [x[()] if x.nbytes < _SMALL_BYTES and not x.chunks else x for x in stored]
        for record in np.flatnonzero(self.done).tolist():
            empty = 0 in self.shape or not sources
            place = () if empty else np.unravel_index(record, self.shape)
            try:
                parts = [np.asarray(source[place]) for source in sources] + [texts[record]]
            except OSError:  # a compressed frame that no longer unpacks
                parts = []
            if checksum(parts) != sums[record]:
                found.append(record)
        return found


def header_changed(file: h5py.File) -> bool:
    """Whether the settings, coordinates or starting data no longer match their checksum."""
    return bool(header_checksum(file) != np.ravel(file[LEDGER].attrs["header_checksum"])[0])


def read(path: Path) -> tuple[xr.Dataset, Ledger]:
    """All of an archive, finished or not, with the surfaces left on disk until they are used."""
    with opened(path) as file:
        ledger = Ledger.of(file)
        driver = "stdio" if file.driver == "stdio" else None
        # Under its own lock xarray shares handles by path, and one may be of a file that has since
        # been replaced. h5py does the locking that is needed.
        dataset = xr.open_dataset(
            path, engine="h5netcdf", driver=driver, lock=False, cache=False, decode_timedelta=False
        )
        for name, variable in dataset.variables.items():
            if name in ledger.variables and variable.ndim <= len(ledger.dims) + 1:
                variable.load()
        dataset.attrs = {
            key: value.item() if isinstance(value, np.generic) else value
            for key, value in dataset.attrs.items()
        }
        dataset.attrs |= notes.as_attributes(dataset, ledger.dims, ledger.noted)
    return dataset, ledger


def load(path: PathLike) -> xr.Dataset:
    """Open an archive. Surfaces are read from disk only when they are used.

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
    with opened(source) as file:
        if header_changed(file):
            message = f"the settings or data in {source} have changed; see `evolve check`."
            warnings.warn(message, EvolveWarning, stacklevel=2)
    dataset, ledger = read(source)
    if not ledger.done.all():
        dataset = finished_only(dataset, ledger.variables, ledger.done.reshape(ledger.shape))
        dataset.attrs["unfinished"] = ledger.reached
        message = f"{source} is unfinished, with {ledger.reached}; `evolve resume` completes it."
        warnings.warn(message, EvolveWarning, stacklevel=2)
    elif partial := pending(source):
        message = (
            f"an unfinished replacement of {source} is in {partial}; `evolve resume` completes it."
        )
        warnings.warn(message, EvolveWarning, stacklevel=2)
    return dataset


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
