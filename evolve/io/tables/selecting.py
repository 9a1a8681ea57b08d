"""The rows to use: joined on their dates, in order, and each of the others counted by reason."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.extracting import Extract, Variable
from evolve.io.tables.options import Options, after
from evolve.io.tables.values.dates import Times
from evolve.io.tables.values.numbers import Floats
from evolve.io.tables.values.text import count, listing, quote

Rows: TypeAlias = NDArray[np.intp]

FEWEST = 3  # pairs: with two, every measure of dependence is 1 or -1
_ABSENT = -1  # in place of a row, on a date that a variable does not have
_MANY_UNDATED = 0.2  # of the rows: more are no slips, but dates in a form that was not understood


class Selection(NamedTuple):
    """Each variable's values in the rows used, and where in its table those rows are."""

    values: list[Floats]
    rows: list[Rows]
    dates: Times | None
    dropped: Counter[str]
    doubt: str | None


def select(found: Extract, options: Options, complete: bool) -> Selection:
    """The rows in which every variable has a value, or without `complete`, in which any has."""
    variables, first = found.variables, found.variables[0]
    joined = any(variable.dates is not first.dates for variable in variables)
    _require_dates(found, options, joined)
    dropped: Counter[str] = Counter()
    times: Times | None
    if joined:
        times, sources = _outer_join(variables, dropped)
        columns = [np.append(v.values, np.nan)[r] for v, r in zip(variables, sources, strict=True)]
    else:
        times = first.dates.values if first.dates else None
        columns = [variable.values for variable in variables]
    keep = np.ones(len(columns[0]), np.bool_)

    def drop(reason: str, rows: NDArray[np.bool_]) -> None:
        dropped[reason] += int(np.count_nonzero(keep & rows))
        keep[rows] = False

    if times is not None and options.start is not None:
        drop("before the start", times.astype("datetime64[us]") < options.start)
    if times is not None and options.end is not None:
        drop("after the end", times.astype("datetime64[us]") >= after(options.end))
    if joined and complete:
        drop("date in one series only", np.any([rows == _ABSENT for rows in sources], axis=0))
    drop("missing value", (np.any if complete else np.all)([*map(np.isnan, columns)], axis=0))
    if times is not None:
        drop("missing date", np.isnat(times))
    rows = np.flatnonzero(keep)
    if complete:
        _require_enough(len(rows), found, options, dropped)
    doubt = None
    if dropped["missing date"] > max(FEWEST, len(keep) * _MANY_UNDATED):
        doubt = (
            f"{count(dropped['missing date'], 'row')} with values have no date in column "
            f"{quote(first.date_column[0])} and are dropped. Date every row, or give "
            "--date-column none."
        )
    if times is not None:
        rows, times = _by_date(times, rows, first.where, first.date_column[0])
    places = [source[rows] for source in sources] if joined else [rows] * len(columns)
    return Selection([c[rows] for c in columns], places, times, dropped + found.skipped, doubt)


def _require_dates(found: Extract, options: Options, joined: bool) -> None:
    undated = [variable.name for variable in found.variables if variable.dates is None]
    if undated and (options.start is not None or options.end is not None):
        raise DataError(
            "--start and --end need dates, and the table has none. Name them with --date-column."
        )
    by_row = not joined and options.date_column is not None
    if undated and found.files > 1 and not by_row:
        raise DataError(
            f"column {quote(undated[0])} has no dates to join the sources on. Name them with "
            "--date-column, or give --date-column none to pair the rows in their order."
        )
    if undated and len(sizes := {len(variable.values) for variable in found.variables}) > 1:
        raise DataError(
            f"the sources have {min(sizes):,} and {max(sizes):,} rows, which cannot be paired in "
            "their order. Join them on dates, with --date-column."
        )


def _outer_join(variables: Sequence[Variable], dropped: Counter[str]) -> tuple[Times, list[Rows]]:
    """Every date that any variable has, and each variable's row on it."""
    stamps = [variable.dates.values for variable in variables if variable.dates]
    if len({times.dtype for times in stamps}) > 1:  # the finest unit may not reach every year
        stamps = [times.astype("datetime64[us]") for times in stamps]
    union = np.unique(np.concatenate([times[~np.isnat(times)] for times in stamps]))
    sources = []
    for variable, times in zip(variables, stamps, strict=True):
        dated, valued = ~np.isnat(times), ~np.isnan(variable.values)
        _by_date(times, np.flatnonzero(dated & valued), variable.where, variable.date_column[0])
        source = np.full(len(union), _ABSENT)
        for rows in (dated & ~valued, dated & valued):
            source[np.searchsorted(union, times[rows])] = np.flatnonzero(rows)
        sources.append(source)
        dropped["missing value"] += int(dated.sum() - (source != _ABSENT).sum())
        dropped["missing date"] += int((valued & ~dated).sum())
    return union, sources


def _by_date(
    times: Times, rows: Rows, where: Callable[[int], str], name: str
) -> tuple[Rows, Times]:
    """The rows in order of date, and their dates, which may not repeat."""
    times = times[rows]
    if (times[1:] > times[:-1]).all():
        return rows, times
    order = np.argsort(times.view(np.int64), kind="stable")
    rows, times = rows[order], times[order]
    repeated = times[1:] == times[:-1]
    if repeated.any():
        at = int(repeated.argmax())
        raise DataError(
            f"{where(int(rows[at + 1]))}: the date "
            f"{np.datetime_as_string(times[at], 'auto')} in column {quote(name)} is repeated "
            f"from {where(int(rows[at]))}. Remove one row, or give --date-column none."
        )
    return rows, times


def _require_enough(used: int, found: Extract, options: Options, dropped: Counter[str]) -> None:
    needed = FEWEST + options.returns
    if used >= needed:
        return
    names = [variable.name for variable in found.variables]
    for variable in found.variables:
        if len(variable.values) and np.isnan(variable.values).all():
            codes = "".join(f", only the code {code:g}" for code in variable.codes[:1])
            raise DataError(
                f"column {quote(variable.name)} has no values{codes}. Choose other {options.flag}."
            )
    chosen = dropped["before the start"] + dropped["after the end"]
    if dropped["date in one series only"] and not dropped["missing value"] and not chosen:
        a, b = (variable.date_column[1] for variable in found.variables[:2])
        advice = f"If a row is one record, give --date-column {a}."
        if found.files > 1:
            raise DataError(
                f"the sources share {count(used, 'date')}, and at least {needed} are needed. "
                "Give series of one frequency, with the same times of day."
            )
        raise DataError(
            f"the series are dated by columns {a} and {b}, which share {count(used, 'date')}. "
            + advice
        )
    columns = " and ".join(map(quote, names)) if len(names) == 2 else listing(names, 4)
    within = " between --start and --end" if chosen else ""
    raise DataError(
        f"too few rows: columns {columns} are complete{within} in {used} of "
        f"{count(used + dropped.total(), 'row')}, and at least {needed} are needed. "
        f"Give more data or other {options.flag}."
    )
