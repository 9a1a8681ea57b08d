"""Telling a frame from the other things that describe a copula."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa

import evolve
from evolve.io.tables.recognising import is_frame

DATA = {"a": [1, 3, 2, 4], "b": [5, 8, 7, 6]}


def test_frames_are_told_from_other_things():
    frame = pd.DataFrame(DATA)
    assert all(map(is_frame, [frame, frame.to_xarray(), pl.DataFrame(DATA), pa.table(DATA)]))
    assert not any(map(is_frame, ["a.csv", frame.to_numpy(), frame["a"], DATA, None]))


def test_asking_imports_no_library():
    code = (
        "import sys; from evolve.io.tables.recognising import is_frame; is_frame(1); "
        "assert not {'pandas', 'polars', 'pyarrow', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(evolve.__file__).parents[1])
