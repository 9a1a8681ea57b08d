"""The overview: one figure for any trajectory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase

from evolve import limits
from evolve.driver.origin import flow_of
from evolve.numerics.arrays import Array
from evolve.plots import colours, style
from evolve.plots.charts import curves
from evolve.plots.settings import drawing
from evolve.plots.sources import (
    Moment,
    as_trajectory,
    elapsed,
    evenly_spaced,
    is_dated,
    kind_of,
    moment,
    moments,
    runs_in,
)
from evolve.plots.squares.surfaces import draw_density
from evolve.plots.text import plain, remarks, subject, titled, with_fonts
from evolve.trajectory.violations import violations

PANELS, _MOST_TIMES = 4, 6
TITLE_WIDTH = 22  # characters above a panel
_VISIBLE = 1.974  # once the slowest mode has this exponent, any density is within a half of 1
_SHARES = (0, 0.05, 0.25, 1)


@dataclass(frozen=True)
class Panel:
    """A density to draw, and the title above it."""

    cells: Array
    title: str
    columns: list[str]


def telling_frames(run: xr.Dataset) -> list[int]:
    """A few frames: evenly spread through a history, and of a flow where it changes most."""
    count = run.sizes["time"]
    if is_dated(run) or count <= PANELS:
        return evenly_spaced(count, PANELS)
    gone, chosen = elapsed(run).astype(float), []
    span = min(np.ptp(gone), _VISIBLE / flow_of(run).slowest_rate)
    for target in gone.min() + span * np.array(_SHARES):
        chosen.append(int(np.abs(gone - target).argmin()))
        gone[chosen[-1]] = np.inf
    return sorted(chosen)


def heading(figure: Figure, run: xr.Dataset) -> None:
    """Say above a figure what its trajectory is, and what is wrong with it if anything is."""
    width = int(10 * figure.get_figwidth())
    notes = remarks(run) + ["FAILED the 2-increasing check"] * bool(violations(run))
    lines = [plain(subject(run), width, lines=2), plain("; ".join(notes), width, lines=2)]
    with_fonts(figure.suptitle("\n".join(filter(None, lines)), fontsize="large"))


def density_row(row: list[Axes], panels: list[Panel], norm: Normalize) -> None:
    """Densities side by side, under one colour scale."""
    for ax, panel in zip(row, panels, strict=True):
        draw_density(ax, panel.cells, norm, panel.columns)
        style.title(ax, panel.title)
        if ax is not row[0]:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
    colours.colour_bar(row[-1].images[0], style.beside(row[-1]))


def curve_row(part: FigureBase, run: xr.Dataset, members: curves.Named) -> list[Axes]:
    """The curves that suit a trajectory, side by side."""
    if is_dated(run) and "parameter" not in run:
        curves.linear(ax := part.subplots(), run)
        return [ax]
    left, right = part.subplots(1, 2)
    if kind_of(run) == "sweep":
        curves.compare(left, run, members, "tau")
        curves.compare(right, run, members, "rho")
        style.key(right)
    else:
        curves.linear(left, run)
        (curves.parameter if is_dated(run) else curves.logarithmic)(right, run)
    return [left, right]


def compose(
    run: xr.Dataset, members: curves.Named, panels: list[Panel], norm: Normalize
) -> tuple[Figure, list[Axes], list[Axes]]:
    """A figure with densities above curves; and the axes of each."""
    if not panels:
        figure = style.sheet(9, 3.9)
        return figure, [], curve_row(figure, run, members)
    height = 2.6 if len(panels) >= PANELS else 2.9
    height += style.LINE * max(panel.title.count("\n") for panel in panels)
    figure = style.sheet(9 + 2 * max(0, len(panels) - PANELS), height + 3.6)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=(height, 3.1)).flat
    row = list(upper.subplots(1, len(panels), squeeze=False)[0])
    density_row(row, panels, norm)
    return figure, row, curve_row(lower, run, members)


def panel(name: str, at: Moment) -> Panel:
    """The density at one moment of a trajectory, or of the member of a sweep with this name."""
    return Panel(at.density(), titled(name, at.when, TITLE_WIDTH), at.columns)


def _panels(members: curves.Named, times: Any) -> list[Panel]:
    shown = [members[index] for index in evenly_spaced(len(members), PANELS)]
    if times is not None:
        wanted = list(times) if np.ndim(times) else [times]
        limits.require_within("the number of times", len(wanted), _MOST_TIMES, "choose fewer")
        shown = shown[: max(1, PANELS // max(1, len(wanted)))]
        return [panel(name, moment(run, t)) for name, run in shown for t in wanted]
    panels = []
    for name, run in shown:
        frames = telling_frames(run)
        if len(shown) > 1:  # each member at one time, soon after the start
            frames = sorted(frames, key=lambda index: elapsed(run)[index])[:2][-1:]
        panels += [panel(name, at) for at in moments(run, frames, stored_only=True)]
    return panels


@drawing()
def overview(run: xr.Dataset, *, times: Any = None) -> Figure:
    """The density at a few times, above tau and rho on a linear and on a log scale.

    Parameters
    ----------
    run
        A run, a sweep, a history or the trajectory of a dynamic copula. One without surfaces
        gets the curves alone.
    times
        When to show the density; by default at four frames where it changes most.

    Returns
    -------
    matplotlib.figure.Figure
        A figure that pyplot does not know of. Write it with `save`.
    """
    members = runs_in(run := as_trajectory(run))
    panels = _panels(members, times)
    figure = compose(run, members, panels, colours.fitted_norm([p.cells for p in panels]))[0]
    heading(figure, run)
    return figure
