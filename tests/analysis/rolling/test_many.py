"""The history of many series."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evolve
from evolve.analysis.rolling.pairwise import pair_measures

QUICK = {"window": 40, "step": 25, "bootstrap": 0}


def prices(rows=141, names="abcd", gaps=0.0, seed=0):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(rows, len(names))) + rng.normal(size=(rows, 1))
    levels = np.where(rng.random(steps.shape) < gaps, np.nan, np.exp(steps.cumsum(axis=0) / 100))
    return pd.DataFrame(levels, pd.bdate_range("2020", periods=rows), list(names))


@given(st.integers(3, 90), st.integers(2, 5), st.sampled_from([2, 5, 10**6]), st.integers(0, 99))
def test_all_pairs_at_once_are_each_pairs_empirical_copula(rows, count, distinct, seed):
    columns = np.random.default_rng(seed).integers(distinct, size=(count, rows)).astype(float)
    columns[:, :2] = 0, 1
    first, second = np.triu_indices(count, 1)
    for i, j, found in zip(first, second, pair_measures(columns, first, second).T, strict=True):
        copula = evolve.Empirical(columns[i], columns[j])
        expected = copula.kendall_tau(), copula.spearman_rho(), copula.l2_distance()
        tau_b = stats.kendalltau(columns[i], columns[j]).statistic
        np.testing.assert_allclose(found, [*expected, tau_b], atol=1e-12)


@pytest.mark.parametrize(("window", "bootstrap"), [(60, 20), (1500, 0)])
def test_a_pair_is_the_history_of_its_two_columns(window, bootstrap):
    values = prices(window + 21, "abc").diff().values[1:].round(3)
    settings = {"window": window, "bootstrap": bootstrap, "grid": 2}
    run = evolve.history(values, **settings)
    assert (run["first"].values.tolist(), run["second"].values.tolist()) == ([0, 0, 1], [1, 2, 2])
    alone = evolve.history(values[:, [0, 2]], **settings)
    assert ("tau_low" in run) == bool(bootstrap)
    for name in set(alone.data_vars) & set(run.data_vars):
        np.testing.assert_allclose(run[name][1] if run[name].ndim > 1 else run[name], alone[name])


@pytest.mark.parametrize("returns", [False, True])
@pytest.mark.parametrize("gaps", [0, 0.15])
def test_each_pair_uses_the_dates_that_both_have(returns, gaps):
    frame = prices(gaps=gaps) if returns else prices(gaps=gaps).diff().dropna(how="all")
    frame.iloc[:52, 1], frame.iloc[100:, 2], frame.iloc[30:70, 3] = np.nan, np.nan, np.nan
    series = evolve.read_series(frame, returns=returns)
    with warnings.catch_warnings(action="ignore", category=evolve.EvolveWarning):
        run = evolve.history(series, **QUICK)
    for k, names in enumerate(combinations(frame, 2)):
        both = frame[list(names)].dropna()
        both = np.log(both).diff()[1:] if returns else both
        for at, end in enumerate(range(40, len(series) + 1, 25)):
            window = both.loc[series.dates[end - 40] : series.dates[end - 1]]
            expected = stats.kendalltau(*window.values.T).statistic if len(window) >= 20 else np.nan
            assert run["observations"].values[k, at] == len(window)
            np.testing.assert_allclose(run["tau_b"].values[k, at], expected, atol=1e-14)


def test_pairs_that_never_overlap_or_are_pegged_are_named():
    frame = prices().diff()[1:]
    frame.iloc[70:, 0], frame.iloc[:70, 1], frame.iloc[:45, 2] = np.nan, np.nan, 0
    with pytest.warns(evolve.EvolveWarning) as caught:
        run = evolve.history(frame, **QUICK)
    apart, pegged = (str(each.message) for each in caught)
    assert "1 pair(s), first 'a' and 'b', never overlap" in apart
    assert "2 pair(s), first 'a' and 'c', have windows in which a series is constant" in pegged
    assert run["tau"][0].isnull().all()
    first = run.isel(pair=1, time=0)
    assert (first["tau"], first["rho"], first["l2_distance"]) == (0, 0, 0)
    assert first["tau_b"].isnull()


def test_masks_and_large_integers_keep_their_meaning():
    values = np.random.default_rng(0).integers(50, size=(40, 3))
    masked = np.ma.masked_less(values + 2**60, 2**60 + 5)
    expected = evolve.history(np.where(values < 5, np.nan, values), **QUICK)
    xr.testing.assert_equal(evolve.history(masked, **QUICK)["tau"], expected["tau"])


def test_bands_are_the_default_for_a_few_series_only():
    few, more = (evolve.history(prices(11, x).diff(), window=10) for x in ("abcd", "abcde"))
    assert "tau_low" in few and "tau_low" not in more


def test_what_takes_one_pair_refuses_more():
    series = evolve.read_series(prices(), returns=True)
    with pytest.raises(evolve.InputError, match="of one pair"):
        evolve.history(series, test=True, **QUICK)
    for function in (evolve.forecast, evolve.change_test):
        with pytest.raises(evolve.DataError, match="two series, not 4"):
            function(series)
    with pytest.raises(evolve.DataError, match="column 2 is infinite in row 1"):
        evolve.history([[1, 2, np.inf]] * 50, **QUICK)


def test_the_command_appends_shows_checks_and_exports(cli):
    frame = prices(gaps=0.05)
    frame.iloc[60:, 0], frame.iloc[:60, 1] = np.nan, np.nan
    flags = ("--series", "all", "--returns", "--window", 40, "--step", 25, "--bootstrap", 0)
    frame[:100].to_csv("a.csv")
    assert (
        "1 pair(s) never overlap:\n  a with b" in cli("history", "a.csv", *flags, "-o", "a.h5").out
    )
    frame.to_csv("a.csv")
    assert "Added 2 window(s)" in cli("history", "a.csv", "-o", "a.h5", "--append").out
    found = cli("history", "a.csv", *flags, "-o", "b.h5", "--json").json
    assert (found["never_overlap"], found["pairs"][3]) == ([["a", "b"]], ["b", "c"])
    assert found["tau"][0] == [None] * 5
    assert cli("show", "a.h5", "--json").json == found
    with evolve.load("a.h5") as appended, evolve.load("b.h5") as fresh:
        xr.testing.assert_identical(appended, fresh)
    assert cli("check", "a.h5").status == cli("export", "a.h5", "-o", "out.csv").status == 0
    assert len(pd.read_csv("out.csv")) == 6 * 5
    other = cli("history", "a.csv", "--columns", "c", "d", "-o", "a.h5", "--append")
    assert "holds log returns of a, b, c and d, not log returns of c and d" in other.err
    frame.iloc[20, 2] = 2
    frame.to_csv("a.csv")
    assert "have changed" in cli("history", "a.csv", "-o", "a.h5", "--append").err
