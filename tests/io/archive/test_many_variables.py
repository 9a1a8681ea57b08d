"""Records do not depend on where time stands in a measure, or on the names of the grid."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evolve
from evolve.io.archive import writing

GRID = ("u1", "u2", "u3")


@pytest.fixture
def run(unbroken):
    rng = np.random.default_rng(0)
    # Independence, and at each time other masses whose sums along any axis leave the margins be.
    signs = np.array([[[1, 1], [-1, -1]], [[-1, -1], [1, 1]]]), np.outer([1, -1], [1, -1])
    masses = [1 / 8 + k / 64 * signs[0] + signs[1] / 32 for k in range(4)]
    cdf = np.pad(np.cumsum(masses, 1).cumsum(2).cumsum(3), [(0, 0), *[(1, 0)] * 3])
    variables = {
        "cdf": (("time", *GRID), cdf),
        "tau": (("pair", "time"), rng.integers(256, size=(3, 4)) / 256),
        "min_volume": ("time", rng.random(4)),
    }
    pairs = {"first": ("pair", list("aab")), "second": ("pair", list("bcc"))}
    coordinates = {"time": [0.0, 1, 2, 3], **dict.fromkeys(GRID, (0, 0.5, 1))}
    coordinates = {name: list(values) for name, values in coordinates.items()} | pairs
    return xr.Dataset(variables, coordinates, unbroken.attrs | {"format_version": 2})


def test_the_format_written_is_the_datasets_own(run, unbroken, tmp_path):
    for dataset, version in [(run, 2), (unbroken.drop_attrs(), 1)]:
        evolve.save(dataset, tmp_path / "a.h5", overwrite=True)
        with h5py.File(tmp_path / "a.h5") as file:
            assert file.attrs["format_version"] == version
    with pytest.raises(evolve.ArchiveError, match="cannot write format_version 99"):
        evolve.save(run.assign_attrs(format_version=99), tmp_path / "b.h5")


@pytest.mark.parametrize("order", [(...,), ("u2", "time", ...)])
def test_a_run_is_streamed_stopped_resumed_and_verified(run, tmp_path, flip, order):
    path, run = tmp_path / "a.h5", run.assign(cdf=run.cdf.transpose(*order))
    with writing.stream(path, run) as writer:
        for frame in (3, 1):
            writer.write(frame, run.isel(time=frame))
    with pytest.warns(evolve.EvolveWarning, match="2 of 4"), evolve.load(path) as found:
        xr.testing.assert_equal(found, run.isel(time=[1, 3]))
    flip(path, "tau", (2, 1))
    with pytest.raises(evolve.ArchiveError, match="frame 1 of"):
        evolve.load(path)
    with writing.reopen(path) as writer:
        assert writer.changed == [1]
        for frame in range(4):
            writer.write(frame, run.isel(time=frame))
    evolve.compress(path)
    assert evolve.verify(path)
    with evolve.load(path) as found, xr.open_dataset(path, engine="netcdf4") as plain:
        xr.testing.assert_identical(found, run)
        xr.testing.assert_equal(plain, run)


def test_the_first_format_refuses_to_stream_what_it_would_leave_out(run, tmp_path):
    with (
        pytest.raises(evolve.ArchiveError, match="cannot stream tau"),
        writing.stream(tmp_path / "a.h5", run.assign_attrs(format_version=1)),
    ):
        pass


@pytest.mark.parametrize("order", [(...,), ("time", "u1", ...), ("u3", "theta", ..., "time")])
def test_the_records_of_a_sweep_are_its_members(run, tmp_path, order):
    swept = xr.concat([run, run / 2], pd.Index([1, 2], name="theta")).transpose(*order)
    swept = swept.assign(copula=("theta", ["a", "b"])).assign_attrs(kind="sweep", failures="[]")
    with writing.stream(tmp_path / "s.h5", swept) as writer:
        writer.write(1, swept.isel(theta=1))
    with pytest.warns(evolve.EvolveWarning, match="1 of 2 members"):
        found = evolve.load(tmp_path / "s.h5")
    with found:
        xr.testing.assert_equal(found.isel(theta=1), swept.isel(theta=1))
        chosen = {"theta": 1, "time": [3, 0], "u1": slice(1, None), "u3": 2}
        xr.testing.assert_equal(found.isel(chosen), swept.isel(chosen))
        assert found.tau.isel(theta=0).isnull().all() and found.cdf.isel(theta=0).isnull().all()


@pytest.mark.parametrize("version", [1, 2])
def test_frames_are_checked_again_whatever_the_order_of_their_axes(unbroken, tmp_path, version):
    run = unbroken.isel(u=[0, 1, 2, 8]).transpose("v", "time", "u").copy(deep=True)
    run.cdf.loc[{"time": 0.02, "u": 0.25, "v": 0.5}] += 0.2
    evolve.save(run.assign_attrs(format_version=version), tmp_path / "a.h5")
    audit = evolve.verify(tmp_path / "a.h5")
    assert audit.surfaces == 5 and ["time = 0.02" in text for text in audit.problems] == [True]


def test_export_names_the_pairs_and_every_axis(run, tmp_path):
    evolve.export(run, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert list(table) == ["first", "second", "time", "tau", "min_volume"]
    assert table.query("first == 'a' and second == 'c'").tau.tolist() == run.tau[1].values.tolist()
    evolve.export(run, tmp_path / "b.csv", time=2)
    table = pd.read_csv(tmp_path / "b.csv")
    xr.testing.assert_equal(table.set_index(["time", *GRID]).to_xarray().cdf, run.cdf[2:3])


def test_the_commands_take_a_real_run_of_three(cli):
    spec = "clayton(theta=2, dim=3)"
    made = cli("run", spec, "--grid", 4, "--steps", 2, "-o", "m.h5")
    assert "3-increasing check: passed" in made.out
    assert cli("show", "m.h5").out == cli("resume", "m.h5").out == made.out.rpartition("Wrote")[0]
    assert cli("check", "m.h5", "--json").json["surfaces"] == 3
    assert cli("check", spec).status == 0
    np.savetxt("d.csv", evolve.copula(spec).sample(20, rng=0), delimiter=",")
    assert cli("check", "d.csv", "--series", "all").status == 0
    assert cli("export", "m.h5", "--time", 0, "-o", "f.csv").status == 0
    _, *u, cdf = np.loadtxt("f.csv", delimiter=",", skiprows=1).T
    inside = np.min(u, axis=0) > 0
    exact = ((np.array(u)[:, inside] ** -2).sum(axis=0) - 2) ** -0.5
    np.testing.assert_allclose(cdf[inside], exact, atol=1e-13)


def test_a_box_of_negative_volume_is_found_although_every_pair_is_a_copula(tmp_path):
    run = evolve.solve("independence(dim=3)", [0], grid=2)
    run["cdf"].values[0, 1, 1, 1] += 0.2
    evolve.save(run, tmp_path / "a.h5")
    (problem,) = evolve.verify(tmp_path / "a.h5").problems
    assert "3-increasing" in problem and "-0.075" in problem
