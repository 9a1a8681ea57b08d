"""The header rows above a table, and the names that they give its columns."""

import re
from collections import Counter
from collections.abc import Sequence

from evolve.errors import DataError
from evolve.io.tables.options import BLANKS
from evolve.io.tables.sources.splitting import Grid
from evolve.io.tables.structure.alignment import Span, place_words
from evolve.io.tables.structure.blocks import Block
from evolve.io.tables.values.cells import (
    DATE,
    MISSING,
    NUMBER,
    TEXT,
    is_date_name,
    kind_of,
    kinds_of,
)
from evolve.io.tables.values.text import fold, printable, quote

_MOST_ROWS = 30  # central banks put up to some twenty rows of descriptions above a series
_GLANCE = 200  # data rows that a header is compared with
_DISTINCT = 0.75  # of the numeric columns: a row that names fewer apart names groups of them


def find_header(
    grid: Grid, block: Block, top: int, width: int, spans: Sequence[Span]
) -> list[list[str]]:
    """The header rows from row `top` on, each aligned with the data rows of `width` cells.

    `spans` are the columns' places on a line, if they have fixed ones.
    """
    header: list[list[str]] = []
    corner = ""
    for index in range(block.rows[0] - 1, max(top, block.rows[0] - _MOST_ROWS) - 1, -1):
        kinds = kinds_of(grid.rows[index])
        row = _labels(grid, index, width)
        if not kinds or (set(kinds) == {MISSING} and not any(map(str.isalnum, "".join(row)))):
            if header and not kinds and not _goes_on_above(grid, block, index, top):
                break
        elif not any(row[1:]):
            if header:
                break
            corner = corner or row[0]  # pandas writes the index's name on a row of its own
        elif aligned := _align(grid, block, index, row, width, lowest=not header):
            header.insert(0, aligned)
        elif spans and len(row) > width / 2 and (placed := place_words(grid.lines[index], spans)):
            header.insert(0, [printable(word).removeprefix("#") for word in placed])
        elif header:
            break
    if not header and corner and grid.separator == "," and _is_one_column(grid, block, corner):
        raise DataError(
            f"there is one column, {quote(corner)}, with decimal commas, and a copula needs two. "
            "If there are two, name both."
        )
    if header and corner and (is_date_name(corner) or not header[-1][0]):
        for row in header:
            row[0] = ""
        header[-1][0] = corner
    return header


def _goes_on_above(grid: Grid, block: Block, index: int, top: int) -> bool:
    """Whether a row of empty cells lies inside a header: the next above names every column."""
    above = (kinds_of(grid.rows[row]) for row in range(index - 1, top - 1, -1))
    return len(grid.rows[index]) > 1 and next(filter(None, above), "") == TEXT * len(block.profile)


def _is_one_column(grid: Grid, block: Block, name: str) -> bool:
    """Whether whole numbers in pairs under a single name are really decimals."""
    rows = [grid.rows[row] for row in block.rows[:_GLANCE]]
    above = grid.rows[block.rows[0] - 1]
    return above == (name,) and all(len(row) == 2 and row[1].isdecimal() for row in rows)


def _labels(grid: Grid, index: int, width: int) -> list[str]:
    row = [printable(cell) for cell in grid.rows[index]]
    if grid.separator == BLANKS:
        if row[:1] in (["#"], ["%"], ["//"]):
            del row[0]
        if len(row) > width:
            spaced = re.split(r"\s{2,}|\t", grid.lines[index].strip("# \t"))
            row = [printable(cell) for cell in spaced] if len(spaced) >= width - 1 else row
    if row and kind_of(row[0]) == TEXT:
        row[0] = row[0].removeprefix("#").strip()
    return [cell[1:-1] if len(cell) > 2 and cell[0] == cell[-1] == "'" else cell for cell in row]


def _align(
    grid: Grid, block: Block, index: int, row: list[str], width: int, lowest: bool
) -> list[str] | None:
    """The row with one label a column, or None if it is a title that happens to be split."""
    filled = len(block.profile)
    if len(row) == width - 1 == filled - 1 and _has_row_names(grid, block, row):
        return ["", *row]
    if grid.separator == BLANKS:
        return row if len(row) == width else None
    if len(row) > block.profile.rfind(NUMBER):
        return row + [""] * (width - len(row))
    if not lowest or grid.rows[index][0].startswith("#"):
        return None
    if grid.separator != "," or _lengths_agree(grid, block, len(row)):
        return row + [""] * (width - len(row))
    raise DataError(
        f"{grid.place(block.rows[0])} has {width} fields, but the header on {grid.place(index)} "
        f"has {len(row)}. Name every column, and put quotes around numbers that hold a comma."
    )


def _lengths_agree(grid: Grid, block: Block, length: int) -> bool:
    """Whether most rows end where the header does, so that the longer ones are the fault."""
    rows = block.rows[:_GLANCE]
    return sum(len(kinds_of(grid.rows[row])) <= length for row in rows) > len(rows) / 2


def _has_row_names(grid: Grid, block: Block, header: list[str]) -> bool:
    """Whether the first column is one that R or pandas writes without a name."""
    if block.profile[0] == DATE and is_date_name(header[0]):
        return block.profile[1] != NUMBER
    names = [grid.rows[row][0].strip() for row in block.rows[:_GLANCE] if grid.rows[row]]
    if block.profile[0] != NUMBER:
        return True
    if not all(name.isdecimal() for name in names) or len(set(names)) < len(names):
        return False
    number = grid.numbers[block.rows[0]]
    line = "".join(grid.lines[number - 1 : number])
    return grid.separator != "," or line.startswith('"') or names[:2] == ["1", "2"]


def label_columns(header: list[list[str]], width: int) -> list[tuple[str, ...]]:
    """Each column's labels from the top. A label spreads right over empty cells, as if merged."""
    rows = [(row + [""] * width)[:width] for row in header]
    for level, row in enumerate(rows[:-1]):
        for column in range(1, width):
            below = rows[level + 1]
            if not row[column] and below[column] and (column > 1 or below[0] in below[1:]):
                row[column] = row[column - 1]
    return [tuple(row[column] for row in rows) for column in range(width)]


def name_columns(labels: Sequence[tuple[str, ...]], profile: str) -> list[str]:
    """A full name for each column: one header row if it tells the numbers apart, else several."""
    rows = list(zip(*labels, strict=True))
    numeric = [i for i, kind in enumerate(profile) if kind == NUMBER]
    if numeric[:1] == [0] and (not any(labels[0]) or any(map(is_date_name, labels[0]))):
        del numeric[0]

    def distinct(row: tuple[str, ...]) -> int:
        return len({fold(row[i]) for i in numeric} - {""})

    # Above dates the first row is the one of names, and descriptions follow. Without dates,
    # a row further up is more likely a title.
    direction = -1 if DATE in profile or (rows and is_date_name(rows[-1][0])) else 1

    def merit(level: int) -> tuple[bool, int, bool, int]:
        row = rows[level]
        undated = all(kind_of(row[i]) != DATE for i in numeric)
        return undated, distinct(row), is_date_name(row[0]), direction * level

    names = list(rows[max(range(len(rows)), key=merit)]) if rows else [""] * len(labels)
    repeats = Counter(map(fold, names))
    if len(rows) > 1 and len(numeric) > 1 and distinct(tuple(names)) <= _DISTINCT * len(numeric):
        names = [name if i not in numeric else "" for i, name in enumerate(names)]
    for column, name in enumerate(names):
        if not name or repeats[fold(name)] > 1:
            joined = " ".join(dict.fromkeys(filter(None, labels[column])))
            names[column] = joined or f"column {column + 1}"
    return names
