"""A DataFrame as a table."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from evolve.io.tables.structure.marks import blank_marks, find_marks
from evolve.io.tables.structure.table import SAMPLE, Column, Table, ends
from evolve.io.tables.values.cells import EMPTY, kind_of, usual_kind
from evolve.io.tables.values.numbers import EXACT_INTEGERS
from evolve.io.tables.values.text import as_cell, printable, quote


def frame_table(frame: pd.DataFrame, stated: Collection[str]) -> Table:
    """The frame's columns, followed by the levels of its index. `stated` words mean missing."""
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    ordinal = [i for i, column in enumerate(columns) if _is_ordinal(column)]
    depth = frame.columns.nlevels
    labels = [_labels(name if depth > 1 else (name,)) for name in frame.columns]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        for level, name in enumerate(frame.index.names):
            columns.append(pd.Series(frame.index.get_level_values(level)))
            labels.append(_labels([*[None] * (depth - 1), "index" if name is None else name]))

    def load(numbers: Sequence[int], dates: Sequence[int]) -> dict[int, Column]:
        loaded = {column: _numbers(columns[column]) for column in numbers}
        return loaded | {column: _dates(columns[column]) for column in dates}

    def where(row: int) -> str:
        return f"row {row + 1} (index {quote(frame.index[row])})"

    sample = [_sample(column) for column in columns]
    numbered = zip(map(str, range(len(frame))), *sample, strict=False)
    marks = find_marks(list(numbered)).union(stated)
    return Table(
        labels,
        [blank_marks(cells, marks) for cells in sample],
        len(frame),
        load,
        where,
        unnumbered=len(columns) - frame.shape[1],
        marks=marks,
        ordinal=ordinal,
    )


def _labels(names: Sequence[object]) -> tuple[str, ...]:
    return tuple(printable(as_cell(name)) for name in names)


def _is_ordinal(column: pd.Series) -> bool:
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered
    return bool(ordered) or column.dtype.kind in "mb"


def _cells(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    return [as_cell(value) for value in column.tolist()]


def _sample(column: pd.Series) -> list[str]:
    cells = _cells(column.iloc[ends(range(len(column)))])
    if usual_kind(map(kind_of, cells)) == EMPTY:
        return _cells(column.dropna().iloc[:SAMPLE])
    return cells


def _numbers(column: pd.Series) -> Column:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    elif isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        levels = column.dtype.categories
        if not (types.is_numeric_dtype(levels) and levels.is_monotonic_increasing):
            column = (column.cat.codes.astype(float) + 1).where(column.notna())
    if column.dtype.kind not in "fiub":
        return _cells(column)
    values = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    rounded = column.dtype.kind in "iu" and (np.abs(values) >= EXACT_INTEGERS).any()
    return _cells(column) if rounded else values


def _dates(column: pd.Series) -> Column:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        local = column.dt.tz_localize(None)
        daily = local.equals(local.dt.normalize())
        column = local if daily else column.dt.tz_convert(None)
    return column.to_numpy() if types.is_datetime64_dtype(column.dtype) else _cells(column)
