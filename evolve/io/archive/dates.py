"""Dates of any year as an archive stores them: whole numbers of a unit since 1970."""

import numpy as np
import xarray as xr

from evolve.numerics.arrays import Array

_UNITS = {
    "s": "seconds since 1970-01-01",
    "ms": "milliseconds since 1970-01-01",
    "us": "microseconds since 1970-01-01",
    "ns": "nanoseconds since 1970-01-01",
}
_CALENDAR = "proleptic_gregorian"
_NANOSECONDS_REACH = np.datetime64("1677-09-22"), np.datetime64("2262-04-11")
UNITLESS = {"units": "1"}
"""Marks a stored time that is no date. In memory it would put "[1]" in each of xarray's plots."""


def encode(dates: Array) -> tuple[Array, dict[str, str]]:
    """Dates as counts of the longest unit that loses nothing, and the attributes that say so."""
    for unit in _UNITS:
        counts = dates.astype(f"datetime64[{unit}]")
        if ((counts == dates) | np.isnat(dates)).all():
            break
    return counts.astype(np.int64), {"units": _UNITS[unit], "calendar": _CALENDAR}


def decode(stored: xr.Variable) -> xr.Variable:
    """A variable that `encode` made, as dates: in nanoseconds, unless one is past their reach."""
    units = (unit for unit, words in _UNITS.items() if str(stored.attrs.get("units")) == words)
    unit = next(units, None)
    if not unit or stored.dtype != np.int64 or stored.attrs.get("calendar") != _CALENDAR:
        return stored
    dates, (first, last) = stored.values.astype(f"datetime64[{unit}]"), _NANOSECONDS_REACH
    if not ((dates < first) | (dates > last)).any():
        dates = dates.astype("datetime64[ns]")
    attributes = dict(stored.attrs)
    encoding = stored.encoding | {key: attributes.pop(key) for key in ("units", "calendar")}
    return xr.Variable(stored.dims, dates, attributes, encoding)
