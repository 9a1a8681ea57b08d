"""Totals that have no label."""

import numpy as np
import pytest


def values(n):
    return np.random.default_rng(n).normal(50, 5, size=(n, 2)).round(2)


def undated(rows):
    return "a,b\n" + "".join(f"{x},{y}\n" for x, y in rows)


@pytest.mark.parametrize("n", [20, 1500])
@pytest.mark.parametrize(
    ("gap", "footers"),
    [(",\n", [np.sum]), ("\n", [np.sum]), ("", [np.sum]), (",\n", [np.mean, np.std])],
)
def test_unlabelled_totals_are_dropped(read, n, gap, footers):
    feet = undated(footer(values(n), axis=0).round(2) for footer in footers)
    pairs = read(undated(values(n)) + gap + feet.removeprefix("a,b\n"))
    assert np.array_equal(pairs.x, values(n)[:, 0])
    assert (pairs.dropped["summary row"], pairs.warnings) == (len(footers), ())


def test_other_rows_after_an_empty_row_are_kept_with_a_warning(read):
    pairs = read(undated(values(20)) + "\n41.5,57.25\n")
    assert len(pairs) == 21
    assert "line 23: the table ends with 1 row after an empty row" in pairs.warnings[0]
    spaced = read(undated(values(20)).replace("\n", "\n\n"))
    assert (len(spaced), spaced.warnings) == (20, ())
