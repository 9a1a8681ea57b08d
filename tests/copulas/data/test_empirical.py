import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import evolve
from evolve.copulas.measures import dependence

SAMPLES = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 9)), min_size=2, max_size=40)


def by_definition(x, y, u, v):
    def share(values, at):
        below, upto = (
            np.mean(op(values[:, None], values), axis=0) for op in (np.less, np.less_equal)
        )
        return np.clip((at[:, None] - below) / (upto - below), 0, 1)

    return np.mean(share(x, u) * share(y, v), axis=1)


@given(SAMPLES, st.randoms(use_true_random=False))
def test_ties_are_handled_exactly_whatever_the_order_of_the_rows(rows, random):
    x, y = np.array(rows).T
    assume(np.ptp(x) and np.ptp(y))
    c, (u, v) = evolve.Empirical(x, y), np.random.default_rng(0).random((2, 50))
    np.testing.assert_allclose(c.cdf(u, v), by_definition(x, y, u, v), atol=1e-15)
    assert c.kendall_tau() == pytest.approx(
        np.mean(np.sign(x[:, None] - x) * np.sign(y[:, None] - y))
    )
    assert c.sample_tau() == pytest.approx(stats.kendalltau(x, y).statistic)
    assert c.sample_rho() == pytest.approx(stats.spearmanr(x, y).statistic)
    assert c.l2_distance() ** 2 == pytest.approx(dependence.l2_distance(c).value ** 2, abs=1e-15)
    np.testing.assert_allclose(c.pseudo_observations()[:, 1], stats.rankdata(y) / (len(y) + 1))
    shuffled = evolve.Empirical(*np.array(random.sample(rows, len(rows))).T)
    first, second = (evolve.solve(data, [0, 0.01], grid=5) for data in (c, shuffled))
    for name in ("cdf", "tau", "rho", "l2_distance"):
        np.testing.assert_array_equal(first[name], second[name])


def test_scattered_points_and_a_grid_give_the_same_values():
    x, y = evolve.Gumbel(2).sample(3000, rng=0).round(3).T
    c, (u, v) = (
        evolve.Empirical(pd.Series(x), y.tolist()),
        np.random.default_rng(1).random((2, 400)),
    )
    np.testing.assert_allclose(c.cdf(u, v), by_definition(x, y, u, v), atol=1e-14)
    np.testing.assert_allclose(c.distribution(u[:, None], v).diagonal(), c.cdf(u, v), atol=1e-15)
    assert str(c) == "empirical(<3000 numbers>, <3000 numbers>)"


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, 2, 3], [1, 2], "3 values and y has 2"),
        ([1, np.nan, 3], [1, 2, 3], "nan at position 1"),
        (pd.Series([4, 4, 4], name="rate"), [1, 2, 3], "'rate' is constant"),
        ([1], [2], "at least 2"),
        (["a", "b"], [1, 2], "real numbers"),
    ],
)
def test_bad_data_are_refused(x, y, message):
    with pytest.raises(ValueError, match=message):
        evolve.Empirical(x, y)
