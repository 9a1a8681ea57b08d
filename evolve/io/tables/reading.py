"""The reader's entry points."""

import datetime
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from evolve.errors import DataError, EvolveWarning
from evolve.io.tables.opening import open_source
from evolve.io.tables.options import Options, column_keys
from evolve.io.tables.pairing import make_pairs
from evolve.io.tables.pairs import Pairs
from evolve.io.tables.series import Series, make_series
from evolve.io.tables.settings import READING

When: TypeAlias = str | int | datetime.date | np.datetime64


def read_pairs(
    source: Any,
    columns: Sequence[str | int] | None = None,
    *,
    returns: bool = False,
    date_column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    start: When | None = None,
    end: When | None = None,
) -> Pairs:
    """Read two series from a file or a frame, or one from each of two.

    Whatever is left as None is found from the data. Rows that lack either value are dropped,
    and the rest are sorted by date.

    Parameters
    ----------
    source : path, frame, or a list of two
        Text, a workbook (xlsx, xls, xlsb, ods), Parquet, Feather or Stata, plain, compressed or
        in a zip; or a frame of pandas, polars, Arrow or xarray. Of two sources each gives one
        series, and they are joined on their dates.
    columns : pair of str or int, optional
        Names, in any case, or positions from 1. A string of digits is a position unless a
        column has that name; integers are positions unless both label a DataFrame's columns.
        Needed if there are more than two numeric columns. Series that stand in rows go by
        their labels.
    returns : bool
        Take the differences of the logarithms.
    date_column : str or int, optional
        The column of dates, or ``"none"`` to keep the order of the rows.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates like 01/02/03.
    decimal : {".", ","}, optional
        The decimal mark.
    separator : str, optional
        One character, ``"tab"``, or ``"space"`` for runs of blanks.
    encoding : str, optional
        A text encoding, under one of Python's names.
    sheet : str or int, optional
        A workbook's sheet or a file in a zip, by name or by position from 1.
    table : int, optional
        Which table of the file or sheet to read, counted from 1.
    missing : number, str or a list of them, optional
        Codes or words that mark a missing value, beside those that are found. With ``"none"``,
        no number is taken for a code unless it is listed.
    start, end : str or date, optional
        The first and the last date to use, before returns are taken. A year or a month, such
        as ``"2012"``, counts whole.

    Returns
    -------
    Pairs
        The observations, and a record of how they were read.

    Raises
    ------
    DataError
        If the source cannot be read, is ambiguous in a way that changes the result, or holds
        no pairs that can be ranked.

    Warns
    -----
    EvolveWarning
        If the columns look like price levels, or a choice was made that may be wrong.

    Examples
    --------
    >>> import pandas as pd
    >>> prices = pd.DataFrame({"a": [10, 11, 13, 12, 15], "b": [7, 8, None, 6, 9]})
    >>> pairs = evolve.read_pairs(prices, ["a", "b"], returns=True)
    >>> len(pairs), pairs.dropped
    (3, {'missing value': 1})
    """
    options = Options.checked(locals())
    pairs = make_pairs(open_source(source, options), options)
    _warn(pairs.warnings)
    return pairs


def read_series(
    source: Any, series: str | Sequence[str | int] = "all", *, returns: bool = False, **reading: Any
) -> Series:
    """Read any number of series, which need not have values on the same dates.

    Parameters
    ----------
    source : path, frame, or a list of them
        As for `read_pairs`. Each source in a list gives one series.
    series : "all", or a list of str or int
        Names or positions. ``"all"`` takes every column of numbers that is not one of dates or
        row numbers.
    returns : bool
        Take the differences of the logarithms.
    **reading
        The other keywords of `read_pairs`, such as `missing`, `start` and `end`.

    Returns
    -------
    Series
        The rows in which any series has a value, and a record of how they were read.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"a": [4, 3, 5, 1], "b": [7, 8, None, 6], "c": [2, 9, 4, 5]})
    >>> series = evolve.read_series(frame, "all")
    >>> series.names, series.values.shape
    (('a', 'b', 'c'), (4, 3))
    """
    for key in reading:
        if key not in READING or key == "columns":
            raise TypeError(f"read_series() got an unexpected keyword argument {key!r}")
    keys = None if isinstance(series, str) and series.lower() == "all" else column_keys(series)
    if keys is not None and len(keys) < 2:
        raise DataError(f"--series takes all, or two or more names or positions, not {len(keys)}.")
    options = Options.checked(reading | {"returns": returns})
    options = replace(options, columns=keys, wanted=None, flag="--series")
    found = make_series(open_source(source, options), options)
    _warn(found.warnings)
    return found


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(message, EvolveWarning, stacklevel=3)
