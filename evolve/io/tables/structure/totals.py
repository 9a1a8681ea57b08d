"""Totals at the foot of a table that has no dates or labels to tell them from data."""

from collections.abc import Sequence

import numpy as np

from evolve.io.tables.structure.table import Table
from evolve.io.tables.values.numbers import Floats
from evolve.io.tables.values.text import count

_FEWEST = 5  # rows above a total that no empty row sets apart
_ROUNDING = 1e-3  # relative: a total of rounded figures is off by about this
_NEAR_MEAN = 0.05  # standard deviations: one data row in 25 comes so near by chance


def unlabelled_totals(columns: Sequence[Floats], table: Table) -> tuple[int, str | None]:
    """How many of the last rows sum up the others, and a warning if some only might."""
    size = len(columns[0])
    if not table.apart:
        return int(size > _FEWEST and all(map(_ends_in_sum, columns))), None
    start = size - table.apart
    if any(all(_sums_up(v[row], v[:start]) for v in columns) for row in range(start, size)):
        return table.apart, None
    if np.isnan([v[start:] for v in columns]).any(axis=0).all():
        return 0, None
    return 0, (
        f"{table.where(start)}: the table ends with {count(table.apart, 'row')} after an empty "
        "row, read as data. Remove totals, or else the empty row."
    )


def _ends_in_sum(values: Floats) -> bool:
    last, above = values[-1], values[:-1]
    return bool(
        abs(last) > np.fmax.reduce(np.abs(above))
        and abs(last - np.nansum(above)) <= _ROUNDING * abs(last)
    )


def _sums_up(value: float, above: Floats) -> bool:
    """Whether the value is the sum or the mean of those above, as far as it was rounded."""
    above = above[~np.isnan(above)]
    if len(above) < 2:
        return False
    decimals = len(np.format_float_positional(value).partition(".")[2])
    rounding = min(0.5 * 10.0**-decimals, above.std() * _NEAR_MEAN)
    return bool(
        abs(value - above.sum()) <= max(rounding, _ROUNDING * abs(value))
        or abs(value - above.mean()) <= max(rounding, _ROUNDING * above.std())
    )
