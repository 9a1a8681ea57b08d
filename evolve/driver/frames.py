"""A trajectory at one time, as a full copula."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import Checkerboard
from evolve.driver.origin import bivariate, equation_of, many_of, start_of
from evolve.errors import EvolveWarning, InputError
from evolve.numerics.arrays import Array, as_number, brief
from evolve.solvers.spectral.evolved import Evolved
from evolve.trajectory.members import members
from evolve.trajectory.pairs import pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import with_time

_ROUNDING = 1e-12  # a time this near to a frame's, relative to it, is that frame's


def _one_run(run: Any) -> xr.Dataset:
    if not (isinstance(run, xr.Dataset) and {"time", "tau"} <= set(run.variables)):
        raise InputError(
            f"this needs a trajectory, as evolve.solve or evolve.load gives one, not {brief(run)}."
        )
    run = run if "time" in run.dims else with_time(run)
    if not run.sizes["time"]:
        raise InputError("this trajectory has no finished frame; `evolve resume` completes it.")
    if Provenance(run).kind != "sweep":
        return run if "pair" in run.dims else bivariate(run)
    if keys := [key for key, size in run["tau"].sizes.items() if key != "time" and size > 1]:
        raise InputError(f"a sweep holds many runs; choose one with sel({keys[0]}=...).")
    for _, member in members(run):
        return member
    raise InputError("this member of the sweep has not finished; `evolve show` says why.")


def as_time(run: xr.Dataset, given: Any) -> Any:
    """A number, or a date where the trajectory's times are dates."""
    if run["time"].dtype.kind != "M":
        return as_number("the time", given)
    given = given.values[()] if isinstance(given, xr.DataArray) else given
    try:
        if not isinstance(given, int | np.integer) and not np.isnat(date := np.datetime64(given)):
            return date.astype("M8[D]") if date.dtype in ("M8[Y]", "M8[M]") else date
    except (TypeError, ValueError):
        pass
    raise InputError(f"the times of this history are dates such as 2020-03-31, not {brief(given)}.")


def exact_at(run: xr.Dataset, time: float) -> Evolved | None:
    """The solution of a spectral run, unless its start or its target was a Python callable."""
    about = Provenance(run)
    if about.kind != "run" or about.settings.get("solver") != "spectral":
        return None
    start = many_of(run) if pair_names(run) else start_of(run).copula
    if start is None or "<python " in str(about.settings.get("target")):
        return None
    return Evolved(start, float(about.elapsed(time)), **equation_of(run))


def _text(time: Any) -> str:
    is_date = isinstance(time, np.datetime64)
    return str(np.datetime_as_string(time, unit="auto")) if is_date else f"{time:.15g}"


def _place(times: Array, time: Any) -> tuple[int, bool]:
    """The first frame that is not before a time, and whether it is at that time."""
    if times.dtype.kind == "M":  # microseconds hold any year, and nanoseconds only some
        times, low = times.astype("M8[us]"), time.astype("M8[us]")
        high = low
    else:
        low, high = time - _ROUNDING * abs(time), time + _ROUNDING * abs(time)
    index = int(np.searchsorted(times, low))
    return index, index < len(times) and bool(times[index] <= high)


def copula_at(run: xr.Dataset, time: Any) -> Copula:
    """A trajectory at one time, as a copula with every method.

    For a spectral run that is the exact `Evolved`, between the frames too. For finite differences,
    a history or a dynamic model it is the `Checkerboard` of a stored frame. So it is, with a
    warning, for a run from a Python callable, which a trajectory does not hold.

    Parameters
    ----------
    run
        A trajectory, one member of a sweep, or one pair of many variables.
    time
        A time as the trajectory has it: on the clock of a backward run, or a history's date.

    Examples
    --------
    >>> run = evolve.solve("clayton(theta=2)", [0, 0.1])
    >>> print(evolve.copula_at(run, 0.01))
    evolved(clayton(theta=2), t=0.01)
    """
    run = _one_run(run)
    times, time = run["time"].values, as_time(run, time)
    order = np.argsort(times)
    index, is_frame = _place(times := times[order], time)
    if not is_frame and not 0 < index < len(times):
        raise InputError(
            f"{_text(time)} is outside this trajectory; choose a time from {_text(times[0])} to "
            f"{_text(times[-1])}."
        )
    if (exact := exact_at(run, times[index] if is_frame else time)) is not None:
        return exact
    if pair_names(run) and not Provenance(run).follows_data:
        raise InputError("a checkerboard has two variables; choose them with evolve.pair_of.")
    if "cdf" not in run:
        way_out = "from two series" if "first" in run.coords else "with surfaces=True"
        raise InputError(f"this trajectory has no surfaces; make it again {way_out}.")
    if not is_frame:
        raise InputError(
            f"this trajectory has no frame at {_text(time)}; the nearest are at "
            f"{_text(times[index - 1])} and {_text(times[index])}."
        )
    if Provenance(run).settings.get("solver") == "spectral":
        message = (
            "this run was made from a Python callable, which it does not hold, so this is only "
            "the frame's checkerboard; evolve.Evolved of the callable is exact."
        )
        warnings.warn(message, EvolveWarning, stacklevel=2)
    return Checkerboard.from_values(run["cdf"].isel(time=order[index]).transpose("u", "v").values)


def density(run: xr.Dataset) -> xr.DataArray:
    """The density of a trajectory at its stored frames, as the mean over each cell of its grid.

    A singular part shows as large values, and a cell that fails the check is negative. For the
    density at a point, use ``copula_at(run, time).pdf``.

    Parameters
    ----------
    run
        A trajectory with surfaces. All of them are read, so choose from a large archive first.

    Returns
    -------
    xarray.DataArray
        Over the dimensions of `cdf`, with the cells' centres in place of the nodes.

    Examples
    --------
    >>> run = evolve.solve("fgm(theta=1)", [0, 0.1], grid=2)
    >>> evolve.density(run).sel(time=0).values
    array([[1.25, 0.75],
           [0.75, 1.25]])
    """
    if not isinstance(run, xr.Dataset):
        raise InputError(f"density needs a trajectory, not {brief(run)}; a copula has `pdf`.")
    if "cdf" not in run:
        raise InputError("this trajectory has no surfaces; make it again with surfaces=True.")
    limits.require_memory("the density", 3 * run["cdf"].nbytes, "choose fewer times with sel")
    found = run["cdf"]
    for axis in [dim for dim in found.dims if re.fullmatch(r"v|u\d*", str(dim))]:
        nodes = found[axis].values
        found = found.diff(axis).assign_coords({axis: (nodes[1:] + nodes[:-1]) / 2})
        found = found / xr.DataArray(np.diff(nodes), dims=[axis])
    return found.rename("density").drop_attrs(deep=False)
