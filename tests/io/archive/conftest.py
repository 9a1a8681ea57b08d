import errno
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

import evolve

TIMES = [0, 0.01, 0.02, 0.05, 0.1]


@pytest.fixture(scope="session")
def unbroken():
    return evolve.solve("fgm(theta=1)", TIMES, grid=8)


@pytest.fixture
def archive(unbroken, tmp_path):
    evolve.save(unbroken, tmp_path / "a.h5")
    return tmp_path / "a.h5"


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
