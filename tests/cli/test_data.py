"""The flags for data, in every command that takes data and in experiment files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evolve

BOTH = ("A.csv", "B.csv", "--columns", "Close", "Close", "--returns")


@pytest.fixture
def prices(cli):
    """Saves two markets with different holidays, and gives the prices of the days they share."""
    steps = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 90)
    days = pd.date_range("2020-01-01", periods=90, name="Date")
    frame = pd.DataFrame(np.exp(steps.cumsum(axis=0) / 50), days, ["A", "B"])
    for name, holidays in (("A", [7, 30]), ("B", [12, 30, 50])):
        market = pd.DataFrame({"Open": 1.5, "Close": frame[name]})
        market.drop(days[holidays]).to_csv(f"{name}.csv")
    return frame.drop(days[[7, 12, 30, 50]])


def tau_of_returns(prices):
    return stats.kendalltau(*np.diff(np.log(prices.to_numpy()), axis=0).T).statistic


@pytest.mark.parametrize(
    "command",
    [
        "run --times 0.1",
        "fit --families gaussian",
        "history --window 40 --bootstrap 0",
        "forecast --window 20 --step 5 --horizon 5",
        "dynamic --grid 4",
        "converge --grids 4,8 --scheme implicit",
    ],
)
def test_two_files_and_their_dropped_rows(cli, prices, command):
    data = json.loads(cli(*command.split(), *BOTH, "--json").out)["data"]
    assert (data["rows_used"], data["dropped"]) == (86, {"date in one series only": 3})
    assert [file["file"] for file in data["files"]] == ["A.csv", "B.csv"]


def test_no_source_is_overwritten(cli, prices):
    drawn = cli("sample", *BOTH, "-n", 2)
    assert "3 rows dropped: date in one series only (3)" in drawn.err
    assert "is the source" in cli("sample", *BOTH, "-n", 2, "-o", "B.csv", "--overwrite").err


def test_an_experiment_file_reads_as_the_flags_do(cli, prices):
    Path("e.toml").write_text(
        'source = ["A.csv", "B.csv"]\ncolumns = "Close,Close"\nreturns = true\ntimes = [0.1]\n'
        'start = 2020-01-05\nend = "2020-02"\nmissing = [-1, "shut"]\n'
    )
    flags = "--times 0.1 --start 2020-01-05 --end 2020-02 --missing -1 --missing shut"
    found = json.loads(cli("run", "e.toml", "--json").out)
    assert found["data"] == json.loads(cli("run", *BOTH, *flags.split(), "--json").out)["data"]
    assert found["sample_tau"] == pytest.approx(tau_of_returns(prices["2020-01-05":"2020-02"]))


def test_a_sweep_fills_the_name_of_either_file(cli, prices):
    Path("e.toml").write_text(
        'source = ["A.csv", "{other}.csv"]\ncolumns = ["Close", "Close"]\nreturns = true\n'
        'times = [0]\n[sweep]\nother = ["A", "B"]'
    )
    taus = evolve.sweep("e.toml", workers=1).tau.values.ravel()
    assert taus == pytest.approx([1, tau_of_returns(prices)], abs=0.02)  # a checkerboard's 1/n


def test_appending_remembers_how_two_files_were_read(cli, prices):
    flags = "--window 20 --step 10 --bootstrap 0 --grid 4 --start 2020-01-10 --end 2020-02"
    assert cli("history", *BOTH, *flags.split(), "-o", "h.h5").status == 0
    assert "Added 3 window" in cli("history", "A.csv", "B.csv", "--append", "-o", "h.h5").out


@pytest.mark.parametrize(
    ("arguments", "columns"),
    [
        (["t.csv", "--columns", "a,b"], ["a", "b"]),
        (["t.csv", "--columns=b,1"], ["b", "a"]),
        (["--columns", "a, b", "t.csv"], ["a", "b"]),
        (["t.csv", "--columns", "a,b", "a"], ["a,b", "a"]),
        (["--columns", "Korea, Rep.", "a,b", "t.csv"], ["Korea, Rep.", "a,b"]),
        (["t.csv", "--columns", "Korea, Rep.,b"], ["Korea, Rep.", "b"]),
    ],
)
def test_columns_with_a_comma_between_or_within(cli, arguments, columns):
    Path("t.csv").write_text('a,b,"a,b","Korea, Rep."\n3,5,2,7\n1,9,4,3\n8,2,3,5\n5,6,9,4\n')
    found = cli("run", *arguments, "--times", 0.1, "--json")
    assert json.loads(found.out)["data"]["columns"] == columns


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("A.csv --columns Close --returns", "two names or positions, not 'Close'"),
        ("A.csv --columns a,b,c", "two names or positions, not 'a,b,c'"),
        ("A.csv B.csv A.csv", "3 sources for 2 series"),
        ("A.csv e.toml", "one source, or two data files"),
        ("student(rho=0.5, df=4)", "put quotes around a spec"),
        ("independence --start 2020", "--start is for a data file"),
    ],
)
def test_bad_choices(cli, prices, arguments, message):
    found = cli("run", *arguments.split())
    assert found.status == 2
    assert message in found.err
