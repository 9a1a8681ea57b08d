"""Spellings of numbers, and what is done where they can be read in two ways."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evolve.errors import DataError
from evolve.io.tables.values.numbers import to_float

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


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
    with pytest.raises(DataError, match=r"line 2: '1,234' in column 'a'.*decimal="):
        read(text)
    assert read(text, decimal=".").x.tolist() == [1234, 987, 2500]
    assert read(text, decimal=",").x.tolist() == [1.234, 987, 2.5]


def test_a_comma_that_only_scales_is_read_with_a_warning(read):
    pairs = read(table("1,234", "9,870", "2,500"))
    assert pairs.x.tolist() == [1.234, 9.87, 2.5]
    assert "decimal=" in pairs.warnings[0]
    assert read('a,b\n"1,234",1\n"9,870",3\n"2,500",2\n').x.tolist() == [1234, 9870, 2500]


def test_another_column_settles_the_comma(read):
    assert read("a;b\n1,234;0.5\n987;1.5\n2,500;1\n").x.tolist() == [1234, 987, 2500]


def test_two_decimal_marks_in_a_column(read):
    with pytest.raises(DataError, match="line 4: column 'a' holds '2,5'"):
        read(table("1.5", "3.5", "2,5", "4.5"))


def test_a_code_among_real_values_is_kept(read):
    assert read(table("-999", "-1200", "40")).x.tolist() == [-999, -1200, 40]
    assert read(table("-999", "-12", "40", "3")).x.tolist() == [-12, 40, 3]
