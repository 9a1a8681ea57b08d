"""The chosen columns of a table as numbers and dates, each still in the table's order."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.options import Options
from evolve.io.tables.structure.columns import Choice
from evolve.io.tables.structure.dating import Dating, unread_dates
from evolve.io.tables.structure.joining import own_dates
from evolve.io.tables.structure.marks import blank_marks
from evolve.io.tables.structure.stamps import read_dates
from evolve.io.tables.structure.table import Column, Table
from evolve.io.tables.structure.totals import unlabelled_totals
from evolve.io.tables.values.codes import blank_codes
from evolve.io.tables.values.dates import Dates
from evolve.io.tables.values.numbers import EXACT_INTEGERS, Floats, Numbers, parse_numbers
from evolve.io.tables.values.text import listing, quote

_INTEGER = re.compile(r"\s*[-+]?[0-9]{1,40}\s*")


@dataclass(frozen=True)
class Variable:
    """One column: its values, NaN where missing, and what reading them found.

    Variables that are dated by the same columns share one `dates`. `date_column` is the name and
    the position of the first of those columns, and `where` turns a row's index into words.
    """

    name: str
    values: Floats
    where: Callable[[int], str]
    decimal: str | None
    codes: list[float]
    notes: tuple[str | None, ...]
    dates: Dates | None = None
    date_column: tuple[str, int] = ("", 0)


@dataclass(frozen=True)
class Extract:
    """The variables of a source, the rows that were no data, and a record of the reading.

    A frame in memory has no `checksum` yet. `files` is how many sources there were.
    """

    variables: list[Variable]
    skipped: Counter[str]
    notes: tuple[str | None, ...]
    detected: dict[str, Any]
    name: str = "DataFrame"
    checksum: str = ""
    files: int = 1


def extract(table: Table, choice: Choice, options: Options) -> Extract:
    """Load and parse the chosen columns."""
    dated = {column for dating in (choice.dating, *choice.beside) for column in dating.columns}
    loaded = table.load(choice.values, sorted(dated))
    variables = [_variable(table, column, loaded[column], options) for column in choice.values]
    skipped, notes = Counter(table.skipped), [table.doubt]

    @cache
    def read(dating: Dating) -> Dates:
        return read_dates(table, dating, loaded, options)

    if choice.dating.columns:
        datings, doubt = own_dates(table, choice, read)
        for i, dating in enumerate(datings):
            column = (table.names[dating.columns[0]], dating.columns[0] + 1)
            variables[i] = replace(variables[i], dates=read(dating), date_column=column)
    else:
        totals, doubt = unlabelled_totals([variable.values for variable in variables], table)
        variables = [replace(v, values=v.values[: len(v.values) - totals]) for v in variables]
        skipped["summary row"] += totals
        notes.append(unread_dates(table, choice.values) if options.date_column is None else None)
    detected = {
        "encoding": None,
        "separator": table.separator,
        "sheet": table.sheet,
        "table": table.number,
    }
    return Extract(variables, skipped, (doubt, *notes), detected)


def _variable(table: Table, column: int, cells: Column, options: Options) -> Variable:
    name = table.names[column]
    values, decimal, doubt = _numbers(table, column, cells, options)
    codes = blank_codes(values, name, options.codes, "none" not in options.missing, table.notes)
    if np.isinf(values).any():
        raise DataError(
            f"{table.where(int(np.isinf(values).argmax()))}: column {quote(name)} is "
            "infinite. Correct or empty the cell."
        )
    notes = [doubt, *codes.notes]
    if (guessed := sorted(set(table.marks) - options.marks)) and np.isnan(values).any():
        notes.append(f"{listing(guessed)} is taken as a mark for a missing value.")
    if isinstance(cells, list) and not options.returns and _rank_large_integers(values, cells):
        notes.append(
            f"column {quote(name)} holds integers too large for a float, so their ranks stand in "
            "for them. The copula is the same."
        )
    return Variable(name, values, table.where, decimal, codes.found, tuple(notes))


def _numbers(table: Table, column: int, cells: Column, options: Options) -> Numbers:
    if isinstance(cells, np.ndarray):
        return Numbers(np.array(cells), options.decimal or table.decimal)
    return parse_numbers(
        blank_marks(cells, table.marks) if table.marks else cells,
        table.names[column],
        table.where,
        decimal=options.decimal,
        likely=table.decimal,
        usual="," if table.separator == ";" else ".",
        returns=options.returns,
    )


def _rank_large_integers(values: Floats, cells: list[str]) -> bool:
    """Put ranks in place of integers that became equal as floats, and say whether any did."""
    if not (np.abs(values) >= EXACT_INTEGERS).any():
        return False
    rows = np.flatnonzero(~np.isnan(values))
    if not all(_INTEGER.fullmatch(cells[row]) for row in rows):
        return False
    exact, ranks = np.unique(np.array([int(cells[r]) for r in rows], object), return_inverse=True)
    merged = len(exact) > len(np.unique(values[rows]))
    if merged:
        values[rows] = ranks + 1
    return merged
