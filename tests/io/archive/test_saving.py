"""What is saved comes back the same, here and in plain xarray."""

import numpy as np
import pytest
import xarray as xr

import evolve

SELECTIONS = {
    "some frames": lambda run: run.isel(time=[3, 1]),
    "one frame": lambda run: run.isel(time=2),
    "no frame": lambda run: run.isel(time=[]),
    "a corner": lambda run: run.isel(u=slice(3), v=4),
    "one measure": lambda run: run[["rho"]],
    "transposed": lambda run: run.transpose("u", "v", "time"),
    "with more": lambda run: run.assign(strong=run.tau > 0.3, name=("time", list("aé仅b="))),
}


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_both_engines_read_every_bit(unbroken, tmp_path, engine, compress):
    evolve.save(unbroken, tmp_path / "a.h5", compress=compress)
    with xr.open_dataset(tmp_path / "a.h5", engine=engine) as found:
        xr.testing.assert_equal(found, unbroken)
        assert found.attrs["settings"] == unbroken.attrs["settings"]
        assert bool(found.cdf.encoding.get("zlib")) == compress


@pytest.mark.parametrize("name", SELECTIONS)
def test_a_selection_is_a_whole_archive(cli, unbroken, name):
    evolve.save(chosen := SELECTIONS[name](unbroken), "a.h5", compress=True)
    with evolve.load("a.h5") as found:
        xr.testing.assert_identical(found, chosen)
    assert cli("check", "a.h5").status == cli("show", "a.h5").status == 0


def test_compression_shrinks_an_archive_and_keeps_its_permissions(cli, tmp_path):
    evolve.save(run := evolve.solve("fgm(theta=1)", [0.1, 0.2], grid=64), path := tmp_path / "a.h5")
    path.chmod(0o640)
    mode, sizes = path.stat().st_mode, cli("compress", "a.h5", "--json").json
    assert sizes["bytes_before"] > sizes["bytes_after"] == path.stat().st_size
    with evolve.load(path) as found:
        xr.testing.assert_identical(found, run)
    assert path.stat().st_mode == mode


def test_surfaces_are_read_only_when_and_where_they_are_used(archive, frames_read):
    with evolve.load(archive) as run:
        assert run.tau.values.all() and not frames_read(archive)
        assert run.cdf[2].values[-1, -1] == 1 and frames_read(archive) == [2]
        assert run.cdf[[4, 0], 1, 1].values.all() and frames_read(archive) == [0, 4]


def test_attributes_that_netcdf_cannot_hold_become_json(unbroken, tmp_path):
    odd = {"flag": True, "nothing": None, "table": {"a": [1]}, "big": 10**30, "text": "é\0"}
    evolve.save(unbroken.assign_attrs(odd), tmp_path / "a.h5")
    with xr.open_dataset(tmp_path / "a.h5", engine="netcdf4") as found:
        assert [found.attrs[key] for key in odd] == [1, "null", '{"a": [1]}', str(10**30), "é\\0"]
    assert evolve.verify(tmp_path / "a.h5").ok


@pytest.mark.parametrize(
    "extra", [{"z": 1j}, {"z": np.timedelta64(1, "s")}, {"ledger": 1}, {"a/b": 1}]
)
def test_what_would_not_come_back_the_same_is_refused(unbroken, tmp_path, extra):
    with pytest.raises(evolve.ArchiveError, match="cannot hold"):
        evolve.save(unbroken.assign(extra), tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def test_nothing_is_replaced_unasked(unbroken, archive):
    before = archive.read_bytes()
    (link := archive.with_name("link.h5")).symlink_to(archive)
    for path, words in [(archive, "exists"), (link, "exists"), (archive.parent, "not a regular")]:
        with pytest.raises(evolve.ArchiveError, match=words):
            evolve.save(unbroken.isel(time=[0]), path)
    assert archive.read_bytes() == before


def test_a_name_may_begin_with_a_tilde(cli, unbroken):
    evolve.save(unbroken, "~draft.h5")
    assert cli("check", "~draft.h5").status == 0
