"""A workbook on which the reader's Rust code gives up is bad input like any other."""

import openpyxl
import pytest

import evolve


def test_a_duration_beyond_any_clock_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in [("a", "b"), (1, 2), (3, -1e300)]:
        book.active.append(row)
    book.active["B3"].number_format = "[hh]:mm:ss"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(evolve.InputError, match="the workbook cannot be opened"):
        evolve.read_pairs(tmp_path / "a.xlsx")
