"""Many series in the order of time, of which each pair has its own dates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evolve import spec
from evolve.analysis.rolling.windows import Clock, Timeline, is_series
from evolve.errors import DataError
from evolve.numerics.arrays import Array, as_array
from evolve.trajectory.pairs import pair_positions

_NONE = -1  # in place of a row


class Shared(NamedTuple):
    """The observations of some `pairs` that have the same dates in a window.

    `columns` has shape (series, n), and `first` and `second` are each pair's places in it.
    """

    pairs: Array
    columns: Array
    first: Array
    second: Array


@dataclass(frozen=True, kw_only=True)
class Panel(Clock):
    """`values` has a column for each of `names`, with NaN in its gaps.

    If they are returns, `prices` are the levels behind them, with one more row at the start.
    """

    names: tuple[Any, ...]
    values: Array
    prices: Array | None = None
    record: dict[str, Any] | None = None

    @property
    def origin(self) -> dict[str, Any]:
        return self.record or {}

    @property
    def arrays(self) -> dict[str, Any]:
        return {"data_series": (("observation", "series"), self.values)}

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The two columns of each pair."""
        return pair_positions(len(self.names))

    @cached_property
    def _present(self) -> Array:
        return ~np.isnan(self.values if self.prices is None else self.prices)

    @cached_property
    def _latest(self) -> Array:
        """Up to each row, each series' last row with a value; and no row, in a row at the end."""
        rows = np.where(self._present, np.arange(len(self._present))[:, None], _NONE)
        return np.vstack([np.maximum.accumulate(rows), np.full(len(self.names), _NONE)])

    def _shared_row(self, row: int) -> Array:
        """Each pair's last row up to `row` in which both have a value."""
        (first, second), found = self.pairs, np.full(len(self.pairs[0]), row)
        unsettled = np.arange(len(found))
        while len(unsettled):
            at = found[unsettled]
            found[unsettled] = np.minimum(
                self._latest[at, first[unsettled]], self._latest[at, second[unsettled]]
            )
            unsettled = unsettled[found[unsettled] < at]
        return found

    def counts(self, end: int, window: int) -> Array:
        """How many observations each pair has in the window that ends with row number `end`."""
        shift = self.prices is not None
        present = self._present[end - window + shift : end + shift].astype(float)
        counts = (present.T @ present)[self.pairs].astype(int)
        if shift:  # a pair's first price makes no return
            counts -= (counts > 0) & (self._shared_row(end - window) == _NONE)
        return counts

    def _columns(self, rows: Array, before: int, series: Array) -> Array:
        """The observations in these rows of the levels; returns run from one to the next."""
        if self.prices is None:
            return self.values[np.ix_(rows, series)].T
        from evolve.io.tables.values.returns import log_returns

        rows = rows if before == _NONE else np.append(before, rows)
        columns = self.values[np.ix_(rows[1:] - 1, series)].T
        spanning = (self._latest[np.ix_(rows[1:] - 1, series)] != rows[:-1, None]).any(axis=0)
        for k in np.flatnonzero(spanning):  # it has prices on dates that its partner lacks
            columns[k] = log_returns(self.prices[rows, series[k]])
        return columns

    def window(self, end: int, window: int, wanted: Array) -> Iterator[Shared]:
        """The `wanted` pairs in the window that ends with row number `end`, in groups."""
        if not len(wanted):
            return
        shift, (first, second) = self.prices is not None, self.pairs
        rows = np.arange(end - window, end) + shift
        present = self._present[rows].T
        kinds: dict[bytes, int] = {}
        kind = np.array([kinds.setdefault(column.tobytes(), len(kinds)) for column in present])
        before = self._shared_row(end - window) if shift else np.zeros_like(first)
        low, high = np.sort([kind[first], kind[second]], axis=0)
        keys = ((before * len(kinds) + low) * len(kinds) + high)[wanted]
        order = np.argsort(keys, kind="stable")
        for pairs in np.split(wanted[order], np.flatnonzero(np.diff(keys[order])) + 1):
            series, places = np.unique(np.append(first[pairs], second[pairs]), return_inverse=True)
            shared = rows[present[first[pairs[0]]] & present[second[pairs[0]]]]
            columns = self._columns(shared, before[pairs[0]], series)
            yield Shared(pairs, columns, places[: len(pairs)], places[len(pairs) :])


def _of_series(series: Any) -> Panel:
    return Panel(
        times=series.rows if series.dates is None else series.dates,
        names=series.names,
        values=series.values,
        prices=series.levels if series.returns else None,
        record=series.provenance(),
    )


def _of_array(data: Any) -> Panel:
    values, given = as_array("the data", data).copy(), np.asarray(data)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise DataError(f"column {column} is infinite in row {row + 1}; give NaN for a gap.")
    if given.dtype.kind in "iu":  # floats may not tell large ones apart, but their ranks they do
        for column, whole in zip(values.T, given.T, strict=True):
            if len(np.unique(column)) < len(distinct := np.unique(whole)):
                column[:] = np.where(np.isnan(column), np.nan, distinct.searchsorted(whole))
    names = tuple(range(values.shape[1]))
    return Panel(times=np.arange(1, len(values) + 1), names=names, values=values)


def in_time(data: Any) -> Timeline | Panel:
    """A pair, or else many series: those of `read_series`, or more than two columns."""
    if is_series(data):
        return _of_series(data)
    try:
        return Timeline.of(data)
    except DataError as error:
        if spec.is_table(data):
            from evolve.io.tables.reading import read_series

            try:
                series = read_series(data)
            except DataError:
                raise error from None
            if len(series.names) > 2:
                return _of_series(series)
        elif not isinstance(data, str) and np.ndim(data) == 2 and np.shape(data)[1] > 2:
            return _of_array(data)
        raise
