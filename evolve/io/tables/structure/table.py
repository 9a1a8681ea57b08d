"""One table, whatever its source, with columns that are loaded on demand."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias

from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.options import BLANKS, position
from evolve.io.tables.sources.splitting import Grid
from evolve.io.tables.structure.alignment import column_spans, place_words
from evolve.io.tables.structure.blocks import Block, find_blocks
from evolve.io.tables.structure.headers import find_header, label_columns, name_columns
from evolve.io.tables.structure.marks import blank_rows, find_marks
from evolve.io.tables.structure.repeated_headers import follow_headers
from evolve.io.tables.values.cells import EMPTY, NUMBER, TEXT, Row, kind_of, kinds_of, usual_kind
from evolve.io.tables.values.numbers import decimal_shown
from evolve.io.tables.values.text import as_cell, clean, count, fold, listing, quote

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
    the levels of a DataFrame's index. The last `apart` rows follow an empty row. `marks` are
    the table's own words for a missing value, and `ordinal` the columns that have an order
    although they hold no numbers. `doubt` is a warning about how the rows were arranged.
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
    marks: Collection[str] = ()
    ordinal: Sequence[int] = ()
    doubt: str | None = None

    @property
    def numbered(self) -> int:
        """How many columns have a position."""
        return len(self.labels) - self.unnumbered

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

    def numbers(self, column: int) -> list[str]:
        """The cells of a column's sample that hold numbers, without any ``.0`` that all have."""
        return without_point([clean(c) for c in self.sample[column] if kind_of(c) == NUMBER])

    def find(self, key: str | int, flag: str) -> int:
        """The column with this full name, or else this position, or else these labels."""
        width = self.numbered
        number = position(key)
        matches: list[int] = []
        if isinstance(key, str):
            matches = [i for i, name in enumerate(self.names) if name == key.strip()]
            matches = matches or [i for i, name in enumerate(self.names) if fold(name) == fold(key)]
        if not matches and number is not None and 1 <= number <= width:
            return number - 1
        if not matches and isinstance(key, str):
            matches = [i for i, labels in enumerate(self.labels) if _spells(fold(key), labels)]
            matches = matches or [i for i, name in enumerate(self.names) if _has_part(name, key)]
        if len(matches) > 1:
            matches = [i for i in matches if self.profile[i] not in (EMPTY, TEXT)] or matches
        if len(matches) > 1:  # a value's column beside those of its flags, which add a label
            sets = {i: set(self.labels[i]) - {""} for i in matches}
            least = min(matches, key=lambda i: len(sets[i]))
            if all(sets[least] < sets[i] for i in matches if i != least):
                return least
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = ", ".join(f"{i + 1} ({quote(self.names[i])})" for i in matches[:6])
            raise DataError(
                f"{quote(key)} names {len(matches)} columns. "
                f"Give {flag} a full name or a position: {choices}."
            )
        if number is not None:
            raise DataError(
                f"there is no column {number}. Positions in {flag} run from 1 to {width}."
            )
        known = {fold(label): label for label in chain(*self.labels, self.names) if label}
        near = get_close_matches(fold(str(key)), known, n=1)
        hint = f" Did you mean {quote(known[near[0]])}?" if near else ""
        raise DataError(
            f"there is no column {quote(key)}.{hint}\n"
            f"Give {flag} a position or a name: {listing(self.names)}."
        )


def _spells(key: str, labels: tuple[str, ...]) -> bool:
    """Whether `key` is one of the labels, or several joined by blanks in any order."""
    words = set(map(fold, labels)) - {""}
    rests = {key}
    for _ in words:
        if rests & words:
            return True
        rests = {rest[len(w) + 1 :] for rest in rests for w in words if rest.startswith(w + " ")}
    return False


def _has_part(name: str, key: str) -> bool:
    """Whether `key` is a part of a name like ``M,PC,DE`` or ``rain (mm)``, or its closing code."""
    code = name.rpartition(" ")[2]
    parts = re.split(r"[,<>]|[(\[].*", name) + [code] * (len(code) > 4 and code.isupper())
    return fold(key) in set(map(fold, parts)) - {""}


def tables_in(
    grid: Grid, stated: Collection[str], sheet: str | None = None
) -> Iterator[tuple[Table, Block]]:
    """The tables of a grid from the top, each with its place. `stated` words mean missing."""
    top = 0
    if marks := find_marks(grid.rows).union(stated):
        grid = replace(grid, rows=blank_rows(grid.rows, marks))
    grid, repeats = follow_headers(grid)
    for number, block in enumerate(find_blocks(grid.rows), 1):
        table = _table(grid, block, top)
        table.sheet, table.number, table.marks = sheet, number, marks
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


def without_point(cells: list[str]) -> list[str]:
    """Whole numbers as they were before pandas, for a missing one, made them all floats."""
    if not all(cell.endswith(".0") or not cell for cell in cells):
        return cells
    return [cell.removesuffix(".0") for cell in cells]


def as_cells(column: Column) -> list[str]:
    """A loaded column as text."""
    return column if isinstance(column, list) else [as_cell(value) for value in column]


def ends(cells: Sequence[Any]) -> list[Any]:
    """The first and last few items."""
    return [*cells[:SAMPLE], *cells[max(SAMPLE, len(cells) - SAMPLE) :]]


def _table(grid: Grid, block: Block, top: int) -> Table:
    rows = [grid.rows[row] for row in block.rows]
    outer = ends(rows)
    width = Counter(len(row) for row in outer if any(row)).most_common(1)[0][0]
    spans = []
    if grid.separator == BLANKS:
        spans = column_spans([grid.lines[row] for row in ends(block.rows)], width)
        for index, row in enumerate(block.rows):
            if len(rows[index]) < width and (placed := place_words(grid.lines[row], spans)):
                rows[index] = placed
        outer = ends(rows)
    header = find_header(grid, block, top, width, spans)
    if grid.separator != BLANKS:
        width = max([width, *map(len, header)])

    def cells(column: int, rows: list[Row]) -> list[str]:
        return [row[column] if column < len(row) else "" for row in rows]

    def where(index: int) -> str:
        return grid.place(block.rows[index])

    def load(numbers: Sequence[int], dates: Sequence[int]) -> dict[int, Column]:
        _check_widths(rows, block.profile, width, header, grid.separator, where)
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
    profile: str,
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
            if len(row) > width and _ends_in_remark(row, profile[:width]):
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


def _ends_in_remark(row: Row, profile: str) -> bool:
    """Whether words follow a row whose numbers all stand where the table has them."""
    kinds = kinds_of(row).ljust(len(row), EMPTY)
    slipped = any({a, b} == {NUMBER, TEXT} for a, b in zip(kinds, profile, strict=False))
    return row[len(profile)].startswith("#") or (kinds[len(profile)] == TEXT and not slipped)
