"""Series side by side with their own dates, and headers that change on the way down."""

import io
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest

from evolve.errors import DataError
from evolve.io.tables.reading import read_pairs


def series(n, holidays, seed):
    days = np.delete(np.datetime64("2020-01-01") + np.arange(n), holidays)
    values = np.random.default_rng(seed).normal(size=len(days)).round(4)
    return dict(zip(map(str, days), values.tolist(), strict=True))


def side_by_side(header, a, b, form="{0},{1},{2},{3}"):
    rows = zip_longest(a.items(), b.items(), fillvalue=("", ""))
    return header + "".join(form.format(*left, *right) + "\n" for left, right in rows)


def assert_joined(pairs, a, b):
    shared = sorted(a.keys() & b.keys())
    assert pairs.dates.astype("M8[D]").astype(str).tolist() == shared
    assert pairs.x.tolist() == [a[day] for day in shared]
    assert pairs.y.tolist() == [b[day] for day in shared]


A, B = series(30, [3, 4, 11, 20, 21], 1), series(30, [7], 2)


@pytest.mark.parametrize(
    ("header", "form", "warns"),
    [
        ("Date,USD,Date,EUR\n", "{0},{1},{2},{3}", False),
        ("USD,Date,EUR,Date\n", "{1},{0},{3},{2}", False),
        ("USD,,,EUR,\nDate,Last,,Date,Last\n", "{0},{1},,{2},{3}", False),
        ("US date,USD,EU date,EUR\n", "{0},{1},{2},{3}", True),
        ("", "{0},{1},{2},{3}", True),
    ],
)
@pytest.mark.parametrize(("a", "b"), [(A, B), (B, A), (series(9, [2], 3), B)])
def test_series_are_joined_on_their_dates(read, header, form, warns, a, b):
    pairs = read(side_by_side(header, a, b, form))
    assert_joined(pairs, a, b)
    assert pairs.dropped == {"date in one series only": len(a.keys() ^ b.keys())}
    assert ["date_column" in note for note in pairs.warnings] == [True] * warns


def test_join_of_long_files_frames_and_dates_of_digits(read):
    a, b = series(1500, [5, 700, 701], 1), series(1500, [900], 2)
    text = side_by_side("Date,USD,Date,EUR\n", a, dict(reversed(b.items())))
    assert_joined(read(text), a, b)
    assert_joined(read_pairs(pd.read_csv(io.StringIO(text))), a, b)
    assert_joined(read_pairs(pd.read_csv(io.StringIO(text), index_col=0)), a, b)
    digits = ({day.replace("-", ""): value for day, value in s.items()} for s in (A, B))
    assert_joined(read(side_by_side("Date,USD,Date,EUR\n", *digits)), A, B)


def test_years_are_joined(read):
    a, b = ({first + i: i % 7 + 0.5 for i in range(12)} for first in (1990, 1993))
    pairs = read(side_by_side("Year,a,Year,b\n", a, b))
    assert pairs.x.tolist() == [a[year] for year in range(1993, 2002)]
    assert pairs.y.tolist() == [b[year] for year in range(1993, 2002)]


def test_two_columns_take_the_dates_of_their_own_group(read):
    text = side_by_side("Date,a,Date,b,c\n", A, B, "{0},{1},{2},{3},{3}")
    assert_joined(read(text, "b", "c"), B, B)


@pytest.mark.parametrize(
    ("header", "lag"),
    [
        ("Trade date,price,Settlement date,amount\n", 2),
        ("Trade,,Settlement,\nDate,price,Date,amount\n", 2),
        ("Sown,price,Reaped,amount\n", 2),
        ("Trade date,price,Settlement date,amount\n", np.arange(20) // 10),
    ],
)
def test_two_dates_of_one_record_are_not_joined(read, header, lag):
    days = np.datetime64("2020-01-01") + np.arange(20)
    x, y = np.random.default_rng(0).normal(size=(2, 20)).round(3).tolist()
    a, b = (
        dict(zip(days, x, strict=True)),
        dict(zip(days + np.asarray(lag, "timedelta64[D]"), y, strict=True)),
    )
    pairs = read(side_by_side(header, a, b))
    assert (pairs.x.tolist(), pairs.y.tolist()) == (x, y)
    assert "date_column=1" in pairs.warnings[0]
    adjacent = read(side_by_side("Date,Date,x,y\n", a, b, "{0},{2},{1},{3}"))
    assert (adjacent.y.tolist(), adjacent.warnings) == (y, ())


def test_date_column_pairs_by_row(read):
    pairs = read(side_by_side("Date,USD,Date,EUR\n", B, A), date_column=1)
    assert (pairs.y.tolist(), pairs.warnings) == (list(A.values()), ())


def test_faults_of_a_join_are_named(read):
    text = side_by_side("Date,USD,Date,EUR\n", A, B)
    with pytest.raises(DataError, match=r"line 31: the date 2020-01-30 .* repeated"):
        read(text + ",,2020-01-30,1.5\n")
    later = {day.replace("2020", "2021"): value for day, value in B.items()}
    with pytest.raises(DataError, match=r"share 0 dates.*date_column=1"):
        read(side_by_side("Date,USD,Date,EUR\n", A, later))


@pytest.mark.parametrize("names", [("1 EUR", "1 USD", "100 JPY"), ("EUR", "USD", "JPY")])
@pytest.mark.parametrize("length", [4, 600])
@pytest.mark.parametrize("date_column", [None, "none"])
def test_columns_are_followed_through_changing_headers(read, names, length, date_column):
    values = np.random.default_rng(0).normal(size=(4 * length, 3)).round(3)
    lines = []
    for part, order in enumerate([(0, 1), (0, 2, 1), (1, 0), (1, 0)]):
        lines.append(["Datum", *(names[i] for i in order)])
        for row in range(part * length, (part + 1) * length):
            lines.append(
                [np.datetime64("2010-01-01") + np.timedelta64(row, "D"), *values[row, list(order)]]
            )
    text = "".join("|".join(map(str, line)) + "\n" for line in lines)
    pairs = read(text, *names[:2], date_column=date_column)
    assert np.array_equal(np.c_[pairs.x, pairs.y], values[:, :2])
    assert pairs.dropped == {"repeated header": 3}
    added = read(text, names[0], names[2], date_column=date_column)
    assert np.array_equal(added.y, values[length : 2 * length, 2])
