"""The result and the errors."""

import hashlib
import json
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evolve.errors import DataError, EvolveWarning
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
    with pytest.warns(EvolveWarning, match="returns=True") as caught:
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
        (GOOD.replace(",4,", ",0,"), {"returns": True}, "line 3: column 'a' holds 0.*returns=True"),
        (GOOD.replace("-18", "-16"), {}, "line 5: the date 2024-01-16 .* from line 3"),
        (GOOD.replace("-18", "-1x"), {}, "line 5: column 'date' holds '2024-01-1x'"),
        (GOOD.replace(",4,", ",4,000,"), {}, "line 3 has 4 fields"),
        ("a,b\n1,5,2,5\n3,5,4,5\n2,5,1,5\n", {}, "line 2 has 4 fields"),
        (GOOD.replace(",4,", ",").replace(",", " "), {}, "line 3 has 2 fields"),
        ("a,b,c\n5,2,3\n2,3,1\n4,9,2\n", {}, "3 numeric.*read_pairs.*columns=.*'a', 'b', 'c'"),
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
        ((), {"date_column": "when"}, "`date_column`"),
        ((), {"date_order": "myd"}, "`date_order`"),
        ((), {"decimal": ";"}, "`decimal`"),
        ((), {"separator": "ab"}, "`separator`"),
        ((), {"encoding": "zip"}, "encoding"),
        ((), {"sheet": 1}, "`sheet`"),
        ((), {"table": 0}, "`table`"),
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
