import math

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import evolve
from evolve.driver.origin import start_of
from evolve.driver.plan import spaced_times
from evolve.flows.heat import Sines
from evolve.solvers.registry import SOLVERS

solvers = pytest.mark.parametrize("solver", SOLVERS)
CAUGHT = {"solver": "fd", "dt": 0.001, "grid": 128}


@solvers
def test_the_trajectory_has_exactly_the_times_asked_for(solver):
    run = evolve.solve("clayton(theta=2)", [0.1 + 0.2, 0, 1 / 3, 1e-3], grid=10, solver=solver)
    assert run.time.values.tolist() == [0, 1e-3, 0.1 + 0.2, 1 / 3]
    assert run.u.values.tolist() == [k / 10 for k in range(11)]
    assert list(run.data_vars) == ["cdf", "tau", "rho", "l2_distance", "min_volume", "error"]
    assert run.tau[0] == 0.5
    assert (run.cdf[:, -1] == run.v).all()
    assert not run.cdf[:, :, 0].any()
    assert run.attrs["copula"] == "clayton(theta=2)"
    assert evolve.violations(run) == []


@solvers
def test_without_surfaces_the_numbers_and_the_check_stay(solver):
    full, lean = (
        evolve.solve("frank(theta=3)", [0, 0.1], grid=8, solver=solver, surfaces=keep)
        for keep in (True, False)
    )
    xr.testing.assert_equal(full.drop_vars("cdf"), lean)


@solvers
def test_backward_is_forward_in_the_time_to_maturity(solver):
    options = {"grid": 16, "solver": solver, "diffusivity": (1, 0.5)}
    back = evolve.solve("gumbel(theta=2)", [0, 0.375, 0.5], maturity=0.5, **options)
    forward = evolve.solve("gumbel(theta=2)", [0, 0.125, 0.5], **options)
    for name in forward.data_vars:
        np.testing.assert_array_equal(back[name], forward[name][::-1])


@solvers
def test_a_stored_run_equals_the_one_in_memory_and_can_be_repeated(solver, tmp_path):
    data = evolve.Empirical(*evolve.Frank(4).sample(400, rng=0).round(1).T)
    for k, start in enumerate([data, evolve.Mixture([data, evolve.Clayton(1)]), np.eye(20) / 20]):
        options = {"grid": 8, "solver": solver, "surfaces": k < 2}
        times = [0.01, 0.1] if k == 1 else [0, 0.01]
        with evolve.solve(start, times, store=tmp_path / f"{k}.h5", **options) as stored:
            xr.testing.assert_identical(stored, evolve.solve(start, times, **options))
            xr.testing.assert_equal(stored, evolve.solve(start_of(stored).copula, times, **options))


@pytest.mark.parametrize(
    "function",
    [
        lambda u, v: u * v / (u + v - u * v),
        lambda u, v: math.exp(-math.log(1 / u + 1 / v - 1)) if min(u, v) else 0,
    ],
    ids=["arrays", "scalars"],
)
def test_a_callable_evolves_like_its_family(function):
    run, exact = (evolve.solve(c, [0.01, 1], grid=4) for c in (function, "clayton(theta=1)"))
    for name in ("cdf", "tau", "rho"):
        np.testing.assert_allclose(run[name], exact[name], rtol=1e-11)
    assert start_of(run).coefficients(Sines(32), Sines(32)).matrix[0, 0] > 0


def test_a_violation_names_the_time_the_rectangle_and_the_volume():
    with pytest.raises(
        evolve.ViolationError, match=r"t = 0\.001 .* x .* volume -0\.00156"
    ) as caught:
        evolve.solve("comonotone()", [0.1], **CAUGHT)
    with pytest.warns(evolve.EvolveWarning, match="2-increasing"):
        frame = evolve.solve("comonotone()", [0.001], on_violation="warn", **CAUGHT).cdf[0]
    u1, u2, v1, v2 = caught.value.violation.rectangle
    corners = frame.sel(u=[u1, u2], v=[v1, v2])
    assert corners.diff("u").diff("v").item() == pytest.approx(caught.value.violation.volume)


def test_a_violation_between_frames_is_recorded_and_the_run_goes_on():
    with pytest.warns(evolve.EvolveWarning):
        run = evolve.solve("comonotone()", [0, 0.4], maturity=0.4, on_violation="warn", **CAUGHT)
    assert evolve.check(run.cdf[0]).ok
    assert run.min_volume[0] < -1e-3
    (found,) = evolve.violations(run)
    assert found.time == pytest.approx(0.399)
    assert found.volume == run.min_volume[0]


@solvers
def test_tracked_measures_follow_the_flow(solver):
    names = ["beta", "gini_gamma", "tails", "lambda(0.75)", "lower_lambda(0.25)", "pearson"]
    start, t = 'formula("u*v+0.05*sin(pi*u)*sin(pi*v)")', np.array([0, 0.05])
    run = evolve.solve(start, t, grid=64, solver=solver, track=names, margins=stats.uniform(2, 3))
    a = 0.05 * np.exp(-2 * np.pi**2 * t)
    expected = {
        "blomqvist_beta": 4 * a,
        "gini_gamma": 4 * a,
        "upper_tail": 0 * a,
        "lambda_0.75": 0.25 + 2 * a,
        "lower_lambda_0.25": 0.25 + 2 * a,
        "pearson": 48 / np.pi**2 * a,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(run[name], values, atol=1e-11 if solver == "spectral" else 1e-4)


def test_tail_dependence_vanishes_at_once():
    run = evolve.solve("clayton(theta=1)", [0, 1e-4], grid=2, track="tails")
    assert run.lower_tail.values.tolist() == [0.5, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0.1, np.nan]}, "finite"),
        ({"times": [-1]}, "negative.*maturity"),
        ({"times": [0.1, 0.1]}, "0.1 is repeated"),
        ({"times": []}, "one or more"),
        ({"times": "soon"}, "real numbers"),
        ({"maturity": 0.05}, "past the maturity"),
        ({"grid": 1}, "at least 2"),
        ({"grid": 12.5}, "whole number"),
        ({"grid": 10**6}, "limit of 16,384"),
        ({"grid": 4096, "times": np.arange(9000)}, "memory.*archive"),
        ({"solver": "spectal"}, "Did you mean spectral"),
        ({"dt": 0.1}, "no setting dt.*fd"),
        ({"solver": "fd", "scheme": "euler"}, "crank-nicolson"),
        ({"solver": "fd", "dt": 0}, "positive"),
        ({"solver": "fd", "dt": 1e-15}, "limit.*larger dt"),
        ({"diffusivity": 0}, "positive number"),
        ({"diffusivity": (1, -1)}, "positive number"),
        ({"diffusivity": (1, 2, 3)}, "pair"),
        ({"on_violation": "ignore"}, "raise, warn"),
        ({"track": "entropy"}, "gini_gamma"),
        ({"track": "lambda(2)"}, r"\[0, 1\]"),
        ({"track": "pearson", "margins": "cauchy"}, "finite variance"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        evolve.solve("fgm(theta=1)", **({"times": [0.1]} | options))


def test_a_start_that_fails_only_on_the_solvers_grid_is_refused():
    def spiked(u, v):
        return u * v + 1e-3 * ((u == 1 / 3) & (v == 1 / 3))

    with pytest.raises(evolve.NotACopulaError, match="2-increasing"):
        evolve.solve(spiked, [0.1], grid=99, solver="fd")


def test_spaced_times():
    assert spaced_times(0.25, 50)[3] == 0.015
    np.testing.assert_allclose(spaced_times(1, 5, "log"), [0, 1e-4, 1e-3, 1e-2, 0.1, 1])
    np.testing.assert_allclose(spaced_times(1, 3, "log", backward=True), [0, 0.99, 0.9999, 1])
    assert spaced_times(0.3, 1, "log").tolist() == [0, 0.3]


@pytest.mark.parametrize("maturity", [None, 0.05])
def test_sample_paths_have_the_law_of_the_solvers(maturity):
    times, options = [0, 0.01, 0.05], {"maturity": maturity, "diffusivity": (2, 0.25)}
    paths = evolve.sample_paths("marshall_olkin(alpha=0.9, beta=0.5)", times, 100_000, 3, **options)
    run = evolve.solve("marshall_olkin(alpha=0.9, beta=0.5)", times, grid=4, **options)
    below = (paths[..., None] <= run.u.values).astype(float)
    seen = np.einsum("nti,ntj->tij", below[:, :, 0], below[:, :, 1]) / len(paths)
    np.testing.assert_allclose(seen, run.cdf, atol=0.005)
    # One path, not three samples: cos(pi U) is an eigenfunction of reflected Brownian motion.
    wave = np.cos(np.pi * paths[:, :, 0])
    assert 2 * np.mean(wave[:, 0] * wave[:, 1]) == pytest.approx(np.exp(-0.02 * np.pi**2), abs=0.01)
