"""Tables with a series in each row and time across, turned to a column a series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from evolve.io.tables.structure.table import Column, Table, as_cells, ends
from evolve.io.tables.values.cells import TEXT, time_axis
from evolve.io.tables.values.text import printable, quote


def dates_across(table: Table) -> dict[int, str]:
    """The date of each column, if the header names the columns by dates."""
    # A frame's index comes after its columns, so a label stands in for it on the left.
    axes = [time_axis(["", *row]) for row in zip(*table.labels, strict=True)]
    return {i - 1: date for i, date in max(axes, key=len, default={}).items()}


def transpose(table: Table) -> Table | None:
    """The table with one row a date, if time runs across it."""
    axis = dates_across(table)
    others = [i for i in range(len(table.labels)) if i not in axis]
    naming = [i for i in others if axis and (i < min(axis) or i >= table.numbered)]
    naming = [i for i in naming if table.profile[i] == TEXT] or naming
    if not naming:
        return None
    cells = {i: as_cells(column) for i, column in table.load(list(axis), naming).items()}
    dates = list(axis.values())
    # What all the series share, such as the indicator beside each country, names none of them.
    naming = [i for i in naming if len(set(cells[i])) > 1] or naming[:1]
    labels = [("date",) * len(naming)]
    labels += zip(*(map(printable, cells[i]) for i in naming), strict=True)

    def column(index: int) -> list[str]:
        return [cells[i][index - 1] for i in axis] if index else dates

    def load(numbers: Sequence[int], wanted: Sequence[int]) -> dict[int, Column]:
        return {index: column(index) for index in (*numbers, *wanted)}

    return replace(
        table,
        labels=labels,
        sample=[ends(column(index)) for index in range(len(labels))],
        size=len(dates),
        load=load,
        where=lambda row: f"under {quote(dates[row])}",
        skipped=Counter(),
        unnumbered=0,
        ordinal=(),
    )
