"""Series that stand side by side, each with its own column of dates."""

import re
from collections.abc import Callable

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.structure.columns import Choice
from evolve.io.tables.structure.table import Table
from evolve.io.tables.values.cells import is_date_name
from evolve.io.tables.values.dates import Dates, Times, is_monotonic
from evolve.io.tables.values.text import fold, quote

# Words for the second date of one event.
_ROLE = re.compile(
    r"settl|matur|expir|deliver|ship|valuta|fällig|受渡|決済|満期"
    r"|(?<![a-z])(due|pay|paid|end|exit|sell|sold|value|report|releas|effective)"
)


def own_dates(
    table: Table, choice: Choice, read: Callable[[tuple[int, ...]], Dates]
) -> tuple[tuple[Dates, Dates] | None, str | None]:
    """The dates of each series, or None if a row is one record; and any doubt about that."""
    if choice.own is None:
        return None, None
    x, y = choice.own
    one, other = (x, y) if x != y else (choice.dates, y)
    labels = table.labels[one[0]], table.labels[other[0]]
    roles = labels[0] != labels[1] and _ROLE.search(fold(" ".join(sum(labels, ()))))
    alike = bool(_date_names(labels[0]) & _date_names(labels[1]))
    columns = " and ".join(f"{i + 1} ({quote(table.names[i])})" for i in (one[0], other[0]))
    doubt = (
        f"columns {columns} hold different dates, which are taken to describe one row. If each "
        f"series has its own dates, name both columns 'Date'; if not, give --date-column "
        f"{choice.dates[0] + 1}."
    )
    try:
        a, b = read(one), read(other)
    except DataError:
        if alike and not roles:
            raise
        return None, doubt
    if np.array_equal(a.values, b.values, equal_nan=True):
        return None, None
    dates = (a if x != y else b, b)
    if alike and not roles:
        return dates, None
    if roles or not _are_calendars(a.values, b.values):
        return None, doubt
    return dates, (
        f"columns {columns} hold different dates, so each series is read with its own. "
        f"If a row is one record, give --date-column {choice.dates[0] + 1}."
    )


def _date_names(labels: tuple[str, ...]) -> set[str]:
    """The labels that speak of dates, less the suffix that pandas or R gives a repeated name."""
    names = (re.sub(r"[._]+(\d+|[xy])$", "", label) for label in labels)
    return {fold(name) for name in names if is_date_name(name)}


def _are_calendars(a: Times, b: Times) -> bool:
    """Whether each column runs one way without repeats, and neither just follows the other."""
    for times in (a, b):
        present = times[~np.isnat(times)]
        if not is_monotonic(present) or (present[1:] == present[:-1]).any():
            return False
    both = ~(np.isnat(a) | np.isnat(b))
    return not ((a < b)[both].all() or (a > b)[both].all())
