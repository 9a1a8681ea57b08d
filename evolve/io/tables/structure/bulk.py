"""A long text file: the layout comes from its two ends, and pandas' C parser reads the body.

This is only a short cut. Whatever it does not expect raises `Irregular`, and the file is then
read line by line.
"""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evolve.io.tables.options import BLANKS, Options
from evolve.io.tables.sources.splitting import split
from evolve.io.tables.structure.table import Column, Table, tables_in
from evolve.io.tables.values.cells import EMPTY, MISSING, kind_of
from evolve.io.tables.values.dates import WIDTH
from evolve.io.tables.values.numbers import EXACT_INTEGERS, PLAIN

_END = 400  # lines taken from each end: a sample, and as many again for notes
_SLACK = 12  # bytes by which a date may be longer than any at the ends
_MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "ND", "null", "NULL", "None", ".", "-")
# Before 3.1, the default converter of pandas can miss the nearest double.
_VERSION = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _VERSION < (3, 1) else {}


class Irregular(Exception):
    """The body is not what the two ends promised."""


def sampled_table(data: bytes, options: Options) -> Table | None:
    """The file's table, if the file is long and one table runs from its head to its tail."""
    head, tail = 0, len(data)
    for _ in range(_END):
        head = data.find(b"\n", head) + 1
        tail = data.rfind(b"\n", 0, tail)
        if not 0 < head < tail:
            return None
    lines = (data[:head] + data[tail + 1 :]).decode().split("\n")
    grid = split(lines, options.separator)
    found = list(tables_in(grid, options.marks))
    if len(found) != 1 or grid.lines[1:] != lines[1:] or b"\0" in data:
        return None
    table, block = found[0]
    # pandas would take the surplus cells of a long first row for an index.
    if "repeated header" in table.skipped or len(grid.rows[block.rows[0]]) > len(table.sample):
        return None
    first, last = grid.numbers[block.rows[0]] - 1, grid.numbers[block.rows[-1]]
    separator = grid.separator or ","
    if not first < _END / 2 < 1.5 * _END < last or not separator.isascii():
        return None
    if options.columns is None and any(
        kind == EMPTY and any(labels)
        for kind, labels in zip(table.profile, table.labels, strict=True)
    ):
        return None
    start = sum(len(line.encode()) + 1 for line in lines[:first])
    stop = len(data) - sum(len(line.encode()) + 1 for line in lines[last:])
    decimal = options.decimal or table.decimal

    def load(numbers: Sequence[int], dates: Sequence[int]) -> dict[int, Column]:
        table.load((), ())
        body = data[start:stop] if data[stop:].strip() else data
        stream = io.BytesIO(body)
        stream.seek(start if body is data else 0)
        mark = decimal or ("." if b"." not in body and b"," not in body else None)
        return _parse(stream, table, separator, mark, numbers, dates)

    def where(row: int) -> str:
        blanks = b" \t".replace(separator.encode(), b"") if separator != BLANKS else None
        body = enumerate(data[start:stop].split(b"\n"), first + 1)
        return f"line {[number for number, line in body if line.strip(blanks)][row]}"

    return replace(table, load=load, where=where)


def _parse(
    stream: io.BytesIO,
    table: Table,
    separator: str,
    decimal: str | None,
    numbers: Sequence[int],
    dates: Sequence[int],
) -> dict[int, Column]:
    # One byte of each unwanted column is read, because usecols would let long rows pass.
    width = len(table.sample)
    types: dict[int, Any] = dict.fromkeys(range(width), "S1")
    marks = {}
    for column in dates:
        longest = max(len(cell.encode()) for cell in table.sample[column])
        types[column] = f"S{min(longest + _SLACK, WIDTH)}"
    for column in numbers:
        absent = {cell for cell in table.sample[column] if kind_of(cell) in (EMPTY, MISSING)}
        cells = set(table.sample[column]) - absent
        if decimal and decimal != separator and all(map(PLAIN[decimal].fullmatch, cells)):
            types[column], marks[column] = np.float64, [*_MISSING, *absent, *table.marks]
        else:
            types[column] = object
    try:
        frame = pd.read_csv(
            stream,
            sep=r"\s+" if separator == BLANKS else separator,
            header=None,
            names=range(width),
            dtype=types,
            decimal=decimal if marks else ".",
            na_values=marks,
            keep_default_na=False,
            skipinitialspace=True,
            **_EXACT,
        )
    except ValueError as error:
        raise Irregular from error

    def values(column: int) -> Any:
        return np.asarray(frame[column], dtype=types[column])

    if separator == BLANKS:
        last = values(width - 1)
        if (np.isnan(last) if width - 1 in marks else ~last.astype(bool)).any():
            raise Irregular  # perhaps a short row, whose cells have slipped left
    if _has_open_quote(stream.getvalue()):
        raise Irregular  # a stray quote makes one cell of many lines
    columns: dict[int, Column] = {}
    for column in numbers:
        columns[column] = values(column) if column in marks else values(column).tolist()
        whole = all(cell.lstrip("-").isdecimal() for cell in table.numbers(column))
        if whole and column in marks and (np.abs(columns[column]) >= EXACT_INTEGERS).any():
            raise Irregular  # their last digits are lost
    for column in dates:
        columns[column] = stamps = np.ascontiguousarray(values(column))
        if stamps.view(np.uint8)[stamps.itemsize - 1 :: stamps.itemsize].any():
            raise Irregular  # a cell was cut short
    return columns


def _has_open_quote(data: bytes) -> bool:
    others = bytes(set(range(256)) - set(b'"\n'))
    return b'"' in data and b'"' in data.translate(None, others).replace(b'""', b"")
