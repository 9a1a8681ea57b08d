"""A sweep is its members' runs, side by side."""

import json

import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.trajectory.members import members

SMALL = {"times": [0, 0.02, 0.1], "grid": 8, "workers": 1}
FGM = "fgm(theta={theta})"


def assert_same_numbers(member, run):
    for name in run.data_vars.keys() & member.data_vars.keys() - {"data_0", "data_1"}:
        np.testing.assert_array_equal(member[name], run[name])


def test_every_combination_follows_the_closed_form():
    found = evolve.sweep(FGM, {"theta": [0.9, -0.3], "diffusivity": [1, 0.5, 2]}, **SMALL)
    assert found.cdf.dims == ("theta", "diffusivity", "time", "u", "v")
    assert found.theta.values.tolist() == [0.9, -0.3]
    m = xr.DataArray(np.pi * np.arange(1, 4000, 2), dims="mode")
    along_one_axis = (16 / m**4 * np.exp(-(m**2) * found.diffusivity * found.time)).sum("mode")
    assert abs(found.rho - 12 * found.theta * along_one_axis**2).max() < 1e-10


def test_text_and_settings_can_be_swept_and_each_member_is_its_own_run():
    lists = {"family": ["frank", "amh"], "solver": ["spectral", "fd"], "maturity": [0.1, 0.2]}
    found = evolve.sweep("{family}(theta=0.5)", lists, dt=0.01, **SMALL)
    assert len(list(members(found))) == 8
    for at, member in members(found):
        settings = {key: at[key] for key in ("solver", "maturity")}
        settings |= {"dt": 0.01} if at["solver"] == "fd" else {}
        run = evolve.solve(f"{at['family']}(theta=0.5)", SMALL["times"], grid=8, **settings)
        assert_same_numbers(member, run)
        assert member.attrs["settings"] == run.attrs["settings"]
    assert not {"solver", "maturity", "dt"} & {*found.attrs, *json.loads(found.attrs["settings"])}
    assert found.attrs["grid"] == 8


def test_grids_can_be_swept_without_surfaces():
    found = evolve.sweep("fgm(theta=1)", {"grid": [8, 16]}, times=[0.05], solver="fd", workers=1)
    errors = abs(found.rho - evolve.Evolved(evolve.FGM(1), t=0.05).spearman_rho()).values.ravel()
    assert errors[0] > 3 * errors[1] and not {"cdf", "u"} & set(found.variables)


def test_a_negative_value_is_raised_to_a_power_as_a_whole():
    found = evolve.sweep('formula("u*v*(1+{a}**2*(1-u)*(1-v))")', {"a": [-0.6]}, **SMALL)
    assert found.rho[0, 0] == pytest.approx(0.12)


def test_data_files_are_swept_and_travel_in_the_archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = {name: evolve.Frank(4).sample(300, rng=seed) for seed, name in enumerate("ab")}
    for name, sample in samples.items():
        np.savetxt(f"{name}.csv", sample, delimiter=",", header="x,y", comments="")
    with evolve.sweep("{name}.csv", {"name": ["a", "b"]}, store="s.h5", **SMALL) as found:
        for name, sample in samples.items():
            run = evolve.solve(evolve.Empirical(*sample.T), SMALL["times"], grid=8)
            assert_same_numbers(found.sel(name=name), run)


def test_a_member_that_fails_is_recorded_while_the_rest_finish(tmp_path):
    lists = {"theta": [0.5, 3, 1]}
    with pytest.warns(evolve.EvolveWarning, match="1 member.* failed"):
        held = evolve.sweep(FGM, lists, **SMALL)
        stored = evolve.sweep(FGM, lists, store=tmp_path / "s.h5", **SMALL)
    with stored:
        xr.testing.assert_identical(stored, held)
    (failure,) = json.loads(held.attrs["failures"])
    assert failure["at"] == {"theta": 3} and "out of range" in failure["reason"]
    assert held.cdf.isnull().all(("time", "u", "v")).values.tolist() == [False, True, False]
    assert held.rho[2, 0] == pytest.approx(1 / 3)
    for chosen, listed in [([1, 3], [failure]), (3, [failure]), (1, [])]:
        evolve.save(held.sel(theta=chosen), tmp_path / "part.h5", overwrite=True)
        with evolve.load(tmp_path / "part.h5") as part:
            xr.testing.assert_equal(part, held.sel(theta=chosen))
            assert json.loads(part.attrs["failures"]) == listed


def test_an_unexpected_error_fails_only_its_member(monkeypatch, tmp_path):
    from evolve.experiments.sweeps import jobs

    def execute(plan, copula, quiet, real=jobs.execute):
        if copula.theta == 1:
            raise ZeroDivisionError("é" * 1000)
        return real(plan, copula, quiet=quiet)

    monkeypatch.setattr(jobs, "execute", execute)
    with pytest.warns(evolve.EvolveWarning):
        found = evolve.sweep(FGM, {"theta": [1, 0.3]}, store=tmp_path / "s.h5", **SMALL)
    with found:
        assert json.loads(found.attrs["failures"])[0]["reason"].startswith("ZeroDivisionError: éé")
        assert found.rho[1, 0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("source", "lists", "more", "words"),
    [
        (FGM, {}, {}, "no list to sweep"),
        (FGM, {"theta": []}, {}, "one or more values"),
        (FGM, {"theta": [1], "until": 0.2}, {}, "above the line"),
        (FGM, {"theta": [1, 1.0]}, {}, "repeats"),
        (FGM, {"theta": [np.nan]}, {}, "finite numbers"),
        (FGM, {"alpha": [1]}, {}, "has no list"),
        (FGM, {"theta": [1], "other": [1]}, {}, "not used"),
        ("gaussian(rho={error})", {"error": [0.5]}, {}, "such as error0"),
        ("fgn(theta={theta})", {"theta": [1]}, {}, "Did you mean fgm"),
        ("fgm(theta={theta.real})", {"theta": [1]}, {}, "has no list"),
        (FGM, {"theta": [1], "grid": [4, 8]}, {"surfaces": True}, "different grids"),
        (FGM, {"theta": [1], "maturity": [0.01]}, {}, "with maturity = 0.01.*past the maturity"),
        (FGM, {"theta": [1], "maturity": [1, 2]}, {"times": None}, "the same times"),
        (FGM, {"theta": [1]}, {"gird": 8}, "Did you mean grid"),
        (FGM, {"theta": [1]}, {"workers": 0}, "workers"),
        (FGM, {"theta": [1]}, {"client": object()}, "only one of"),
        (FGM, {"theta": [1]}, {"client": object(), "workers": None}, "must be a dask"),
        (evolve.FGM(1), {"theta": [1]}, {}, "the source must be"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_work(tmp_path, solved, source, lists, more, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.sweep(source, lists, store=tmp_path / "s.h5", **SMALL | more)
    assert not solved and not list(tmp_path.iterdir())


def test_a_list_called_rho_becomes_rho0():
    found = evolve.sweep("gaussian(rho={rho})", {"rho": [0.5, -1]}, times=[0], grid=4, workers=1)
    assert found.tau.sel(rho0=[0.5, -1], time=0).values == pytest.approx([1 / 3, -1])
