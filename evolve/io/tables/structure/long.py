"""Long tables, where each row holds one value of one series, widened to a column a series."""

from collections.abc import Sequence
from dataclasses import replace

from evolve.errors import DataError
from evolve.io.tables.options import Options
from evolve.io.tables.structure.columns import date_columns
from evolve.io.tables.structure.table import SAMPLE, Column, Table
from evolve.io.tables.values.cells import NUMBER, TEXT
from evolve.io.tables.values.text import as_cell, fold, printable, quote

_VALUE_NAMES = {"value", "obs_value", "wert", "valeur"}
_MOST_SERIES = 2000  # more, and the text is a label of each row
_SHARING = 1.2  # rows to a date: with fewer, a repeated date is a fault and not a second series


def widen(table: Table, options: Options) -> Table | None:
    """The table with one row a date, if text columns name the series that share its dates."""
    dates = date_columns(table, options, [])
    numeric = [i for i, kind in enumerate(table.profile) if kind == NUMBER and i not in dates]
    fields = [i for i in numeric if fold(table.names[i]) in _VALUE_NAMES] or numeric
    texts = [i for i, kind in enumerate(table.profile) if kind == TEXT and i not in dates]
    if len(dates) != 1 or not fields or not texts:
        return None
    loaded = {i: _cells(cells) for i, cells in table.load(fields, [*dates, *texts]).items()}
    stamps = loaded[dates[0]]
    keys = _keys(stamps, [loaded[i] for i in texts])
    if not keys:
        return None
    series: dict[tuple[str, ...], dict[str, int]] = {}
    for row, (stamp, *names) in enumerate(zip(stamps, *keys, strict=True)):
        if stamp and series.setdefault(tuple(names), {}).setdefault(stamp, row) != row:
            raise DataError(
                f"{table.where(row)}: the date {quote(stamp)} is repeated for "
                f"{quote(' '.join(names))}. Remove one row."
            )
    if len(series) > _MOST_SERIES:
        return None

    firsts = {stamp: row for rows in series.values() for stamp, row in rows.items()}
    order = list(firsts)
    members = [(key, field) for key in series for field in fields]

    def cells(column: int) -> list[str]:
        if column == 0:
            return order
        key, field = members[column - 1]
        rows = series[key]
        return [loaded[field][rows[stamp]] if stamp in rows else "" for stamp in order]

    def load(numbers: Sequence[int], wanted: Sequence[int]) -> dict[int, Column]:
        return {column: cells(column) for column in (*numbers, *wanted)}

    def where(row: int) -> str:
        return f"the rows dated {quote(order[row])}"

    labels = [(*[""] * len(keys), table.names[dates[0]])]
    sample = [order[:SAMPLE]]
    for key, field in members:
        labels.append((*map(printable, key), table.names[field]))
        sample.append([loaded[field][row] for row in list(series[key].values())[:SAMPLE]])
    return replace(
        table, labels=labels, sample=sample, size=len(order), load=load, where=where, unnumbered=0
    )


def _cells(column: Column) -> list[str]:
    if isinstance(column, list):
        return column
    return [as_cell(value) for value in column]


def _keys(stamps: list[str], texts: list[list[str]]) -> list[list[str]]:
    """The text columns, from the left, that each tell more rows of one date apart."""
    keys: list[list[str]] = []
    dates = distinct = len(set(stamps))
    for cells in texts:
        now = len(set(zip(stamps, *keys, cells, strict=True)))
        if now > distinct:
            keys.append(cells)
            distinct = now
    return keys if distinct > _SHARING * dates else []
