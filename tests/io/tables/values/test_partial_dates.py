"""What a table leaves unsaid: years and centuries."""

import io

import numpy as np
import pandas as pd
import pytest

from evolve.errors import DataError
from evolve.io.tables.reading import read_pairs


def values(n):
    return np.random.default_rng(n).normal(50, 5, size=(n, 2)).round(2)


def table(header, labels):
    rows = zip(labels, values(len(labels)), strict=True)
    return f"{header},a,b\n" + "".join(f"{label},{x},{y}\n" for label, (x, y) in rows)


def assert_dated(pairs, days):
    order = np.argsort(days)
    assert np.array_equal(pairs.dates, days[order])
    assert np.array_equal(pairs.x, values(len(days))[order, 0])
    assert pairs.warnings == ()


@pytest.mark.parametrize("form", ["{0:%b %d}", "{0:%b} {0.day}", "{0:%B-%d}"])
@pytest.mark.parametrize(
    "days",
    [
        pd.bdate_range("2025-01-02", periods=200),
        pd.bdate_range("2025-11-03", periods=70)[::-1],
        pd.date_range("2025-01-01", periods=1200),
        pd.date_range("2025-01-03", periods=30, freq="7D"),
        pd.date_range("2025-01-01", periods=12, freq="ME"),
        pd.bdate_range("2025-01-22", periods=6),
    ],
)
def test_days_without_a_year_keep_their_order(read, form, days):
    pairs = read(table("Date", [form.format(day) for day in days]))
    assert pairs.dates is None
    assert np.array_equal(pairs.x, values(len(days))[:, 0])
    assert pairs.columns == ("a", "b")
    assert "rows keep their order" in pairs.warnings[0]


@pytest.mark.parametrize("step", ["MS", "QS", "6MS"])
def test_months_with_short_years_are_still_dates(read, step):
    days = pd.date_range("2011-01-01", periods=20, freq=step)
    for rows in (days, days[::-1], days[np.random.default_rng(0).permutation(20)]):
        assert_dated(read(table("Date", rows.strftime("%b %y"))), rows)


def test_date_column_settles_one_month_but_not_several(read):
    days = pd.date_range("2011-12-01", periods=8, freq="12MS")
    assert_dated(read(table("Date", days.strftime("%b %y")), date_column="Date"), days)
    with pytest.raises(DataError, match=r"no year.*date_column=.none"):
        read(table("Date", ["Jan 30", "Jan 31", "Feb 03", "Feb 04"]), date_column="Date")


@pytest.mark.parametrize(
    ("header", "first", "rest"),
    [
        ("年,月", "{0.year},{0.month}", ",{0.month}"),
        (",", "{0.year}年,{0.month}月", ",{0.month}月"),
        ("年,月", "平成{1}年,{0.month}", ",{0.month}"),
        ("Year,Month", "{0.year},{0:%b}", ",{0:%b}"),
        ("年月", "{0.year}年{0.month}月", "{0.month}月"),
        ("年月", "H{1}.{0.month}", "{0.month}"),
        ("Period", "{0.year} {0:%b}", "{0:%b}"),
        ("Period", "{0:%b} {0.year}", "{0:%b}"),
        ("Period", "{0.year}/{0.month}", "{0.month}"),
    ],
)
@pytest.mark.parametrize(("beside", "way"), [(1, 1), (4, 1), (1, -1), (12, -1)])
def test_a_year_written_once_is_carried(read, header, first, rest, beside, way):
    days = pd.date_range("2009-11-01", periods=33, freq="MS")[::way]
    labels = [(first if d.month == beside else rest).format(d, d.year - 1988) for d in days]
    assert_dated(read(table(header, labels)), days)


def test_quarters_days_and_frames_are_carried(read):
    days = pd.date_range("2010-01-01", periods=14, freq="QS")
    for form in ("Q{0.quarter}", "{0.quarter}", "{0.month}-{1}月"):
        labels = [f"{d.year}" * (d.month == 1) + "," + form.format(d, d.month + 2) for d in days]
        assert_dated(read(table("Year,Quarter", labels)), days)
    days = pd.date_range("2010-01-01", periods=1200)
    years = [d.year if d.day_of_year == 1 else "" for d in days]
    for months in ([d.month if d.day == 1 else "" for d in days], days.month):
        text = table("年,月,日", list(map("{},{},{}".format, years, months, days.day)))
        assert_dated(read(text), days)
        assert_dated(read_pairs(pd.read_csv(io.StringIO(text))), days)
    labels = [f"{d.year}年{d.month}月" * (d.day == 1) + f"{d.day}日" for d in days]
    assert_dated(read(table("日付", labels)), days)
    labels = [f"{d.year}年{d.month}月" * (d.day == 1) + f",{d.day}" for d in days]
    assert_dated(read(table("年月,日", labels)), days)


def test_a_year_on_its_own_row_heads_its_months(read):
    days = pd.date_range("2010-01-01", periods=24, freq="MS")
    lines = table("Year,Month", [f",{d.month}" for d in days]).splitlines(keepends=True)
    text = "".join([lines[0], "2010,,,\n", *lines[1:13], "2011,,,\n", *lines[13:]])
    assert_dated(read(text), days)


def test_dates_that_cannot_be_carried_are_reported(read):
    labels = ["2012,1", ",2", ",3", "2010,1", ",2", ",3", "2011,1", ",2", ",3"]
    with pytest.raises(DataError, match=r"not in order.*date_column=.none"):
        read(table("Year,Month", labels))
    labels = [f"2024-01-{10 + row}" * (row % 3 == 0) for row in range(12)]
    assert "8 rows with values have no date" in read(table("Date", labels)).warnings[0]


@pytest.mark.parametrize("form", ["%b-%y", "%m/%d/%y", "%d %b %y"])
@pytest.mark.parametrize(("first", "last"), [(1947, 2024), (1945, 1961), (1871, 2024)])
def test_short_years_keep_a_series_whole(read, form, first, last):
    days = pd.date_range(f"{first}-01-01", f"{last}-12-01", freq="MS")
    days += pd.Timedelta(days=14 * ("d" in form))
    shuffled = [days[np.random.default_rng(0).permutation(len(days))]] * (first > 1900)
    for rows in (days, days[::-1], *shuffled):
        assert_dated(read(table("Date", rows.strftime(form))), rows)


def test_full_years_fix_the_century_of_short_ones(read):
    days = pd.date_range("1925-01-01", periods=40, freq="YS")
    labels = [f"{day:%d %b %Y}" if day.year < 1930 else f"{day:%d %b %y}" for day in days]
    assert_dated(read(table("Date", labels)), days)
