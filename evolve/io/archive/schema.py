"""The format of an archive, and how a new one is laid out.

A record is what is finished at one stroke: a frame of a run, or a member of a sweep. The group
`ledger` holds a mark, a checksum and a note for each. All space is set aside when the file is
made, so that writing a record never changes HDF5's own structures, which a kill could tear.
"""

import json
import math
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from zlib_ng import zlib_ng

from evolve.errors import ArchiveError, LimitError
from evolve.io.archive import dates
from evolve.io.archive.deferring import deferring_errors
from evolve.io.archive.notes import NOTE_BYTES, listings
from evolve.limits import MAX_ARCHIVE_BYTES, require_disk, size_text
from evolve.numerics.arrays import Array

NEWEST_FORMAT = 2
"""A dataset asks for a later format than the first only if an older reader would misread it."""
LEDGER = "ledger"
PARTS = "part_checksum"
REPLACES = "replaces"

_NETCDF_ATTRIBUTES = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")
# Higher levels cost time, and find little more in numbers that keep every digit.
_COMPRESSION = {"compression": "gzip", "compression_opts": 4, "shuffle": True}
_BEST_COMPRESSION = 4  # so that the check for room refuses nothing that is likely to fit
_NOTES_PER_CHUNK = 1024  # half a megabyte, within HDF5's cache for a dataset
_CHUNK_NODES = 2049**2  # in a compressed piece, which is unpacked whole: 34 MB at the most
_WAY_OUT = "use fewer frames, a smaller grid or --no-surfaces"


def is_sweep(dataset: xr.Dataset) -> bool:
    """Whether a dataset is a sweep, or a selection from one."""
    return dataset.attrs.get("kind") == "sweep"


def can_be_solved(dataset: xr.Dataset) -> bool:
    """False for a history, and for a saved selection that has lost an axis or part of one."""
    nodes, grid = dataset.attrs.get("grid", 0) + 1, grid_dims(dataset)
    whole = "cdf" not in dataset or (
        len(grid) > 1 and all(dataset["cdf"].sizes.get(dim) == nodes for dim in grid)
    )
    defined = "copula" in dataset if is_sweep(dataset) else dataset.attrs.get("kind") == "run"
    return whole and defined and "time" in dataset.dims


def _format_version(dataset: xr.Dataset) -> int:
    """The format that a dataset asks for: the oldest whose readers understand it."""
    version = dataset.attrs.get("format_version", 1)
    if not isinstance(version, int | np.integer) or version not in range(1, NEWEST_FORMAT + 1):
        raise ArchiveError(
            f"this evolve cannot write format_version {version!r:.60}; upgrade evolve, or take "
            "that attribute from a dataset that evolve did not make."
        )
    return int(version)


def record_dims(dataset: xr.Dataset) -> tuple[str, ...]:
    """The dimensions that count records."""
    if is_sweep(dataset) and "tau" in dataset:
        lists = dataset["copula" if "copula" in dataset else "tau"].dims
        return tuple(str(dim) for dim in dataset["tau"].dims if dim in lists and dim != "time")
    return ("time",) if "time" in dataset.dims else ()


def grid_dims(dataset: xr.Dataset) -> tuple[str, ...]:
    """The dimensions that a surface lies over: u and v, or one for each of many variables."""
    if plane := tuple(dim for dim in ("u", "v") if dim in dataset.dims):
        return plane
    others = ("time", *record_dims(dataset))
    along = dataset["cdf"].dims if "cdf" in dataset else ()
    return tuple(str(dim) for dim in along if dim not in others)


def is_surface(dataset: xr.Dataset, name: Hashable) -> bool:
    """Whether a variable lies over the grid."""
    return not set(grid_dims(dataset)).isdisjoint(dataset.variables[name].dims)


def record_variables(dataset: xr.Dataset) -> list[str]:
    """The variables that have a part in each record, the largest last.

    In format 1 they have the records' dimensions in front, and from format 2 on anywhere.
    """
    dims, anywhere, names = record_dims(dataset), _format_version(dataset) > 1, []
    for name, variable in dataset.data_vars.items():
        own = [dim for dim in variable.dims if dim in dims] if anywhere else variable.dims
        if dims and tuple(own[: len(dims)]) == dims and variable.dtype.kind in "fiu":
            names.append(str(name))
    return sorted(names, key=lambda name: (dataset[name].size, name))


def checksum(parts: Iterable[Array]) -> int:
    """The CRC-32 of arrays, as little-endian bytes one after another.

    zlib gives the same numbers, but takes longer over a frame than the disk's cache does.
    """
    crc = 0
    for part in parts:
        if part.size:
            crc = zlib_ng.crc32(np.ascontiguousarray(part, part.dtype.newbyteorder("<")).data, crc)
    return crc


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _as_bytes(value: Any) -> Array:
    return np.frombuffer(json.dumps(value, sort_keys=True).encode(), np.uint8)


def _own_attributes(item: h5py.HLObject) -> dict[str, Any]:
    keys = [
        k for k in item.attrs if k[0] != "_" and k not in (*_NETCDF_ATTRIBUTES, "header_checksum")
    ]
    values = {key: item.attrs[key] for key in keys}
    return {key: None if isinstance(x, h5py.Empty) else _plain(x) for key, x in values.items()}


def header_checksum(file: h5py.File) -> int:
    """The CRC-32 of all that is not a record: attributes, coordinates and the start's data."""
    recorded = json.loads(file[LEDGER].attrs["variables"])
    parts = [_as_bytes({name: _own_attributes(file[name]) for name in ["/", *file]})]
    for name in sorted(set(file) - {LEDGER, *recorded}):
        values = np.asarray(file[name][()])
        parts.append(_as_bytes(_plain(values)) if values.dtype.kind in "OS" else values)
    return checksum(parts)


def _attribute(value: Any) -> Any:
    """A value as both of xarray's engines can read it."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode().replace("\0", "\\0")
    if isinstance(value, bool | np.bool_):
        return int(value)
    try:
        if (array := np.asarray(value)).dtype.kind in "fiu" and array.ndim < 2 and array.size:
            return array
    except ValueError:
        pass  # a ragged list
    return json.dumps(_plain(value), default=str)


def _encoded(variable: xr.Variable) -> tuple[Array, dict[str, Any]]:
    values, attributes = variable.values, dict(variable.attrs)
    if values.dtype.kind == "M":
        counts, units = dates.encode(values)
        return counts, attributes | units
    if values.dtype.kind == "b":
        return values.astype(np.int8), attributes | {"dtype": "bool"}
    if values.dtype.kind in "fiu":
        return values, attributes
    return np.vectorize(lambda item: _attribute(str(item)), otypes=[object])(values), attributes


def require_room(path: Path, size: float) -> None:
    """Refuse an archive that is past the limit, or cannot fit on its disk."""
    if size > MAX_ARCHIVE_BYTES:
        raise LimitError(
            f"the archive would take {size_text(size)}, past the limit of "
            f"{size_text(MAX_ARCHIVE_BYTES)}; {_WAY_OUT}."
        )
    require_disk("the archive", path, size, _WAY_OUT)


def _require_storable(template: xr.Dataset) -> None:
    for name in {*template.variables, *template.dims}:
        if not isinstance(name, str) or name in ("", LEDGER) or "/" in name:
            raise ArchiveError(f"an archive cannot hold the name {name!r}; rename it.")
    for name, variable in template.variables.items():
        if variable.dtype.kind not in "fiubMOUT":
            raise ArchiveError(
                f"an archive cannot hold {name}, of type {variable.dtype}; convert it to real "
                "numbers, dates or text."
            )


def _count(template: xr.Dataset) -> int:
    """The length of the ledger, which netCDF does not allow to be 0."""
    return max(math.prod(template.sizes[dim] for dim in record_dims(template)), 1)


def _frame_axes(template: xr.Dataset, name: Hashable) -> list[int]:
    """The axes that pick a frame from surfaces: those of the records, then a sweep's time."""
    dims, own = record_dims(template), template.variables[name].dims
    return [own.index(dim) for dim in dict.fromkeys((*dims, "time")) if dim in own]


def _chunks(shape: tuple[int, ...], outer: list[int]) -> tuple[int, ...]:
    """The pieces in which surfaces are compressed: a frame each, or a part of a large one."""
    side = round(_CHUNK_NODES ** (1 / (len(shape) - len(outer))))
    return tuple(1 if axis in outer else min(length, side) for axis, length in enumerate(shape))


def _define_variables(file: h5netcdf.File, template: xr.Dataset, compress: bool) -> None:
    recorded = record_variables(template)
    attributes = {key: x for key, x in template.attrs.items() if key not in listings(template)}
    attributes["format_version"] = _format_version(template)
    if loose := [str(name) for name in template.coords if name not in template.dims]:
        attributes["coordinates"] = " ".join(loose)
    file.attrs.update({str(key): _attribute(value) for key, value in attributes.items()})
    file.dimensions = dict(template.sizes)
    for name, variable in template.variables.items():
        options: dict[str, Any] = {}
        if name in recorded:
            own, dtype = variable.attrs, variable.dtype.newbyteorder("<")
            if compress and is_surface(template, name) and variable.size:
                chunks = _chunks(variable.shape, _frame_axes(template, name))
                options = _COMPRESSION | {"chunks": chunks}
        else:
            options["data"], own = _encoded(variable)
            own = (dates.UNITLESS if name == "time" else {}) | own
            dtype = options["data"].dtype
            dtype = h5py.string_dtype() if dtype.kind == "O" else dtype
        stored = file.create_variable(name, variable.dims, dtype, **options)
        stored.attrs.update({str(key): _attribute(value) for key, value in own.items()})
        if variable.dtype.kind == "M":  # netCDF's own tools read dates only by text of fixed length
            stored.attrs.update({key: np.bytes_(own[key]) for key in ("units", "calendar")})


def _define_ledger(ledger: h5netcdf.Group, template: xr.Dataset, compress: bool) -> None:
    dims, recorded, count = record_dims(template), record_variables(template), _count(template)
    surfaces = {n: _frame_axes(template, n) for n in recorded if is_surface(template, n)}
    measures = {n: template[n].get_axis_num(dims) for n in recorded if n not in surfaces}
    parts = 1 + sum(
        math.prod(template[name].shape[axis] for axis in axes[len(dims) :])
        for name, axes in surfaces.items()
    )
    described: dict[str, Any] = {"dimensions": dims, "variables": recorded}
    described |= {"measures": measures, "surfaces": surfaces}
    ledger.attrs.update({key: json.dumps(value) for key, value in described.items()})
    ledger.dimensions = {"record": count, "note_byte": NOTE_BYTES, "part": parts}
    ledger.create_variable("done", ("record",), data=np.zeros(count, "u1"))
    ledger.create_variable("checksum", ("record",), data=np.zeros(count, "<u4"))
    ledger.create_variable(PARTS, ("record", "part"), data=np.zeros((count, parts), "<u4"))
    packed = _COMPRESSION | {"chunks": (min(count, _NOTES_PER_CHUNK), NOTE_BYTES)}
    ledger.create_variable("note", ("record", "note_byte"), "u1", **(packed if compress else {}))


def create(
    path: Path, template: xr.Dataset, compress: bool = False, replaces: str | None = None
) -> None:
    """Make an archive with no record finished. Record variables give only their shapes.

    `replaces` is the fingerprint of the file whose place the archive is to take.
    """
    _require_storable(template)
    size = template.nbytes + _count(template) * NOTE_BYTES
    require_room(path, size / (_BEST_COMPRESSION if compress else 1))
    path.write_bytes(b"")
    with deferring_errors(path) as raw, h5netcdf.File(raw, "w", track_order=True) as file:
        _define_variables(file, template, compress)
        _define_ledger(file.create_group(LEDGER), template, compress)
        if replaces:
            file[LEDGER].attrs[REPLACES] = replaces
    with deferring_errors(path) as raw, h5py.File(raw, "r+") as file:
        file[LEDGER].attrs["header_checksum"] = header_checksum(file)
        file[LEDGER]["note"][-1, -1] = 0  # one entry makes HDF5 set the whole space aside
        for name in record_variables(template):
            stored = file[name]
            if not is_surface(template, name) and stored.dtype.kind == "f":
                stored[...] = np.nan
            elif stored.size:
                stored[(-1,) * stored.ndim] = 0
            raw.check()
