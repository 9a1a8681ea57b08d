"""Nothing that has changed is handed over, and a sound file is never called damaged."""

import copy
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import evolve
from evolve.errors import DamagedArchiveError
from evolve.io.archive import opening, reading

RELEASED = Path(__file__).with_name("formats") / "1"


@pytest.fixture(scope="module")
def swept():
    lists = {"theta": [-1, 0.5, 1], "diffusivity": [1, 2]}
    return evolve.sweep("fgm(theta={theta})", lists, times=[0, 0.01, 0.1], grid=8, workers=1)


@pytest.mark.parametrize(("name", "place"), [("tau", (3,)), ("ledger/note", (3, 7))])
def test_a_changed_measure_or_note_is_an_error(cli, archive, flip, name, place):
    flip(archive, name, place)
    with pytest.raises(DamagedArchiveError, match=r"frame 3 of .* has changed"):
        evolve.load(archive)
    for command in [("show", "a.h5"), ("export", "a.h5", "-o", "a.csv")]:
        result = cli(*command)
        assert result.status == 2 and "frame 3" in result.err and not result.out
    assert not Path("a.csv").exists()


def test_a_changed_surface_is_an_error_wherever_it_is_used(cli, archive, unbroken, flip):
    flip(archive, "cdf", (3, 4, 4))
    with evolve.load(archive) as run:
        xr.testing.assert_identical(run.isel(time=[4, 2]), unbroken.isel(time=[4, 2]))
        for use in (run.cdf[3, 0, 0].load, run.load, lambda: evolve.save(run, "b.h5")):
            with pytest.raises(DamagedArchiveError, match="frame 3"):
                use()
    assert cli("export", "a.h5", "-o", "a.csv", "--time", 0.05).status == 2
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


@pytest.mark.parametrize("quick", [0, 2**26])
@pytest.mark.parametrize("name", ["tau", "cdf"])
def test_the_first_release_is_verified_by_whole_records(tmp_path, flip, monkeypatch, name, quick):
    monkeypatch.setattr(reading, "_QUICK_BYTES", quick)
    path = Path(shutil.copy(RELEASED / "spectral.h5", tmp_path))
    flip(path, name, (1, 2, 2) if name == "cdf" else (1,))
    with evolve.load(path) as run, xr.open_dataset(RELEASED / "spectral.h5") as wanted:
        xr.testing.assert_equal(run.isel(time=0), wanted.isel(time=0))
        with pytest.raises(DamagedArchiveError, match="frame 1"):
            run[name].load()


def test_a_changed_checksum_of_a_part_loses_nothing(archive, unbroken, flip):
    for place in [(1, 0), (2, 1)]:
        flip(archive, "ledger/part_checksum", place)
    with evolve.load(archive) as run:
        xr.testing.assert_identical(run, unbroken)


def test_one_frame_of_a_member_is_read_and_verified_alone(swept, tmp_path, frames_read, flip):
    evolve.save(swept, path := tmp_path / "s.h5")
    flip(path, "cdf", (2, 0, 0, 1, 1))
    with evolve.load(path) as found:
        xr.testing.assert_identical(found.isel(time=2), swept.isel(time=2))
        assert set(frames_read(path)) == set(range(2, 18, 3))
        with pytest.raises(DamagedArchiveError, match="member 4"):
            found.cdf.isel(time=0).load()


@pytest.fixture(scope="module", params=[False, True], ids=["plain", "compressed"])
def stored_sweep(request, swept, tmp_path_factory):
    evolve.save(swept, path := tmp_path_factory.mktemp("sweep") / "s.h5", compress=request.param)
    with evolve.load(path) as found:
        yield found


@given(st.data())
def test_any_selection_equals_the_one_in_memory(swept, stored_sweep, data):
    def along(length):
        index = st.integers(-length, length - 1)
        run = st.builds(slice, st.none(), st.none(), st.sampled_from([1, -1, 2, -2]))
        return index | run | st.builds(slice, index, index) | st.lists(index, max_size=4)

    key = {dim: data.draw(along(length)) for dim, length in swept.sizes.items()}
    xr.testing.assert_identical(stored_sweep.isel(key), swept.isel(key))


def test_a_result_can_be_copied_pickled_edited_and_read_by_threads(swept, stored_sweep):
    for twin in (copy.deepcopy(stored_sweep), pickle.loads(pickle.dumps(stored_sweep))):
        xr.testing.assert_identical(twin, swept)
        twin.cdf[0, 0, 0, 1, 1] = 7
        assert twin.cdf.max() == 7
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: stored_sweep.cdf.values, range(8)):
            np.testing.assert_array_equal(found, swept.cdf)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("put", [os.replace, shutil.copy])
@pytest.mark.parametrize("close", [False, True])
def test_old_measures_never_stand_beside_new_frames(unbroken, tmp_path, compress, put, close):
    old, new = tmp_path / "old.h5", tmp_path / "new.h5"
    evolve.save(unbroken, old, compress=compress)
    evolve.save(evolve.solve("fgm(theta=-1)", unbroken.time, grid=8), new, compress=compress)
    with xr.set_options(file_cache_maxsize=1), evolve.load(old) as run:
        evolve.load(new).load().close()
        if close:
            run.close()
        put(new, old)
        xr.testing.assert_identical(run.tau, unbroken.tau)
        if put is os.replace and not close and opening.CAN_REPLACE_OPEN_FILES:
            xr.testing.assert_identical(run, unbroken)
        else:
            with pytest.raises(evolve.ArchiveError, match="replaced or changed since it was"):
                run.cdf.load()


def test_a_closed_result_still_reads_its_file_from_another_folder(cli, archive, unbroken):
    (run := evolve.load("a.h5")).close()
    os.chdir(archive.parent.parent)
    xr.testing.assert_identical(run, unbroken)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such names")
@pytest.mark.parametrize("name", ["a::b.h5", "link/../a.h5", "http://a.h5", "[a]*.h5", "\udcff.h5"])
def test_any_name_that_can_be_written_opens(cli, tmp_path, name):
    (tmp_path / "deep/er").mkdir(parents=True)
    (tmp_path / "link").symlink_to("deep/er")
    assert cli("run", "fgm(theta=1)", "--times", 0.1, "--grid", 4, "-o", name).status == 0
    assert cli("check", name).status == cli("compress", name).status == 0
    assert cli("export", name, "-o", "a.csv", "--time", 0.1).status == 0


def test_a_name_beyond_ascii_opens_while_h5py_has_it_open(unbroken, tmp_path):
    evolve.save(unbroken, path := tmp_path / "Müller.h5")
    with h5py.File(path) as other, evolve.load(path) as run:
        np.testing.assert_array_equal(other["cdf"], run.cdf)


def test_a_file_that_another_program_is_writing_is_not_called_damaged(archive):
    with h5py.File(archive, "r+") as file:
        file.attrs["half"] = "done"
        file.flush()
        with pytest.raises(evolve.ArchiveError, match=r"open for writing elsewhere|has locked it"):
            evolve.verify(archive)


def test_damage_to_the_heap_of_text_cannot_make_hdf5_loop(archive, root):
    """HDF5 lands in the zeros of the free space, and advances by their size for ever."""
    content = bytearray(archive.read_bytes())
    at = content.index(b"GCOL") + 16
    while content[at : at + 2] != b"\0\0":  # to the free space, which is entry 0
        at += 16 + -(-int.from_bytes(content[at + 8 : at + 16], "little") // 8) * 8
    content[at + 8 : at + 16] = (64).to_bytes(8, "little")
    archive.write_bytes(content)
    words = [sys.executable, "-m", "evolve", "check", archive]
    result = subprocess.run(words, cwd=root, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "is damaged (a heap of text" in result.stdout
