"""Hiding the records of an archive that are not finished, whose bytes may be anything."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from evolve.numerics.arrays import Array


class _Masked(BackendArray):
    """A variable on disk, which reads as NaN outside the finished records."""

    def __init__(self, variable: xr.Variable, done: Array) -> None:
        self.shape, self.dtype, self._variable = variable.shape, variable.dtype, variable
        self._done = np.broadcast_to(done[(..., *[None] * (variable.ndim - done.ndim))], self.shape)

    def _read(self, key: tuple[Any, ...]) -> Array:
        return np.where(self._done[key], self._variable[key].values, np.nan)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self._read)


def finished_only(dataset: xr.Dataset, recorded: list[str], done: Array) -> xr.Dataset:
    """A run cut to its finished frames, or a sweep with NaN for the members still to come."""
    if dataset.attrs.get("kind") != "sweep":
        finished = dataset.isel(time=np.flatnonzero(done), missing_dims="ignore")
    else:
        finished = dataset.copy()
        for name in recorded:
            stored = dataset[name].variable
            lazy = indexing.LazilyIndexedArray(_Masked(stored, done))
            masked = xr.Variable(stored.dims, lazy, stored.attrs)
            finished[name] = masked.load() if stored.ndim <= done.ndim + 1 else masked
    finished.set_close(dataset.close)
    return finished
