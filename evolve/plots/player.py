"""The figure that the animation and the report share: densities that change, beside curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from evolve.errors import InputError
from evolve.numerics.arrays import Array
from evolve.plots import colours, style
from evolve.plots.charts import curves
from evolve.plots.panels import PANELS, TITLE_WIDTH, Panel, compose, density_row, heading
from evolve.plots.sources import evenly_spaced, finished_runs, moments
from evolve.plots.text import column_names, titled


@dataclass(frozen=True)
class Player:
    """A figure with its layout fixed, and what to show in it.

    `densities[k][i]` belongs in `squares[k]` at the frame `indices[i]` of the trajectory.
    `charts` are the axes with time across. Without surfaces there are no squares.
    """

    figure: Figure
    squares: list[Axes]
    charts: list[Axes]
    indices: list[int]
    densities: list[list[Array]]
    norm: Normalize
    members: curves.Named

    def across(self, chart: Axes, time: Any) -> float:
        """Where a time lies in a chart, as a share of the figure's width."""
        point = chart.transData.transform((chart.convert_xunits(time), chart.get_ylim()[1]))
        return float(point[0] / self.figure.bbox.width)


def _densities(run: xr.Dataset, indices: list[int]) -> list[Array]:
    return [at.density() for at in moments(run, indices, stored_only="cdf" in run)]


def make_player(run: xr.Dataset, most: int, headed: bool) -> Player:
    """At most `most` evenly spread frames of a trajectory, and of a sweep a few members.

    If `headed`, the figure names the trajectory, and each square's title ends in a "t" that holds
    the place of the time.
    """
    members = finished_runs(run)
    if not (indices := evenly_spaced(run.sizes["time"], most)):
        raise InputError("this trajectory has no finished frame; `evolve show` says why.")
    shown = [members[index] for index in evenly_spaced(len(members), PANELS)]
    films = [(name, film) for name, member in shown if (film := _densities(member, indices))]
    norm = colours.fitted_norm([cells for _, film in films for cells in film])
    panels = [
        # The frame with the most negative cells, so that they get their key.
        Panel(
            max(film, key=lambda cells: np.isnan(cells).sum()),
            titled(name, "t" * headed, TITLE_WIDTH),
            column_names(run),
        )
        for name, film in films
    ]
    if len(panels) == 1 and not films[0][0]:
        figure = style.sheet(10, 4.0 if headed else 3.6)
        square, chart = figure.subplots(1, 2, width_ratios=(1, 1.4), gridspec_kw={"wspace": 0.05})
        density_row(squares := [square], panels, norm)
        curves.linear(chart, run)
        charts = [chart]
    else:
        figure, squares, charts = compose(run, members, panels, norm)
    if headed:
        heading(figure, run)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return Player(figure, squares, charts, indices, [film for _, film in films], norm, members)
