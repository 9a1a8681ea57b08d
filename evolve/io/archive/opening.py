"""Opening an archive's file, and saying what is wrong with one that cannot be opened.

HDF5 is given an open file, never a name. So it takes no lock that could stop a writer or fail on
a network disk, shares no buffer with other readers, and need not understand the path.
"""

import errno
import os
import struct
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from evolve.errors import ArchiveError, DamagedArchiveError
from evolve.io.archive.schema import LEDGER, NEWEST_FORMAT
from evolve.io.files import HDF5_SIGNATURE, locked_by_a_writer

RESTORE = "Restore it from a copy, or run it again."
CAN_REPLACE_OPEN_FILES = sys.platform != "win32"
# What h5py, h5netcdf and xarray raise for bytes that make no sense.
UNREADABLE = (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError)

_GIVE_AN_ARCHIVE = "give an archive, as `evolve run -o` writes one"
_SUPERBLOCK_BYTES = 96  # HDF5 calls a shorter file unreadable, not truncated
_HEAP_SIGNATURE = b"GCOL\x01"
_HEAP_HEADER = struct.Struct("<H6xQ")  # of an entry: its number and size; of the heap: its size


class RawFile(FileIO):
    """An unbuffered file, which shows HDF5 no heap that would make it loop for ever.

    A heap holds text, as entries that each give their size. It has no checksum, and HDF5 walks it
    with no guard against a size of zero.
    """

    def read_at(self, offset: int, buffer: Any) -> int:
        """Fill a buffer from a place in the file, as far as the file goes."""
        view, count = memoryview(buffer).cast("B"), 0
        self.seek(offset)
        try:
            while count < len(view) and (more := super().readinto(view[count:])):
                count += more
        except OSError as error:
            if error.errno == errno.EINVAL:  # a place that no file has
                raise
            raise _cannot_read(self.name, error) from None
        return count

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = self.read_at(start, buffer)
        if bytes(memoryview(buffer)[: len(_HEAP_SIGNATURE)]) == _HEAP_SIGNATURE:
            self._check_heap(start)
            self.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        self.read_at(start, header := bytearray(_HEAP_HEADER.size))
        length, at = _HEAP_HEADER.unpack(header)[1], _HEAP_HEADER.size
        if start + length > os.fstat(self.fileno()).st_size:
            raise ValueError("a heap of text ends outside the file")
        self.read_at(start, heap := bytearray(length))
        while at + _HEAP_HEADER.size <= length:
            number, size = _HEAP_HEADER.unpack_from(heap, at)
            # Entry 0 is the free space. The others are padded to a multiple of eight bytes.
            at += _HEAP_HEADER.size + size + -size % 8 if number else size
            if at > length or not (number or size):
                raise ValueError("a heap of text has an entry of an impossible size")


def _cannot_read(path: object, error: OSError) -> ArchiveError:
    if isinstance(error, PermissionError):
        return ArchiveError(
            f"{path} may not be read; check its permissions, and that no program has locked it."
        )
    return ArchiveError(f"cannot read {path}: {error.strerror}. Check its disk, and try again.")


def _open(path: Path) -> RawFile:
    try:
        if path.is_file():
            return RawFile(path)
        cause = "is a folder" if path.is_dir() else "does not exist"
    except OSError as error:
        raise _cannot_read(path, error) from None
    raise ArchiveError(f"{path} {cause}; {_GIVE_AN_ARCHIVE}.")


def _state(file: RawFile) -> tuple[int, int, int]:
    status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns


def _as_hdf5(path: Path, raw: RawFile) -> h5py.File:
    try:
        return h5py.File(raw, "r")
    except OSError as error:
        count = raw.read_at(0, opening := bytearray(_SUPERBLOCK_BYTES))
        if not HDF5_SIGNATURE.startswith(opening[: min(count, len(HDF5_SIGNATURE))]):
            raise ArchiveError(f"{path} is not an HDF5 file; {_GIVE_AN_ARCHIVE}.") from None
        cut = "truncated" in str(error) or count < _SUPERBLOCK_BYTES
        cause = "truncated: its end is missing" if cut else "damaged: HDF5 cannot read its header"
        raise DamagedArchiveError(f"{path} is {cause}. {RESTORE}") from None


def _self_contained(group: h5py.Group) -> bool:
    """Whether nothing in a group points outside the file."""
    for name in group:
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            return False
        item = group[name]
        if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
            return False
    return True


def _require_archive(path: Path, file: h5py.File) -> None:
    ours = "format_version" in file.attrs and "evolve_version" in file.attrs
    if ours and (version := int(np.ravel(file.attrs["format_version"])[0])) > NEWEST_FORMAT:
        raise ArchiveError(
            f"{path} has format version {version}, newer than this evolve, which reads up "
            f"to {NEWEST_FORMAT}; upgrade evolve."
        )
    if not (ours and LEDGER in file and _self_contained(file) and _self_contained(file[LEDGER])):
        raise ArchiveError(
            f"{path} is an HDF5 file, but not an evolve archive; open it with xarray or "
            "h5py, and write archives with evolve.save."
        )


class Source:
    """An archive's file, held open until `close`, and after that opened anew for each use."""

    def __init__(self, path: Path) -> None:
        file = _open(path)
        self.path, self.real_path = path, path.resolve()
        self._held: RawFile | None = file
        self._state, self._process, self._lock = _state(file), os.getpid(), threading.RLock()
        weakref.finalize(self, file.close)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_held": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def close(self) -> None:
        """Let go of the file."""
        with self._lock:
            if self._held is not None:
                self._held.close()
            self._held = None

    @contextmanager
    def raw(self) -> Iterator[RawFile]:
        """The file, for one thread at a time."""
        with self._lock:
            # A forked process would share its place in the file with its parent.
            if self._held is not None and self._process == os.getpid():
                yield self._held
            else:
                with _open(self.real_path) as file:
                    yield file

    def has_changed(self, raw: RawFile) -> bool:
        """Whether the file has been written to, or replaced, since it was first opened."""
        return _state(raw) != self._state

    @contextmanager
    def hdf5(self) -> Iterator[h5py.File]:
        """The file as HDF5, once it is known to be an archive that this release can read."""
        with self.raw() as raw:
            try:
                with _as_hdf5(self.path, raw) as file:
                    _require_archive(self.path, file)
                    yield file
            except UNREADABLE as error:
                if locked_by_a_writer(raw.fileno()):
                    message = f"{self.path} is open for writing elsewhere; close it there."
                    raise ArchiveError(message) from None
                if isinstance(error, ArchiveError):
                    raise
                cause = f"{str(error).partition(chr(10))[0]:.120}"
                raise DamagedArchiveError(f"{self.path} is damaged ({cause}). {RESTORE}") from None


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """An archive as HDF5, for the length of a block."""
    source = Source(path)
    try:
        with source.hdf5() as file:
            yield file
    finally:
        source.close()
