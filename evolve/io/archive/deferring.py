"""A file for HDF5 to write to, on which no write is seen to fail.

After a failed write HDF5 can no longer close its file, and may crash the process. So a full disk,
or Ctrl-C, is held back here and raised where HDF5 is not at work.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any


class DeferringFile:
    """What h5py needs of a file. Once a write has failed, later ones are kept in memory."""

    def __init__(self, file: FileIO) -> None:
        self._file, self._at = file, 0
        self._kept: list[tuple[int, bytes]] = []
        self._held: BaseException | None = None

    def check(self) -> None:
        """Raise what has been held back, if anything."""
        if self._held is not None:
            raise self._held

    def interrupt(self, *_: object) -> None:
        """The handler of Ctrl-C."""
        self._held = KeyboardInterrupt()

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (self._file.seek(0, whence) if whence == os.SEEK_END else 0)
        return self._at

    def read(self, size: int) -> bytes:
        start, found = self._at, bytearray(size)
        if start < self._file.seek(0, os.SEEK_END):
            self._file.seek(start)
            self._file.readinto(found)
        for at, data in self._kept:
            if (first := max(at, start)) < (last := min(at + len(data), start + size)):
                found[first - start : last - start] = data[first - at : last - at]
        self._at += size
        return bytes(found)

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        if self._held is None:
            try:
                self._file.seek(self._at)
                write_all(self._file, view)
            except OSError as error:
                self._held = error.with_traceback(None)  # whose frames point into HDF5's buffer
        if self._held is not None:
            self._kept.append((self._at, bytes(view)))
        self._at += len(view)
        return len(view)

    def truncate(self, size: int) -> None:
        try:
            self._file.truncate(size)
        except OSError as error:
            self._held = self._held or error

    def flush(self) -> None:
        """Nothing is buffered."""


def write_all(file: FileIO, data: memoryview) -> None:
    """Write to an unbuffered file, which may take only a part at a time."""
    while data:
        data = data[file.write(data) :]


@contextmanager
def deferring_errors(path: Path) -> Iterator[DeferringFile]:
    """An existing file, for h5py to open. Call `check` now and then during long work."""
    with path.open("rb+", buffering=0) as file:
        raw = DeferringFile(file)
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if diverted := usual and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, raw.interrupt)
        try:
            yield raw
        finally:
            if diverted:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        raw.check()
