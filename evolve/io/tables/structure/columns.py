"""Choosing the columns of values, and the dates that go with each."""

import re
from typing import NamedTuple

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.options import Options
from evolve.io.tables.structure.dating import (
    Dating,
    find_dating,
    has_serial_name,
    holds_numeric_dates,
    is_constant,
    with_time,
)
from evolve.io.tables.structure.table import SAMPLE, Table
from evolve.io.tables.values.cells import CLOCK, DATE, EMPTY, NUMBER
from evolve.io.tables.values.text import fold, listing, quote
from evolve.wording import either

_ROW_NAMES = re.compile(r"|unnamed: 0|index|id|no\.?|nr\.?|#|obs|row(names)?|\.\.\.1")


class Choice(NamedTuple):
    """The columns of values, the dates of the rows, and the dates that stand beside each column."""

    values: list[int]
    dating: Dating
    beside: list[Dating]


def choose(table: Table, options: Options) -> Choice:
    """The columns that the user named, or else the only ones that will do."""
    named = [table.find(key, options.flag) for key in options.columns or ()]
    for column in named:
        if named.count(column) > 1:
            raise DataError(
                f"{options.flag} names {quote(table.names[column])} twice. "
                "Choose different columns."
            )
    dating = find_dating(table, options, named)
    dates = dating.columns
    if options.date_column is not None and set(dates) & set(named):
        raise DataError(
            f"column {quote(table.names[dates[0]])} is in both {options.flag} and --date-column. "
            "Choose it for one of them."
        )
    stamps = []
    if dates and options.date_column is None:
        stamps = [i for i in range(table.numbered) if i not in named]
        stamps = [i for i in stamps if i == dates[0] or _is_further_date(table, i, dates, options)]
    values = named or _numeric(table, (*dates, *stamps), options)
    if dates and stamps and dates[0] not in stamps:
        stamps.insert(0, -1)  # a DataFrame's index stands before its columns
    return Choice(values, dating, [_beside(table, i, stamps, dating) for i in values])


def _is_further_date(table: Table, column: int, dates: tuple[int, ...], options: Options) -> bool:
    if column in dates:
        return False
    if table.profile[column] == DATE:
        return not is_constant(table, column) or table.profile[column + 1 : column + 2] == CLOCK
    name, first = (fold(" ".join(table.labels[i][-1:])) for i in (column, dates[0]))
    return (
        table.profile[dates[0]] == NUMBER
        and (name.partition(".")[0] == first or has_serial_name(table, column))
        and holds_numeric_dates(table, column, options)
    )


def _beside(table: Table, column: int, stamps: list[int], dating: Dating) -> Dating:
    """The dates next to a column of values: on its left, unless all dates follow their values."""
    if len(stamps) < 2:
        return dating
    dates = dating.columns
    values = [i for i, k in enumerate(table.profile) if k == NUMBER and i not in (*stamps, *dates)]
    if len(values) < 2:
        return dating
    if _counts_rows(table, values[0], sure=False):
        del values[0]
    if values[0] < stamps[0] and values[-1] < stamps[-1]:
        stamp = next((i for i in stamps if i > column), dates[0])
    else:
        left = max((i for i in stamps if i < column), default=stamps[0])
        # Of several dates with no values between them, the first dates the row.
        stamp = min(i for i in stamps if not any(i < value < left for value in values))
    if stamp in (-1, dates[0]):
        return dating
    return with_time(table, stamp, range(stamp + 1, min(stamp + 3, table.numbered)))


def _numeric(table: Table, dates: tuple[int, ...], options: Options) -> list[int]:
    """All the columns of numbers, if they are as many as are wanted."""
    profile = table.profile[: table.numbered]
    least = options.wanted or 2
    numeric = [i for i, kind in enumerate(profile) if kind == NUMBER and i not in dates]
    if numeric and _counts_rows(table, numeric[0], sure=len(numeric) <= least):
        del numeric[0]
    if len(numeric) < least or not options.wanted:
        numeric = sorted({*numeric, *table.ordinal}.difference(dates))
    names = [table.names[i] for i in numeric]
    if options.wanted and len(numeric) > options.wanted:
        choice = either(options.flag, "evolve.read_pairs(source, columns=[...])")
        raise DataError(
            f"there are {len(numeric)} numeric columns. Choose "
            f"{'two' if least == 2 else 'one of each file'} with {choice}: {listing(names)}."
        )
    if len(numeric) >= least:
        return numeric
    found = f"only column {quote(names[0])} holds" if names else "no column holds"
    others = [
        f"{quote(table.names[i])} "
        + (f"holds {quote(max(table.sample[i], key=len))}" if kind != EMPTY else "is empty")
        for i, kind in enumerate(profile)
        if kind != NUMBER and i not in dates
    ]
    detail = f" ({', '.join(others[:3])})" if others else ""
    raise DataError(
        f"{found} numbers{detail}, and a copula needs two. Check the data and its --separator."
    )


def _counts_rows(table: Table, column: int, sure: bool) -> bool:
    """Whether a column numbers the rows. With `sure`, only a missing name proves it."""
    cells = table.numbers(column)
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    name = fold(" ".join(table.labels[column]))
    headed = any(map(any, table.labels))
    if sure:
        return headed and name in ("", "unnamed: 0")
    if headed and _ROW_NAMES.fullmatch(name) and len(set(cells)) == len(cells):
        return True
    steps = np.diff([int(cell) for cell in cells])
    return len(cells) > 3 and cells[0] in ("0", "1") and (steps != 1).sum() <= (len(cells) > SAMPLE)
