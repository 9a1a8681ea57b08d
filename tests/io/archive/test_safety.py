"""Full disks, interruptions, other writers and readers: nothing finished is lost."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.io.archive import writing
from evolve.io.archive.deferring import DeferringFile
from evolve.io.archive.writing import Writer

pytestmark = pytest.mark.filterwarnings("ignore::evolve.errors.EvolveWarning")

RUN = ("run", "fgm(theta=1)", "--times", "0,0.01,0.02,0.05,0.1", "--grid", 8, "-o", "a.h5")
FRAME = 8 * 81 + 8 * 5 + 512 + 3 * 4 + 2  # the surface, measures, note, checksums and two marks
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


def test_file_times_do_not_decide_whether_a_replacement_is_resumed(cli, full_disk, archive):
    with full_disk(FRAME):
        cli("run", "fgm(theta=-1)", *RUN[2:], "--overwrite")
    os.utime("a.h5.partial", (0, 0))
    assert cli("resume", "a.h5", "--json").json["copula"] == "fgm(theta=-1)"


@pytest.mark.parametrize("begun_over", [None, "another archive", "some text"])
def test_a_partial_replaces_only_the_archive_that_it_was_begun_over(
    cli, full_disk, archive, unbroken, begun_over
):
    other = archive.with_name("b.h5")
    if begun_over == "some text":
        other.write_text(begun_over)
    elif begun_over:
        evolve.save(unbroken.assign(tau=-unbroken.tau), other)  # with the very same header
    with full_disk(FRAME):
        cli("run", "fgm(theta=-1)", *RUN[2:-1], other, "--overwrite")
    shutil.copy("b.h5.partial" if begun_over else other, "a.h5.partial")
    before = archive.read_bytes()
    assert not cli("show", "a.h5").err
    assert "does not replace it" in cli("resume", "a.h5").err
    assert cli("resume", "a.h5.partial", "--json").json["copula"] == "fgm(theta=-1)"
    assert cli("resume", "a.h5").status == 0 and archive.read_bytes() == before
    assert cli("resume", "b.h5", "--json").json["copula"] == "fgm(theta=-1)"


def test_a_finished_archive_under_the_name_of_a_partial_is_not_written_over(cli, archive, unbroken):
    evolve.save(unbroken, partial := archive.with_name("a.h5.partial"))
    refused = cli("run", "fgm(theta=-1)", *RUN[2:], "--overwrite")
    assert refused.status == 2 and "rename it or delete it" in refused.err
    assert_whole(partial, unbroken)
    assert_whole(archive, unbroken)


def test_a_file_that_arrives_during_the_work_is_not_replaced(archive, unbroken):
    with (
        pytest.raises(evolve.ArchiveError, match=r"finished work is in .*partial"),
        writing.stream(archive, unbroken, overwrite=True) as writer,
    ):
        archive.write_text("new")
        for frame in range(5):
            writer.write(frame, unbroken.isel(time=frame))
    assert archive.read_text() == "new"
    assert_whole(archive.with_name("a.h5.partial"), unbroken)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_a_replacement_is_as_private_as_the_old_file(cli, full_disk, archive, mode):
    archive.chmod(mode)
    with full_disk(FRAME):
        cli(*RUN, "--overwrite")
    assert archive.with_name("a.h5.partial").stat().st_mode & 0o777 == mode | 0o200
    assert cli("resume", "a.h5").status == 0 and archive.stat().st_mode & 0o777 == mode


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
def test_the_file_is_synced_before_its_rename_and_the_folder_after(cli, archive, monkeypatch):
    synced, old = [], archive.stat().st_ino
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, archive.stat().st_ino))
    )
    cli(*RUN, "--overwrite")
    new, folder = archive.stat().st_ino, archive.parent.stat().st_ino
    assert synced[:2] == [(new, old), (folder, old)] and synced[-2:] == [(new, old), (folder, new)]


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
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    result = cli(*RUN)
    assert result.status == 0 and "has no locks" in result.err
    assert cli("check", "a.h5").status == 0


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
