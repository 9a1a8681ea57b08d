"""What a plot is drawn from: a copula, a spec or a trajectory, at one time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits, spec
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import Checkerboard, Interpolated
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.measures.grid import node_values
from evolve.copulas.validity import TOLERANCE, cell_volumes
from evolve.driver.origin import equation_of, start_of
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_count, as_number, brief, unit_grid
from evolve.plots.text import column_names, member_name, subject, time_text
from evolve.solvers.spectral.evolved import Evolved
from evolve.trajectory.members import members
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import with_time
from evolve.wording import either

CELLS = 128
MANY_RUNS = f"a sweep holds many runs; choose one with {either('--member KEY=VALUE', 'sel')}."
NO_SURFACES = "this trajectory has no surfaces; draw its curves, or run it again with surfaces."
_PER_CELL = 6  # observations to a cell of a histogram, on average


def _members(sweep: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each finished member under its name."""
    return ((member_name(values), member) for values, member in members(sweep))


def as_trajectory(run: Any) -> xr.Dataset:
    """A run, a sweep or a history, with `time` as a dimension. One member of a sweep is a run."""
    if not (isinstance(run, xr.Dataset) and {"time", "tau", "rho"} <= set(run.variables)):
        raise InputError(
            f"this plot needs a trajectory, as evolve.solve or evolve.load gives one, not "
            f"{brief(run)}."
        )
    run = run if "time" in run.dims else with_time(run)
    if kind_of(run) != "sweep" or run["tau"].ndim > 1:
        return run
    for _, member in _members(run):
        return member
    raise InputError("this member of the sweep has not finished; `evolve show` says why.")


def kind_of(run: xr.Dataset) -> str:
    """One of "run", "sweep", "history" and "dynamic"."""
    return Provenance(run).kind


def is_dated(run: xr.Dataset) -> bool:
    """Whether time is that of the data, and not of the flow."""
    return kind_of(run) in ("history", "dynamic")


def runs_in(run: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """The members of a sweep under their names; any other trajectory alone, with no name."""
    return list(_members(run)) if kind_of(run) == "sweep" else [("", run)]


def finished_runs(run: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """As `runs_in`, but a sweep with nothing to draw is refused."""
    if not (found := runs_in(run)):
        raise InputError("no member of this sweep has finished; `evolve show` says why.")
    return found


def evenly_spaced(count: int, most: int) -> list[int]:
    """At most `most` evenly spread indices below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def elapsed(run: xr.Dataset) -> Array:
    """How far each frame of a run lies from its start."""
    return Provenance(run).elapsed()


def exact_start(run: xr.Dataset) -> Copula | None:
    """The copula from which any time of a spectral run can be had again, if it is recorded."""
    if kind_of(run) != "run" or Provenance(run).settings.get("solver") != "spectral":
        return None
    return start_of(run).copula


def _nodes(cells: int, most: int) -> Array:
    """At most `most + 1` of a grid's nodes, evenly spaced unless that would waste half."""
    even = max(count for count in range(1, min(cells, most) + 1) if cells % count == 0)
    return np.array(evenly_spaced(cells + 1, (even if 2 * even > most else most) + 1))


@dataclass(frozen=True)
class Surface:
    """A copula's values on the nodes `x` along both axes."""

    x: Array
    values: Array

    def density(self) -> Array:
        """The mean density of each cell, so singular parts show; NaN where it is negative."""
        volumes, widths = cell_volumes(self.values), np.diff(self.x)
        return np.where(volumes >= -TOLERANCE, volumes / np.outer(widths, widths), np.nan)


@dataclass(frozen=True)
class Moment:
    """One time of a flow: a stored frame of a trajectory, an exact copula, or both.

    `observations` counts the data behind a copula that the flow has not yet smoothed.
    """

    name: str
    time: Any
    columns: list[str]
    observations: int = 0
    frame: xr.DataArray | None = None
    exact: Evolved | None = None

    @property
    def when(self) -> str:
        return "" if self.time is None else time_text(self.time)

    def surface(self, cells: int = CELLS) -> Surface:
        """The values on at most so many cells along each axis. Only these are read from disk."""
        if self.frame is not None:
            nodes = _nodes(self.frame.shape[0] - 1, cells)
            return Surface(self.frame["u"].values[nodes], self.frame[nodes].values[:, nodes])
        assert self.exact is not None
        return Surface(unit_grid(cells), node_values(self.exact, cells))

    def density(self, grid: int | None = None) -> Array:
        """The mean density in cells, which by default are wide enough for data to fill them."""
        if grid is None:
            histogram = max(8, int(np.sqrt(self.observations / _PER_CELL)))
            grid = min(histogram, CELLS) if self.observations else CELLS
        grid = as_count("grid", grid, 2)
        limits.require_within("the grid of a picture", grid, 2048, "use a smaller one")
        return self.surface(grid).density()

    @cached_property
    def copula(self) -> Copula:
        """The exact copula, or else the one that interpolates the frame."""
        if self.exact is not None:
            return self.exact
        assert self.frame is not None
        return Interpolated(self.frame.values)

    def sampler(self) -> Copula:
        """As `copula`, but a frame that is not a copula is refused."""
        return self.exact or Checkerboard.from_values(self.frame.values)  # type: ignore[union-attr]


def _as_time(run: xr.Dataset, t: Any) -> Any:
    if run["time"].dtype.kind != "M":
        return as_number("t", t)
    try:
        if not np.isnat(date := np.datetime64(t)) and not isinstance(t, int):
            return date.astype("M8[D]") if date.dtype in ("M8[Y]", "M8[M]") else date
    except (TypeError, ValueError):
        pass
    raise InputError(f"the times of this history are dates such as 2020-03-31, not {brief(t)}.")


def moments(run: xr.Dataset, indices: list[int], stored_only: bool = False) -> list[Moment]:
    """Some frames of a trajectory; none if it has no surfaces and they cannot be had again."""
    start = None if stored_only else exact_start(run)
    if "cdf" not in run and start is None:
        return []
    return [_moment(run, run["time"].values[index], index, start) for index in indices]


def _moment(run: xr.Dataset, time: Any, index: int | None, start: Copula | None) -> Moment:
    frame = run["cdf"][index] if index is not None and "cdf" in run else None
    name, columns, about = subject(run), column_names(run), Provenance(run)
    if is_dated(run):
        window = about.settings.get("window", 0)
        return Moment(name, time, columns, window, frame)
    gone = float(about.elapsed(time))
    exact = None if start is None else Evolved(start, gone, **equation_of(run))
    observations = 0 if gone else about.observations or 0
    return Moment(name, float(time), columns, observations, frame, exact)


def _of_trajectory(run: xr.Dataset, t: Any) -> Moment:
    if kind_of(run) == "sweep":
        raise InputError(MANY_RUNS)
    if not len(times := run["time"].values):
        raise InputError("this trajectory has no finished frame, so there is no surface to draw.")
    maturity = Provenance(run).maturity
    default = times[-1] if is_dated(run) or maturity is not None else times[0]
    time, start = default if t is None else _as_time(run, t), exact_start(run)
    if start is not None and time not in times:
        if not 0 <= time <= (np.inf if maturity is None else maturity):
            last = "on" if maturity is None else f"the maturity {maturity:g}"
            raise InputError(f"t = {time:g} is outside this flow, which runs from 0 to {last}.")
        return _moment(run, time, None, start)
    ends = times[[0, -1]]
    if times.dtype.kind == "M":  # in the unit of the date given, which may lie centuries away
        ends = ends.astype(time.dtype)
    if not ends[0] <= time <= ends[1]:
        first, last = time_text(times[0]), time_text(times[-1])
        raise InputError(f"{t} is outside this trajectory; choose from {first} to {last}.")
    if start is None and "cdf" not in run:
        raise InputError(NO_SURFACES)
    index = int(np.abs(times - time).argmin())
    return _moment(run, times[index], index, start)


def moment(source: Any, t: Any) -> Moment:
    """A source at the time `t`; by default at its start, or a history at its end."""
    if isinstance(source, Moment):
        return source
    if isinstance(source, xr.Dataset):
        return _of_trajectory(as_trajectory(source), t)
    copula = spec.bivariate(source)
    exact = Evolved(copula, 0 if t is None else t)
    time = None if t is None else exact.t
    if not isinstance(copula, Empirical):
        return Moment(str(copula), time, [], exact=exact)
    columns = list(copula.origin["columns"]) if copula.origin else []
    observations = 0 if exact.t else copula.observations
    return Moment("Empirical copula", time, columns, observations, exact=exact)
