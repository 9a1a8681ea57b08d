"""Tables written in many shapes read back, and damaged ones give only a message."""

import csv
import io
import random
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest

from evolve.errors import InputError
from evolve.io.tables.reading import read_series

DATES = [
    (["date"], "{:%Y-%m-%d}"),
    (["Datum"], "{:%d.%m.%Y}"),
    (["DATE"], "{:%Y%m%d}"),
    (["Day"], "{:%d-%b-%y}"),
    (["year", "month", "day"], "{:%Y|%m|%d}"),
    (["date", "time"], "{:%Y-%m-%d|00:00}"),
]
GAPS = ["NA", "---", "-999", "9999.9", "MM", "null", ""]


def written(rng):
    """A table's text, the values in its complete rows, its dates there, and the other rows."""
    size = rng.choice([30, 60, 60, 60, 900] if rng.random() < 0.3 else [30])
    days = (np.datetime64("2001-03-05") + np.arange(size)).tolist()
    separator = rng.choice(",;\t| ")
    decimal = rng.choice(".,") if separator in ";\t" else "."
    gap, flag = rng.choice(GAPS[: -1 if separator == " " else None]), rng.choice(["", "", "*", "#"])
    values = [[round(rng.uniform(-40, 40), 2) for _ in "abc"] for _ in days]
    gaps = {(row, rng.randrange(3)) for row in rng.sample(range(size), size // 2)}
    gaps |= {(row, 1) for row in rng.sample(range(size), 3)}

    def cell(row, column):
        text = gap if (row, column) in gaps else f"{values[row][column]}{flag * (row % 3 == 0)}"
        return text.replace(".", decimal)

    order = list(range(size))
    rng.choice([list.sort, list.reverse, rng.shuffle])(order)
    shape = rng.choice(["columns", "columns", "long", "rows"])
    names, form = rng.choice(DATES[: 4 if shape == "rows" else None])
    stamps = [form.format(day).split("|") for day in days]
    if shape == "columns":
        rows = [[*names, *"abc"], *([*stamps[r], *(cell(r, c) for c in range(3))] for r in order)]
    elif shape == "long":
        rows = [[*names, "series", "value"]]
        rows += [[*stamps[r], "abc"[c], cell(r, c)] for r in order for c in range(3)]
    else:
        rows = [["series", *(stamps[r][0] for r in order)]]
        rows += [["abc"[c], *(cell(r, c) for r in order)] for c in range(3)]
    quoting = csv.QUOTE_ALL if rng.random() < 0.2 else csv.QUOTE_MINIMAL
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
    title = rng.choice(["", "Daily values\n\n", "# Station 12, 45 m\n# Made in 2024\n"])
    footer = rng.choice(["", "\nSource: an office\n"])
    kept = [r for r in range(size) if (r, 0) not in gaps and (r, 1) not in gaps]
    expected = [values[r][:2] for r in kept], [days[r] for r in kept], size - len(kept)
    return title + text.getvalue() + footer, expected


@pytest.mark.parametrize("seed", range(6))
def test_tables_read_back_and_their_rows_add_up(read, seed):
    rng = random.Random(seed)
    for _ in range(20):
        text, (values, days, others) = written(rng)
        pairs = read(text, "a", "b")
        assert np.c_[pairs.x, pairs.y].tolist() == values, text[:400]
        assert pairs.dates.astype("M8[D]").tolist() == days, text[:400]
        assert (pairs.rows_used, Counter(pairs.dropped).total()) == (len(values), others)


PIECES = [*',;\t "\n\r-.#%é0:9\0', "", "", "NA", "\n\n", "a,b\n", "2024", "1e999", " CET", "9" * 30]


@pytest.mark.filterwarnings("ignore::evolve.errors.EvolveWarning")
@pytest.mark.parametrize("seed", range(4))
def test_mutated_tables_give_values_or_a_message(read, tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(40):
        text = list(written(rng)[0][: rng.choice([80, 300, 1500])])
        for _ in range(rng.randint(1, 8)):
            text[rng.randrange(min(len(text), rng.choice([60, 1500])))] = rng.choice(PIECES)
        options = rng.choice([{}, {}, {"start": "2001-03-09"}, {"date_column": 1}, {"missing": 0}])
        with suppress(InputError):
            pairs = read("".join(text), *rng.choice([("a", "b"), (2, 3), ()]), **options)
            assert np.isfinite([pairs.x, pairs.y]).all()
        with suppress(InputError):
            assert np.isfinite(
                read_series(tmp_path / "data.csv", **options).complete().values
            ).all()
