"""Writing an archive: record by record as the work goes on, or all at once."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from evolve.errors import ArchiveError, DamagedArchiveError, EvolveWarning
from evolve.io import files
from evolve.io.archive import notes, reading, schema
from evolve.io.archive.deferring import deferring_errors, write_all
from evolve.io.archive.ledger import Ledger, require_same_header
from evolve.io.archive.notes import Note
from evolve.io.archive.opening import opened
from evolve.io.archive.replacing import (
    PARTIAL,
    fingerprint,
    partial_path,
    pending,
    require_expendable,
)
from evolve.io.archive.schema import LEDGER, PARTS
from evolve.io.files import PathLike
from evolve.numerics.arrays import Array
from evolve.version import __version__


class _Slot:
    """Where the records' parts of a variable lie in the file, given the axes that count records.

    A part is one stretch of bytes if those axes are in front, and otherwise several.
    """

    def __init__(self, stored: h5py.Dataset, axes: Sequence[int]) -> None:
        self.offset, self.dtype, shape = stored.id.get_offset(), stored.dtype, stored.shape
        self.compressed = self.offset is None and stored.size > 0
        self.shape = tuple(length for axis, length in enumerate(shape) if axis not in axes)
        strides = [self.dtype.itemsize * math.prod(shape[at + 1 :]) for at in range(len(shape))]
        self._steps = [(shape[axis], strides[axis]) for axis in reversed(axes)]
        before = [axis for axis in range(axes[-1]) if axis not in axes]
        distances = ([at * strides[axis] for at in range(shape[axis])] for axis in before)
        self._stretches = list(map(sum, product(*distances)))

    def starts(self, record: int) -> list[int]:
        """The offset of each stretch of a record."""
        start = self.offset
        for length, stride in self._steps:
            record, index = divmod(record, length)
            start += index * stride
        return [start + distance for distance in self._stretches]


class Writer:
    """Writes records straight to their place in the file, each before its mark.

    HDF5 is not involved, so no kill can leave the file unreadable, and no reader is in the way.
    `done` says which records need no more work. `changed` lists those that are marked as finished
    but do not match their checksums.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with opened(path) as file:
            require_same_header(path, file)
            self._ledger = ledger = Ledger.of(file)
            self._replaces = file[LEDGER].attrs.get(schema.REPLACES)
            self.changed = ledger.changed(file)
            own = [name for name in ("note", "checksum", PARTS, "done") if name in file[LEDGER]]
            axes: dict[str, Sequence[int]] = {f"{LEDGER}/{name}": [0] for name in own}
            for name, along in (ledger.measures | ledger.surfaces).items():
                axes[name] = along[: len(ledger.dims)]
            self._slots = {name: _Slot(file[name], along) for name, along in axes.items()}
        self.done = ledger.done.copy()
        self.done[self.changed] = False
        if not any(slot.compressed for slot in self._slots.values()):
            for record, note in ledger.noted.items():
                self.done[record] &= not str(note["reason"]).endswith(notes.WORKERS_DIED)
        elif not self.done.all():
            raise DamagedArchiveError(
                f"{path} has changed, and is compressed, so it cannot be mended; run it again."
            )

    def _put(self, name: str, record: int, values: Any) -> Array:
        slot = self._slots[name]
        array = np.ascontiguousarray(values, slot.dtype).reshape(slot.shape)
        starts = slot.starts(record)
        for start, stretch in zip(starts, array.reshape(len(starts), -1), strict=True):
            self._file.seek(start)
            write_all(self._file, stretch.view(np.uint8).data)
        return array

    def write(self, record: int, values: Mapping[str, Any], note: Note | None = None) -> None:
        """Finish a record, given its part of each record variable. A finished one is left be."""
        if self.done[record]:
            return
        ledger, text = self._ledger, notes.encode(note, self._ledger.dims)
        try:
            self._put(f"{LEDGER}/done", record, 0)
            # Tau goes last, so that a reader who knows nothing of the ledger can go by its NaN.
            order = sorted(ledger.variables, key=lambda name: name == "tau")
            written = {name: self._put(name, record, values[name]) for name in order}
            self._put(f"{LEDGER}/note", record, text)
            self._put(f"{LEDGER}/checksum", record, ledger.checksum(written, text))
            if f"{LEDGER}/{PARTS}" in self._slots:
                self._put(f"{LEDGER}/{PARTS}", record, ledger.part_checksums(written, text))
            self._put(f"{LEDGER}/done", record, 1)
        except OSError as error:
            raise self._stopped(error) from None
        self.done[record] = True

    def _stopped(self, error: OSError) -> ArchiveError:
        return ArchiveError(
            f"cannot write {self.path}: {error.strerror}. It keeps the {self.done.sum()} of "
            f"{len(self.done)} {self._ledger.unit}s that are finished; {files.remedy(error)}, "
            "then `evolve resume` it."
        )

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
            raise files.cannot_write(self.path, error) from None
        with self._file:
            try:
                yield self
            except BaseException:
                with suppress(OSError):  # which must not hide why the work stopped
                    os.fsync(self._file.fileno())
                raise
            os.fsync(self._file.fileno())
        if self.path != target and self.done.all():
            self._replace(target)

    def _replace(self, target: Path) -> None:
        kept = f"The finished work is in {self.path}"
        try:
            if target.exists() and fingerprint(target) != self._replaces:
                raise ArchiveError(
                    f"{target} is no longer the file that was to be replaced, and is left as it "
                    f"is. {kept}; rename that as you wish."
                )
            files.put_in_place(self.path, target)
        except OSError as error:
            raise ArchiveError(
                f"cannot replace {target}: {error.strerror}. {kept}; {files.remedy(error)}, "
                "then `evolve resume` it."
            ) from None
        self.path = target


@contextmanager
def stream(path: PathLike, template: xr.Dataset, overwrite: bool = False) -> Iterator[Writer]:
    """Begin an archive shaped like `template`. One that it replaces stays until it is finished."""
    dims, recorded = set(schema.record_dims(template)), schema.record_variables(template)
    for name, variable in template.data_vars.items():
        if name not in recorded and variable.dtype.kind == "f" and dims <= set(variable.dims):
            raise ArchiveError(f"this format cannot stream {name} over {variable.dims}.")
    target = files.destination(path, overwrite)
    with files.sole_writer(target):
        replacing = files.destination(target, overwrite).exists()
        if replacing:
            require_expendable(target)
        place = partial_path(target) if replacing else target
        with files.staged(place, like=target) as temporary:
            schema.create(temporary, template, replaces=fingerprint(target) if replacing else None)
        with Writer(place).until_finished(target) as writer:
            yield writer


@contextmanager
def reopen(path: PathLike) -> Iterator[Writer]:
    """Continue an archive, or its unfinished replacement if there is one."""
    target = files.as_path(path)
    target = target.resolve() if target.is_symlink() else target
    if target.suffix == PARTIAL and pending(target.with_suffix("")):
        target = target.with_suffix("")
    place = pending(target) or target
    with opened(place) as file:
        finished = place == target and Ledger.of(file).done.all()
    if place == target and (other := partial_path(target)).exists():
        message = (
            f"{other} is not known to have been begun over {target}, so it does not replace it; "
            "give that name to `evolve resume` to complete it on its own."
        )
        warnings.warn(message, EvolveWarning, stacklevel=4)
    if finished and (writer := Writer(place)).done.all():
        yield writer  # neither locked nor opened for writing, so it may be read-only
        return
    with files.sole_writer(target):
        place = pending(target) or target  # another writer may have just finished it
        if place != target:
            files.destination(target, overwrite=True)
        with Writer(place).until_finished(target) as writer:
            yield writer


def write_whole(path: Path, run: xr.Dataset, compress: bool = False) -> None:
    """Write a finished archive under a name that nothing else uses, one record at a time."""
    schema.create(path, run.assign_attrs({"evolve_version": __version__} | run.attrs), compress)
    with deferring_errors(path) as raw, h5py.File(raw, "r+") as file:
        ledger, rows = Ledger.of(file), {}
        for name in ledger.measures:
            file[name][...] = measure = run[name].values
            rows[name] = ledger.by_record(name, measure)
        noted = notes.by_record(run, ledger.dims)
        sums, part_sums = ledger.checksums.copy(), file[LEDGER][PARTS][()]
        for record in range(len(sums)):
            values = {name: row[record] for name, row in rows.items()}
            for name in ledger.surfaces:
                index = ledger.index(name, record)
                file[name][index] = values[name] = run.variables[name][index].values
            text = notes.encode(noted.get(record), ledger.dims)
            if record in noted:
                file[LEDGER]["note"][record] = text
            sums[record] = ledger.checksum(values, text)
            if 0 not in ledger.shape:
                part_sums[record] = ledger.part_checksums(values, text)
            raw.check()
        file[LEDGER]["checksum"][...], file[LEDGER][PARTS][...] = sums, part_sums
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
    with files.writing(path, overwrite) as temporary:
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
    source = files.as_path(path)
    with opened(source):
        pass  # what is no archive is refused before anything is made
    with files.writing(source, overwrite=True) as temporary:
        run, ledger = reading.read(source)
        with run:
            if not ledger.done.all() or pending(source):
                raise ArchiveError(f"{source} is unfinished; `evolve resume` it first.")
            reading.require_unchanged(source)
            write_whole(temporary, run, compress=True)
