"""Writing an archive: record by record as the work goes on, or all at once."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from evolve.errors import ArchiveError, DamagedArchiveError
from evolve.io.archive import layout, reading
from evolve.io.archive.layout import LEDGER, NOTED, checksum, encode_note
from evolve.io.files import PathLike, cannot_write, destination, sole_writer, staged, writing
from evolve.numerics.arrays import Array
from evolve.version import __version__

Note = Mapping[str, Any]


class Writer:
    """Writes records straight to their place in the file, each before its mark.

    HDF5 is not involved, so no kill can leave the file unreadable, and no reader is in the way.
    `done` says which records are finished and match their checksums.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading.opened(path) as file:
            if reading.header_changed(file):
                raise DamagedArchiveError(
                    f"the settings or data in {path} have changed since it was written; run it again."
                )
            self._ledger = reading.Ledger.of(file)
            self.done = self._ledger.done.copy()
            self.done[self._ledger.changed(file)] = False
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
        if any(offset is None and size for offset, _, size in self._slots.values()):
            raise ArchiveError(f"{path} is compressed, so it cannot be continued; run it again.")

    def _put(self, name: str, record: int, values: Any) -> Array:
        offset, dtype, size = self._slots[name]
        array = np.ascontiguousarray(values, dtype).reshape(size)
        rest = array.view(np.uint8).data
        self._file.seek(offset + record * array.nbytes)
        while rest:
            rest = rest[self._file.write(rest) :]
        return array

    def write(self, record: int, values: Mapping[str, Any], note: Note | None = None) -> None:
        """Finish a record, given its part of each record variable."""
        try:
            self._put(f"{LEDGER}/done", record, 0)
            parts = [self._put(name, record, values[name]) for name in self._ledger.variables]
            parts.append(self._put(f"{LEDGER}/note", record, encode_note(note)))
            self._put(f"{LEDGER}/checksum", record, checksum(parts))
            self._put(f"{LEDGER}/done", record, 1)
        except OSError as error:
            raise ArchiveError(
                f"cannot write {self.path}: {error.strerror}. It keeps the {self.done.sum()} of "
                f"{len(self.done)} that are finished; make room, then `evolve resume` it."
            ) from None
        self.done[record] = True

    def remark(self, record: int, note: Note) -> None:
        """Leave a note on a record that could not be finished."""
        if not self.done[record]:
            self._put(f"{LEDGER}/note", record, encode_note(note))

    @contextmanager
    def _until_finished(self, target: Path) -> Iterator["Writer"]:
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
            self.path.replace(target)


@contextmanager
def stream(path: PathLike, template: xr.Dataset, overwrite: bool = False) -> Iterator[Writer]:
    """Begin an archive shaped like `template`. One that it replaces stays until it is finished."""
    target = destination(path, overwrite)
    with sole_writer(target):
        place = reading.partial_path(target) if destination(target, overwrite).exists() else target
        with staged(place) as temporary:
            layout.create(temporary, template)
        with Writer(place)._until_finished(target) as writer:
            yield writer


@contextmanager
def reopen(path: PathLike) -> Iterator[Writer]:
    """Continue an archive, or its unfinished replacement if there is one."""
    target = Path(path).expanduser().resolve()
    if target.suffix == ".partial":
        target, place = target.with_suffix(""), target
    else:
        place = reading.pending(target) or target
    with (
        reading.opened(place),
        sole_writer(target),
        Writer(place)._until_finished(target) as writer,
    ):
        yield writer


def _notes_by_record(run: xr.Dataset, dims: tuple[str, ...]) -> dict[int, Note]:
    """The notes of those records that a dataset, which may be a selection, still holds."""
    notes = json.loads(run.attrs.get(NOTED.get(run.attrs.get("kind", ""), ""), "[]"))
    places = [{value: at for at, value in enumerate(run[dim].values.tolist())} for dim in dims]
    found = {}
    for note in notes:
        index = [place.get(note["at"].get(dim)) for dim, place in zip(dims, places, strict=True)]
        if dims and None not in index:
            found[int(np.ravel_multi_index(index, [len(p) for p in places]))] = note  # type: ignore[arg-type]
    return found


def write_whole(path: Path, run: xr.Dataset, compress: bool = False) -> None:
    """Write a finished archive under a name that nothing else uses, one record at a time."""
    dims, names = layout.record_dims(run), layout.record_variables(run)
    layout.create(path, run.assign_attrs({"evolve_version": __version__} | run.attrs), compress)
    shape, notes = [run.sizes[dim] for dim in dims], _notes_by_record(run, dims)
    sums = np.full(max(math.prod(shape), 1), checksum([encode_note(None)]), "<u4")
    with h5py.File(path, "r+") as file:
        small = {name: run[name].values for name in names if run[name].ndim <= len(dims) + 1}
        for name, values in small.items():
            file[name][...] = values
        for record, place in enumerate(np.ndindex(*shape)):
            parts = {
                n: small[n][place] if n in small else run[n].variable[place].values for n in names
            }
            for name in parts.keys() - small.keys():
                file[name][place] = parts[name]
            note = encode_note(notes.get(record))
            if record in notes:
                file[LEDGER]["note"][record] = note
            sums[record] = checksum([*map(np.asarray, parts.values()), note])
        file[LEDGER]["checksum"][...] = sums
        file[LEDGER]["done"][...] = 1


def save(
    run: xr.Dataset, path: PathLike, *, overwrite: bool = False, compress: bool = False
) -> None:
    """Write a trajectory, or a selection from one, as an archive.

    The file appears only once it is whole, and replaces another only with `overwrite`.
    `compress` packs the surfaces without loss.
    """
    if not isinstance(run, xr.Dataset):
        raise ArchiveError(f"save takes the trajectory, then the path; got a {type(run).__name__}.")
    with writing(path, overwrite) as temporary:
        write_whole(temporary, run, compress)


def compress(path: PathLike) -> None:
    """Pack the surfaces of a finished archive without loss, in place."""
    source = Path(path).expanduser()
    with reading.opened(source) as file, writing(source, overwrite=True) as temporary:
        run, ledger = reading.read(source)
        with run:
            if not ledger.done.all() or reading.pending(source):
                raise ArchiveError(f"{source} is unfinished; `evolve resume` it first.")
            if reading.header_changed(file) or ledger.changed(file):
                raise DamagedArchiveError(f"{source} fails its checksums; see `evolve check`.")
            write_whole(temporary, run, compress=True)
