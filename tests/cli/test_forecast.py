import pytest

import evolve

DATA = ("--columns", "JPY_per_USD", "JPY_per_EUR", "--returns")


def test_forecast_and_backtest(cli, download):
    download(400)
    flags = ("forecast", "y.csv", *DATA, "--window", 100, "--step", 50)
    found = cli(*flags, "-o", "a.h5", "--grid", 4, "--json").json
    pairs = evolve.read_pairs("y.csv", [2, 3], returns=True)
    assert found["t"] == evolve.forecast(pairs, window=100, step=50).t
    tested = evolve.backtest(pairs, window=100, step=50)
    assert found["backtest"]["no_change"] == tested["no_change"].values.tolist()
    assert cli("show", "a.h5", "--json").json["tau"] == pytest.approx(
        [found["latest"]["tau"], found["forecast"]["tau"]]
    )
    assert f"{100 * tested.attrs['gain_over_no_change']:+.1f}%" in cli(*flags).out
    short = cli(*flags, "--window", 150, "--json")
    assert (short.status, short.json["backtest"]) == (0, None)
    assert "the forecast is untested" in short.err


def test_bad_input_exits_2(cli, download):
    download(200)
    result = cli("forecast", "y.csv", *DATA, "--horizon", 0)
    assert (result.status, result.out) == (2, "")
    assert "horizon must be" in result.err
