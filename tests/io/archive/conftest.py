import errno
import os
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest

import evolve
from evolve.io.archive.opening import RawFile

TIMES = [0, 0.01, 0.02, 0.05, 0.1]


@pytest.fixture(scope="session")
def unbroken():
    return evolve.solve("fgm(theta=1)", TIMES, grid=8)


@pytest.fixture
def archive(unbroken, tmp_path):
    evolve.save(unbroken, tmp_path / "a.h5")
    return tmp_path / "a.h5"


@pytest.fixture
def flip():
    """Flips the last bit of a number in an archive."""

    def flipping(path, name, place):
        with h5py.File(path) as file:
            stored = file[name]
            at = stored.id.get_offset() + stored.dtype.itemsize * np.ravel_multi_index(
                place, stored.shape
            )
        content = bytearray(path.read_bytes())
        content[at] ^= 1
        path.write_bytes(content)

    return flipping


@pytest.fixture
def frames_read(monkeypatch):
    """Gives the numbers of the frames, on 9 by 9 nodes, that were read since it was last asked."""
    offsets, frame_bytes = [], 8 * 81

    def read_at(self, offset, buffer, real=RawFile.read_at):
        if isinstance(buffer, np.ndarray):
            offsets.extend(range(offset, offset + buffer.nbytes, frame_bytes))
        return real(self, offset, buffer)

    def frames(path):
        with h5py.File(path) as file:
            found = [(offset - file["cdf"].id.get_offset()) // frame_bytes for offset in offsets]
        offsets.clear()
        return found

    monkeypatch.setattr(RawFile, "read_at", read_at)
    return frames


@pytest.fixture
def full_disk(monkeypatch):
    """Within it, an archive takes `room` more bytes, the last of them in a short write."""

    class Filling:
        def __init__(self, file, room):
            self.file, self.room = file, room

        def __getattr__(self, name):
            return getattr(self.file, name)

        def __enter__(self):
            return self

        def __exit__(self, *_):
            self.file.close()

        def write(self, data):
            if not self.room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            written = self.file.write(data[: self.room])
            self.room -= written
            return written

    @contextmanager
    def filling(room):
        real = Path.open

        def open_(path, mode="r", *arguments, **keywords):
            file = real(path, mode, *arguments, **keywords)
            return Filling(file, room) if mode == "r+b" else file

        with monkeypatch.context() as patch:
            patch.setattr(Path, "open", open_)
            yield

    return filling
