"""Many series at once."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from evolve import read_pairs, read_series
from evolve.errors import DataError, EvolveWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*price levels")


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=(40, 4))).round(3)
    values[:10, 1] = values[[15, 16, 30], 2] = values[20] = np.nan
    days = pd.date_range("2020-01-01", periods=40, name="date")
    return pd.DataFrame(values, days, list("abcd"))


def side_by_side(frame):
    return pd.concat([frame[name].dropna().reset_index() for name in frame], axis=1).to_csv(
        index=False
    )


LAYOUTS = {
    "columns": lambda frame: frame[::-1].to_csv(),
    "rows": lambda frame: frame.T.to_csv(),
    "long": lambda frame: frame.melt(ignore_index=False).dropna().to_csv(),
    "own dates": side_by_side,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("returns", [False, True])
def test_each_pair_is_what_read_pairs_gives(tmp_path, frame, layout, returns):
    (path := tmp_path / "data.csv").write_text(LAYOUTS[layout](frame))
    series = read_series(path, "all", returns=returns, start="2020-01-02")
    assert series.names == tuple("abcd")
    used = frame[1:].dropna(how="all")
    own = used.apply(lambda s: np.log(s.dropna()).diff())[1:] if returns else used
    np.testing.assert_allclose(np.asarray(series), own, atol=1e-14)
    np.testing.assert_array_equal(series.levels, used)
    assert np.array_equal(series.dates, own.index)
    for i, j in permutations(range(1, 4), 2):
        names = [series.names[i], series.names[j]]
        pair, read = series.pair(i, j), read_pairs(path, names, returns=returns, start="2020-01-02")
        assert np.array_equal([pair.x, pair.y, pair.rows], [read.x, read.y, read.rows])
        assert pair.provenance() == read.provenance()


def test_complete_rows_and_their_cost(frame):
    joint = read_series(frame, ["d", "c", 2], returns=True).complete()
    expected = np.log(frame[list("dcb")].dropna()).diff()[1:]
    np.testing.assert_allclose(joint.values, expected, atol=1e-14)
    assert list(joint.costs.items()) == [("b", 10), ("c", 3)]
    assert joint.rows_used + sum(joint.dropped.values()) == len(frame)
    assert np.array_equal(joint.pair("d", "c").y, joint.values[:, 1])
    assert json.loads(json.dumps(joint.provenance()))["costs"] == joint.costs
    assert joint.complete() is joint


def test_series_that_never_overlap_spoil_only_what_needs_both(frame):
    series = read_series(frame.assign(old=frame["a"][:8], pegged=1.5))
    assert len(series.pair("a", "old")) == 8
    with pytest.raises(DataError, match="'b' and 'old' are complete in 0"):
        series.pair("b", "old")
    with pytest.raises(DataError, match="'pegged' is constant"):
        series.pair("a", "pegged")
    with pytest.raises(DataError, match=r"only 0 rows.*'old' \(32\), 'b' \(11\)"):
        series.complete()


def test_all_leaves_out_a_series_with_no_values(frame):
    with pytest.warns(EvolveWarning, match="no values to use in 'b'"):
        assert read_series(frame, end="2020-01-09").names == tuple("acd")
    with pytest.raises(DataError, match="no values to use in 'b'"):
        read_series(frame, list("abc"), end="2020-01-09")


def test_one_series_from_each_source(frame):
    series = read_series([frame[[name]].dropna() for name in "abc"])
    np.testing.assert_array_equal(series.values, frame[list("abc")].dropna(how="all"))


@pytest.mark.parametrize(
    ("series", "message"),
    [("a", "two or more"), (["a", "b", 1], "`series` names 'a' twice"), (["a", "z"], "`series`")],
)
def test_bad_choices(frame, series, message):
    with pytest.raises(DataError, match=message):
        read_series(frame, series)


@pytest.mark.parametrize("keys", [(0, 0), (0, 4), ("a", "z")])
def test_bad_pairs(frame, keys):
    with pytest.raises(DataError):
        read_series(frame).pair(*keys)
