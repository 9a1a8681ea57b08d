"""Many series from one source, each with the dates that it has."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.extracting import Extract
from evolve.io.tables.options import Options
from evolve.io.tables.pairing import make_pairs, observations
from evolve.io.tables.pairs import Pairs
from evolve.io.tables.record import as_html, describe, summarise
from evolve.io.tables.selecting import FEWEST
from evolve.io.tables.values.text import count, listing, quote

_SHARED = {field.name for field in fields(Pairs)} - {"x", "y", "columns"}
_SHOWN = 5  # names in a summary or a message


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Series side by side, with a record of how they were read.

    Attributes
    ----------
    names : tuple of str
        The full name of each series.
    values : ndarray of float64, shape (n, series)
        The values, or each series' log returns since its own last value; NaN where it has none.
        Two returns in one row may span different days, so take pairs from `pair`.
    levels : ndarray of float64, shape (rows_used, series)
        The values before returns are taken. With returns there is one more row, at the start.
    dates : ndarray of datetime64, shape (n,), or None
        The date of each row, ascending.
    rows : ndarray of int, shape (n,)
        The number of each row among the table's data rows, counted from 1. Where series are
        joined it is the first one's, and 0 on a date that this one lacks.
    costs : dict
        In the result of `complete`, how many of the rows left out each series lacks, most first.
    returns, name, checksum, rows_used, dropped, warnings, detected
        As in `Pairs`.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"a": [4, 3, 5, 1], "b": [7, 8, None, 6], "c": [2, 9, 4, 5]})
    >>> evolve.read_series(frame).values[2].tolist()
    [5.0, nan, 4.0]
    """

    names: tuple[str, ...]
    values: NDArray[np.float64]
    levels: NDArray[np.float64]
    dates: NDArray[np.datetime64] | None
    rows: NDArray[np.int64]
    returns: bool
    name: str
    checksum: str
    rows_used: int
    dropped: dict[str, int]
    warnings: tuple[str, ...]
    detected: dict[str, Any]
    costs: dict[str, int]
    _found: Extract
    _options: Options
    _joint: bool

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Series: {len(self)} rows of {len(self.names)} series from {self.name!r}>"

    def _repr_html_(self) -> str:
        return as_html(self)

    def pair(self, first: int | str, second: int | str) -> Pairs:
        """Two of the series on the dates that both have, just as `read_pairs` gives them.

        In the result of `complete`, a pair keeps to the rows that all the series have.

        Parameters
        ----------
        first, second : int or str
            Names, or positions in `names` from 0.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"a": [4, 3, 5, 1], "b": [7, 8, None, 6], "c": [2, 9, 4, 5]})
        >>> evolve.read_series(frame).pair(0, "b").y.tolist()
        [7.0, 8.0, 6.0]
        """
        i, j = self._position(first), self._position(second)
        if i == j:
            raise DataError(f"a pair needs two different series, not {quote(self.names[i])} twice.")
        if self._joint:
            record = {key: getattr(self, key) for key in _SHARED}
            x, y = self.values[:, [i, j]].T.copy()
            return Pairs(x=x, y=y, columns=(self.names[i], self.names[j]), **record)
        variables = [self._found.variables[i], self._found.variables[j]]
        return make_pairs(replace(self._found, variables=variables), self._options)

    def complete(self) -> "Series":
        """The rows that all the series have, with returns taken over those rows.

        The result's `costs` say which series cost how many rows.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"a": [4, 3, 5, 1], "b": [7, 8, None, 6], "c": [2, 9, 4, 5]})
        >>> joint = evolve.read_series(frame).complete()
        >>> len(joint), joint.costs
        (3, {'b': 1})
        """
        if self._joint:
            return self
        lacking = np.isnan(self.levels)
        counts = zip(self.names, lacking.sum(axis=0).tolist(), strict=True)
        costs = {name: rows for name, rows in sorted(counts, key=lambda c: -c[1]) if rows}
        shared = int((~lacking.any(axis=1)).sum())
        if costs and shared < FEWEST + self.returns:
            raise DataError(
                f"all {len(self.names)} series have values together in only {count(shared, 'row')}."
                f" Leave out those that lack the most with --series: {_worst(costs)}."
            )
        return replace(_series(self._found, self._options, complete=True), costs=costs)

    def summary(self) -> str:
        """A few lines for people: the series, the dates, the rows used and dropped.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"a": [4, 3, 5, 1], "b": [7, 8, None, 6], "c": [2, 9, 4, 5]})
        >>> print(evolve.read_series(frame).complete().summary())
        DataFrame: 3 series ('a', 'b', 'c')
        3 observations from 3 rows, in row order (no dates)
        1 row dropped: missing value (1)
        Rows that a series lacks: 'b' (1)
        """
        series = f"{len(self.names)} series ({listing(self.names, _SHOWN)})"
        costs = f"\nRows that a series lacks: {_worst(self.costs)}" if self.costs else ""
        return summarise(self, series, count(len(self), "observation")) + costs

    def provenance(self) -> dict[str, Any]:
        """Where the series came from and how they were read, in types that JSON holds.

        Examples
        --------
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"a": [4, 3, 5], "b": [7, 8, 6]})
        >>> evolve.read_series(frame).provenance()["columns"]
        ['a', 'b']
        """
        return describe(self, self.names) | ({"costs": dict(self.costs)} if self.costs else {})

    def _position(self, key: int | str) -> int:
        if isinstance(key, str) and key in self.names:
            return self.names.index(key)
        if isinstance(key, int | np.integer) and 0 <= key < len(self.names):
            return int(key)
        raise DataError(
            f"there is no series {quote(key)}. Give a position from 0 to {len(self.names) - 1}, "
            f"or a name: {listing(self.names)}."
        )


def make_series(found: Extract, options: Options) -> Series:
    """The rows in which any variable has a value. Of "all", those with none are left out."""
    series = _series(found, options, complete=False)
    valued = [not np.isnan(column).all() for column in series.levels.T]
    empty = [name for name, has in zip(series.names, valued, strict=True) if not has]
    if not empty:
        return series
    note = f"there are no values to use in {listing(empty, _SHOWN)}"
    if options.columns or sum(valued) < 2:
        raise DataError(f"{note}. Choose other --series, or other dates.")
    variables = [variable for variable, has in zip(found.variables, valued, strict=True) if has]
    notes = (*found.notes, f"{note}, left out of the series.")
    return _series(replace(found, variables=variables, notes=notes), options, complete=False)


def _series(found: Extract, options: Options, complete: bool) -> Series:
    values, levels, record = observations(found, options, complete)
    return Series(
        names=tuple(variable.name for variable in found.variables),
        values=np.column_stack(values),
        levels=np.column_stack(levels),
        costs={},
        _found=found,
        _options=options,
        _joint=complete,
        **record,
    )


def _worst(costs: dict[str, int]) -> str:
    more = f" and {len(costs) - _SHOWN} more" if len(costs) > _SHOWN else ""
    return ", ".join(f"{quote(name)} ({n:,})" for name, n in list(costs.items())[:_SHOWN]) + more
