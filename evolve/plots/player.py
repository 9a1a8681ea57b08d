"""The figure that the animation and the report share: squares that change, beside curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evolve.errors import InputError
from evolve.numerics.arrays import Array
from evolve.plots import colours, panels, style
from evolve.plots.charts import curves, pairs
from evolve.plots.comparison import Runs
from evolve.plots.moments import moments, nearest_frame
from evolve.plots.sources import evenly_spaced
from evolve.trajectory.words import column_names


@dataclass(frozen=True)
class Player:
    """A figure with its layout fixed, and what to show in it.

    `cells[k][i]` belongs in the image of `squares[k]` at the frame `indices[i]` of the trajectory.
    `charts` are the axes with time across. Without surfaces there are no squares.
    """

    figure: Figure
    squares: list[Axes]
    charts: list[Axes]
    indices: list[int]
    cells: list[list[Array]]

    def across(self, chart: Axes, time: Any) -> float:
        """Where a time lies in a chart, as a share of the figure's width."""
        point = chart.transData.transform((chart.convert_xunits(time), chart.get_ylim()[1]))
        return float(point[0] / self.figure.bbox.width)


def _densities(run: xr.Dataset, indices: list[int]) -> list[Array]:
    return [at.density() for at in moments(run, indices, stored_only="cdf" in run)]


def _one_square(
    page: style.Page, runs: Runs, side: float, charts: list[curves.Chart]
) -> tuple[Figure, Axes, list[Axes]]:
    """A square beside the first chart, above any others."""
    first, *others = charts
    heights = list(filter(None, [side, panels.charts_height(page, len(others))]))
    if page.narrow:
        heights = [3.0, panels.charts_height(page, len(charts)) + 0.4]
        parts = page.sheet(3.4, sum(heights)).subfigures(2, 1, squeeze=False, height_ratios=heights)
        square = parts[0, 0].subplots()
        return square.figure.figure, square, panels.chart_grid(parts[1, 0], page, runs, charts)
    figure = page.sheet(side + 6.4, sum(heights))
    top, *below = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights).flat
    square, chart = top.subplots(1, 2, width_ratios=(side, 5), gridspec_kw={"wspace": 0.05})
    first(chart)
    if runs.compared and not chart.get_legend():
        style.key(chart, below=True)
    return (
        figure,
        square,
        [chart, *(x for part in below for x in panels.chart_grid(part, page, runs, others))],
    )


def _of_pairs(page: style.Page, runs: Runs, indices: list[int], placeholder: str) -> Player:
    run = runs.first
    figure, square, charts = _one_square(page, runs, pairs.side_for(run), panels.pair_charts(runs))
    pairs.draw_matrix(square, run, "tau", indices[0], numbers=False)
    style.title(square, placeholder)
    return Player(
        figure, [square], charts, indices, [[pairs.square(run, "tau", k) for k in indices]]
    )


def _of_densities(page: style.Page, runs: Runs, indices: list[int], placeholder: str) -> Player:
    shown = [(member, _densities(member.run, indices)) for member in runs.spread(panels.PANELS)]
    films = [film for _, film in shown if film]
    norm = colours.fitted_norm([cells for film in films for cells in film])
    stills = [
        # The frame with the most negative cells, so that they get their key.
        panels.Panel(
            max(film, key=lambda cells: np.isnan(cells).sum()),
            [member.name, placeholder],
            column_names(member.run),
        )
        for member, film in shown
        if film
    ]
    if len(stills) == 1 and not runs.compared:
        wanted = curves.overview_charts(runs)[:1] + curves.tracked_charts(runs)
        figure, square, charts = _one_square(page, runs, 3.6, wanted)
        panels.density_row(squares := [square], stills, norm)
    else:
        figure, squares, charts = panels.compose(page, runs, stills, norm, panels.all_charts(runs))
    return Player(figure, squares, charts, indices, films)


def make_player(page: style.Page, runs: Runs, most: int, headed: bool) -> Player:
    """At most `most` evenly spread frames of a trajectory, and of several a few members.

    If `headed`, the figure names the trajectory, and each square's title ends in a "t" that holds
    the place of the time.
    """
    runs.spread(1)
    nearest_frame(runs.first, None)
    if not all(np.array_equal(run["time"], runs.first["time"]) for run in runs.wholes):
        raise InputError(
            "runs that move together need the same times; solve them so, or draw a still figure."
        )
    many = len(runs.wholes) == 1 and "pair" in runs.first.dims
    indices = evenly_spaced(runs.first.sizes["time"], most)
    player = (_of_pairs if many else _of_densities)(page, runs, indices, "t" * headed)
    if headed:
        panels.finish(player.figure, page, runs)
    player.figure.draw_without_rendering()
    player.figure.set_layout_engine("none")
    return player
