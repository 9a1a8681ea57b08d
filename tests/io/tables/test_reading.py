"""The result, the errors, workbooks, DataFrames and long files."""

import datetime
import hashlib
import io
import json
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from evolve.errors import DataError, EvolveWarning
from evolve.io.tables import reading
from evolve.io.tables.reading import read_pairs

YEN = Path(__file__).parents[3] / "runs" / "yen.csv"
RATES = ("JPY_per_USD", "JPY_per_EUR")
GOOD = "date,a,b\n2024-01-15,1,8\n2024-01-16,4,2\n2024-01-17,2,3\n2024-01-18,3,9\n"


def test_yen():
    pairs = read_pairs(YEN, RATES, returns=True)
    assert stats.kendalltau(pairs.x, pairs.y).statistic == pytest.approx(0.4030158572, abs=1e-5)
    assert stats.spearmanr(pairs.x, pairs.y).statistic == pytest.approx(0.5583945108, abs=1e-5)
    assert pairs.summary() == (
        "yen.csv: log returns of JPY_per_USD and JPY_per_EUR\n"
        "7,141 pairs from 7,142 rows, 1999-01-05 to 2026-11-23"
    )
    record = json.loads(json.dumps(pairs.provenance(), allow_nan=False))
    assert record["checksum"] == hashlib.sha256(YEN.read_bytes()).hexdigest()
    assert (record["file"], record["separator"], record["decimal"]) == ("yen.csv", ",", ".")


def test_levels_are_warned_of():
    with pytest.warns(EvolveWarning, match="--returns") as caught:
        pairs = read_pairs(YEN, RATES)
    assert pairs.warnings == (str(caught[0].message),)


def test_sorted_claims_are_not_levels():
    x, y = np.random.default_rng(0).lognormal(size=(2, 200))
    assert read_pairs(pd.DataFrame({"loss": np.sort(x), "cost": y})).warnings == ()


def test_returns_span_dropped_rows_in_date_order(read):
    pairs = read(GOOD + "2024-01-12,8,1\n2024-01-13,,-5\n,7,7\n2024-01-19,6,6\n", returns=True)
    assert pairs.x.tolist() == np.diff(np.log([8, 1, 4, 2, 3, 6])).tolist()
    assert pairs.rows.tolist() == [1, 2, 3, 4, 8]
    assert pairs.dates[0] == np.datetime64("2024-01-15")
    assert pairs.summary().endswith("2 rows dropped: missing value (1), missing date (1)")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (bytes(range(256)), {}, "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "cannot be opened"),
        ("<!DOCTYPE html><p>Sign in</p>", {}, "web page"),
        ("a,b\n", {}, "too few rows"),
        ("a,b\n1,2\n", {}, "too few rows: columns 'a' and 'b'"),
        ("a;b\n1;p\n2;q\n3;r\n", {}, "only column 'a' holds numbers .'b' holds 'p'"),
        ("a;b\n1.234;0.5\n2.345;0.25\n1,5;0.1\n" + "1.111;0.7\n" * 20, {}, "line 4: .*'1,5'"),
        ("a\n1,5\n2,75\n3,25\n", {}, "one column, 'a'"),
        ("a,b\n1,2\n1,3\n1,4\n", {}, "column 'a' is constant"),
        ("a,b\n1,2\n2,3\n4,9\n8,1\n", {"returns": True}, "returns of column 'a' are constant"),
        (GOOD.replace(",4,", ",four,"), {}, "line 3: column 'a' holds 'four'"),
        (GOOD.replace(",1,8", ",one,two"), {}, "line 2: column 'a' holds 'one'"),
        (GOOD.replace(",9", ",\x1b[0m"), {}, r"line 5: column 'b' holds '\\x1b\[0m'"),
        ("a,b\noops,1\n1,2\n2,3\n4,9\n", {}, "line 2: column 'a' holds 'oops'"),
        ("a,b\n1,2\n2,3\n4,9\noops,1\n", {}, "line 5: column 'a' holds 'oops'"),
        ("a,b\n1,2\n2,3\n4,9\np,q\n5,1\n6,2\n7,7\n", {}, "line 5: column 'a' holds 'p'"),
        (GOOD.replace("2024-01-17,2,3", "soon,two,three"), {}, "line 4"),
        (GOOD.replace(",4,", ",-inf,"), {}, "line 3: column 'a' is infinite"),
        (GOOD.replace(",4,", ",1e999,"), {}, "line 3: column 'a' is infinite"),
        (GOOD.replace(",4,", ",0,"), {"returns": True}, "line 3: column 'a' holds 0.*--returns"),
        (GOOD.replace("-18", "-16"), {}, "line 5: the date 2024-01-16 .* from line 3"),
        (GOOD.replace("-18", "-1x"), {}, "line 5: column 'date' holds '2024-01-1x'"),
        (GOOD.replace(",4,", ",4,000,"), {}, "line 3 has 4 fields"),
        ("a,b\n1,5,2,5\n3,5,4,5\n2,5,1,5\n", {}, "line 2 has 4 fields"),
        (GOOD.replace(",4,", ",").replace(",", " "), {}, "line 3 has 2 fields"),
        ("a,b,c\n5,2,3\n2,3,1\n4,9,2\n", {}, "3 numeric columns.*--columns: 'a', 'b', 'c'"),
    ],
)
def test_bad_files(read, content, options, message):
    with pytest.raises(DataError, match=message) as caught:
        read(content, **options)
    assert str(caught.value).startswith("data.csv: ")
    assert str(caught.value).count("\n") <= 1


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (("a", "dat"), {}, "no column 'dat'. Did you mean 'date'"),
        (("a", 2), {}, "'a' twice"),
        (("a", 0), {}, "from 1 to 3"),
        (("a",), {}, "two names"),
        (("date", "a"), {}, "line 2: column 'date'"),
        ((), {"date_column": "when"}, "--date-column"),
        ((), {"date_order": "myd"}, "--date-order"),
        ((), {"decimal": ";"}, "--decimal"),
        ((), {"separator": "ab"}, "--separator"),
        ((), {"encoding": "zip"}, "--encoding"),
        ((), {"sheet": 1}, "--sheet"),
        ((), {"table": 0}, "--table"),
    ],
)
def test_bad_options(read, columns, options, message):
    with pytest.raises(DataError, match=message):
        read(GOOD, *columns, **options)


def test_bad_sources(tmp_path):
    for source, message in ((tmp_path, "folder"), (tmp_path / "no", "no file"), ([1], "not list")):
        with pytest.raises(DataError, match=message):
            read_pairs(source)


def test_repeated_dates_can_be_ignored(read):
    assert read(GOOD.replace("-18", "-16"), date_column="none").dates is None


def test_dates_in_an_unknown_spelling_are_warned_of(read):
    assert "not read as dates" in read(GOOD.replace("2024-01-", "day ")).warnings[0]


def test_damaged_text_gives_pairs_or_a_message(read):
    rng = random.Random(0)
    pieces = [*',;\t "\n\r-.#%é0', "", "", "NA", "\n\n", "a,b\n", "2024"]
    for _ in range(150):
        text = list(GOOD.replace(",", rng.choice(",; ")))
        for _ in range(rng.randint(1, 8)):
            text[rng.randrange(len(text))] = rng.choice(pieces)
        with suppress(DataError):
            pairs = read("".join(text))
            assert np.isfinite([pairs.x, pairs.y]).all()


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


@pytest.fixture(scope="module")
def long():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1200, 2)) * 10.0 ** rng.integers(-30, 30, size=(1200, 2))
    days = np.datetime64("2000-01-01") + np.arange(1200)
    rows = [f"{day},{x!r},{y!r}" for day, (x, y) in zip(days, values.tolist(), strict=True)]
    return values, ["date,a,b", *rows]


@pytest.mark.parametrize(("separator", "decimal"), [",.", ";,", "\t.", " ."])
def test_a_clean_long_file_is_read_in_bulk_and_exactly(read, long, monkeypatch, separator, decimal):
    values, lines = long
    text = "\n".join(lines).translate(str.maketrans(",.", separator + decimal))
    monkeypatch.delattr(reading, "split")
    pairs = read(f"Title\n\n{text}\n\nSource: none\n")
    assert np.array_equal(np.column_stack([pairs.x, pairs.y]), values)


@pytest.mark.parametrize(
    "middle",
    [
        *("", ",,", "# note", "date,a,b", "\ndate,c,d", "1999-01-01,1", "1999-01-01,1,2,3"),
        *("1999-01-01,..,2", "1999-01-01,5%,2", "1999-01-01,text,2", "1999-01-01,inf,2", ",1,2"),
        *('1999-01-01,"1,2', "2000-01-01,1,2", "1 Jan 1999,1,2", "Total,1,2", "NA,1,2", "-"),
    ],
)
def test_bulk_reading_changes_nothing(read, long, monkeypatch, middle):
    text = "\n".join([*long[1][:600], middle, *long[1][600:]])

    def outcome():
        try:
            pairs = read(text)
        except DataError as error:
            return str(error)
        return pairs.x.tolist(), pairs.rows.tolist(), pairs.provenance(), pairs.warnings

    bulk = outcome()
    monkeypatch.setattr(reading, "sampled_table", lambda data, options: None)
    assert bulk == outcome()
