"""Writing an archive: record by record as the work goes on, or all at once."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from evolve.errors import ArchiveError, DamagedArchiveError
from evolve.io.archive import notes, reading, schema
from evolve.io.archive.deferring import deferring_errors, write_all
from evolve.io.archive.notes import Note
from evolve.io.archive.schema import LEDGER, checksum
from evolve.io.files import (
    PathLike,
    as_path,
    cannot_write,
    destination,
    sole_writer,
    staged,
    writing,
)
from evolve.numerics.arrays import Array
from evolve.version import __version__


class Writer:
    """Writes records straight to their place in the file, each before its mark.

    HDF5 is not involved, so no kill can leave the file unreadable, and no reader is in the way.
    `done` says which records are finished and match their checksums, and `changed` lists those
    that are marked as finished but do not match.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading.opened(path) as file:
            if reading.header_changed(file):
                raise DamagedArchiveError(
                    f"the settings or data in {path} have changed since its start; run it again."
                )
            self._ledger = reading.Ledger.of(file)
            self.done = self._ledger.done.copy()
            self.changed = self._ledger.changed(file)
            self.done[self.changed] = False
            names = [
                *self._ledger.variables,
                *(f"{LEDGER}/{n}" for n in ("note", "checksum", "done")),
            ]
            self._slots = {
                name: (
                    file[name].id.get_offset(),
                    file[name].dtype,
                    file[name].size // len(self.done),
                )
                for name in names
            }
        packed = any(offset is None and size for offset, _, size in self._slots.values())
        if packed and not self.done.all():
            raise DamagedArchiveError(
                f"{path} has changed, and is compressed, so it cannot be mended; run it again."
            )

    def _put(self, name: str, record: int, values: Any) -> Array:
        offset, dtype, size = self._slots[name]
        array = np.ascontiguousarray(values, dtype).reshape(size)
        self._file.seek(offset + record * array.nbytes)
        write_all(self._file, array.view(np.uint8).data)
        return array

    def write(self, record: int, values: Mapping[str, Any], note: Note | None = None) -> None:
        """Finish a record, given its part of each record variable. A finished one is left be."""
        if self.done[record]:
            return
        text = notes.encode(note, self._ledger.dims)
        try:
            self._put(f"{LEDGER}/done", record, 0)
            # Tau goes last, so that a reader who knows nothing of the ledger can go by its NaN.
            order = sorted(self._ledger.variables, key=lambda name: name == "tau")
            written = {name: self._put(name, record, values[name]) for name in order}
            parts = [written[name] for name in self._ledger.variables]
            parts.append(self._put(f"{LEDGER}/note", record, text))
            self._put(f"{LEDGER}/checksum", record, checksum(parts))
            self._put(f"{LEDGER}/done", record, 1)
        except OSError as error:
            raise ArchiveError(
                f"cannot write {self.path}: {error.strerror}. It keeps the {self.done.sum()} of "
                f"{len(self.done)} {self._ledger.unit}s that are finished; make room, then "
                "`evolve resume` it."
            ) from None
        self.done[record] = True

    def remark(self, record: int, note: Note) -> None:
        """Leave a note on a record that could not be finished."""
        if not self.done[record]:
            with suppress(OSError):  # a full disk must not hide what the note is about
                self._put(f"{LEDGER}/note", record, notes.encode(note, self._ledger.dims))

    @contextmanager
    def until_finished(self, target: Path) -> Iterator["Writer"]:
        """Hold the file open, and afterwards give it the name `target` if it is whole."""
        try:
            self._file = self.path.open("r+b", buffering=0)
        except OSError as error:
            raise cannot_write(self.path, error) from None
        with self._file:
            yield self
            os.fsync(self._file.fileno())
        if self.path != target and self.done.all():
            if target.exists():
                self.path.chmod(target.stat().st_mode & 0o777)
            self.path = self.path.replace(target)


@contextmanager
def stream(path: PathLike, template: xr.Dataset, overwrite: bool = False) -> Iterator[Writer]:
    """Begin an archive shaped like `template`. One that it replaces stays until it is finished."""
    target = destination(path, overwrite)
    with sole_writer(target):
        place = reading.partial_path(target) if destination(target, overwrite).exists() else target
        with staged(place) as temporary:
            schema.create(temporary, template)
        with Writer(place).until_finished(target) as writer:
            yield writer


@contextmanager
def reopen(path: PathLike) -> Iterator[Writer]:
    """Continue an archive, or its unfinished replacement if there is one."""
    place = as_path(path)
    place = target = place.resolve() if place.is_symlink() else place
    if place.suffix == ".partial" and reading.pending(place.with_suffix("")):
        target = place.with_suffix("")
    place = reading.pending(target) or target
    with reading.opened(place) as file:
        finished = place == target and reading.Ledger.of(file).done.all()
    if finished and (writer := Writer(place)).done.all():
        yield writer  # neither locked nor opened for writing, so it may be read-only
        return
    with sole_writer(target):
        place = place if place.exists() else target  # another writer has just finished it
        with Writer(place).until_finished(target) as writer:
            yield writer


def write_whole(path: Path, run: xr.Dataset, compress: bool = False) -> None:
    """Write a finished archive under a name that nothing else uses, one record at a time."""
    dims, names = schema.record_dims(run), schema.record_variables(run)
    schema.create(path, run.assign_attrs({"evolve_version": __version__} | run.attrs), compress)
    shape, noted = [run.sizes[dim] for dim in dims], notes.by_record(run, dims)
    sums = np.full(max(math.prod(shape), 1), checksum([notes.encode(None)]), "<u4")
    with deferring_errors(path) as raw, h5py.File(raw, "r+") as file:
        small = {name: run[name].values for name in names if run[name].ndim <= len(dims) + 1}
        for name, values in small.items():
            file[name][...] = values
        for record, place in enumerate(np.ndindex(*shape)):
            parts = {
                n: small[n][place] if n in small else run[n].variable[place].values for n in names
            }
            for name in parts.keys() - small.keys():
                file[name][place] = parts[name]
            note = notes.encode(noted.get(record), dims)
            if record in noted:
                file[LEDGER]["note"][record] = note
            sums[record] = checksum([*map(np.asarray, parts.values()), note])
            raw.check()
        file[LEDGER]["checksum"][...] = sums
        file[LEDGER]["done"][...] = 1


def save(
    run: xr.Dataset, path: PathLike, *, overwrite: bool = False, compress: bool = False
) -> None:
    """Write a trajectory, or a selection from one, as an archive.

    Parameters
    ----------
    run
        A run, a sweep or a history, or any selection from one.
    path
        The file to write. It appears only once it is whole.
    overwrite
        Replace an existing file.
    compress
        Pack the surfaces without loss.

    Examples
    --------
    >>> run = evolve.solve("fgm(theta=1)", [0, 0.01, 0.1], grid=8)
    >>> evolve.save(run.sel(time=[0, 0.1]), "ends.h5")
    >>> evolve.verify("ends.h5").finished
    2
    """
    if not isinstance(run, xr.Dataset):
        raise ArchiveError(f"save takes the trajectory, then the path; got a {type(run).__name__}.")
    if "unfinished" in run.attrs:
        raise ArchiveError(
            f"the trajectory is unfinished, with {run.attrs['unfinished']}; resume its archive "
            'first, or del run.attrs["unfinished"] to save it as it is.'
        )
    with writing(path, overwrite) as temporary:
        write_whole(temporary, run, compress)


def compress(path: PathLike) -> None:
    """Pack the surfaces of a finished archive without loss, in place.

    Parameters
    ----------
    path
        The archive. It stays as it is until the packed one is whole.

    Examples
    --------
    >>> evolve.solve("fgm(theta=1)", [0, 0.1], grid=8, store="packed.h5").close()
    >>> evolve.compress("packed.h5")
    >>> evolve.verify("packed.h5").ok
    True
    """
    source = as_path(path)
    reading.read(source)[0].close()  # what is no archive is refused before anything is made
    with writing(source, overwrite=True) as temporary:
        with reading.opened(source) as file:
            ledger = reading.Ledger.of(file)
            if not ledger.done.all() or reading.pending(source):
                raise ArchiveError(f"{source} is unfinished; `evolve resume` it first.")
            if reading.header_changed(file) or ledger.changed(file):
                raise DamagedArchiveError(f"{source} fails its checksums; see `evolve check`.")
        with reading.load(source) as run:
            write_whole(temporary, run, compress=True)
