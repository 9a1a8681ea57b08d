"""Windows' way with files, simulated: an open one can be neither renamed, replaced nor removed."""

import os
import sys
from pathlib import Path

import h5py
import psutil
import pytest
import xarray as xr

import evolve
from evolve.io import files
from evolve.io.archive import opening, writing
from evolve.solvers.start import Start

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it is simulated")

RUN = {"times": [0, 0.1], "grid": 4, "store": "n.h5", "overwrite": True}


@pytest.fixture(autouse=True)
def windows(monkeypatch, tmp_path):
    def unless_open(real):
        def act(*paths, **keywords):
            held = {file.path for file in psutil.Process().open_files()}
            if any(os.path.realpath(path) in held for path in paths):
                raise PermissionError(13, "Access is denied")
            return real(*paths, **keywords)

        return act

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(opening, "CAN_REPLACE_OPEN_FILES", False)
    monkeypatch.setattr(files, "_RENAME_SECONDS", 0)
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, unless_open(getattr(os, name)))


def test_a_notebooks_cell_runs_twice_and_leaves_no_lock():
    first = evolve.solve("fgm(theta=1)", **RUN)
    second = evolve.solve("fgm(theta=-1)", **RUN)
    assert first.cdf.shape == (2, 5, 5) and second.cdf[0, 2, 2] == 0.1875
    with pytest.raises(evolve.ArchiveError, match="replaced or changed"):
        first.cdf.load()
    evolve.save(second.isel(time=[0]), "n.h5", overwrite=True)
    evolve.compress("n.h5")
    assert [path.name for path in Path().iterdir()] == ["n.h5"]


def test_a_file_that_another_library_holds_is_refused_before_the_work(monkeypatch):
    evolve.solve("fgm(theta=1)", **RUN)
    monkeypatch.setattr(Start, "__init__", lambda *_: pytest.fail("work began"))
    with h5py.File("n.h5"), pytest.raises(evolve.ArchiveError, match="close the earlier result"):
        evolve.solve("fgm(theta=-1)", **RUN)


def test_a_file_that_is_opened_during_the_work_costs_none_of_it(archive, unbroken):
    new = unbroken.assign(tau=-unbroken.tau)
    with (
        pytest.raises(evolve.ArchiveError, match=r"close any program .* `evolve resume`"),
        writing.stream(archive, new, overwrite=True) as writer,
    ):
        held = h5py.File(archive)
        for frame in range(5):
            writer.write(frame, new.isel(time=frame))
    held.close()
    xr.testing.assert_identical(evolve.resume(archive), new)


def test_no_reader_holds_a_lock_that_would_stop_a_write(archive, monkeypatch):
    import fcntl

    monkeypatch.setattr(opening, "CAN_REPLACE_OPEN_FILES", True)
    with evolve.load(archive), opening.opened(archive), archive.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert evolve.verify(archive)  # nor does a reader need one
