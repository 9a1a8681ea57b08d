"""The dates of a table's rows, put together from the columns that hold their parts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evolve.io.tables.options import Options
from evolve.io.tables.structure.dating import Dating, is_spelt, packed_clocks
from evolve.io.tables.structure.table import Column, Table, as_cells, without_point
from evolve.io.tables.values.cells import NUMBER
from evolve.io.tables.values.dates import Dates, as_bytes, from_serial, parse_dates
from evolve.io.tables.values.numbers import to_float
from evolve.io.tables.values.partial_dates import carried_dates

# What stands before each part in a whole date, and the digits that zeros fill it up to.
_JOINTS = {
    "month": (b"-", 2),
    "day": (b"-", 2),
    "quarter": (b"-q", 1),
    "ordinal": (b"-d", 3),
    "hour": (b" ", 2),
    "minute": (b":", 2),
    "second": (b":", 2),
    "packed": (b" ", 0),
    "clock": (b" ", 0),
    "zone": (b" ", 0),
}


def read_dates(
    table: Table, dating: Dating, loaded: Mapping[int, Column], options: Options
) -> Dates:
    """Each row's date, from the `loaded` columns of the table."""
    column = dating.columns[0]
    names = [table.names[i] for i in dating.columns]
    if "carried" in dating.parts:
        texts = [as_cells(loaded[i]) for i in dating.columns]
        return carried_dates(texts, names, table.where)
    floats = [i for i in dating.columns if without_point(table.sample[i]) != table.sample[i]]
    loaded = {**loaded, **{i: without_point(as_cells(loaded[i])) for i in floats}}
    first, order = loaded[column], options.date_order
    if dating.parts[0] == "date" and _is_serial(table, column, options):
        mark = options.decimal or table.decimal or "."
        days = [to_float(cell.decode(errors="replace"), mark) for cell in _bytes(first).tolist()]
        if None not in days and (times := from_serial(np.array(days, dtype=float))) is not None:
            first = times
    if isinstance(first, np.ndarray) and first.dtype.kind == "M":
        if len(names) == 1:
            return Dates(first)
        first = np.datetime_as_string(first, "s" if dating.parts[1] == "zone" else "D").tolist()
    cells = _bytes(first)
    if dating.parts[0] == "year":
        short = "day" in dating.parts and {*map(len, table.numbers(column))} <= {1, 2}
        cells, order = _filled(cells, 2 if short else 4), "ymd" if short else None
    dated = np.strings.str_len(cells) > 0
    for other, part in zip(dating.columns[1:], dating.parts[1:], strict=True):
        joint, digits = _JOINTS[part]
        more = packed_clocks(as_cells(loaded[other])) if part == "packed" else loaded[other]
        cells = np.strings.add(np.strings.add(cells, joint), _filled(_bytes(more), digits))
        if part == "hour" and "minute" not in dating.parts:
            cells = np.strings.add(cells, b":00")
        cells = np.where(dated, cells, b"")
    return parse_dates(cells, names[0], table.where, order)


def _is_serial(table: Table, column: int, options: Options) -> bool:
    cells = table.numbers(column)
    stated = options.date_order and all(len(cell) in (6, 8) and cell.isdecimal() for cell in cells)
    return table.profile[column] == NUMBER and not (stated or is_spelt(cells))


def _bytes(cells: Column) -> NDArray[Any]:
    return cells if isinstance(cells, np.ndarray) else as_bytes(cells)


def _filled(cells: NDArray[np.bytes_], digits: int) -> NDArray[np.bytes_]:
    cells = np.strings.strip(cells)
    if not (digits and len(cells)):
        return cells
    return np.where(np.strings.isdigit(cells), np.strings.zfill(cells, digits), cells)
