"""One table, whatever its source, with columns that are loaded on demand."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.options import BLANKS
from evolve.io.tables.sources.splitting import Grid
from evolve.io.tables.structure.blocks import Block, find_blocks
from evolve.io.tables.structure.headers import find_header, label_columns, name_columns
from evolve.io.tables.structure.repeated_headers import follow_headers
from evolve.io.tables.values.cells import EMPTY, NUMBER, Row, kind_of, kinds_of, usual_kind
from evolve.io.tables.values.numbers import decimal_shown
from evolve.io.tables.values.text import count

# Cells, or an array of float64, datetime64 or bytes where the source can supply one.
Column: TypeAlias = list[str] | NDArray[Any]
Loader = Callable[[Sequence[int], Sequence[int]], dict[int, Column]]

SAMPLE = 200  # rows from each end that show what a column holds
_FOOT = 5  # rows of totals at most: sum, mean, deviation, least and greatest
_TAIL = 50  # last rows in which one empty row alone sets a foot apart
_VOTERS = 50  # columns that are asked for the decimal mark


@dataclass
class Table:
    """A table's header, a sample of each column, and the way to the rest.

    `load` takes the columns wanted as numbers and those wanted as dates. `where` turns the
    index of a data row into words. The last `unnumbered` columns have no position: they are
    the levels of a DataFrame's index. The last `apart` rows follow an empty row.
    """

    labels: list[tuple[str, ...]]
    sample: list[list[str]]
    size: int
    load: Loader
    where: Callable[[int], str]
    skipped: Counter[str] = field(default_factory=Counter)
    notes: str = ""
    unnumbered: int = 0
    separator: str | None = None
    sheet: str | None = None
    number: int = 1
    apart: int = 0

    @cached_property
    def profile(self) -> str:
        """The usual kind of each column."""
        return "".join(usual_kind(map(kind_of, cells)) for cells in self.sample)

    @cached_property
    def names(self) -> list[str]:
        """The full name of each column."""
        return name_columns(self.labels, self.profile)

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark that the sample shows, or else that the separator implies."""
        numeric = [i for i, kind in enumerate(self.profile) if kind == NUMBER][:_VOTERS]
        cells = [cell for column in numeric for cell in self.sample[column]]
        shown = decimal_shown(cells)
        if shown is None and self.separator in (",", BLANKS) and "," not in "".join(cells):
            return "."
        return shown


def tables_in(grid: Grid, sheet: str | None = None) -> Iterator[tuple[Table, Block]]:
    """The tables of a grid from the top, each with its place."""
    top = 0
    grid, repeats = follow_headers(grid)
    for number, block in enumerate(find_blocks(grid.rows), 1):
        table = _table(grid, block, top)
        table.sheet, table.number = sheet, number
        table.apart = _apart(grid, block)
        table.skipped.update(
            "repeated header" for row in repeats if block.rows[0] < row < block.rows[-1]
        )
        yield table, block
        top = block.rows[-1] + 1


def _apart(grid: Grid, block: Block) -> int:
    """How many rows, if few, follow the only empty rows near the table's end."""
    last = block.rows[-_TAIL:]
    filled = [row for row in last[1:] if kinds_of(grid.rows[row])]
    starts = [row for row in filled if not kinds_of(grid.rows[row - 1])]
    rows = len(last) - last.index(starts[0]) if len(starts) == 1 else 0
    return rows if rows <= min(_FOOT, len(last) / 4) else 0


def ends(cells: Sequence[Any]) -> list[Any]:
    """The first and last few items."""
    return [*cells[:SAMPLE], *cells[max(SAMPLE, len(cells) - SAMPLE) :]]


def _table(grid: Grid, block: Block, top: int) -> Table:
    rows = [grid.rows[row] for row in block.rows]
    outer = ends(rows)
    width = Counter(len(row) for row in outer if any(row)).most_common(1)[0][0]
    header = find_header(grid, block, top, width)
    if grid.separator != BLANKS:
        width = max([width, *map(len, header)])

    def cells(column: int, rows: list[Row]) -> list[str]:
        return [row[column] if column < len(row) else "" for row in rows]

    def where(index: int) -> str:
        return grid.place(block.rows[index])

    def load(numbers: Sequence[int], dates: Sequence[int]) -> dict[int, Column]:
        _check_widths(rows, width, header, grid.separator, where)
        return {column: cells(column, rows) for column in (*numbers, *dates)}

    sample = [cells(column, outer) for column in range(width)]
    for column, found in enumerate(sample):
        if len(rows) > len(outer) and usual_kind(map(kind_of, found)) == EMPTY:
            sample[column] = list(dict.fromkeys(cells(column, rows)))[:SAMPLE]
    notes = " ".join(" ".join(row) for row in grid.rows[: min(block.rows[0], SAMPLE)])
    labels = label_columns(header, width)
    return Table(labels, sample, len(rows), load, where, block.skipped, notes, 0, grid.separator)


def _check_widths(
    rows: list[Row],
    width: int,
    header: list[list[str]],
    separator: str | None,
    where: Callable[[int], str],
) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    if separator is None:
        return
    named = max((len(kinds_of(row)) for row in header), default=0)
    padded = header and separator == "," and named == width - 1
    for index, row in enumerate(rows):
        if len(row) == width:
            continue
        kinds = kinds_of(row)
        if separator == BLANKS:
            if len(row) > width and row[width].startswith("#"):
                continue
            if NUMBER not in kinds[1:] and len(row) < width:
                continue
            advice = "Write NA for a missing value, and put quotes around text with blanks."
        elif len(row) > width and NUMBER in kinds[named if padded else width :]:
            advice = f"Put quotes around values that hold {separator!r}, or give --separator."
        else:
            continue
        raise DataError(
            f"{where(index)} has {count(len(row), 'field')}, but the table has {width}. {advice}"
        )
