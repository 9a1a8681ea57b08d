"""The overview: one figure for any trajectory, with squares above and charts below."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, FigureBase

from evolve import limits
from evolve.driver.origin import flow_of
from evolve.errors import InputError
from evolve.numerics.arrays import Array
from evolve.plots import colours, style
from evolve.plots.charts import curves, pairs
from evolve.plots.comparison import Runs
from evolve.plots.moments import Moment, moment, moments, nearest_frame
from evolve.plots.sources import elapsed, evenly_spaced, is_dated
from evolve.plots.squares.surfaces import draw_density
from evolve.plots.text import titled

PANELS, _MOST_TIMES, _MOST_CHARTS = 4, 6, 9
FEW_PAIRS = 6  # these get a line each in ordinary charts
_VISIBLE = 2  # once the slowest mode has this exponent, a density is nearly at its limit
_SHARES = (0, 0.05, 0.25, 1)
_WIDTH, _CHART, _STACKED_CHART = 9, 3.1, 1.7  # inches


@dataclass(frozen=True)
class Panel:
    """A density to draw, and the lines of the title above it."""

    cells: Array
    title: Sequence[str]
    columns: list[str]


def telling_frames(run: xr.Dataset) -> list[int]:
    """A few frames: evenly spread through a history, and of a flow where it changes most."""
    count = run.sizes["time"]
    if is_dated(run) or count <= PANELS:
        return evenly_spaced(count, PANELS)
    gone, chosen = elapsed(run).astype(float), []
    span = np.ptp(gone)
    with suppress(InputError):  # the archive could not hold the flow's target
        span = min(span, _VISIBLE / (flow_of(run).slowest_rate or _VISIBLE / span))
    for target in gone.min() + span * np.array(_SHARES):
        chosen.append(int(np.abs(gone - target).argmin()))
        gone[chosen[-1]] = np.inf
    return sorted(chosen)


def density_row(row: list[Axes], panels: list[Panel], norm: Normalize) -> None:
    """Densities side by side, under one colour scale."""
    for ax, panel in zip(row, panels, strict=True):
        draw_density(ax, panel.cells, norm, panel.columns)
        style.title(ax, *panel.title)
    style.label_outer(row)
    colours.colour_bar(row[-1].images[0], style.beside(row[-1]))


def _columns(page: style.Page, count: int) -> int:
    return 1 if page.narrow or count < 2 else 2 if count in (2, 4) else 3


def charts_height(page: style.Page, count: int) -> float:
    """The inches that so many charts want, in a figure of the natural or a narrow width."""
    return -(-count // _columns(page, count)) * (_STACKED_CHART if page.narrow else _CHART)


def chart_grid(
    part: FigureBase, page: style.Page, runs: Runs, charts: list[curves.Chart]
) -> list[Axes]:
    """Charts side by side, or stacked on a narrow page. Compared runs share one legend."""
    columns = _columns(page, len(charts))
    grid = part.add_gridspec(-(-len(charts) // columns), columns)
    drawn = [part.add_subplot(grid[place]) for place in range(len(charts))]
    for chart, ax in zip(charts, drawn, strict=True):
        chart(ax)
    if runs.compared:
        keys = [ax.get_legend_handles_labels() for ax in drawn if not ax.get_legend()]
        style.shared_key(part, max((handles for handles, _ in keys), key=len, default=[]))
    return drawn


def compose(
    page: style.Page, runs: Runs, panels: list[Panel], norm: Normalize, charts: list[curves.Chart]
) -> tuple[Figure, list[Axes], list[Axes]]:
    """A figure with densities above charts; and the axes of each."""
    width = page.width if page.width and page.narrow else _WIDTH + 2 * max(0, len(panels) - PANELS)
    across = min(len(panels), 2) if page.narrow else len(panels)
    rows = -(-len(panels) // max(across, 1))
    side = min((width - 1.3) / max(across, 1), 2.3)
    limit = style.letters_in(style.TITLE_SHARE * width / max(across, 1))
    headings = [titled(*panel.title, limit=limit).splitlines() for panel in panels]
    titles = style.LINE * max(map(len, headings), default=0)
    upper, lower = rows * (side + titles) + 0.5 * bool(rows), charts_height(page, len(charts))
    if page.height and page.height * width / (page.width or width) < 0.7 * (upper + lower):
        # Too low for all: the first and the last density, above the first chart; or that alone.
        fewer = panels[:: max(1, len(panels) - 1)] if len(panels) > 2 or len(charts) > 1 else []
        if panels or len(charts) > 1:
            return compose(page, runs, fewer, norm, charts[:1])
    figure = page.sheet(width, upper + lower + 0.2)
    if not panels:
        return figure, [], chart_grid(figure, page, runs, charts)
    lower += 0.6 * runs.compared
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(upper, lower)).flat
    grid = top.add_gridspec(rows, across)
    density_row(row := [top.add_subplot(grid[k]) for k in range(len(panels))], panels, norm)
    return figure, row, chart_grid(bottom, page, runs, charts)


def all_charts(runs: Runs) -> list[curves.Chart]:
    """Those of tau and rho, and of what was tracked."""
    return (curves.overview_charts(runs) + curves.tracked_charts(runs))[:_MOST_CHARTS]


def finish(figure: Figure, page: style.Page, runs: Runs) -> Figure:
    """Say above a figure what it shows, and what is wrong with that if anything is."""
    page.head(figure, [runs.title, runs.remarks], runs.alarm)
    page.fit_keys(figure)
    return figure


def _panel(name: str, at: Moment) -> Panel:
    return Panel(at.density(), [name, at.when], at.columns)


def _as_list(times: Any) -> list[Any]:
    wanted = list(times) if np.ndim(times) else [times]
    limits.require_within("the number of times", len(wanted), _MOST_TIMES, "choose fewer")
    return wanted


def _one_frame_each(runs: list[xr.Dataset], telling: list[list[int]]) -> list[list[int]]:
    """Of data the latest. Flows are compared at one time, soon after the fastest has begun."""
    if is_dated(runs[0]) or not all(telling):
        return [frames[-1:] for frames in telling]
    gone = [elapsed(run) for run in runs]
    seconds = [np.sort(t[frames])[:2][-1] for t, frames in zip(gone, telling, strict=True)]
    # The coarsest run would otherwise show its start.
    when = max(min(seconds), *(np.sort(t)[:2][-1] for t in gone))
    return [[int(np.abs(t - when).argmin())] for t in gone]


def _panels(runs: Runs, times: Any) -> list[Panel]:
    shown = runs.members and runs.spread(PANELS)
    if times is not None:
        wanted = _as_list(times)
        shown = shown[: max(1, PANELS // max(1, len(wanted)))]
        return [_panel(name, moment(run, t)) for name, run, _ in shown for t in wanted]
    frames = [telling_frames(member.run) for member in shown]
    if len(shown) > 1:
        frames = _one_frame_each([member.run for member in shown], frames)
    return [
        _panel(name, at)
        for (name, run, _), own in zip(shown, frames, strict=True)
        for at in moments(run, own, stored_only=True)
    ]


def pair_charts(runs: Runs) -> list[curves.Chart]:
    """Tau, and what was tracked: of each pair if they are few, and else their spread."""
    names = ["tau", *curves.tracked_names(runs, None)][:_MOST_CHARTS]
    if len(runs.members) <= FEW_PAIRS:
        return [partial(curves.compare, runs=runs, name=name) for name in names]
    return [partial(pairs.band_of_pairs, run=runs.first, name=name) for name in names]


def _of_pairs(page: style.Page, runs: Runs, times: Any) -> Figure:
    """The matrix at two times, above the pairs through time."""
    run, few = runs.first, len(runs.members) <= FEW_PAIRS
    nearest_frame(run, None)
    frames = telling_frames(run)
    wanted = (
        run["time"].values[sorted({frames[0], frames[-1]})] if times is None else _as_list(times)
    )
    across = 1 if page.narrow else min(2, len(wanted))
    rows, side = -(-len(wanted) // across), pairs.side_for(run)
    width = page.width if page.width and page.narrow else max(_WIDTH, across * (side + 0.8))
    charts = pair_charts(runs)[0 if few else 1 :]
    heights = [
        rows * min(side, width - 0.8),
        charts_height(page, len(charts)),
        0.9 * width * (not few),
    ]
    figure = page.sheet(width, sum(heights))
    ratios = list(filter(None, heights))
    top, *parts = figure.subfigures(len(ratios), 1, squeeze=False, height_ratios=ratios).flat
    for place, t in enumerate(wanted, 1):
        pairs.matrix(runs, t, ax=top.add_subplot(rows, across, place))
    if charts:
        chart_grid(parts[0], page, runs, charts)
    if not few:
        pairs.multiples(runs, ax=parts[-1].subplots())
    return figure


def overview(
    run: Any,
    *,
    times: Any = None,
    label: Any = None,
    color: Any = None,
    size: style.Size = None,
    title: str | None = None,
) -> Figure:
    """The density at a few times, above tau, rho and whatever else was tracked.

    Of many series it shows the matrix of pairs, above each pair through time.

    Parameters
    ----------
    run
        A run, a sweep, a history or the trajectory of a dynamic copula; or a list or a dict of
        them to compare. One without surfaces gets the curves alone.
    times
        When to show the density; by default at four frames where it changes most.
    label, color
        As for `history`.
    size
        The width in inches, or the width and the height. Under 5 inches the parts are stacked,
        and a height too low for all of them leaves some out.
    title
        In place of the figure's own; "" for none.

    Returns
    -------
    matplotlib.figure.Figure
        A figure that pyplot does not know of. Write it with `save`.

    Examples
    --------
    >>> run = evolve.solve("fgm(theta=1)", [0, 0.1], grid=4)
    >>> float(evolve.plots.overview(run, size=3.4).get_figwidth())
    3.4
    """
    with style.page(size, title) as page:
        runs = Runs.of(run, label, color)
        if len(runs.wholes) == 1 and "pair" in runs.first.dims:
            return finish(_of_pairs(page, runs, times), page, runs)
        panels = _panels(runs, times)
        norm = colours.fitted_norm([panel.cells for panel in panels])
        return finish(compose(page, runs, panels, norm, all_charts(runs))[0], page, runs)
