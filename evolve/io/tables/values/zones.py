"""The names of time zones, and their offsets from UTC."""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_BY_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    -3.5: "NST",
    -3: "ADT BRT ART",
    -2.5: "NDT",
    -2: "BRST",
    0: "Z UT UTC GMT WET",
    1: "CET MET MEZ WEST BST WAT",
    2: "CEST MEST MESZ EET SAST CAT",
    3: "EEST MSK IDT EAT TRT",
    5: "PKT",
    7: "ICT WIB",
    8: "HKT SGT AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _BY_HOURS.items() for name in names.split()}
# These mean one thing in America or Ireland and another in Asia; the other season's name tells.
_BY_PARTNER = {"CST": {"CDT": -6}, "AST": {"ADT": -4}, "IST": {"GMT": 1, "IDT": 2}}
_REGIONS = {
    "ET": "America/New_York",
    "CT": "America/Chicago",
    "MT": "America/Denver",
    "PT": "America/Los_Angeles",
}


def is_zone(name: str) -> bool:
    """Whether the text is a known abbreviation, such as CEST, or a region's name."""
    return name in _HOURS or name in _BY_PARTNER or is_region(name)


def is_region(name: str) -> bool:
    """Whether the text names a place with its changes of the clocks, such as Europe/Berlin."""
    return _region(name) is not None


def offsets_of(
    name: str, beside: Collection[str], seconds: NDArray[np.int64]
) -> NDArray[np.int64] | int | None:
    """The seconds by which these local times are ahead of UTC, or None if that is not known.

    `beside` are the other zones that the column names.
    """
    partners = _BY_PARTNER.get(name.upper(), {})
    implied = next((partners[z.upper()] for z in beside if z.upper() in partners), None)
    if (hours := _HOURS.get(name.upper(), implied)) is not None:
        return int(hours * 3600)
    if (region := _region(name)) is None:
        return None
    # Only the order of the rows tells the two readings of autumn's repeated hour apart.
    way = 1 if seconds[0] <= seconds[-1] else -1
    with suppress(Exception):  # which error pandas raises depends on its version
        local = pd.DatetimeIndex(seconds[::way].view("datetime64[s]"))
        universal = local.tz_localize(region, ambiguous="infer").tz_convert(None)
        return seconds - universal.to_numpy("datetime64[s]").view(np.int64)[::way]
    return None


def _region(name: str) -> object | None:
    name = _REGIONS.get(name, name)
    if "/" in name and name.replace("/", "").replace("_", "").isalpha():
        with suppress(KeyError, ValueError, TypeError, OSError):
            return pd.DatetimeTZDtype(tz=name).tz
    return None
