"""Frames in memory."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evolve.errors import DataError
from evolve.io.tables.reading import read_pairs

YEN = Path(__file__).parents[4] / "runs" / "yen.csv"
RATES = ("JPY_per_USD", "JPY_per_EUR")


def test_a_frame_reads_as_its_file_does():
    frame = pd.read_csv(YEN)
    expected = read_pairs(YEN, RATES, returns=True)
    indexed = frame.set_index(pd.to_datetime(frame.pop("date")).dt.tz_localize("Asia/Tokyo"))
    sums = set()
    for source in (pd.read_csv(YEN), indexed, indexed.sample(frac=1, random_state=0)):
        pairs = read_pairs(source, RATES, returns=True)
        assert np.array_equal(pairs.x, expected.x)
        assert np.array_equal(pairs.dates, expected.dates)
        sums.add(pairs.checksum)
    assert len(sums) == 1


def test_frame_with_levels_periods_and_nullable_types():
    frame = pd.DataFrame(
        {
            ("Close", "A"): pd.array([1, None, 3, 2], dtype="Int64"),
            ("Close", "B"): pd.array(["1,5", "2", "0,5", "4"], dtype="string"),
            ("Open", "A"): [1.0, 2.0, np.inf, 4.0],
        },
        index=pd.period_range("2024Q1", periods=4, freq="Q"),
    )
    pairs = read_pairs(frame, [("Close", "A"), "B"])
    assert (pairs.x.tolist(), pairs.y.tolist()) == ([1, 3, 2], [1.5, 0.5, 4])
    assert pairs.dates[1] == np.datetime64("2024-07-01")
    with pytest.raises(DataError, match=r"row 3 \(index '2024Q3'\): column 'Open A'"):
        read_pairs(frame, [1, 3])


@pytest.mark.parametrize("frame", [pd.DataFrame(), pd.DataFrame({"a": [], "b": []})])
def test_empty_frames(frame):
    with pytest.raises(DataError):
        read_pairs(frame)


def test_integer_labels_of_a_frame_win_over_positions():
    frame = pd.DataFrame([[1, 5, 7], [2, 4, 9], [3, 6, 8]])
    assert read_pairs(frame, (1, 2)).x.tolist() == [5, 4, 6]
    assert read_pairs(frame, (1, 3)).x.tolist() == [1, 2, 3]


def test_a_long_frame_is_spread():
    days = pd.date_range("2024-01-01", periods=3).repeat(2)
    frame = pd.DataFrame({"ticker": ["A", "B"] * 3, "close": [1, 5, 3, 4, 2, 6]}, index=days)
    assert read_pairs(frame, ["b", "a"]).x.tolist() == [5, 4, 6]
