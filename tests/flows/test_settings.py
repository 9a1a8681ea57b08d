"""A flow as users give it: a coefficient of their own, refusals, archives and sweeps."""

import h5py
import numpy as np
import pytest
import xarray as xr

import evolve
from evolve.flows.registry import make_flow
from evolve.solvers.finite_difference.schemes.registry import SCHEMES

START, TIMES = "clayton(theta=2)", [0, 0.02, 0.05, 0.1]
DATA = evolve.Empirical(*evolve.Frank(-4).sample(60, rng=0).T)


@pytest.mark.parametrize("own", ["u*(1-u)", lambda u: u * (1 - u)])
@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name != "compact"])
def test_a_coefficient_of_ones_own_gives_what_the_named_flow_does(own, scheme):
    found, named = (
        evolve.solve(START, TIMES, flow=flow, solver="fd", scheme=scheme, grid=24)
        for flow in (own, "jacobi")
    )
    assert found.cdf.values == pytest.approx(named.cdf.values, abs=1e-14)
    assert (abs(found.rho - found.rho[0] * np.exp(-4 * found.time)) <= found.error).all()


@pytest.mark.parametrize(
    ("formula", "gap"),
    [("3", 3 * np.pi**2), ("u*(1-u)", 2), ("(1+u)**2", 0.25 + (np.pi / np.log(2)) ** 2)],
)
def test_the_gap_of_a_coefficient(formula, gap):
    assert make_flow(formula).gap == pytest.approx(gap, rel=1e-6)


@pytest.fixture(scope="module", params=["heat", "gaussian", "jacobi", "logistic"])
def pulled(request):
    """The settings of a pulled flow, and its exact run."""
    unit = 1 / make_flow(request.param).gap
    given = {"flow": request.param, "target": "frank(theta=-4)", "pull": 3 / unit}
    return given, evolve.solve("frank(theta=5)", [0.1 * unit], grid=4, **given)


@pytest.mark.parametrize("scheme", ["crank-nicolson", "implicit", "explicit"])
def test_finite_differences_have_order_two_with_a_pull(pulled, scheme):
    (given, exact), errors = pulled, []
    for grid in (24, 48):
        run = evolve.solve(
            "frank(theta=5)", exact.time, grid=grid, solver="fd", scheme=scheme, **given
        )
        errors.append(abs(run.cdf.values[0, :: grid // 4, :: grid // 4] - exact.cdf[0]).max())
        assert max(abs(run.tau - exact.tau), abs(run.rho - exact.rho)) <= run.error
    assert np.log2(errors[0] / errors[1]) > 1.7


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"flow": "u-0.5", "solver": "fd"}, "not negative.*use one such as"),
        ({"flow": "1/u", "solver": "fd"}, "must be finite"),
        ({"flow": "log(u-0.5)", "solver": "fd"}, "must be finite"),
        ({"flow": "0*u", "solver": "fd"}, "0 everywhere"),
        ({"flow": "u*(1-u)"}, "--solver fd|solver=.fd"),
        ({"flow": np.sqrt}, "--solver fd|solver=.fd"),
        ({"flow": "logistc"}, "Did you mean logistic"),
        ({"flow": 2}, "diffusivity"),
        ({"target": "comonotone", "pull": -1}, "must not be negative"),
        ({"pull": 1}, "give a target"),
        ({"target": "fgm(theta=3)", "pull": 1}, "the target: "),
        ({"target": "history", "pull": 1}, "for forecasts"),
        ({"flow": "jacobi", "solver": "fd", "scheme": "compact"}, "use crank-nicolson"),
    ],
)
def test_refusals_give_the_way_out(given, words):
    with pytest.raises(evolve.InputError, match=words):
        evolve.solve(START, TIMES, grid=8, **given)


@pytest.mark.parametrize(
    "given",
    [
        {"flow": "jacobi"},
        {"flow": "logistic", "target": DATA, "pull": 2, "solver": "fd"},
        {"target": DATA, "pull": 2, "maturity": 0.1},
        {"flow": np.sqrt, "solver": "fd"},
        {"solver": "fd", "scheme": "compact", "diffusivity": (1, 0.3)},
        {"accuracy": 1e-6},
    ],
    ids=lambda given: ",".join(given),
)
def test_an_archive_resumes_with_its_own_flow(given, tmp_path, interrupted):
    whole = evolve.solve(START, TIMES, grid=12, **given)
    with interrupted(after=2):
        evolve.solve(START, TIMES, grid=12, store=tmp_path / "a.h5", **given)
    with evolve.resume(tmp_path / "a.h5") as resumed:
        xr.testing.assert_allclose(resumed, whole, atol=1e-14)
    with h5py.File(tmp_path / "a.h5") as file:
        assert file.attrs["format_version"] == 2


def test_a_plain_heat_run_stays_in_format_1(tmp_path):
    evolve.solve(START, TIMES, grid=4, store=tmp_path / "a.h5").close()
    with h5py.File(tmp_path / "a.h5") as file:
        assert file.attrs["format_version"] == 1


def test_a_sweep_over_flow_and_pull(cli):
    lists, given = {"flow": ["heat", "jacobi"], "pull": [0, 4]}, {"target": "frank(theta=-4)"}
    sweep = evolve.sweep(START, lists, times=[0.05], grid=4, workers=1, **given)
    done = cli(
        *("run", START, "--times", "0.05", "--flow", "jacobi", "--pull", "4", "--json"),
        *("--target", given["target"]),
    )
    assert sweep.tau.sel(flow="jacobi", pull=4).values == pytest.approx(done.json["tau"])
    assert len(np.unique(sweep.tau)) == 4
