"""The reference statistics and p-values are from R's package npcp 0.2-6."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import evolve
from evolve import progress
from evolve.analysis.inference import change
from evolve.analysis.inference.change_statistic import SplitStatistic, classes

DATA = Path(__file__).parents[2] / "data"
CASES = [x for x in json.loads((DATA / "statistics.json").read_text())["samples"] if "change" in x]
BROKEN = np.vstack([evolve.Frank(-9).sample(30, rng=0), evolve.Frank(9).sample(20, rng=1)])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_statistic_its_place_and_the_verdict_are_rs(case):
    found = evolve.change_test(np.loadtxt(DATA / case["file"], delimiter=",", skiprows=1), 39)
    assert found.statistic == pytest.approx(case["change"]["statistic"], abs=1e-10)
    assert found.index == case["change"]["index"]
    assert (found.pvalue <= 0.05) == (case["change"]["pvalue"] <= 0.05)


def by_definition(points, k):
    """A tied observation is spread evenly over the ranks that its tie covers."""
    n, twice = len(points), (2 * stats.rankdata(points, axis=0)).astype(int)

    def copula(part):
        below = stats.rankdata(part, "min", axis=0) - 1
        tied = stats.rankdata(part, "max", axis=0) - below
        reached = twice[:, None] * (len(part) + 1) // (2 * n + 2)
        return np.clip((reached - below) / tied, 0, 1).prod(axis=2).mean(axis=1)

    return n * (k / n * (1 - k / n)) ** 2 * np.sum((copula(points[:k]) - copula(points[k:])) ** 2)


@given(st.integers(10, 90), st.sampled_from([2, 7, 10**9]), st.integers(0, 99))
def test_the_statistic_follows_its_definition_in_any_order_and_with_ties(n, distinct, seed):
    rng = np.random.default_rng(seed)
    points, position = rng.integers(distinct, size=(n, 2)), rng.permutation(n)
    splits = np.array([1, n // 3, n - 1])
    found = SplitStatistic(*map(classes, points.T))(splits, position)
    expected = [by_definition(points[np.argsort(position)], k) for k in splits]
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("distinct", [3, 10**9])
def test_without_a_change_the_p_value_is_uniform(distinct):
    samples = np.floor(evolve.Gaussian(0.8).sample(80 * 16, rng=0) * distinct).reshape(80, 16, 2)
    pvalues = [evolve.change_test(x, 9, rng=seed).pvalue for seed, x in enumerate(samples)]
    assert np.mean(pvalues) == pytest.approx(0.55, abs=3 * 0.29 / 80**0.5)


def test_blocks_keep_serial_dependence_from_passing_for_a_change():
    noise = np.random.default_rng(0).normal(size=(12, 80, 2))
    samples = signal.lfilter([1], [1, -0.9], noise, axis=1)
    plain, blocked = (
        np.mean([evolve.change_test(x, 9, block).pvalue for x in samples]) for block in (None, 16)
    )
    assert plain < 0.2 and blocked > 0.3
    assert evolve.change_test(samples[0], 1, "auto").block == 8  # a tenth of the series


def test_a_long_series_is_thinned_and_says_so(monkeypatch):
    points = np.vstack([evolve.Frank(2).sample(250, rng=0), evolve.Frank(12).sample(150, rng=1)])
    exact = evolve.change_test(points, 1)
    monkeypatch.setattr(change, "_EXACT_ROWS", 100)
    found = evolve.change_test(points, 19)
    assert found.statistic == pytest.approx(exact.statistic, rel=0.05)
    assert abs(found.index - exact.index) <= 5 and found.pvalue == 0.05
    assert "the statistic uses 200 of the 399 splits" in found.thinned
    assert "statistic" not in exact.thinned


def test_the_change_is_dated_and_a_seed_repeats_it(monkeypatch, capsys):
    frame = pd.DataFrame(BROKEN, pd.date_range("2020-01-01", periods=50), ["a", "b"])
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    found = evolve.change_test(frame, 19, progress=True)
    assert "Testing for a change" in capsys.readouterr().err
    assert found.date == frame.index[found.index - 1] and abs(found.index - 30) <= 2
    assert repr(found).endswith(f"p = 0.05, largest after {found.to_dict()['date']}>")
    assert "The copula changed" in found._repr_html_()
    first, again, other = (evolve.change_test(BROKEN[:30], 99, rng=x) for x in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (9, {}, "needs 10 observations"),
        (50, {"block": 11}, "needs 55 observations"),
        (50, {"block": "long"}, 'or "auto"'),
        (50, {"block": 0}, "block must be"),
        (50, {"bootstrap": 0}, "bootstrap must be"),
        (50, {"bootstrap": 10**9}, "past the limit"),
    ],
)
def test_bad_input_is_refused(rows, options, message):
    with pytest.raises(evolve.InputError, match=message):
        evolve.change_test(BROKEN[:rows], **options)
