import numpy as np
import pandas as pd
import pytest
import xarray as xr

import evolve
from evolve.analysis.rolling.forecast import _gain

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
