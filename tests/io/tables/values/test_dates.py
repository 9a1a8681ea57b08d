"""Spellings of dates, and what is done where they can be read in two ways."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evolve.errors import DataError
from evolve.io.tables.values.dates import as_bytes, parse_dates

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def dates(*cells, order=None):
    return parse_dates(as_bytes(cells), "date", lambda row: f"line {row + 1}", order)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, "2024-03-25")
            for cell in (
                *("2024/3/25", "2024. 03. 25.", "25.03.2024", "3/25/24", "25-Mar-24", "25MAR2024"),
                *("Monday, March 25th, 2024", "25. März 2024", "25 de marzo de 2024", "20240325"),
                *("2024年3月25日(月)", "令和6年3月25日", "R6.3.25", "2024-W13"),
                "2024-03-25 00:00:00+09:00",
            )
        ),
        *((cell, "2024-07") for cell in ("2024-07", "2024M07", "Jul-24", "07/2024", "2024年7月")),
        *((cell, "2024-07") for cell in ("2024Q3", "2024-Q3", "Q3 2024", "2024 JUL", "2024-S2")),
        ("平成元年1月8日", "1989-01-08"),
        ("02 Jan 75", "1975-01-02"),
        ("3/25/2024 12:05 AM", "2024-03-25T00:05"),
        ("3/25/2024 1:05:09 pm", "2024-03-25T13:05:09"),
        ("2024-03-25T10:00:00.25Z", "2024-03-25T10:00:00.25"),
        ("2024-03-25T10:00:00.000000001-05:30", "2024-03-25T15:30:00.000000001"),
        ("20240325 093000", "2024-03-25T09:30"),
    ],
)
def test_dates(cell, expected):
    assert dates(cell).values[0] == np.datetime64(expected)


@pytest.mark.parametrize("cell", ["2023-02-29", "2024-13-01", "2024Q5", "2024-01-01 25:00", "soon"])
def test_dates_that_do_not_exist(cell):
    with pytest.raises(DataError, match=f"line 2: column 'date' holds '{cell}'"):
        dates("2024-01-01", cell)


@quick
@given(
    st.lists(st.dates(datetime.date(1700, 1, 1), datetime.date(2300, 1, 1)), min_size=1),
    st.sampled_from(["{0:%Y-%m-%d}", "{0.day}/{0.month}/{0.year}", "{0:%b %d, %Y}", "{0:%Y%m%d}"]),
)
def test_dates_read_back(days, spelling):
    found = dates(*map(spelling.format, days), order="dmy" if "/" in spelling else None)
    assert found.values.astype("M8[D]").tolist() == days


def test_day_or_month_first():
    cells = ("01/02/2024", "02/01/2024", "03/01/2024")
    with pytest.raises(DataError, match=r"line 1: '01/02/2024'.*date_order=.dmy. or"):
        dates(*cells)
    assert dates(*cells, order="mdy").values[0] == np.datetime64("2024-01-02")
    assert dates(*cells, "13/01/2024").values[0] == np.datetime64("2024-02-01")
    assert dates("01.02.2024", "02.01.2024").values[0] == np.datetime64("2024-02-01")


def test_an_order_that_moves_no_row_is_not_refused():
    monthly = dates("11/01/2023", "12/01/2023", "01/01/2024", "02/01/2024")
    assert (monthly.order, monthly.doubt) == ("mdy", None)
    assert "--date-order" in dates("01/02/2024", "01/03/2024", "01/04/2024").doubt


def test_a_year_of_two_digits_may_come_first():
    assert dates("23/12/28", "23/12/29", "24/01/04").order == "ymd"
    assert dates("28/12/23", "29/12/23", "04/01/24").order == "dmy"


def test_the_repeated_hour_of_autumn_is_two_hours():
    found = dates("2024-10-27 02:30+02:00", "2024-10-27 02:30+01:00").values
    assert found[1] - found[0] == np.timedelta64(1, "h")


@pytest.mark.parametrize("header", ["date time a b", "time a b"])
def test_a_column_of_times_joins_the_dates(read, header):
    pairs = read(f"{header}\n2024.01.15 10:00 1 5\n2024.01.15 09:00 2 7\n2024.01.15 11:00 3 6\n")
    assert (pairs.columns, pairs.x.tolist()) == (("a", "b"), [2, 1, 3])
