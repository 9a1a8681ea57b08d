"""Full disks, interruptions, other writers and readers: nothing finished is lost."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.io import files
from evolve.io.archive import writing
from evolve.io.archive.deferring import DeferringFile
from evolve.io.archive.writing import Writer

pytestmark = pytest.mark.filterwarnings("ignore::evolve.errors.EvolveWarning")

RUN = ("run", "fgm(theta=1)", "--times", "0,0.01,0.02,0.05,0.1", "--grid", 8, "-o", "a.h5")
FRAME = 8 * 81 + 8 * 5 + 512 + 4 + 2  # the surface, measures, note, checksum and two marks
READERS = {
    "h5py": h5py.File,
    "netcdf4": lambda path: xr.open_dataset(path, engine="netcdf4"),
    "evolve": evolve.load,
}


def assert_whole(path, wanted):
    assert evolve.verify(path).ok
    with evolve.load(path) as found:
        xr.testing.assert_allclose(found, wanted, rtol=0, atol=1e-13)


@pytest.fixture
def stopped(cli, full_disk, tmp_path):
    with full_disk(2 * FRAME + 100):
        assert cli(*RUN).status == 2
    return tmp_path / "a.h5"


@pytest.mark.parametrize("room", [FRAME - 1, 2 * FRAME + 300, 5 * FRAME - 3])
def test_a_disk_that_fills_midway_keeps_the_finished_frames(cli, full_disk, unbroken, room):
    with full_disk(room):
        result = cli(*RUN)
    assert result.status == 2
    assert "No space left" in result.err and f"keeps the {room // FRAME} of 5 frames" in result.err
    assert f"UNFINISHED: {room // FRAME} of 5 frames" in cli("show", "a.h5").out
    assert cli("show", "a.h5", "--json").json["finished"] is False
    assert cli("check", "a.h5").status == 1
    assert cli("resume", "a.h5").status == 0
    assert_whole("a.h5", unbroken)


@pytest.mark.parametrize("settings", [{"solver": "fd"}, {"maturity": 0.1}])
def test_a_run_from_data_outlives_a_full_disk_and_its_file(tmp_path, full_disk, settings):
    data, path = tmp_path / "d.csv", tmp_path / "a.h5"
    np.savetxt(data, evolve.FGM(1).sample(300, rng=0), delimiter=",", header="x,y", comments="")
    wanted = evolve.solve(data, [0, 0.02, 0.05, 0.1], grid=8, **settings)
    with full_disk(2 * FRAME + 50), pytest.raises(evolve.ArchiveError, match="2 of 4 frames"):
        evolve.solve(data, wanted.time, grid=8, store=path, **settings)
    data.unlink()
    evolve.resume(path).close()
    assert_whole(path, wanted)


@pytest.mark.parametrize("room", [100, 8 * 81 + 8 * 4])
def test_a_reader_without_the_ledger_sees_no_tau_for_a_torn_frame(cli, full_disk, room):
    with full_disk(FRAME + room):
        cli(*RUN)
    with h5py.File("a.h5") as file:
        assert np.isfinite(file["tau"]).tolist() == [True, False, False, False, False]


def test_an_overwrite_that_fails_leaves_the_old_archive(cli, full_disk, archive):
    before = archive.read_bytes()
    with full_disk(2 * FRAME):
        assert cli("run", "fgm(theta=-1)", *RUN[2:], "--overwrite").status == 2
    assert archive.read_bytes() == before
    assert "unfinished replacement" in cli("show", "a.h5").err
    assert cli("compress", "a.h5").status == 2
    assert cli("resume", "a.h5.partial", "--json").json["copula"] == "fgm(theta=-1)"
    assert [path.name for path in archive.parent.iterdir()] == ["a.h5"]


def test_a_replacement_older_than_the_archive_never_takes_its_place(
    cli, full_disk, archive, unbroken
):
    with full_disk(FRAME):
        cli("run", "fgm(theta=-1)", *RUN[2:], "--overwrite")
    os.utime("a.h5.partial", (0, 0))
    assert cli("resume", "a.h5").status == cli("resume", "a.h5.partial").status == 0
    assert_whole(archive, unbroken)


@contextmanager
def file_size_limit(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("size", [1000, 15_000])
@pytest.mark.parametrize("command", [(*RUN, "--overwrite"), ("compress", "a.h5")])
def test_a_limit_on_file_size_harms_no_archive(cli, archive, command, size):
    before = archive.read_bytes()
    with file_size_limit(size):
        result = cli(*command)
    assert result.status == 2
    assert result.err.count("\n") == 1 and "File too large" in result.err
    assert archive.read_bytes() == before
    assert [path.name for path in archive.parent.iterdir()] == ["a.h5"]


def test_a_limit_on_file_size_stops_a_resume_without_loss(cli, stopped, unbroken):
    with h5py.File(stopped) as file:
        size = file["cdf"].id.get_offset() + 3 * 8 * 81 + 10
    with file_size_limit(size):
        assert "File too large" in cli("resume", "a.h5").err
    assert evolve.verify(stopped).finished >= 2
    assert cli("resume", "a.h5").status == 0
    assert_whole(stopped, unbroken)


def test_an_interrupt_keeps_the_finished_frames(cli, monkeypatch, unbroken):
    put = Writer._put

    def interrupted(self, name, record, values):
        if (name, record) == ("cdf", 3):
            signal.raise_signal(signal.SIGINT)
        return put(self, name, record, values)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "_put", interrupted)
        result = cli(*RUN)
    signal.signal(signal.SIGINT, before)
    assert result.status == 130 and "evolve resume" in result.err
    assert evolve.verify("a.h5").finished == 3
    assert cli("resume", "a.h5").status == 0
    assert_whole("a.h5", unbroken)


def test_an_interrupt_inside_hdf5_leaves_the_archive_as_it_was(cli, monkeypatch, archive):
    def write(self, data, real=DeferringFile.write):
        signal.raise_signal(signal.SIGINT)
        return real(self, data)

    whole, before = archive.read_bytes(), signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(DeferringFile, "write", write)
    status = cli("compress", "a.h5").status
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert status == 130 and archive.read_bytes() == whole
    assert [path.name for path in archive.parent.iterdir()] == ["a.h5"]


def test_a_file_system_without_locks_gives_a_warning(cli, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(files, "_try_lock", refuse)
    result = cli(*RUN)
    assert result.status == 0 and "has no locks" in result.err


def test_a_second_writer_is_turned_away(cli, stopped, unbroken):
    before = stopped.read_bytes()
    with writing.reopen(stopped):
        for command in [(*RUN, "--overwrite"), ("resume", "a.h5"), ("compress", "a.h5")]:
            result = cli(*command)
            assert result.status == 2 and "being written by another process" in result.err
        with pytest.raises(evolve.ArchiveError, match="being written"):
            evolve.save(unbroken, stopped, overwrite=True)
        assert "2 of 5 frames" in cli("show", "a.h5").out
    assert stopped.read_bytes() == before


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_in_this_process_is_not_in_the_way(cli, stopped, unbroken, reader):
    with READERS[reader](stopped) as held:
        surfaces = held["cdf"]
        assert surfaces[1, 4, 4] == unbroken.cdf[1, 4, 4]
        assert cli("resume", "a.h5").status == 0
        assert_whole(stopped, unbroken)
        assert cli("run", "fgm(theta=-1)", *RUN[2:], "--overwrite").status == 0
        assert cli("show", "a.h5", "--json").json["copula"] == "fgm(theta=-1)"
        assert surfaces[0, 4, 4] == unbroken.cdf[0, 4, 4]  # the reader keeps the old file


def test_readers_in_another_process_are_not_in_the_way(cli, stopped, unbroken):
    program = """if True:
        import h5py, netCDF4
        held = [h5py.File("a.h5"), netCDF4.Dataset("a.h5")]
        print(flush=True)
        input()
        print(*(float(file["cdf"][1, 4, 4]) for file in held))
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as other:
        assert other.stdout.readline() == "\n"
        assert cli("resume", "a.h5").status == cli("compress", "a.h5").status == 0
        assert_whole(stopped, unbroken)
        assert cli("run", "fgm(theta=-1)", *RUN[2:], "--overwrite").status == 0
        seen = other.communicate("\n")[0].split()
    assert list(map(float, seen)) == [unbroken.cdf[1, 4, 4]] * 2


def test_an_archive_can_be_saved_over_itself(archive, unbroken):
    with evolve.load(archive) as run:
        evolve.save(run.isel(time=[1, 3]), archive, overwrite=True)
    assert_whole(archive, unbroken.isel(time=[1, 3]))


def test_what_is_saved_from_an_unfinished_archive_is_not_taken_for_all_of_it(cli, stopped):
    with evolve.load(stopped) as run:
        with pytest.raises(evolve.ArchiveError, match="unfinished, with 2 of 5"):
            evolve.save(run, "b.h5")
        del run.attrs["unfinished"]
        evolve.save(run, "b.h5")
    assert cli("show", "b.h5", "--json").json["time"] == [0, 0.01]
