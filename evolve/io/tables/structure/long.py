"""Long tables, where each row holds one value of one series, widened to a column a series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.options import Options
from evolve.io.tables.structure.dating import find_dating
from evolve.io.tables.structure.stamps import read_dates
from evolve.io.tables.structure.table import SAMPLE, Column, Table, as_cells
from evolve.io.tables.values.cells import NUMBER, TEXT
from evolve.io.tables.values.text import fold, printable, quote

_VALUE_NAMES = {"value", "obs_value", "data_value", "wert", "valeur"}
_MOST_SERIES = 2000  # more, and the text is a label of each row
_SHARING = 1.2  # rows to a date: with fewer, a repeated date is a fault and not a second series


def widen(table: Table, options: Options) -> Table | None:
    """The table with one row a date, if some columns name the series that share its dates."""
    dating = find_dating(table, options, [], shared=True)
    free = [i for i in range(len(table.names)) if i not in dating.columns]
    # Stations and shares go by numbers too, which are known by the user's asking for them.
    asked = {key for key in options.columns or () if isinstance(key, str)}
    texts = [i for i in free if table.profile[i] == TEXT or _lists(table, i, asked)]
    numeric = [i for i in free if table.profile[i] == NUMBER and i not in texts]
    fields = [i for i in numeric if fold(table.names[i]) in _VALUE_NAMES] or numeric
    if not (dating.columns and fields and texts):
        return None
    loaded = table.load(fields, [*dating.columns, *texts])
    dates = read_dates(table, dating, loaded, options)
    stamps = np.datetime_as_string(dates.values, "auto").tolist()
    cells = {i: as_cells(loaded[i]) for i in (*fields, *texts)}
    cells |= {i: _in_one_spelling(cells[i]) for i in texts}
    series = _series(stamps, [cells[i] for i in texts], table)
    if not 0 < len(series) <= _MOST_SERIES:
        return None

    order = list({stamp: row for rows in series for stamp, row in rows.items()})
    times = np.array(order, dates.values.dtype)
    members = [(rows, field) for rows in series for field in fields]
    # Each column of text that stays the same within every series is another name for it.
    naming = [i for i in texts if all(len({cells[i][r] for r in s.values()}) == 1 for s in series)]

    def values(column: int) -> list[str]:
        rows, field = members[column - 1]
        return [cells[field][rows[stamp]] if stamp in rows else "" for stamp in order]

    def load(numbers: Sequence[int], wanted: Sequence[int]) -> dict[int, Column]:
        return {column: values(column) if column else times for column in (*numbers, *wanted)}

    labels = [(*[""] * len(naming), table.names[dating.columns[0]])]
    sample = [order[:SAMPLE]]
    for rows, field in members:
        first = list(rows.values())[:SAMPLE]
        labels.append((*(cells[i][first[0]] for i in naming), table.names[field]))
        sample.append([cells[field][row] for row in first])
    return replace(
        table,
        labels=labels,
        sample=sample,
        size=len(order),
        load=load,
        where=lambda row: f"the rows dated {quote(order[row])}",
        skipped=table.skipped + Counter({"missing date": stamps.count("NaT")}),
        unnumbered=0,
        ordinal=(),
        doubt=dates.doubt,
    )


def _in_one_spelling(names: list[str]) -> list[str]:
    """Names without the blanks around them, which would make two series of one."""
    bare = {name: printable(name) for name in set(names)}
    return [bare[name] for name in names]


def _lists(table: Table, column: int, asked: set[str]) -> bool:
    """Whether a column repeats a few whole numbers, one of which is in a name asked for."""
    cells = table.numbers(column)
    words = {word for key in asked for word in key.split() if word.isdecimal()}
    repeats = len(set(cells)) <= len(cells) / 2
    return repeats and all(map(str.isdecimal, cells)) and not words.isdisjoint(cells)


def _series(stamps: list[str], texts: list[list[str]], table: Table) -> list[dict[str, int]]:
    """The row of each date, for each series."""
    keys = _keys(stamps, texts)
    series: dict[tuple[str, ...], dict[str, int]] = {}
    for row, (stamp, *names) in enumerate(zip(stamps, *keys, strict=True) if keys else ()):
        if stamp != "NaT" and series.setdefault(tuple(names), {}).setdefault(stamp, row) != row:
            raise DataError(
                f"{table.where(row)}: the date {quote(stamp)} is repeated for "
                f"{quote(' '.join(names))}. Remove one row."
            )
    return list(series.values())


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
