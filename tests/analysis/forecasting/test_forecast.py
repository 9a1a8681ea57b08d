from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evolve
from evolve.analysis.forecasting.backtest import _compared, _gain
from evolve.analysis.forecasting.calibration import Pool
from evolve.analysis.forecasting.sines import SineFlow, coefficients
from evolve.flows.registry import FLOWS, make_flow

DRIFTING = evolve.Dynamic("gaussian", 0.1, -0.3, 0.95).simulate(700, rng=0)
DESIGN = {"window": 100, "step": 30}
MIDDLES = (np.arange(200) + 0.5) / 200


def surface(copula):
    return copula.cdf(MIDDLES[:, None], MIDDLES)


def window(end):
    return evolve.Empirical(*DRIFTING[end - 100 : end].T)


def test_the_time_of_a_known_flow_comes_back():
    start = evolve.Gumbel(3)
    later = evolve.Evolved(start, 0.02).sample(20_000, rng=1)
    found = evolve.forecast(np.vstack([start.sample(20_000, rng=0), later]), window=20_000)
    assert found.t == pytest.approx(0.02, rel=0.05)
    assert (found.calibrated_on, found.horizon, found.diffusivity_per_year) == (1, 20_000, None)
    assert found.copula.kendall_tau() == pytest.approx(
        evolve.Evolved(start, 0.04).kendall_tau(), abs=0.02
    )


def test_the_time_minimises_the_error_over_all_pairs():
    found = evolve.forecast(DRIFTING, window=100, step=150)

    def error(t):
        return sum(
            np.mean((surface(evolve.Evolved(window(end), t)) - surface(window(end + 100))) ** 2)
            for end in (100, 250, 400, 550)
        )

    assert error(found.t) < min(error(0.9 * found.t), error(1.1 * found.t))
    np.testing.assert_array_equal(found.latest.x, DRIFTING[-100:, 0])


def test_the_diffusivity_in_calendar_time():
    frame = pd.DataFrame(DRIFTING, pd.date_range("2020", periods=700, freq="7D"), ["a", "b"])
    found = evolve.forecast(frame, window=100, step=100, horizon=200)
    assert found.diffusivity == pytest.approx(found.t / 200)
    assert found.diffusivity_per_year == pytest.approx(found.diffusivity * 365.2425 / 7)


def test_the_ends_of_the_flow_are_no_change_and_independence():
    first = evolve.Gaussian(0.9).sample(100, rng=0)
    same = evolve.forecast(np.vstack([first, first]), window=100)
    assert (same.t, same.copula.kendall_tau()) == (0, same.latest.kendall_tau())
    opposite = evolve.forecast(np.vstack([first, first * [1, -1]]), window=100)
    assert (opposite.t, str(opposite.copula)) == (np.inf, "independence()")


def test_the_backtest_scores_the_forecast_that_could_be_made_then():
    tested = evolve.backtest(DRIFTING, **DESIGN)
    assert tested["time"].values.tolist() == list(range(220, 601, 30))
    for end in (220, 430):
        made, truth = evolve.forecast(DRIFTING[:end], **DESIGN), surface(window(end + 100))
        row = tested.sel(time=end)
        assert row["t"] == made.t
        guesses = {"flow": made.copula, "no_change": made.latest}
        for name, guess in (guesses | {"independence": evolve.Independence()}).items():
            assert row[name] == pytest.approx(np.mean((surface(guess) - truth) ** 2), rel=0.01)
    gain = 1 - tested["flow"].mean() / tested["no_change"].mean()
    assert tested.attrs["gain_over_no_change"] == pytest.approx(float(gain))
    assert np.isnan(tested.attrs["gain_over_no_change_se"])


def test_the_future_changes_no_calibration():
    changed = np.vstack([DRIFTING[:400], DRIFTING[400:] * [1, -1]])
    first, second = (evolve.backtest(data, **DESIGN)["t"] for data in (DRIFTING, changed))
    xr.testing.assert_equal(first.sel(time=slice(400)), second.sel(time=slice(400)))
    assert first[-1] != second[-1]


def test_the_standard_error_allows_for_overlap():
    rng = np.random.default_rng(0)
    noise = [np.convolve(row, np.ones(10), "valid") for row in rng.normal(size=(300, 1000))]
    gains, errors = np.transpose([_gain(50 + x, np.full(len(x), 100.0), 20) for x in noise])
    assert errors.mean() == pytest.approx(gains.std(), rel=0.2)


def test_overlap_and_short_data_are_named():
    with pytest.warns(evolve.EvolveWarning, match="leaves 80 of the later window"):
        evolve.forecast(DRIFTING[:130], window=100, horizon=20)
    with pytest.raises(evolve.DataError, match="needs 800 observations"):
        evolve.forecast(DRIFTING, window=400)
    with pytest.raises(evolve.DataError, match="needs 760 observations"):
        evolve.backtest(DRIFTING)


NODES = np.arange(101) / 100
SINES = np.sin(np.pi * np.outer(NODES, np.arange(1, 129)))


def solved(start, t, **equation):
    """C - uv on the nodes."""
    run = evolve.solve(start, [t], grid=100, accuracy=1e-5, **equation)
    return run["cdf"].values[0] - np.outer(NODES, NODES)


@pytest.mark.parametrize("flow", FLOWS)
def test_the_flow_on_sines_is_the_solvers_and_its_time_and_pull_come_back(flow):
    start, target, named = evolve.Frank(8), evolve.FGM(-1), make_flow(flow)
    t = 0.02 / named.largest_coefficient
    exact = solved(start, t, flow=flow, target=target, pull=0.5 / t)
    both = coefficients(start), coefficients(target)
    found = SineFlow(named).evolved(*both, t, 0.5 / t)
    np.testing.assert_allclose(SINES @ found @ SINES.T, exact, atol=1e-4)
    pool = Pool(named, pulled=True)
    pool.add(both[0], SINES.T @ exact @ SINES / 50**2, both[1])
    assert pool.best() == pytest.approx((t, 0.5 / t), rel=0.02)


def test_the_backtest_scores_a_pulled_forecast_and_sees_no_future():
    design = {"window": 100, "step": 100, "flow": "logistic", "target": "history"}
    tested = evolve.backtest(DRIFTING, **design)
    made, row = evolve.forecast(DRIFTING[:500], **design), tested.sel(time=500)
    assert (row["t"], row["pull"]) == (made.t, made.pull) and made.pull > 0
    np.testing.assert_array_equal(made.target.x, DRIFTING[:500, 0])
    equation = {"flow": "logistic", "target": made.target, "pull": made.pull}
    assert (made.copula.t, made.copula.pull) == (made.t, made.pull)
    guesses = {"long_run": made.target, "no_change": made.latest}
    guesses = {name: solved(copula, 0) for name, copula in guesses.items()}
    for name, guess in (guesses | {"flow": solved(made.latest, made.t, **equation)}).items():
        missed = guess - solved(window(600), 0)
        assert row[name] == pytest.approx(np.sum(missed**2) / 100**2, rel=0.05)
        in_tails = np.sqrt(np.mean(missed.diagonal()[[5, 95]] ** 2)) / 0.05
        assert np.sqrt(row[f"{name}_tails"]) == pytest.approx(in_tails, abs=0.003)
    gain = 1 - tested["flow"].mean() / tested["long_run"].mean()
    assert tested.attrs["gain_over_long_run"] == pytest.approx(float(gain))
    assert "too short to tell" in tested.attrs["verdict"]


def test_your_own_coefficient_forecasts_as_the_named_flow():
    named, own = (
        evolve.forecast(DRIFTING, window=100, step=200, flow=x) for x in ("jacobi", "u*(1-u)")
    )
    assert own.t == pytest.approx(named.t) and 0 < own.t < np.inf
    assert own.copula.kendall_tau() == pytest.approx(named.copula.kendall_tau(), abs=1e-3)
    assert repr(named) == f"<Forecast 100 observations ahead: jacobi flow, t = {named.t:.4g}>"
    assert f"{named.copula.spearman_rho():.6g}" in named._repr_html_()
    assert "&lt;b&gt;" in replace(named, flow="<b>")._repr_html_()


@pytest.mark.parametrize(
    ("gain", "error", "words"),
    [
        (0.3, 0.1, "measurably better than"),
        (0.1, 0.1, "not measurably better than"),
        (-0.3, 0.1, "measurably worse than"),
        (-0.3, np.nan, "worse than"),
        (0.0, 0.0, "no better than"),
    ],
)
def test_the_verdict_is_as_it_comes_out(gain, error, words):
    assert _compared(gain, error) == words


def test_the_logistic_flow_with_a_pull_beats_both_rivals_on_euro_and_franc(root):
    pairs = evolve.read_pairs(root / "runs/yen.csv", ["JPY_per_EUR", "JPY_per_CHF"], returns=True)
    tested = evolve.backtest(pairs, step=100, flow="logistic", target="history")
    assert tested.attrs["gain_over_no_change"] > 0.25
    assert tested.attrs["gain_over_long_run"] > 0
