"""The reader's entry point."""

import hashlib
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from evolve.errors import DataError, EvolveWarning
from evolve.io.tables.options import Options
from evolve.io.tables.pairing import checksum_of, make_pairs
from evolve.io.tables.pairs import Pairs
from evolve.io.tables.sources.decoding import to_utf8
from evolve.io.tables.sources.files import read_file, unpack
from evolve.io.tables.sources.splitting import split
from evolve.io.tables.sources.workbook import read_sheets
from evolve.io.tables.structure.bulk import Irregular, sampled_table
from evolve.io.tables.structure.columns import Choice, choose
from evolve.io.tables.structure.frames import frame_table
from evolve.io.tables.structure.long import widen
from evolve.io.tables.structure.table import Table, tables_in
from evolve.io.tables.values.text import count, printable, quote

_SIZEABLE = 0.1  # of the longest table: one that is shorter is a summary or a legend


def read_pairs(
    source: str | os.PathLike[str] | pd.DataFrame,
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
) -> Pairs:
    """Read two columns of a text file, a workbook or a DataFrame.

    Whatever is left as None is found from the data. Rows that lack either value are dropped,
    and the rest are sorted by date.

    Parameters
    ----------
    source : path or pandas.DataFrame
        Delimited text or a workbook (xlsx, xls, xlsb, ods), plain or in a zip or gzip file.
    columns : pair of str or int, optional
        Names, in any case, or positions from 1. A string of digits is a position unless a
        column has that name; integers are positions unless both label a DataFrame's columns.
        Needed if there are more than two numeric columns.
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
        A workbook's sheet, by name or by position from 1.
    table : int, optional
        Which table of the file or sheet to read, counted from 1.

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
    if isinstance(source, pd.DataFrame):
        if options.columns and set(options.columns) <= set(source.columns):
            options = replace(options, columns=tuple(map(str, options.columns)))
        pairs = _from_tables([frame_table(source)], options)
        pairs = replace(pairs, checksum=checksum_of(pairs))
    elif isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))  # noqa: PTH111  (pathlib raises on ~unknown)
        try:
            pairs = _from_file(path, options)
        except DataError as error:
            raise DataError(f"{printable(path.name or str(path))}: {error}") from None
    else:
        raise DataError(f"the data must be a path or a DataFrame, not {type(source).__name__}.")
    for message in pairs.warnings:
        warnings.warn(message, EvolveWarning, stacklevel=2)
    return pairs


def _from_file(path: Path, options: Options) -> Pairs:
    data = read_file(path)
    checksum = hashlib.sha256(data).hexdigest()
    data, is_workbook = unpack(data)
    encoding = None
    if is_workbook:
        sheets = read_sheets(data, options.sheet)
        tables = [table for name, grid in sheets for table, _ in tables_in(grid, name)]
        pairs = _from_tables(tables, options)
    elif options.sheet is not None:
        raise DataError("this is a text file, which has no sheets. Leave out --sheet.")
    else:
        names = [key for key in options.columns or () if isinstance(key, str)]
        data, encoding = to_utf8(data, options.encoding, names)
        try:
            pairs = _from_text(data, options)
        except DataError as error:
            if options.encoding or encoding.startswith("utf") or str(error).isascii():
                raise
            raise DataError(
                f"{error}\nThe file's encoding was guessed to be {encoding}. "
                "If its letters look wrong here, give --encoding."
            ) from None
    detected = pairs.detected | {"encoding": encoding}
    return replace(pairs, name=path.name, checksum=checksum, detected=detected)


def _from_text(data: bytes, options: Options) -> Pairs:
    if not data or data.isspace():
        raise DataError("the file is empty. Give one with two columns of numbers.")
    if data[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"{", b"%pdf")):
        raise DataError("this is a web page or a document, not a table. Save it as CSV or xlsx.")
    # Only the reading by lines knows where a fault lies, so it has the last word on errors.
    with suppress(Irregular, DataError):
        if options.table in (None, 1) and (table := sampled_table(data, options)):
            return make_pairs(table, choose(table, options), options)
    grid = split(data.decode().split("\n"), options.separator)
    return _from_tables([table for table, _ in tables_in(grid)], options)


def _from_tables(tables: list[Table], options: Options) -> Pairs:
    """The pairs of the first sizeable table that has the columns asked for."""
    if not tables:
        raise DataError(
            "too few rows or columns: no row holds two numbers. "
            "Check that this is the data, and give --separator if it is an unusual one."
        )
    if options.table is not None:
        most = max(table.number for table in tables)
        tables = [table for table in tables if table.number == options.table]
        if not tables:
            raise DataError(f"there is no --table {options.table}, only {count(most, 'table')}.")

    usable, errors = [], []
    for table in tables:
        try:
            usable.append(_choose(table, options))
        except DataError as error:
            errors.append((table, error))
    # A small table that happens to fit, such as a summary, must not stand in for the data.
    sizes = [table.size for table, _ in usable]
    named = options.columns is not None and usable
    sizeable = max(sizes if named else [table.size for table in tables]) * _SIZEABLE
    fitting = [(table, choice) for table, choice in usable if table.size >= sizeable]
    if not fitting:
        raise max(errors, key=lambda failure: failure[0].size)[1]

    table, choice = fitting[0]
    pairs = make_pairs(table, choice, options)
    others = [other for other in tables if other.sheet == table.sheet]
    notes = []
    if len(others) > 1:
        notes.append(
            f"there are {len(others)} tables, and table {table.number} was read "
            f"({count(table.size, 'row')} from {table.where(0)}). Choose with --table."
        )
    if any(other.sheet != table.sheet for other, _ in usable):
        notes.append(f"several sheets fit, and {quote(table.sheet)} was read. Choose with --sheet.")
    return replace(pairs, warnings=(*notes, *pairs.warnings))


def _choose(table: Table, options: Options) -> tuple[Table, Choice]:
    try:
        return table, choose(table, options)
    except DataError:
        wide = widen(table, options)
        if wide is None:
            raise
    return wide, choose(wide, replace(options, date_column=1))
