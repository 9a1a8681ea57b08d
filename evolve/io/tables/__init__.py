"""Users' tables: text files, workbooks and DataFrames, read as pairs of observations."""

from evolve.io.tables.pairs import Pairs
from evolve.io.tables.reading import read_pairs

__all__ = ["Pairs", "read_pairs"]
