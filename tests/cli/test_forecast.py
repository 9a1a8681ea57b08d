from pathlib import Path

import numpy as np
import pytest

import evolve

DATA = ("--columns", "JPY_per_USD", "JPY_per_EUR", "--returns")


def test_forecast_and_backtest(cli, download):
    download(400)
    flags = ("forecast", "y.csv", *DATA, "--window", 100, "--step", 50)
    found = cli(*flags, "-o", "a.h5", "--grid", 4, "--plot", "a.svg", "--json").json
    assert Path("a.svg").read_text().startswith("<?xml")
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


def test_a_pulled_forecast_shows_its_tails_and_a_verdict(cli, download):
    download(330)
    flags = ("forecast", "y.csv", *DATA, "--window", 80, "--step", 80, "--target", "history")
    result = cli(*flags, "-o", "a.h5", "--grid", 4, "--json")
    found = result.json
    assert (found["flow"], found["target"]) == ("heat", "history") and found["pull"] > 0
    assert {"lower_lambda_0.05", "lambda_0.95"} < found["forecast"].keys()
    shown = cli("show", "a.h5", "--json").json
    assert shown["tau"][-1] == pytest.approx(found["forecast"]["tau"])
    # Fewer than nine decimals are sure, and a column says so in place of a warning.
    assert found["latest"]["error"] < 1e-9 < found["forecast"]["error"] < 1e-4
    assert "may be off" not in result.err
    assert (shown["data_rows_used"], shown["data"]["dropped"]) == (81, {"before the window": 249})
    assert found["backtest"]["verdict"] in " ".join(cli(*flags).out.split())
    assert "the target: unknown" in cli(*flags, "--target", "past").err


def test_a_report_on_the_loss_ahead(cli, download):
    download(330)
    flags = ("forecast", "y.csv", *DATA, "--window", 80, "--step", 80, "--grid", 4)
    flags += ("--track", "var(0.9),es(0.9)", "--margins", "data", "--loss", "-70,-30")
    found = cli(*flags, "--plot", "a.html", "-o", "a.h5", "--json").json
    pairs = evolve.read_pairs("y.csv", [2, 3], returns=True)
    worst = np.sort(-70 * pairs.x[-80:] - 30 * pairs.y[-80:])[-8:]
    assert found["latest"]["es_0.9"] == pytest.approx(worst.mean())
    ahead = evolve.Joint(evolve.forecast(pairs, window=80, step=80).copula, "data", "data")
    assert found["forecast"]["es_0.9"] == pytest.approx(ahead.expected_shortfall(0.9, (-70, -30)))
    with evolve.load("a.h5") as run:
        said = " ".join(evolve.findings(run))
    assert f"{worst.mean():.4g} in the latest window" in said
    assert found["backtest"]["verdict"] in said
    assert "ends 80 observations later" in Path("a.html").read_text()
    again = cli("run", "a.h5").out
    assert "no dates" not in again and "The loss is -70 X - 30 Y" in again
