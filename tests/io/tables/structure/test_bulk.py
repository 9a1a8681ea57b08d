"""Long files, whose body goes through the fast parser."""

import numpy as np
import pytest

from evolve.errors import DataError
from evolve.io.tables import opening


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
    monkeypatch.delattr(opening, "split")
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
    monkeypatch.setattr(opening, "sampled_table", lambda data, options: None)
    assert bulk == outcome()
