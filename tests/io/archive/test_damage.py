"""Each kind of damage has its own message, and none goes unnoticed."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve

COMMANDS = [("show",), ("resume",), ("compress",), ("export", "-o", "a.csv")]


def edit(path, name, place, value):
    with h5py.File(path, "r+") as file:
        file[name][place] = value


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def foreign(path):
    with h5py.File(path, "w") as file:
        file["cdf"] = [1, 2]


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


def linked(path):
    with h5py.File(path, "r+") as file:
        file["more"] = h5py.ExternalLink("other.h5", "/")


@pytest.mark.parametrize(
    ("damage", "status", "words"),
    [
        (truncate, 1, "is truncated"),
        (lambda path: path.write_bytes(b""), 1, "is truncated"),
        (lambda path: path.write_text("x,y\n1,2\n"), 2, "is not an HDF5 file"),
        (foreign, 2, "not an evolve archive"),
        (linked, 2, "not an evolve archive"),
        (newer, 2, "format version 99, newer"),
        (lambda path: path.unlink(), 2, "does not exist"),
    ],
)
def test_a_file_that_cannot_be_opened_says_why(cli, archive, damage, status, words):
    damage(archive)
    result = cli("check", "a.h5")
    assert result.status == status and words in result.out + result.err
    for command, *flags in COMMANDS:
        result = cli(command, "a.h5", *flags)
        assert result.status == 2 and words in result.err and result.err.count("\n") == 1


@pytest.mark.parametrize("name", ["cdf", "tau", "ledger/checksum", "ledger/note"])
def test_the_least_change_to_a_frame_is_found_and_mended(cli, archive, name):
    before = archive.read_bytes()
    with h5py.File(archive) as file:
        place = file[name].id.get_offset() + 3 * file[name].nbytes // 5
    archive.write_bytes(before[:place] + bytes([before[place] ^ 1]) + before[place + 1 :])
    assert evolve.verify(archive).problems == (
        "frame 3 (time = 0.05) has changed: its checksum fails",
    )
    assert cli("compress", "a.h5").status == 2  # which would give the change a fresh checksum
    assert "checksums fail" in cli("resume", "a.h5").err
    assert archive.read_bytes() == before


def test_changed_settings_and_coordinates_are_found(cli, archive, unbroken):
    edit(archive, "time", 1, 0.011)
    assert "settings, coordinates or data have changed" in cli("check", "a.h5").out
    assert cli("resume", "a.h5").status == 2
    with pytest.raises(evolve.ArchiveError, match="settings, coordinates or data have changed"):
        evolve.load(archive)
    for name, key, value in [("/", "copula", "frank(theta=2)"), ("tau", "scale_factor", 2.0)]:
        evolve.save(unbroken, archive, overwrite=True)
        with h5py.File(archive, "r+") as file:
            file[name].attrs[key] = value
        assert not evolve.verify(archive)


def test_the_volumes_are_checked_again_although_the_checksums_match(unbroken, tmp_path):
    run = unbroken.copy(deep=True)
    run.cdf[2, 4, 4] += 0.05
    evolve.save(run, tmp_path / "b.h5")
    audit = evolve.verify(tmp_path / "b.h5")
    assert audit.min_volume == pytest.approx(np.diff(np.diff(run.cdf[2]), axis=0).min())
    assert len(audit.problems) == 1 and "time = 0.02 the 2-increasing" in audit.problems[0]


def test_a_changed_frame_of_a_compressed_archive_is_found(cli, archive):
    evolve.compress(archive)
    edit(archive, "cdf", (1, 2, 2), 0.1)
    assert "frame 1 (time = 0.01) has changed" in cli("check", "a.h5").out
    assert "cannot be mended" in cli("resume", "a.h5").err


@pytest.mark.parametrize("name", ["data.h5", "compressed.h5"])
def test_a_flipped_byte_is_reported_or_changes_nothing(cli, tmp_path, name):
    original = Path(__file__).with_name("formats") / "1" / name
    whole, rng, statuses = original.read_bytes(), np.random.default_rng(0), []
    with evolve.load(original) as wanted:
        for place in rng.choice(len(whole), 12, replace=False):
            changed = bytearray(whole)
            changed[place] ^= int(rng.integers(1, 256))
            (path := tmp_path / f"{place}.h5").write_bytes(changed)
            statuses.append(cli("check", path).status)
            if statuses[-1] == 0:
                with evolve.load(path) as found:
                    xr.testing.assert_identical(found, wanted)
    assert 1 in statuses
