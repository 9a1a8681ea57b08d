"""Codes for missing values, told from real values column by column."""

import numpy as np
import pandas as pd
import pytest

from evolve.errors import DataError, EvolveWarning
from evolve.io.tables.reading import read_pairs


def table(low, high, extra):
    values = [*np.linspace(low, high, 40).round(1).tolist(), *extra]
    return "a,b\n" + "".join(f"{value},{i * i % 17 + 1}\n" for i, value in enumerate(values))


@pytest.mark.parametrize(
    ("low", "high", "extra", "codes"),
    [
        (0.5, 6, [99.0], [99]),
        (0, 360, [99, 99, 99, 999], [999]),  # directions of the wind
        (990, 1030, [999.0, 999.0, 9999.0], [9999]),  # pressures
        (1003, 1030, [999.0, 999.0, 999.0], []),
        (20, 98, [99] * 4, []),  # humidities
        (2, 55, [99.9] * 4, [99.9]),  # gusts
        (-20, 35, [-999, -9999, -99.9], [-9999, -999, -99.9]),
        (0, 8, [-9] * 3, [-9]),
        (-7, 8, [-9] * 3, []),
        (0, 300, [1e20, 32767], [32767, 1e20]),
        (0, 30, [98, 1000], []),
    ],
)
def test_codes_stand_apart(read, low, high, extra, codes):
    pairs = read(table(low, high, extra))
    assert pairs.x[40:].tolist() == [value for value in extra if value not in codes]
    assert pairs.provenance().get("codes", {}) == ({"a": codes} if codes else {})
    assert sum("missing=" in note for note in pairs.warnings) == len(codes)


@pytest.mark.parametrize(
    ("low", "high", "extra"), [(18, 85, [99] * 5), (950, 1030, [999.9] * 20), (0, 8, [-9])]
)
def test_a_doubt_is_told_and_settled(read, low, high, extra):
    text = table(low, high, extra)
    doubted = read(text)
    assert len(doubted) == 40 + len(extra)
    assert f'missing={extra[0]} or missing="none"' in doubted.warnings[0]
    for missing, size in ((extra[0], 40), (str(extra[0]), 40), ("none", len(doubted))):
        settled = read(text, missing=missing)
        assert len(settled) == size
        assert not any("missing=" in note for note in settled.warnings)


def test_none_keeps_every_number_that_is_not_listed(read):
    text = table(1, 6, [-999, 0, 99])
    assert read(text, missing="none").x[40:].tolist() == [-999, 0, 99]
    assert read(text, missing=["none", 0, "99"]).x[40:].tolist() == [-999]
    assert len(read(text, missing=0)) == 40


def test_a_column_of_codes_has_no_values(read):
    with pytest.raises(DataError, match="'b' has no values, only the code 99"):
        read("a,b\n1,99.0\n3,99.0\n2,99.0\n")


def test_codes_in_single_precision():
    frame = pd.DataFrame({"a": [1, 3, -99.9, 2, 0.3], "b": [5, 8, 7, 6, 1]}, dtype="f4")
    with pytest.warns(EvolveWarning, match="-99.9 "):
        assert read_pairs(frame, missing=0.3).x.tolist() == [1, 3, 2]
