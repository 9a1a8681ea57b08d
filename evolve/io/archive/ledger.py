"""The ledger of an archive: which records are finished, and whether they are still as written."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from evolve.errors import DamagedArchiveError
from evolve.io.archive import notes
from evolve.io.archive.opening import RESTORE
from evolve.io.archive.schema import LEDGER, PARTS, checksum, frame_axes, header_checksum
from evolve.numerics.arrays import Array

_NOTES_AT_ONCE = 16384  # 8 MB, where a million records have 512 MB
_NO_NOTE = notes.encode(None)


def _stored_notes(stored: h5py.Dataset) -> Iterator[tuple[int, Array]]:
    for start in range(0, len(stored), _NOTES_AT_ONCE):
        block = stored[start : start + _NOTES_AT_ONCE]
        for at in np.flatnonzero(block.any(axis=1)).tolist():
            yield start + at, block[at].copy()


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
        The small ones among them, each with the axes at which `dims` stand. The rest are
        surfaces, which have `dims` in front.
    done, checksums
        Of each record.
    texts
        The bytes of each note that is not blank.
    """

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    variables: list[str]
    measures: dict[str, list[int]]
    done: Array
    checksums: Array
    texts: dict[int, Array]

    @classmethod
    def of(cls, file: h5py.File) -> "Ledger":
        """The ledger of an open archive."""
        group = file[LEDGER]
        dims, variables = (json.loads(group.attrs[key]) for key in ("dimensions", "variables"))
        if PARTS in group:
            measures = json.loads(group.attrs["measures"])
        else:
            leading = list(range(len(dims)))
            measures = {name: leading for name in variables if file[name].ndim <= len(dims) + 1}
        shape = tuple(len(file[dim]) for dim in dims)
        done = group["done"][()] == 1  # before the rest, as a writer at work marks a record last
        texts = dict(_stored_notes(group["note"]))
        return cls(tuple(dims), shape, variables, measures, done, group["checksum"][()], texts)

    @property
    def surfaces(self) -> list[str]:
        """The large variables."""
        return [name for name in self.variables if name not in self.measures]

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
            surface = values[name]
            frames = surface.shape[: frame_axes(self.dims, surface.ndim)]
            found += [checksum([surface[at]]) for at in np.ndindex(frames)]
        return found

    def changed(self, file: h5py.File) -> list[int]:
        """The finished records that no longer match their checksums."""
        rows = {name: self.by_record(name, file[name][()]) for name in self.measures}
        surfaces, found = {name: file[name] for name in self.surfaces}, []
        for record in np.flatnonzero(self.done).tolist():
            values = {name: row[record] for name, row in rows.items()}
            try:
                values |= {name: stored[self.place(record)] for name, stored in surfaces.items()}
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
