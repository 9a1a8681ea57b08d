"""The ledger of an archive: which records are finished, and whether they are still as written."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from evolve.errors import DamagedArchiveError
from evolve.io.archive import notes
from evolve.io.archive.opening import RESTORE
from evolve.io.archive.schema import LEDGER, PARTS, checksum, header_checksum
from evolve.numerics.arrays import Array

_NOTES_AT_ONCE = 16384  # 8 MB, where a million records have 512 MB
_NO_NOTE = notes.encode(None)


def _stored_notes(stored: h5py.Dataset) -> Iterator[tuple[int, Array]]:
    for start in range(0, len(stored), _NOTES_AT_ONCE):
        block = stored[start : start + _NOTES_AT_ONCE]
        for at in np.flatnonzero(block.any(axis=1)).tolist():
            yield start + at, block[at].copy()


def index_at(axes: Sequence[int], place: Sequence[int]) -> tuple[int | slice, ...]:
    """The index that has `place` along the first of `axes`, and takes all of any other axis."""
    chosen = dict(zip(axes, place, strict=False))
    return tuple(chosen.get(axis, slice(None)) for axis in range(max(chosen, default=-1) + 1))


@dataclass(frozen=True)
class Ledger:
    """What the group `ledger` says.

    Attributes
    ----------
    dims, shape
        The dimensions that count records, and their lengths.
    variables
        Those that have a part in each record, in the order of its checksum.
    measures
        The small ones among them, each with the axes at which `dims` stand.
    surfaces
        The large ones, each with the axes that pick a frame: those of `dims`, then a sweep's time.
    done, checksums
        Of each record.
    texts
        The bytes of each note that is not blank.
    """

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    variables: list[str]
    measures: dict[str, list[int]]
    surfaces: dict[str, list[int]]
    done: Array
    checksums: Array
    texts: dict[int, Array]

    @classmethod
    def of(cls, file: h5py.File) -> "Ledger":
        """The ledger of an open archive."""
        group = file[LEDGER]
        dims, variables = (json.loads(group.attrs[key]) for key in ("dimensions", "variables"))
        if PARTS in group:
            measures, surfaces = (json.loads(group.attrs[key]) for key in ("measures", "surfaces"))
        else:  # an archive from before there were checksums of parts
            leading = list(range(len(dims)))
            measures = {name: leading for name in variables if file[name].ndim <= len(dims) + 1}
            surfaces = {name: leading for name in variables if name not in measures}
        shape = tuple(len(file[dim]) for dim in dims)
        done = group["done"][()] == 1  # before the rest, as a writer at work marks a record last
        checksums, texts = group["checksum"][()], dict(_stored_notes(group["note"]))
        return cls(tuple(dims), shape, variables, measures, surfaces, done, checksums, texts)

    @property
    def noted(self) -> dict[int, notes.Note]:
        """The note of each record that has one."""
        return {at: note for at, text in self.texts.items() if (note := notes.decode(text))}

    @property
    def unit(self) -> str:
        """What a record is."""
        return "frame" if self.dims in (("time",), ()) else "member"

    @property
    def reached(self) -> str:
        """How many records are finished, in words."""
        return f"{self.done.sum()} of {len(self.done)} {self.unit}s"

    def text(self, record: int) -> Array:
        """The bytes of a record's note."""
        return self.texts.get(record, _NO_NOTE)

    def place(self, record: int) -> tuple[int, ...]:
        """A record's index along each of `dims`; none if there is nothing along them."""
        if not self.shape or 0 in self.shape:
            return ()
        return tuple(map(int, np.unravel_index(record, self.shape)))

    def index(self, name: str, record: int) -> tuple[int | slice, ...]:
        """What picks a record's part from a variable of surfaces."""
        return index_at(self.surfaces[name], self.place(record))

    def frames(self, name: str, part: Array) -> list[Array]:
        """The frames in a record's part of a variable of surfaces."""
        axes = self.surfaces[name]
        if len(axes) == len(self.dims):
            return [part]
        return list(np.moveaxis(part, axes[-1] - sum(axis < axes[-1] for axis in axes), 0))

    def by_record(self, name: str, values: Array) -> Array:
        """All the values of a measure, with a row for each record."""
        moved = np.moveaxis(values, self.measures[name], range(len(self.dims)))
        return np.ascontiguousarray(moved).reshape(len(self.done), values.size // len(self.done))

    def checksum(self, values: Mapping[str, Array], text: Array) -> int:
        """The checksum of a whole record, given its part of each variable and its note."""
        return checksum([*(values[name] for name in self.variables), text])

    def part_checksums(self, values: Mapping[str, Array], text: Array) -> list[int]:
        """The checksum of a record's measures and note, then of each frame of its surfaces."""
        found = [checksum([*(values[name] for name in self.measures), text])]
        for name in self.surfaces:
            found += [checksum([frame]) for frame in self.frames(name, values[name])]
        return found

    def changed(self, file: h5py.File) -> list[int]:
        """The finished records that no longer match their checksums."""
        rows = {name: self.by_record(name, file[name][()]) for name in self.measures}
        surfaces, found = {name: file[name] for name in self.surfaces}, []
        for record in np.flatnonzero(self.done).tolist():
            values = {name: row[record] for name, row in rows.items()}
            try:
                values |= {name: x[self.index(name, record)] for name, x in surfaces.items()}
                sound = self.checksum(values, self.text(record)) == self.checksums[record]
            except OSError:  # a compressed frame that no longer unpacks
                sound = False
            if not sound:
                found.append(record)
        return found


def require_same_header(path: Path, file: h5py.File) -> None:
    """Refuse an archive in which something outside the records no longer matches its checksum."""
    if header_checksum(file) != np.ravel(file[LEDGER].attrs["header_checksum"])[0]:
        raise DamagedArchiveError(
            f"in {path}, the settings, coordinates or data have changed: their checksum fails. "
            + RESTORE
        )
