"""Series that stand side by side, each with its own column of dates."""

import re
from collections.abc import Callable

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.structure.columns import Choice
from evolve.io.tables.structure.dating import Dating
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
    table: Table, choice: Choice, read: Callable[[Dating], Dates]
) -> tuple[list[Dating], str | None]:
    """The dates of each series: its own, unless a row is one record. And any doubt about that."""
    first, *others = dict.fromkeys(choice.beside)
    compared = [(first, other) for other in others] + [(choice.dating, first)]
    verdicts = [_are_own(table, a, b, choice.dating, read) for a, b in compared if a != b]
    own, doubt = max(verdicts, key=lambda v: (v[0], v[1] is not None), default=(False, None))
    return choice.beside if own else [choice.dating] * len(choice.values), doubt


def _are_own(
    table: Table, one: Dating, other: Dating, main: Dating, read: Callable[[Dating], Dates]
) -> tuple[bool, str | None]:
    """Whether two columns of dates belong to two series, and any doubt about that."""
    starts = one.columns[0], other.columns[0]
    labels = table.labels[starts[0]], table.labels[starts[1]]
    roles = labels[0] != labels[1] and _ROLE.search(fold(" ".join(sum(labels, ()))))
    alike = bool(_date_names(labels[0]) & _date_names(labels[1])) and not roles
    columns = " and ".join(f"{i + 1} ({quote(table.names[i])})" for i in starts)
    flag = f"--date-column {main.columns[0] + 1}"
    doubt = (
        f"columns {columns} hold different dates, which are taken to describe one row. If each "
        f"series has its own dates, name both columns 'Date'; if not, give {flag}."
    )
    try:
        a, b = read(one).values, read(other).values
    except DataError:
        if alike:
            raise
        return False, doubt
    if np.array_equal(a, b, equal_nan=True):
        return False, None
    if alike:
        return True, None
    if roles or not _are_calendars(a, b):
        return False, doubt
    return True, (
        f"columns {columns} hold different dates, so each series is read with its own. "
        f"If a row is one record, give {flag}."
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
