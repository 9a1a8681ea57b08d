"""The frames of other libraries, and the files that store frames."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from evolve.errors import DataError, EvolveWarning
from evolve.io.tables.reading import read_pairs

DAYS = np.array(["2024-01-18", "2024-01-15", "2024-01-16", "2024-01-17"], "M8[D]")
DATA = {"date": DAYS.tolist(), "a": [2, 1, None, 3], "b": [6.5, 5.5, 8.5, 7.5]}
FRAME = pd.DataFrame(DATA | {"date": DAYS.astype("M8[ns]")})


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def holds_the_data(pairs):
    assert (pairs.x.tolist(), pairs.y.tolist()) == ([1, 3, 2], [5.5, 7.5, 6.5])
    assert np.array_equal(pairs.dates, DAYS[[1, 3, 0]])
    assert pairs.dropped == {"missing value": 1}


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame(DATA),
        pl.LazyFrame(DATA),
        pa.table(DATA),
        pa.record_batch(DATA),
        pa.table(DATA).to_pandas(types_mapper=pd.ArrowDtype),
        FRAME.set_index("date").to_xarray().assign_coords(height=2.0),
        FRAME.assign(a=np.ma.masked_equal([2, 1, -5, 3], -5)),
        [FRAME.set_index("date")["a"], FRAME.set_index("date")["b"][::-1]],
    ],
    ids=lambda frame: type(frame).__name__,
)
def test_frames(frame):
    holds_the_data(read_pairs(frame))


FILES = {
    "Parquet": saved(FRAME.set_index("date").to_parquet),
    "Feather": saved(FRAME.to_feather),
    "Stata": saved(lambda file: FRAME.to_stata(file, write_index=False)),
    "Stata 118": saved(lambda file: FRAME.to_stata(file, write_index=False, version=118)),
}


@pytest.mark.parametrize("name", FILES)
def test_stored_frames(read, name):
    holds_the_data(read(FILES[name]))
    with pytest.raises(DataError, match=f"the {name.split()[0]} file cannot be read"):
        read(FILES[name][:150])


LEVELS = ["low", "mid", "high"]
GRADES = ["high", "low", None, "mid"]


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(GRADES, LEVELS, ordered=True),
        pd.Categorical([1, 3, None, 2], [3, 2, 1], ordered=True),
        pd.Categorical([30, 10, None, 20], ordered=True),
        pd.qcut([9, 1, np.nan, 5], 3),
        np.array([3, 1, "NaT", 2], "m8[D]"),
        pl.Series(GRADES, dtype=pl.Enum(LEVELS)),
    ],
    ids=["text", "reversed", "numbers", "bins", "durations", "enum"],
)
def test_whatever_has_an_order_is_data(column):
    library = pl if isinstance(column, pl.Series) else pd
    pairs = read_pairs(library.DataFrame({"a": column, "b": [1.0, 2.0, 3.0, 4.0]}))
    assert (np.argsort(pairs.x).tolist(), pairs.y.tolist()) == ([1, 2, 0], [1, 2, 4])


def test_categories_with_no_order_are_refused():
    with pytest.raises(DataError, match="'a' holds 'high'"):
        read_pairs(pd.DataFrame({"a": pd.Categorical(GRADES), "b": range(4)}), ["a", "b"])


@pytest.mark.parametrize("size", [5, 1000])
def test_large_integers_stay_apart(read, size):
    order = np.random.default_rng(0).permutation(size)
    data = {"a": [*(2**60 + order).tolist(), None], "b": np.sin(np.arange(size + 1))}
    with pytest.warns(EvolveWarning, match="ranks stand in"):
        from_frame = read_pairs(pl.DataFrame(data))
    for pairs in (from_frame, read(pl.DataFrame(data).write_csv())):
        assert np.array_equal(pairs.x, order + 1)
