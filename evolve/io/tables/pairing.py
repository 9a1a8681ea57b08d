"""From a source's variables to observations that can be ranked, with their record."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.extracting import Extract, Variable
from evolve.io.tables.opening import naming
from evolve.io.tables.options import Options
from evolve.io.tables.pairs import Pairs
from evolve.io.tables.selecting import Rows, select
from evolve.io.tables.values.numbers import Floats
from evolve.io.tables.values.returns import log_returns
from evolve.io.tables.values.text import listing, quote
from evolve.wording import worded

_TELLING = 10  # values: fewer do not show whether they wander


def make_pairs(found: Extract, options: Options) -> Pairs:
    """The pairs of two variables."""
    (x, y), _, record = observations(found, options, complete=True)
    first, second = (variable.name for variable in found.variables)
    return Pairs(x=x, y=y, columns=(first, second), **record)


def observations(
    found: Extract, options: Options, complete: bool
) -> tuple[list[Floats], list[Floats], dict[str, Any]]:
    """Each variable's observations, its values before any returns, and the record's fields.

    With `complete`, only rows that every variable has are used, and each must vary in them.
    """
    variables = found.variables
    with naming(found.name if found.checksum and found.files == 1 else ""):
        levels, rows, dates, dropped, doubt = select(found, options, complete)
        values = levels
        if options.returns:
            values = [_returns(*each) for each in zip(variables, levels, rows, strict=True)]
        if complete:
            for each in zip(variables, levels, values, strict=True):
                _require_variation(*each, options.flag)
    first = int(options.returns)
    dates = None if dates is None else dates[first:]
    notes = [*found.notes, *(note for variable in variables for note in variable.notes), doubt]
    notes += [variable.dates.doubt for variable in variables if variable.dates]
    notes.append(None if options.returns else _levels_warning(variables, levels))
    record = {
        "dates": dates,
        "rows": rows[0][first:] + 1,
        "returns": options.returns,
        "name": found.name,
        "checksum": found.checksum or _checksum(values, dates),
        "rows_used": len(levels[0]),
        "dropped": dict(dropped),
        "warnings": tuple(map(worded, dict.fromkeys(filter(None, notes)))),
        "detected": _detected(found, options),
    }
    return values, levels, record


def _detected(found: Extract, options: Options) -> dict[str, Any]:
    first = found.variables[0]
    occasional = {
        "codes": {variable.name: variable.codes for variable in found.variables if variable.codes},
        "missing": list(map(str, options.missing)),
        "start": None if options.start is None else str(options.start),
        "end": None if options.end is None else str(options.end),
    }
    return {
        **found.detected,
        "decimal": next((v.decimal for v in found.variables if v.decimal), None),
        "date_column": first.date_column[0] if first.dates else None,
        "date_order": first.dates.order if first.dates else None,
        **{key: value for key, value in occasional.items() if value},
    }


def _checksum(values: Sequence[Floats], dates: Any) -> str:
    """The SHA-256 of the values and their dates, whatever unit the dates are held in."""
    digest = hashlib.sha256(b"".join(column.astype("<f8").tobytes() for column in values))
    if dates is not None:
        digest.update(dates.astype("<M8[us]").tobytes())
    return digest.hexdigest()


def _returns(variable: Variable, prices: Floats, rows: Rows) -> Floats:
    """For each row but the first, the log return since the last price; NaN where it has none."""
    if (prices <= 0).any():
        at = np.flatnonzero(prices <= 0)[rows[prices <= 0].argmin()]
        raise DataError(
            f"{variable.where(int(rows[at]))}: column {quote(variable.name)} holds {prices[at]:g}, "
            "but log returns need positive prices. Correct or empty the cell, give --missing "
            f"{prices[at]:g}, or leave out --returns."
        )
    priced = np.flatnonzero(~np.isnan(prices))
    returns = np.full(len(prices), np.nan)
    returns[priced[1:]] = log_returns(prices[priced])
    return returns[1:]


def _require_variation(variable: Variable, levels: Floats, values: Floats, flag: str) -> None:
    if levels.min() == levels.max():
        raise DataError(
            f"column {quote(variable.name)} is constant ({levels[0]:g} in every row used), so it "
            f"has no ranks. Choose other {flag}."
        )
    if values.min() == values.max():
        raise DataError(
            f"the returns of column {quote(variable.name)} are constant, so they have no ranks. "
            f"Choose other {flag}."
        )


def _levels_warning(variables: Sequence[Variable], levels: Sequence[Floats]) -> str | None:
    names = [v.name for v, values in zip(variables, levels, strict=True) if _wanders(values)]
    if len(names) < 2:
        return None
    columns = " and ".join(map(quote, names)) if len(names) == 2 else listing(names, 3)
    return (
        f"columns {columns} look like price levels, whose shared trend passes for dependence. "
        "Give --returns to use their log returns."
    )


def _wanders(values: Floats) -> bool:
    """Whether positive values take steps that are small beside their spread.

    Von Neumann's ratio of the two is near 2 for independent draws and near 6 / n for a random
    walk. The limit is several times the latter, and always well below the former.
    """
    if (values <= 0).any():
        return False
    logs = np.log(values[~np.isnan(values)])
    if len(logs) < _TELLING:
        return False
    return bool(np.mean(np.diff(logs) ** 2) < np.clip(40 / len(logs), 0.3, 0.9) * logs.var())
