"""Archives with several files, two sources, and a choice of dates."""

import bz2
import datetime
import io
import lzma
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import python_calamine

from evolve.errors import DataError
from evolve.io.tables.reading import read_pairs

TEXT = "date,a,b\n" + "".join(
    f"2024-01-{d:02},{d * d % 11 + 1},{d % 4 + 1}\n" for d in range(1, 21)
)


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_compressions(read, compress):
    assert len(read(compress(TEXT.encode()))) == 20


def test_the_member_with_the_columns_is_read(read):
    others = {
        "page": "<html>" * 500,
        "logo": bytes(range(256)) * 9,
        "meta": TEXT.replace("a,b", "c,d"),
    }
    pairs = read(zipped(**others, data=TEXT), "a", "b")
    assert (len(pairs), pairs.provenance()["member"]) == (20, "data")
    with pytest.raises(DataError, match="data: line 3: column 'a' holds 'x'"):
        read(zipped(**others, data=TEXT.replace("02,5", "02,x")), "a", "b")


def test_two_members_that_fit_need_a_choice(read):
    archive = zipped(one=TEXT, two=TEXT + "2024-01-21,1,1\n")
    with pytest.raises(DataError, match=r"'two', 'one'. Choose with `sheet`"):
        read(archive, "a", "b")
    assert len(read(archive, "a", "b", sheet="two")) == 21
    with pytest.raises(DataError, match="no column 'c'"):
        read(archive, "a", "c")


def test_a_panic_of_the_workbook_reader_is_a_message(read, monkeypatch):
    class Panicking:
        @staticmethod
        def from_filelike(stream):
            raise type("PanicException", (BaseException,), {})("index out of bounds")

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Panicking)
    with pytest.raises(DataError, match=r"cannot be opened .'index out of bounds'"):
        read(b"\xd0\xcf\x11\xe0")


@pytest.fixture
def two(tmp_path):
    paths = [tmp_path / "A.csv", tmp_path / "B.csv"]
    paths[0].write_text("Date,Close\n" + "".join(f"2024-01-{d},{d}\n" for d in range(13, 21)))
    rows = {22: 1, 20: 7, 19: "null", 17: 3, 16: 8, 15: 2, 13: 4}
    paths[1].write_text("Date;Close\n" + "".join(f"{d}.1.2024;{v}\n" for d, v in rows.items()))
    return paths


@pytest.mark.parametrize("columns", [["Close", "Close"], [2, 2], None])
def test_two_files_are_joined_before_returns_are_taken(two, columns):
    pairs = read_pairs(two, columns, returns=True)
    assert pairs.x == pytest.approx(np.diff(np.log([13, 15, 16, 17, 20])))
    assert pairs.y == pytest.approx(np.diff(np.log([4, 2, 8, 3, 7])))
    assert pairs.columns == ("A Close", "B Close")
    assert pairs.dropped == {"date in one series only": 3, "missing value": 1}
    assert pairs.checksum != read_pairs(two[::-1], columns).checksum


def test_faults_of_two_sources_name_the_file(two):
    with pytest.raises(DataError, match=r"^B\.csv: there is no column 'Open'"):
        read_pairs(two, ["Close", "Open"])
    with pytest.raises(DataError, match="3 sources for 2 series"):
        read_pairs([*two, two[0]])
    two[1].write_text("Date,Close\n2024-01-13,1\n2024-01-14,2\n2024-01-13,3\n")
    with pytest.raises(DataError, match=r"^B\.csv, line 4: the date 2024-01-13"):
        read_pairs(two)
    two[1].write_text("Date,Close\n2025-01-13,1\n2025-01-14,2\n2025-01-15,3\n")
    with pytest.raises(DataError, match="the sources share 0 dates"):
        read_pairs(two)


def test_sources_without_dates_are_paired_only_on_request():
    a, b = pd.DataFrame({"a": [1.0, 3, 2]}), pd.DataFrame({"b": [5.0, 4, 6]})
    with pytest.raises(DataError, match="no dates to join"):
        read_pairs([a, b])
    assert read_pairs([a, b], date_column="none").y.tolist() == [5, 4, 6]
    with pytest.raises(DataError, match="3 and 6 rows"):
        read_pairs([a, pd.concat([b, b], ignore_index=True)], date_column="none")


@pytest.mark.parametrize(
    "bounds",
    [
        ("2024-01-05", "2024-01-10"),
        ("20240105", "2024/01/10"),
        (datetime.date(2024, 1, 5), np.datetime64("2024-01-10")),
        (pd.Timestamp("2024-01-05", tz="Asia/Tokyo"), pd.Timestamp("2024-01-10")),
    ],
)
def test_dates_are_chosen_before_returns_are_taken(read, bounds):
    pairs = read(TEXT.replace("02,5", "02,-5"), returns=True, start=bounds[0], end=bounds[1])
    assert pairs.x == pytest.approx(np.diff(np.log([d * d % 11 + 1 for d in range(5, 11)])))
    assert pairs.dropped == {"before the start": 4, "after the end": 10}


@pytest.mark.parametrize(("end", "hours"), [("2023-12-30", 24), ("2023-12", 48), (2023, 48)])
def test_the_end_counts_whole(end, hours):
    index = pd.date_range("2023-12-30", periods=99, freq="h")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(99, 2)), index)
    assert len(read_pairs(frame, end=end)) == hours


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "01/02/2024"}, "`start` is a date such as"),
        ({"end": "2024-02-30"}, "`end` is a date such as"),
        ({"start": "2024-02", "end": "2024-01"}, "is after `end`"),
        ({"start": "2025"}, "between `start` and `end` in 0 of 20 rows"),
        ({"start": "2024", "date_column": "none", "columns": ("a", "b")}, "need dates"),
    ],
)
def test_bad_bounds(read, options, message):
    with pytest.raises(DataError, match=message):
        read(TEXT, *options.pop("columns", ()), **options)


def test_threads_leave_the_filters_of_warnings_alone(tmp_path, monkeypatch):
    values = np.random.default_rng(0).normal(size=(1000, 2))
    np.savetxt(path := tmp_path / "long.csv", values, delimiter=",")
    before, seen, read_csv = list(warnings.filters), [], pd.read_csv

    def watched(*args, **kwargs):
        seen.append(list(warnings.filters))
        return read_csv(*args, **kwargs)

    monkeypatch.setattr(pd, "read_csv", watched)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(p.x, values[:, 0]) for p in pool.map(read_pairs, [path] * 8))
    assert [*seen, warnings.filters] == [before] * 9
