"""Log returns, with ties where the prices have them."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evolve.io.tables.reading import read_pairs
from evolve.io.tables.values.returns import log_returns


def test_equal_returns_are_tied():
    prices = pd.DataFrame({"a": [10, 11, 20, 22, 30, 33, 50, 55], "b": [5, 6, 4, 5, 3, 4, 2, 3]})
    pairs = read_pairs(prices, returns=True)
    assert stats.kendalltau(pairs.x, pairs.y).statistic == pytest.approx(-0.619780, abs=1e-6)


@pytest.mark.parametrize("tick", ["1", "0.01", "0.00007", "1300"])
def test_returns_rank_as_the_exact_ratios_do(tick):
    prices = [int(n) * Fraction(tick) for n in np.random.default_rng(0).integers(1, 60, 2000)]
    ratios = np.array([b / a for a, b in pairwise(prices)])
    found = log_returns(np.array(prices, dtype=float))
    assert np.array_equal(stats.rankdata(found, "dense") - 1, np.unique(ratios, False, True)[1])
    assert found == pytest.approx(np.log(ratios.astype(float)), abs=1e-14)
