"""Spellings of numbers and dates, and what is done where they can be read in two ways."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evolve.errors import DataError
from evolve.io.tables.dates import as_bytes, parse_dates
from evolve.io.tables.numerals import to_float

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def dates(*cells, order=None):
    return parse_dates(as_bytes(cells), "date", lambda row: f"line {row + 1}", order)


def table(*cells):
    return "a;b\n" + "".join(f"{cell};{row * row % 7}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234,567.5", ".", 1234567.5),
        ("12,34,567", ".", 1234567),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5 zł", ",", 1234.5),
        ("CHF 1’234.50", ".", 1234.5),
        ("−1,5E-3", ",", -0.0015),
        ("1.5D+02", ".", 150),
        ("1.1 %", ".", 0.011),
        ("($12.50)", ".", -12.5),
        ("-$3", ".", -3),
        ("12,5-", ",", -12.5),
        ("▲１２．５", ".", -12.5),
        ("1.1M", ".", 1.1e6),
        ('="0.5"', ".", 0.5),
        ("2.5 p", ".", 2.5),
        ("1,23", ".", None),
        ("0,123", ".", None),
        ("1_000", ".", None),
        ("12abc", ".", None),
        ("(12", ".", None),
        ("<0.5", ".", None),
    ],
)
def test_numbers(cell, decimal, value):
    assert to_float(cell, decimal) == value


@pytest.mark.parametrize(
    "mark", ["", "NA", "n/a", "#N/A", "NaN", "null", ".", "..", "–", "***", ":"]
)
def test_missing_marks(read, mark):
    pairs = read(table("1,5", mark, "2,5", "0,5"))
    assert pairs.x.tolist() == [1.5, 2.5, 0.5]
    assert pairs.rows.tolist() == [1, 3, 4]
    assert pairs.dropped == {"missing value": 1}


@quick
@given(st.floats(-1e15, 1e15), st.integers(0, 8))
def test_every_style_gives_the_same_double(value, places):
    exact, grouped = float(f"{value:.{places}f}"), f"{value:,.{places}f}"
    assert to_float(grouped, ".") == exact
    assert to_float(grouped.translate(str.maketrans(",.", ".,")), ",") == exact
    assert to_float(f"{grouped.replace(',', ' ')} €", ".") == exact


def test_a_comma_that_changes_the_ranks_needs_the_flag(read):
    text = table("1,234", "987", "2,500")
    with pytest.raises(DataError, match=r"line 2: '1,234' in column 'a'.*--decimal"):
        read(text)
    assert read(text, decimal=".").x.tolist() == [1234, 987, 2500]
    assert read(text, decimal=",").x.tolist() == [1.234, 987, 2.5]


def test_a_comma_that_only_scales_is_read_with_a_warning(read):
    pairs = read(table("1,234", "9,870", "2,500"))
    assert pairs.x.tolist() == [1.234, 9.87, 2.5]
    assert "--decimal" in pairs.warnings[0]
    assert read('a,b\n"1,234",1\n"9,870",3\n"2,500",2\n').x.tolist() == [1234, 9870, 2500]


def test_another_column_settles_the_comma(read):
    assert read("a;b\n1,234;0.5\n987;1.5\n2,500;1\n").x.tolist() == [1234, 987, 2500]


def test_two_decimal_marks_in_a_column(read):
    with pytest.raises(DataError, match="line 4: column 'a' holds '2,5'"):
        read(table("1.5", "3.5", "2,5", "4.5"))


def test_a_code_among_real_values_is_kept(read):
    assert read(table("-999", "-1200", "40")).x.tolist() == [-999, -1200, 40]
    assert read(table("-999", "-12", "40", "3")).x.tolist() == [-12, 40, 3]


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
    with pytest.raises(DataError, match=r"line 1: '01/02/2024'.*--date-order dmy or"):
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
