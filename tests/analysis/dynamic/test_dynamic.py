import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import evolve
from evolve import Dynamic
from evolve.analysis.dynamic.links import links

MODELS = [
    Dynamic("gaussian", 0.2, -0.6, 0.9),
    Dynamic("student", 0.2, -0.6, 0.9, df=5),
    Dynamic("clayton", 0.25, -1.2, 0.9),
    Dynamic("gumbel", 0.2, -1.2, 0.9),
    Dynamic("frank", 0.4, -2, 0.9, lags=3),
    Dynamic("gaussian", -0.04, 0.1, 0.85, forcing="product", lags=1),
]
POINTS = evolve.Frank(5).sample(120, rng=0)
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda m: f"{m.family}-{m.forcing}")


def test_every_family_is_tried():
    assert {model.family for model in MODELS} == set(links())


@each_model
def test_densities_are_those_of_the_families(model):
    link, (u, v) = links()[model.family], np.vstack([POINTS, [[1e-6, 1 - 1e-6], [1e-6, 2e-6]]]).T
    for state in (-6, -1, 0, 0.5, 6):
        found = link.density(u, v, **model._fixed)(np.full(len(u), float(state)))
        expected = model.copula(float(link.parameter(state))).logpdf(u, v)
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


def test_the_path_follows_the_recursion_as_written():
    model = Dynamic("gumbel", 0.3, -1.1, 0.8, lags=4)
    u, v = stats.rankdata(POINTS, axis=0).T / (len(POINTS) + 1)
    mean = np.abs(u - v).mean()
    forcing, state, expected = [mean] * 4, (0.3 - 1.1 * mean) / 0.2, []
    for a, b in zip(u, v, strict=True):
        state = 0.3 + 0.8 * state - 1.1 * np.mean(forcing[-4:])
        expected.append(1 + np.exp(state))
        forcing.append(abs(a - b))
    np.testing.assert_allclose(model.path(POINTS), expected, rtol=1e-12)
    assert model.logpdf(POINTS)[-1] == pytest.approx(
        evolve.Gumbel(expected[-1]).logpdf(u[-1], v[-1])
    )


@each_model
def test_simulated_data_give_back_the_parameters(model):
    points = model.simulate(5000, rng=3)
    assert stats.kstest(points[:, 1], "uniform").pvalue > 0.001
    fit = Dynamic.fit(points, family=model.family, forcing=model.forcing, lags=model.lags)
    for name, truth in model.parameters.items():
        assert abs(fit.parameters[name] - truth) < 3 * fit.standard_errors[name] < 1.5 * abs(truth)
    assert fit.loglik == pytest.approx(fit.logpdf(points).sum())
    assert fit.loglik > max(model.logpdf(points).sum(), fit.static_loglik)
    for name, value in fit.parameters.items():
        for factor in (0.999, 1.001):
            assert replace(fit, **{name: value * factor}).logpdf(points).sum() < fit.loglik


@pytest.mark.parametrize(
    ("family", "static"),
    [("gaussian", 1601.301), ("clayton", 1327.973), ("gumbel", 1608.659), ("frank", 1414.955)],
)
def test_the_yen_dependence_moves(root, family, static):
    pairs = evolve.read_pairs(root / "runs/yen.csv", [2, 3], returns=True)
    fit = Dynamic.fit(pairs, family=family)
    assert fit.static_loglik == pytest.approx(static, abs=0.01)
    assert fit.aic < 2 - 2 * static - 200


@each_model
def test_each_frame_is_the_member_of_the_family(model):
    run = model.trajectory(POINTS, step=50, grid=4)
    assert run["time"].values.tolist() == [20, 70, 120]
    np.testing.assert_array_equal(run["parameter"], model.path(POINTS)[19::50])
    frame = run.isel(time=1)
    start = evolve.solve(model.copula(float(frame["parameter"])), [0], grid=4).isel(time=0)
    assert frame["error"] < 1e-6
    for name in ("cdf", "tau", "rho", "l2_distance", "min_volume"):
        np.testing.assert_allclose(frame[name], start[name], rtol=0, atol=float(frame["error"]))


def test_a_trajectory_goes_through_an_archive(tmp_path):
    run = MODELS[0].trajectory(POINTS, grid=8)
    evolve.save(run, tmp_path / "a.h5")
    assert evolve.verify(tmp_path / "a.h5").surfaces == 6
    with evolve.load(tmp_path / "a.h5") as stored:
        xr.testing.assert_identical(stored, run)
        assert json.loads(stored.attrs["model"])["parameters"] == MODELS[0].parameters


def test_a_maximum_on_an_edge_is_reported():
    uniform = np.random.default_rng(0).uniform(-1, 1, (2, 400))
    points = np.column_stack([uniform[0], uniform[0] + uniform[1]])  # tails lighter than normal
    with pytest.warns(evolve.EvolveWarning, match="df reached the end"):
        fit = Dynamic.fit(points, family="student")
    assert np.isnan(fit.standard_errors["df"])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Dynamic("gausian", 0, 0, 0), "Did you mean gaussian"),
        (lambda: Dynamic("frank", 0, 0, 1), "strictly between"),
        (lambda: Dynamic("frank", np.nan, 0, 0), "omega must be"),
        (lambda: Dynamic("frank", 0, 0, 0, df=4), "has no df"),
        (lambda: Dynamic("frank", 0, 0, 0, forcing="sum"), "unknown forcing"),
        (lambda: Dynamic("student", 0, 0, 0), "needs df"),
        (lambda: Dynamic("student", 0, 0, 0, df=-1), "df > 0"),
        (lambda: Dynamic("clayton", 900, 0, 0).simulate(1), "overflows"),
        (lambda: MODELS[0].simulate(10**9), "past the limit"),
        (lambda: Dynamic.fit(POINTS[:20]), "needs 40 observations"),
        (lambda: Dynamic.fit(POINTS[:, [0, 0]]), "cannot move"),
        (lambda: Dynamic.fit(POINTS * [1, -1], family="gumbel"), "positive dependence only"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(evolve.InputError, match=message):
        attempt()
