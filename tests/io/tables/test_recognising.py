"""Telling a table from the other things that describe a copula."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa

import evolve
from evolve.io.tables.recognising import is_table

DATA = {"a": [1, 3, 2, 4], "b": [5, 8, 7, 6]}


def test_tables_are_told_from_other_things():
    frame = pd.DataFrame(DATA)
    tables = [frame, frame.to_xarray(), pl.DataFrame(DATA), pa.table(DATA), Path("a.csv")]
    assert all(map(is_table, [*tables, evolve.read_pairs(frame)]))
    run = evolve.solve("independence", [0.1], grid=4)
    history = evolve.history(evolve.Gaussian(0.5).sample(60, rng=0), window=30, step=30)
    assert not any(map(is_table, ["a.csv", frame.to_numpy(), frame["a"], DATA, None, run, history]))


def test_asking_imports_no_library():
    code = (
        "import sys; from evolve.io.tables.recognising import is_table; is_table(1); "
        "assert not {'numpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(evolve.__file__).parents[1])
