import numpy as np
import pandas as pd
import pytest

import evolve
from evolve import InputError, copula_at

START = "tawn(3, 0.3, 0.9)"


def agrees(copula, frame):
    u = frame["u"].values
    return np.abs(copula.cdf(u[:, None], u) - frame["cdf"].values).max() < 1e-12


def test_a_spectral_run_is_exact_at_any_time(tmp_path):
    flow = {"flow": "jacobi", "diffusivity": (1, 2), "target": "fgm(-1)", "pull": 3}
    settings = {"grid": 4, "maturity": 0.3, "surfaces": False, "store": tmp_path / "a.h5"}
    with evolve.solve(START, [0, 0.3], **settings, **flow) as run:
        assert copula_at(run, 0.05) == evolve.Evolved(START, 0.25, **flow)
        assert copula_at(run, 3 * 0.1).t == 0
        assert copula_at(run.isel(time=0), run["time"][0]).kendall_tau() == pytest.approx(
            float(run["tau"][0]), abs=1e-12
        )
        with pytest.raises(InputError, match=r"from 0 to 0\.3"):
            copula_at(run, 0.31)


def test_finite_differences_give_the_checkerboard_of_a_frame():
    run = evolve.solve(START, [0, 0.1, 0.3], grid=8, solver="fd")
    found = copula_at(run, 3 * 0.1)
    assert isinstance(found, evolve.Checkerboard) and agrees(found, run.isel(time=2))
    with pytest.raises(InputError, match=r"nearest are at 0\.1 and 0\.3"):
        copula_at(run, 0.2)
    with pytest.raises(InputError, match="no surfaces"):
        copula_at(run.drop_vars("cdf"), 0.1)


@pytest.mark.parametrize("role", ["copula", "target"])
def test_a_callable_leaves_the_checkerboard_and_a_warning(role):
    given = {"copula": "fgm(1)", "target": "fgm(1)"} | {role: lambda u, v: u * v}
    run = evolve.solve(times=[0.1], grid=4, pull=1, **given)
    with pytest.warns(evolve.EvolveWarning, match="checkerboard"):
        assert agrees(copula_at(run, 0.1), run.isel(time=0))


def test_a_member_of_a_sweep():
    lists = {"theta": [1, 2], "flow": ["heat", "jacobi"]}
    sweep = evolve.sweep("clayton({theta})", lists, times=[0, 0.1], grid=4, workers=1)
    found = copula_at(sweep.sel(theta=2, flow="jacobi"), 0.1)
    assert found == evolve.Evolved("clayton(2)", 0.1, flow="jacobi")
    with pytest.raises(InputError, match=r"sel\(flow="):
        copula_at(sweep.sel(theta=2), 0.1)


def test_many_variables():
    spec = "gaussian(rho=[[1, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 1]])"
    run = evolve.solve(spec, [0.1], grid=4, surfaces=False)
    assert copula_at(run, 0.1).dim == 3
    assert copula_at(run.isel(pair=1), 0.1) == evolve.Evolved("gaussian(0.3)", 0.1)


def test_a_history_is_read_by_date():
    rows = evolve.Frank(4).sample(90, rng=0)
    data = pd.DataFrame(rows, pd.date_range("2020-01-01", periods=90), ["a", "b"])
    run = evolve.history(data, window=30, step=30, grid=6, bootstrap=0)
    for date in ("2020-02-29", pd.Timestamp(2020, 2, 29), run["time"][1]):
        assert agrees(copula_at(run, date), run.isel(time=1))
    for time, cause in (("2020-03-01", "2020-02-29 and 2020-03-30"), (1, "are dates")):
        with pytest.raises(InputError, match=cause):
            copula_at(run, time)
    with pytest.raises(InputError, match="outside"):
        copula_at(run, "2604-09-18")


@pytest.mark.filterwarnings("ignore:.*is unfinished")
def test_the_archives_of_format_1(root):
    seen = 0
    for path in sorted((root / "tests/io/archive/formats").rglob("*.h5")):
        with evolve.load(path) as run:
            if (
                "cdf" in run
                and run["cdf"].ndim == 3
                and "<python" not in run.attrs.get("copula", "")
            ):
                assert agrees(copula_at(run, run["time"][-1]), run.isel(time=-1)), path
                seen += 1
    assert seen


def test_what_is_no_trajectory():
    with pytest.raises(InputError, match="needs a trajectory"):
        copula_at("run.h5", 0)
