"""What a record says in words: the violation before a frame, or the failure of a member.

A dataset lists notes as JSON in its attributes, each with its place under "at". An archive keeps
each with its record, whose number gives the place.
"""

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from evolve.numerics.arrays import Array

Note: TypeAlias = Mapping[str, Any]
NOTE_BYTES = 512  # fixed by the format: a violation's numbers and a sentence or two
WORKERS_DIED = "workers in a row died on it, perhaps for lack of memory."
"""How the reason ends for a member that may be sound, and so is tried again by `resume`."""
_LISTINGS = {"run": ("violations",), "sweep": ("failures", "violations")}
"""The attributes under which each kind of archive lists the notes of its records."""


def listings(dataset: xr.Dataset) -> tuple[str, ...]:
    """The attributes of a dataset that hold notes."""
    return _LISTINGS.get(str(dataset.attrs.get("kind")), ())


def encode(note: Note | None, dims: tuple[str, ...] = ()) -> Array:
    """A note as JSON in a fixed number of bytes; its "reason" is shortened to fit."""
    if not note:
        return np.zeros(NOTE_BYTES, np.uint8)
    rest = {key: x for key, x in note.get("at", {}).items() if key == "time" and key not in dims}
    fitted, length = {**note, "at": rest}, NOTE_BYTES
    while len(text := json.dumps(fitted).encode()) > NOTE_BYTES and length:
        length -= 1
        fitted["reason"] = note["reason"][:length] + "..."
    return np.frombuffer(text.ljust(NOTE_BYTES, b"\0"), np.uint8)


def decode(stored: Array) -> Note | None:
    """The note in a record's bytes; None for one that a kill tore, or that has changed since."""
    try:
        note = json.loads(stored.tobytes().rstrip(b"\0"))
    except ValueError:
        return None
    failure = {"at", "reason"}
    violation = failure | {"time", "rectangle", "volume", "margin_error"}
    return note if isinstance(note, dict) and note.keys() in (failure, violation) else None


def as_attributes(
    dataset: xr.Dataset, dims: tuple[str, ...], notes: Mapping[int, Note]
) -> dict[str, str]:
    """The attributes that list the notes of a dataset's records."""
    labels = {dim: dataset[dim].values.tolist() for dim in dims}
    shape = [len(values) for values in labels.values()]
    scalars = {str(n): x.item() for n, x in dataset.coords.items() if not x.ndim and n != "time"}
    lists: dict[str, list[Note]] = {"failures": [], "violations": []}
    for record, note in sorted(notes.items()):
        place = zip(dims, np.unravel_index(record, shape) if dims else (), strict=True)
        at = scalars | {dim: labels[dim][index] for dim, index in place} | note.get("at", {})
        lists["violations" if "rectangle" in note else "failures"].append({**note, "at": at})
    return {name: json.dumps(lists[name]) for name in listings(dataset)}


def by_record(dataset: xr.Dataset, dims: tuple[str, ...]) -> dict[int, Note]:
    """The notes of those records that a dataset, which may be a selection, still holds."""
    notes = [n for name in listings(dataset) for n in json.loads(dataset.attrs.get(name, "[]"))]
    places = {
        key: {label: at for at, label in enumerate(np.ravel(dataset[key]).tolist())}
        for key in {key for note in notes for key in note["at"]} & set(dataset.coords)
    }
    shape, found = [dataset.sizes[dim] for dim in dims], {}
    for note in notes:
        index = {key: places.get(key, {}).get(label, -1) for key, label in note["at"].items()}
        if dataset.attrs["kind"] == "sweep":
            index.pop("time", None)  # a member keeps its violation whichever times are chosen
        if -1 not in index.values() and index.keys() >= set(dims):
            found[int(np.ravel_multi_index([index[d] for d in dims], shape)) if dims else 0] = note
    return found
