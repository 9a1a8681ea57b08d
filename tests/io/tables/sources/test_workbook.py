"""Workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from evolve.errors import DataError


def test_workbook(read):
    book = openpyxl.Workbook()
    book.active.append(["Read the next sheet"])
    sheet = book.create_sheet("Rates")
    for row in (["Daily rates"], [], [None, "Close", None, "Open"], ["date", "A", "B", "A", "B"]):
        sheet.append(row)
    sheet.merge_cells("B3:C3")
    for day, value in ((17, 1.234), (15, "2,5"), (16, 0.1 + 0.7), (18, "#N/A")):
        sheet.append([datetime.date(2024, 1, day), value, day, 1, -day])
    other = book.create_sheet("More")
    for row in (["c", "d"], [1, 2], [2, 5], [3, 1]):
        other.append(row)
    book.save(buffer := io.BytesIO())
    data = buffer.getvalue()

    pairs = read(data, "close a", "Open B")
    assert (pairs.x.tolist(), pairs.y.tolist()) == ([2.5, 0.1 + 0.7, 1.234], [-15, -16, -17])
    assert (pairs.columns, pairs.provenance()["sheet"]) == (("Close A", "Open B"), "Rates")
    assert read(data, "c", "d").y.tolist() == read(data, sheet="3").y.tolist() == [2, 5, 1]
    with pytest.raises(DataError, match=r"'A' names 2 columns.*2 \('Close A'\), 4 \('Open A'\)"):
        read(data, "A", "Open B")
    with pytest.raises(DataError, match="no sheet 'Rate'"):
        read(data, sheet="Rate")


def test_opendocument(read):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = "".join(
        f"<table:table-row>{cell.format(x)}{cell.format(y)}</table:table-row>"
        for x, y in ((1.5, 2), (2.5, 7), (0.5, 3))
    )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="S">{rows}</table:table>')
    assert read(buffer.getvalue()).x.tolist() == [1.5, 2.5, 0.5]
