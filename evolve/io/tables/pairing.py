"""From a table's chosen columns to pairs: parsing, dropping, sorting and taking returns."""

import hashlib
import re
from collections import Counter
from functools import cache
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.options import Options
from evolve.io.tables.pairs import Pairs
from evolve.io.tables.structure.columns import Choice
from evolve.io.tables.structure.joining import own_dates
from evolve.io.tables.structure.table import Column, Table
from evolve.io.tables.structure.totals import unlabelled_totals
from evolve.io.tables.values.cells import CLOCK, NUMBER, TEXT, is_compact_date, is_date_name
from evolve.io.tables.values.dates import Dates, Times, as_bytes, from_serial, parse_dates
from evolve.io.tables.values.numbers import Floats, Numbers, parse_numbers, to_float
from evolve.io.tables.values.partial_dates import carried_dates, is_carried, yearless_months
from evolve.io.tables.values.text import as_cell, clean, count, quote

Rows: TypeAlias = NDArray[np.intp]

FEWEST = 3  # pairs: with two, every measure of dependence is 1 or -1
_MANY_UNDATED = 0.2  # of the rows: more are no slips, but dates in a form that was not understood
_CODES = (-99.99, -99.9, -999.0, -999.9, -999.99, -9999.0, -99999.0)


def make_pairs(table: Table, choice: Choice, options: Options) -> Pairs:
    """The pairs in a table, named and summed as if it were a DataFrame."""
    loaded = table.load(choice.values, sorted({*choice.dates, *chain(*choice.own or ())}))
    names = [table.names[column] for column in choice.values]
    notes: list[str | None] = []
    numbers = [_numbers(table, column, loaded[column], options) for column in choice.values]
    for name, (values, _, doubt) in zip(names, numbers, strict=True):
        notes += [doubt, _blank_codes(values, name, table.notes)]
        if np.isinf(values).any():
            raise DataError(
                f"{table.where(int(np.isinf(values).argmax()))}: column {quote(name)} is "
                "infinite. Correct or empty the cell."
            )
        if len(values) and np.isnan(values).all():
            raise DataError(f"column {quote(name)} has no values. Choose other --columns.")
    x, y = numbers[0].values, numbers[1].values

    @cache
    def read(columns: tuple[int, ...]) -> Dates:
        return _dates(table, columns, loaded, options)

    own, doubt = own_dates(table, choice, read)
    notes.append(doubt)
    dating = choice.own if own and choice.own else (choice.dates, choice.dates)
    dates = own[0] if own else read(choice.dates) if choice.dates else None
    times: Times | None
    if own:
        notes += [own[0].doubt, own[1].doubt]
        rows, partners, times, dropped = _joined((x, y), own, dating, table)
    else:
        rows, times, dropped = _by_row(x, y, dates, table, choice, notes)
        partners = rows
        notes.append(dates.doubt if dates else _unread_dates(table, choice, options))
    _require_enough(len(rows), len(x), names, options.returns)

    used = len(rows)
    x = _finish(x[rows], rows, names[0], table, options)
    y = _finish(y[partners], partners, names[1], table, options)
    if options.returns:
        rows, times = rows[1:], None if times is None else times[1:]
    else:
        notes.append(_levels_warning(x, y, names))
    return Pairs(
        x=x,
        y=y,
        dates=times,
        rows=rows + 1,
        columns=(names[0], names[1]),
        returns=options.returns,
        name="DataFrame",
        checksum="",
        rows_used=used,
        dropped=dict(Counter(dropped) + table.skipped),
        warnings=tuple(filter(None, notes)),
        detected={
            "encoding": None,
            "separator": table.separator,
            "decimal": numbers[0].decimal or numbers[1].decimal,
            "sheet": table.sheet,
            "table": table.number,
            "date_column": table.names[dating[0][0]] if dates else None,
            "date_order": dates.order if dates else None,
        },
    )


def _by_row(
    x: Floats, y: Floats, dates: Dates | None, table: Table, choice: Choice, notes: list[str | None]
) -> tuple[Rows, Times | None, dict[str, int]]:
    """The complete rows in order, their dates, and the count of the others by reason."""
    keep = ~(np.isnan(x) | np.isnan(y))
    if dates is None:
        totals, doubt = unlabelled_totals(x, y, table)
        notes.append(doubt)
        keep = keep[: len(keep) - totals]
        dropped = {"missing value": int((~keep).sum()), "summary row": totals}
        return np.flatnonzero(keep), None, dropped
    name = table.names[choice.dates[0]]
    undated = keep & np.isnat(dates.values)
    dropped = {"missing value": int((~keep).sum()), "missing date": int(undated.sum())}
    if dropped["missing date"] > max(FEWEST, len(keep) * _MANY_UNDATED):
        notes.append(
            f"{count(dropped['missing date'], 'row')} with values have no date in column "
            f"{quote(name)} and are dropped. Date every row, or give --date-column none."
        )
    return *_by_date(dates.values, np.flatnonzero(keep & ~undated), table, name), dropped


def _joined(
    values: tuple[Floats, Floats],
    dates: tuple[Dates, Dates],
    columns: tuple[tuple[int, ...], tuple[int, ...]],
    table: Table,
) -> tuple[Rows, Rows, Times, dict[str, int]]:
    """Each series' rows on the dates that both have, those dates, and the count of the others."""
    series = []
    undated = np.zeros(len(values[0]), np.bool_)
    for numbers, (times, *_), (column, *_) in zip(values, dates, columns, strict=True):
        undated |= ~np.isnan(numbers) & np.isnat(times)
        rows = np.flatnonzero(~(np.isnan(numbers) | np.isnat(times)))
        series.append(_by_date(times, rows, table, table.names[column]))
    (rows, a), (partners, b) = series
    times, left, right = np.intersect1d(a, b, assume_unique=True, return_indices=True)
    alone = len(a) + len(b) - 2 * len(times)
    if len(times) < FEWEST <= min(len(a), len(b)):
        raise DataError(
            f"the series are dated by columns {columns[0][0] + 1} and {columns[1][0] + 1}, which "
            f"share {count(len(times), 'date')}. If a row is one record, give --date-column "
            f"{columns[0][0] + 1}."
        )
    dropped = {"date in one series only": alone, "missing date": int(undated.sum())}
    return rows[left], partners[right], times, dropped


def checksum_of(pairs: Pairs) -> str:
    """The SHA-256 of the pairs and their dates, whatever unit the dates are held in."""
    digest = hashlib.sha256(pairs.x.astype("<f8").tobytes() + pairs.y.astype("<f8").tobytes())
    if pairs.dates is not None:
        digest.update(pairs.dates.astype("<M8[us]").tobytes())
    return digest.hexdigest()


def _numbers(table: Table, column: int, cells: Column, options: Options) -> Numbers:
    if isinstance(cells, np.ndarray):
        return Numbers(np.array(cells), options.decimal or table.decimal)
    return parse_numbers(
        cells,
        table.names[column],
        table.where,
        decimal=options.decimal,
        likely=table.decimal,
        usual="," if table.separator == ";" else ".",
        returns=options.returns,
    )


def _dates(
    table: Table, columns: tuple[int, ...], loaded: dict[int, Column], options: Options
) -> Dates:
    column, *others = columns
    names = [table.names[i] for i in columns]
    if is_carried([table.sample[i] for i in columns], names):
        texts = [[as_cell(cell) for cell in loaded[i]] for i in columns]
        return carried_dates(texts, names, table.where)
    first = loaded[column]
    if isinstance(first, np.ndarray) and first.dtype.kind == "M":
        if not others:
            return Dates(first)
        first = np.datetime_as_string(first, "D").tolist()
    cells = _bytes(first)
    for other in others:
        joint = b" " if table.profile[other] == CLOCK else b"-"
        part = _bytes(loaded[other])
        cells = np.where(cells == b"", cells, np.strings.add(np.strings.add(cells, joint), part))
    if not others and _is_serial(table, column, options):
        mark = options.decimal or table.decimal or "."
        days = [to_float(cell.decode(errors="replace"), mark) for cell in cells.tolist()]
        if None not in days and (times := from_serial(np.array(days, dtype=float))) is not None:
            return Dates(times)
    return parse_dates(cells, table.names[column], table.where, options.date_order)


def _is_serial(table: Table, column: int, options: Options) -> bool:
    cell = max(map(clean, table.sample[column]), key=len, default="")
    spelt = len(cell) in (6, 8, 12, 14) and cell.isdecimal()
    return table.profile[column] == NUMBER and not (
        spelt and (options.date_order or is_compact_date(cell[:8]))
    )


def _bytes(cells: Column) -> NDArray[Any]:
    return cells if isinstance(cells, np.ndarray) else as_bytes(cells)


def _unread_dates(table: Table, choice: Choice, options: Options) -> str | None:
    for column, name in enumerate(table.names):
        named = table.profile[column] == TEXT and is_date_name(name)
        suspect = named or (
            table.profile[column] != NUMBER and yearless_months(table.sample[column])
        )
        if suspect and column not in choice.values and options.date_column is None:
            example = max(table.sample[column], key=len)
            return (
                f"column {quote(name)} is not read as dates (it holds {quote(example)}), so the "
                "rows keep their order. Write dates as 2024-01-31, or give --date-column none."
            )
    return None


def _blank_codes(values: Floats, name: str, notes: str) -> str | None:
    """Make codes like -99.99 missing, if the notes declare them or no value comes near them."""
    found = []
    declared = re.findall(r"-9[9.]*9", notes) if "missing" in notes.lower() else []
    for code in sorted({*_CODES, *filter(None, (to_float(text, ".") for text in declared))}):
        coded = values == code
        if coded.any() and (f"{code:g}" in declared or not (values[~coded] < code / 2).any()):
            values[coded] = np.nan
            found.append(f"{code:g} ({count(int(coded.sum()), 'row')})")
    if not found:
        return None
    return f"column {quote(name)}: {' and '.join(found)} is taken as a code for a missing value."


def _require_enough(complete: int, total: int, names: list[str], returns: bool) -> None:
    needed = FEWEST + returns
    if complete < needed:
        raise DataError(
            f"too few rows: columns {quote(names[0])} and {quote(names[1])} are complete in "
            f"{complete} of {count(total, 'row')}, and at least {needed} are needed. "
            "Give more data or other --columns."
        )


def _by_date(
    times: Times, rows: NDArray[np.intp], table: Table, name: str
) -> tuple[NDArray[np.intp], Times]:
    rows = rows[np.argsort(times[rows].view(np.int64), kind="stable")]
    times = times[rows]
    repeated = times[1:] == times[:-1]
    if repeated.any():
        at = int(repeated.argmax())
        raise DataError(
            f"{table.where(int(rows[at + 1]))}: the date "
            f"{np.datetime_as_string(times[at], 'auto')} in column {quote(name)} is repeated "
            f"from {table.where(int(rows[at]))}. Remove one row, or give --date-column none."
        )
    return rows, times


def _finish(
    values: Floats, rows: NDArray[np.intp], name: str, table: Table, options: Options
) -> Floats:
    """The values or their log returns, if they can be ranked."""
    if options.returns and (values <= 0).any():
        at = np.flatnonzero(values <= 0)[rows[values <= 0].argmin()]
        raise DataError(
            f"{table.where(int(rows[at]))}: column {quote(name)} holds {values[at]:g}, but log "
            "returns need positive prices. Correct or empty the cell, or leave out --returns."
        )
    if values.min() == values.max():
        raise DataError(
            f"column {quote(name)} is constant ({values[0]:g} in every row used), so it has no "
            "ranks. Choose other --columns."
        )
    if not options.returns:
        return values
    logs = np.log(values)
    returns = np.diff(logs)
    if np.ptp(returns) <= 4 * np.spacing(np.abs(logs).max()):
        raise DataError(
            f"the returns of column {quote(name)} are constant, so they have no ranks. "
            "Choose other --columns."
        )
    return returns


def _levels_warning(x: Floats, y: Floats, names: list[str]) -> str | None:
    if min(x.min(), y.min()) <= 0 or not (_wanders(x) and _wanders(y)):
        return None
    return (
        f"columns {quote(names[0])} and {quote(names[1])} look like price levels, whose shared "
        "trend passes for dependence. Give --returns to use their log returns."
    )


def _wanders(values: Floats) -> bool:
    """Whether steps are small beside the spread, by von Neumann's ratio.

    The ratio is near 2 for independent draws and near 6 / n for a random walk.
    """
    logs = np.log(values)
    limit = np.clip(40 / len(logs), 0.3, 0.9)
    return len(logs) >= 10 and bool(np.mean(np.diff(logs) ** 2) < limit * logs.var())
