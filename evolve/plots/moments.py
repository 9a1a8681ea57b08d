"""A copula, a spec or a trajectory at one time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits, spec
from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import Checkerboard, Interpolated
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.measures.grid import node_values
from evolve.copulas.naming import write
from evolve.copulas.validity import TOLERANCE, cell_volumes
from evolve.driver.frames import as_time, exact_at
from evolve.driver.origin import bivariate
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_count, unit_grid
from evolve.plots.comparison import Runs, one_each
from evolve.plots.sources import (
    as_trajectory,
    evenly_spaced,
    is_dated,
    is_listing,
    kind_of,
)
from evolve.solvers.spectral.evolved import Evolved
from evolve.trajectory.provenance import Provenance, of_flow
from evolve.trajectory.settings import EQUATION
from evolve.trajectory.words import (
    column_names,
    flow_words,
    short_spec,
    subject,
    time_text,
)
from evolve.wording import either

CELLS, MOST_PANELS = 128, 12
NO_SURFACES = "this trajectory has no surfaces; draw its curves, or run it again with surfaces."
_MANY_RUNS = f"a sweep holds many runs; choose one with {either('--member KEY=VALUE', 'sel')}."
_MANY_PAIRS = f"here are many pairs; choose one with {either('--pair A B', 'isel(pair=0)')}."
_PAIR_OF_HISTORY = (
    "a history of many series has no surfaces; make one of two alone, with --columns."
)
_PER_CELL = 6  # observations to a cell of a histogram, on average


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

    `observations` counts the data behind a copula that the flow has not yet smoothed, and `flow`
    is the equation in words.
    """

    name: str
    time: Any
    columns: list[str]
    observations: int = 0
    frame: xr.DataArray | None = None
    exact: Evolved | None = None
    flow: str = ""
    colour: Any = None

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


def moments(run: xr.Dataset, indices: list[int], stored_only: bool = False) -> list[Moment]:
    """Some frames of a trajectory; none if it has no surfaces and they cannot be had again."""
    if stored_only and "cdf" not in run:
        return []
    run, times = bivariate(run), run["time"].values
    found = [_moment(run, times[index], index, stored_only) for index in indices]
    return [at for at in found if at.frame is not None or at.exact is not None]


def _moment(run: xr.Dataset, time: Any, index: int | None, stored_only: bool = False) -> Moment:
    frame = run["cdf"][index] if index is not None and "cdf" in run else None
    name, columns, about = subject(run), column_names(run), Provenance(run)
    if is_dated(run):
        window = about.settings.get("window", 0)
        return Moment(name, time, columns, window, frame)
    gone = float(about.elapsed(time))
    exact = None if stored_only else exact_at(run, time)
    observations = 0 if gone else about.observations or 0
    return Moment(
        name, float(time), columns, observations, frame, exact, flow_words(about.setting_words())
    )


def _of_trajectory(run: xr.Dataset, t: Any) -> Moment:
    if kind_of(run) == "sweep":
        raise InputError(_MANY_RUNS)
    if "pair" in run.dims:
        raise InputError(_MANY_PAIRS)
    run, maturity = bivariate(run), Provenance(run).maturity
    if t is not None and exact_at(run, maturity or 0) and (time := as_time(run, t)) not in run.time:
        if not 0 <= time <= (np.inf if maturity is None else maturity):
            last = "on" if maturity is None else f"the maturity {maturity:g}"
            raise InputError(f"t = {time:g} is outside this flow, which runs from 0 to {last}.")
        return _moment(run, time, None)
    for at in moments(run, [nearest_frame(run, t)]):
        return at
    raise InputError(_PAIR_OF_HISTORY if is_dated(run) and "first" in run.coords else NO_SURFACES)


def nearest_frame(run: xr.Dataset, t: Any) -> int:
    """The index of the frame nearest to `t`; by default a flow's start, or a history's end."""
    if not len(times := run["time"].values):
        raise InputError("this trajectory has no finished frame; `evolve show` says why.")
    if t is None:
        return len(times) - 1 if is_dated(run) or Provenance(run).maturity is not None else 0
    time, ends = as_time(run, t), times[[0, -1]]
    if times.dtype.kind == "M":  # in the unit of the date given, which may lie centuries away
        ends = ends.astype(time.dtype)
    if not ends[0] <= time <= ends[1]:
        first, last = time_text(times[0]), time_text(times[-1])
        raise InputError(f"{t} is outside this trajectory; choose from {first} to {last}.")
    return int(np.abs(times - time).argmin())


def _of_copula(copula: Copula, t: Any) -> Moment:
    """An evolved copula is named by its start and its flow."""
    evolved = t is None and isinstance(copula, Evolved)
    exact: Any = copula if evolved else Evolved(copula, 0 if t is None else t)
    plain_heat = Evolved(exact.copula, 0)
    settings = {
        key: x for key in EQUATION if (x := getattr(exact, key)) != getattr(plain_heat, key)
    }
    settings |= {"target": write(exact.target, {})} if exact.target else {}
    about = Provenance(xr.Dataset(None, None, of_flow("run", "", settings)))
    data = exact.copula if isinstance(exact.copula, Empirical) else None
    return Moment(
        short_spec(write(exact.copula, {})),
        exact.t if evolved or t is not None else None,
        list(data.origin["columns"]) if data and data.origin else [],
        data.observations if data and not exact.t else 0,
        exact=exact,
        flow=flow_words(about.setting_words()),
    )


def moment(source: Any, t: Any) -> Moment:
    """A source at the time `t`; by default at its start, or a history at its end."""
    if isinstance(source, Moment):
        return source
    if isinstance(source, xr.Dataset):
        return _of_trajectory(as_trajectory(source), t)
    if is_listing(source):
        raise InputError('one copula fits these axes; plots.figure(runs, "density") draws several.')
    return _of_copula(spec.bivariate(source), t)


def named_moments(
    source: Any, times: Sequence[Any], label: Any = None, color: Any = None
) -> list[Moment]:
    """Each time of each source, or of as many members of a sweep as there is room for."""
    if is_listing(source) and isinstance(source, Mapping):
        source, label = list(source.values()), list(source) if label is None else label
    sources = list(source) if is_listing(source) else [source]
    limits.require_within("the number of times", len(times), MOST_PANELS, "choose fewer")
    if all(isinstance(each, xr.Dataset) for each in sources):
        members = Runs.of(sources, label, color).spread(MOST_PANELS // len(times))
        named = [(run, name, look["color"]) for name, run, look in members]
    else:
        names, colours = (
            one_each(what, given, len(sources)) or [None] * len(sources)
            for what, given in (("label", label), ("color", color))
        )
        named = list(zip(sources, names, colours, strict=True))
    found = [(moment(each, t), name, colour) for each, name, colour in named for t in times]
    return [
        replace(at, colour=colour or at.colour, name=name or at.name, flow="" if name else at.flow)
        for at, name, colour in found
    ]
