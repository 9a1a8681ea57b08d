"""Reading the records of an archive when they are used, and verifying each as it is read."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any

import h5py
import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from evolve.errors import ArchiveError, DamagedArchiveError
from evolve.io.archive.ledger import Ledger, index_at
from evolve.io.archive.opening import UNREADABLE, Source
from evolve.io.archive.schema import LEDGER, PARTS, checksum
from evolve.numerics.arrays import Array
from evolve.numerics.threads import ordered_map

Key = tuple[Any, ...]
"""For each axis an index, a slice, or an array of indices."""
Fetch = Callable[[str, tuple[int, ...], Array], bool]
"""Fills an array with the record or the frame at a place, and says whether it could."""

_THREADS_FROM = 2**20  # bytes in a frame; a smaller one is verified before a thread could wake
_UNKNOWN = -1  # which no checksum equals


@dataclass(frozen=True)
class _Stored:
    """A variable of surfaces. It has an `offset` if its frames lie there one after another."""

    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int | None
    first_part: int

    def shape_without(self, axes: Sequence[int]) -> tuple[int, ...]:
        return tuple(length for axis, length in enumerate(self.shape) if axis not in axes)


def _select(values: Array, key: Key) -> Array:
    for axis in reversed(range(len(key))):
        values = values[(slice(None),) * axis + (key[axis], ...)]
    return values


class Records:
    """The record variables of an archive. Those of unfinished records read as NaN.

    A record's own checksum has the last word, but needs the whole record. So a part that is read
    is first held against the part's checksum. Where that is missing or fails, the whole record is
    verified, and the checksums of its parts are remembered.
    """

    def __init__(self, source: Source, file: h5py.File, ledger: Ledger) -> None:
        self._source, self._ledger = source, ledger
        self._measures = {name: file[name][()] for name in ledger.measures}
        self._rows = {name: ledger.by_record(name, x) for name, x in self._measures.items()}
        self._numbers = np.arange(math.prod(ledger.shape)).reshape(ledger.shape)
        self._unverified = ledger.done & (0 not in ledger.shape)  # of each record's measures
        self._surfaces, parts = {}, 1
        for name, axes in ledger.surfaces.items():
            stored = file[name]
            offset = stored.id.get_offset() if axes == list(range(len(axes))) else None
            self._surfaces[name] = _Stored(stored.shape, stored.dtype, offset, parts)
            parts += math.prod(stored.shape[axis] for axis in axes[len(ledger.dims) :])
        self._checksums = np.full((len(ledger.done), parts), _UNKNOWN, np.int64)
        if PARTS in file[LEDGER]:
            self._checksums[...] = file[LEDGER][PARTS][()]

    def __deepcopy__(self, _: object) -> "Records":
        return self

    def lazy(self, name: str) -> Any:
        """A variable, in the form in which xarray keeps what it has not read yet."""
        stored = self._measures[name] if name in self._measures else self._surfaces[name]
        array: Any = indexing.LazilyIndexedArray(_LazyArray(self, name, stored.shape, stored.dtype))
        return indexing.CopyOnWriteArray(array)

    def read(self, name: str, key: Key) -> Array:
        """Some values of a variable."""
        return (self._read_measure if name in self._measures else self._read_surface)(name, key)

    def verify_measures(self, records: Array) -> None:
        """Raise unless the measures and notes of these records are as they were written."""
        if not (records := records[self._unverified[records]]).size:
            return
        with self._fetching() as fetch:
            for record in records.tolist():
                parts = [*(row[record] for row in self._rows.values()), self._ledger.text(record)]
                if checksum(parts) != self._checksums[record, 0]:
                    self._whole(record, fetch)
                self._unverified[record] = False

    def _read_measure(self, name: str, key: Key) -> Array:
        values, axes = self._measures[name], self._ledger.measures[name]
        self.verify_measures(_select(self._numbers, tuple(key[axis] for axis in axes)).ravel())
        if not self._ledger.done.all():
            others = tuple(axis for axis in range(values.ndim) if axis not in axes)
            values = np.where(
                np.expand_dims(self._ledger.done[self._numbers], others), values, np.nan
            )
        return _select(values, key).copy()

    def _read_surface(self, name: str, key: Key) -> Array:
        stored, outer = self._surfaces[name], self._ledger.surfaces[name]
        inner = [axis for axis in range(len(key)) if axis not in outer]
        chosen = [np.arange(length)[along] for length, along in zip(stored.shape, key, strict=True)]
        places = list(product(*(chosen[axis].ravel().tolist() for axis in outer)))
        frame = np.empty(stored.shape_without(outer), stored.dtype)
        within = tuple(key[axis] for axis in inner)
        rows = np.empty((len(places), *_select(frame, within).shape), stored.dtype)
        whole = rows.shape[1:] == frame.shape and all(
            isinstance(along, slice) and (along.step or 1) > 0 for along in within
        )
        with self._fetching() as fetch:
            if whole and len(rows) > 1 and frame.nbytes >= _THREADS_FROM:
                # One frame is verified as the next is read.
                read = partial(self._read_frame, name, fetch=fetch)
                list(ordered_map(lambda row: read(places[row], rows[row]), range(len(places))))
            else:
                for row, place in enumerate(places if rows.size else ()):
                    self._read_frame(name, place, rows[row, ...] if whole else frame, fetch)
                    if not whole:
                        rows[row] = _select(frame, within)
        kept = [axis for axis in outer + inner if chosen[axis].ndim]
        return rows.reshape([len(chosen[axis]) for axis in kept]).transpose(np.argsort(kept))

    def _read_frame(self, name: str, place: tuple[int, ...], out: Array, fetch: Fetch) -> None:
        count = len(self._ledger.dims)
        record, number = int(self._numbers[place[:count]]), sum(place[count:])
        wanted = self._checksums[record, self._surfaces[name].first_part + number]
        if not self._ledger.done[record]:
            out[...] = np.nan
        elif wanted == _UNKNOWN or not fetch(name, place, out) or checksum([out]) != wanted:
            out[...] = self._ledger.frames(name, self._whole(record, fetch)[name])[number]

    def _whole(self, record: int, fetch: Fetch) -> dict[str, Array]:
        """A record's part of each variable, once it matches the record's checksum."""
        ledger, text = self._ledger, self._ledger.text(record)
        values, found = {name: row[record] for name, row in self._rows.items()}, True
        for name, stored in self._surfaces.items():
            shape = stored.shape_without(ledger.surfaces[name][: len(ledger.dims)])
            values[name] = np.empty(shape, stored.dtype)
            found &= fetch(name, ledger.place(record), values[name])
        if not found or ledger.checksum(values, text) != ledger.checksums[record]:
            raise self._changed(record)
        self._checksums[record] = ledger.part_checksums(values, text)
        return values

    def _changed(self, record: int) -> ArchiveError:
        path = self._source.path
        with self._source.raw() as raw:
            if self._source.has_changed(raw):
                return ArchiveError(
                    f"{path} has been replaced or changed since it was opened; load it again."
                )
        return DamagedArchiveError(
            f"{self._ledger.unit} {record} of {path} has changed: its checksum fails. "
            "See `evolve check`; `evolve resume` mends a run or a sweep that is not compressed."
        )

    @contextmanager
    def _fetching(self) -> Iterator[Fetch]:
        with self._source.raw() as raw, ExitStack() as stack:

            @cache
            def through_hdf5(name: str) -> h5py.Dataset:
                return stack.enter_context(h5py.File(raw, "r"))[name]

            def fetch(name: str, place: tuple[int, ...], out: Array) -> bool:
                stored = self._surfaces[name]
                if not out.size:
                    return True
                if stored.offset is not None:
                    number = int(np.ravel_multi_index(place, stored.shape[: len(place)]))
                    return raw.read_at(stored.offset + number * out.nbytes, out) == out.nbytes
                try:
                    out[...] = through_hdf5(name)[index_at(self._ledger.surfaces[name], place)]
                except ArchiveError:  # the disk failed, and the file may be sound
                    raise
                except UNREADABLE:
                    return False
                return True

            def in_turn(name: str, place: tuple[int, ...], out: Array) -> bool:
                with lock:  # the file has one position
                    return fetch(name, place, out)

            lock = threading.Lock()
            yield in_turn


class _LazyArray(BackendArray):
    """What xarray needs of an array on disk."""

    def __init__(self, records: Records, name: str, shape: tuple[int, ...], dtype: Any) -> None:
        self._records, self._name, self.shape, self.dtype = records, name, shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(
            key,
            self.shape,
            indexing.IndexingSupport.OUTER,
            lambda outer: self._records.read(self._name, outer),
        )
