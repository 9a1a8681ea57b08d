"""Histories of many series, and the test for a change."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import evolve
from benchmarks.measuring import EVOLVE, Row, process, scratch, side_by_side

DAYS, WINDOW, STEP = 7000, 250, 100


def _returns(count: int) -> np.ndarray:
    """One common factor, rounded so that there are ties, as in quoted prices."""
    noise = np.random.default_rng(0).standard_t(4, size=(DAYS, count + 1))
    return (noise[:, 1:] + noise[:, :1]).round(2)


def many_series() -> Iterator[Row]:
    """The history of 17 series beside SciPy and pandas, and of 100."""
    few, many = _returns(17), _returns(100)
    windows = [few[end - WINDOW : end] for end in range(WINDOW, DAYS + 1, STEP)]
    own = partial(evolve.history, window=WINDOW, step=STEP, bootstrap=0)
    ours, loop, compiled, hundred = side_by_side(
        partial(own, few),
        lambda: [stats.kendalltau(x, y) for rows in windows for x, y in combinations(rows.T, 2)],
        lambda: [pd.DataFrame(rows).corr("kendall") for rows in windows],
        partial(own, many),
        rounds=3,
    )
    what = "The history of 17 series"
    yield Row(what, ours, "A loop over `kendalltau`", loop)
    yield Row(what, ours, 'pandas\' `corr("kendall")`', compiled)
    yield Row("Of 100 series, 36 times the pairs", hundred, "17 series", ours, as_cost=True)
    with scratch() as folder:
        pd.DataFrame(many).add_prefix("s").to_csv(path := Path(folder, "a.csv"), index=False)
        peak = process(*EVOLVE, "history", path, "--series", "all", "-o", Path(folder, "a.h5"))
    yield Row("Peak memory, 100 series", peak, unit="MB")


def change() -> Iterator[Row]:
    """The test for a change in the yen's returns, beside the test of a fit."""
    pairs = evolve.read_pairs(Path(__file__).parent.parent / "runs/yen.csv", [2, 3], returns=True)
    ours, fitted = side_by_side(
        partial(evolve.change_test, pairs, bootstrap=1000),
        partial(evolve.goodness_of_fit, pairs, family="gumbel", method="tau", bootstrap=1000),
        rounds=3,
    )
    yield Row("`change_test` of 7,141 returns", ours, "`goodness_of_fit`", fitted, as_cost=True)
