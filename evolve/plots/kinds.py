"""Whole figures by name, as `evolve plot --kind` draws them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evolve.errors import InputError, unknown
from evolve.plots import colours, panels, style
from evolve.plots.charts import curves, pairs, region, studies
from evolve.plots.comparison import Runs
from evolve.plots.moments import Moment, named_moments
from evolve.plots.sources import is_listing
from evolve.plots.squares import distributions, surfaces
from evolve.plots.squares.violations import violation

Draw = Callable[..., Axes]

_CHARTS: dict[str, Draw] = {
    "decay": studies.decay,
    "scaled-decay": partial(studies.decay, scaled=True),
    "history": curves.history,
    "tau-rho": region.tau_rho,
    "multiples": pairs.multiples,
    "violation": violation,
}
_SQUARES: dict[str, tuple[Draw, float]] = {
    "density": (surfaces.density, 0.1),
    "cdf": (surfaces.cdf, 0.1),
    "level-curves": (surfaces.level_curves, 0.7),
    "contours": (distributions.contours, 1.5),
    "samples": (distributions.samples, 0.1),
    "surface": (surfaces.surface, 0.5),
}
"""What draws one time, and the inches that it needs beside its square."""

_IN_TIME = ("overview", *_SQUARES, "quantile-dependence", "matrix")
KINDS = (*_IN_TIME, *_CHARTS, "tracked")


def _chart(page: style.Page, kind: str, source: Any, options: dict[str, Any]) -> Figure:
    several = isinstance(source, Runs) and len(source.members) > 1 and not page.narrow
    size = {
        "tau-rho": region.SWEEP_SIZE if several else region.SIZE,
        "violation": style.SQUARE,
    }.get(kind, (3.4, 2.5) if page.narrow else style.WIDE)
    if kind == "multiples" and "pair" in source.first.dims:
        size = (1.6 * pairs.side_for(source.first),) * 2
    figure = page.sheet(*size)
    ax = _CHARTS[kind](source, ax=figure.subplots(), **options)
    if kind == "multiples":
        return panels.finish(figure, page, source)
    if page.title is not None:
        style.title(ax, page.title, *(x for x in ax.get_title().split("\n") if "FAIL" in x))
    page.fit_keys(figure)
    return figure


def _tracked(page: style.Page, runs: Runs, measure: Any = None) -> Figure:
    charts = curves.require_tracked(curves.tracked_charts(runs, measure))
    width = page.width if page.width and page.narrow else style.WIDE[0] if len(charts) == 1 else 9
    figure = page.sheet(width, panels.charts_height(page, len(charts)) + 0.5)
    panels.chart_grid(figure, page, runs, charts)
    return panels.finish(figure, page, runs)


def _grid(page: style.Page, count: int, side: float, beside: float, extra: float = 0) -> list[Axes]:
    """Axes for so many squares. Each needs some inches `beside` it, and each row `extra`."""
    columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    # Ample width: the layout finds room for labels only around squares that their height limits.
    width = max((side + beside) * columns + extra, style.NARROW)
    if page.width:
        least = (1.2 if page.narrow else 1.5) + 1.5 * beside
        columns = int(np.clip((page.width - 0.6 * extra) // least, 1, columns))
        width = page.width
        side = min((width - 0.6 * extra) / columns - 0.7 * beside, width - 0.4)
    rows = -(-count // columns)
    figure = page.sheet(width, (side + style.LINE * (count > 1)) * rows)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _same_limits(axes: list[Axes]) -> None:
    """Panels under the same margins get one scale, so that their shapes can be compared."""
    if len({(ax.get_xlabel(), ax.get_ylabel()) for ax in axes}) == 1:
        x, y = np.array([(ax.get_xlim(), ax.get_ylim()) for ax in axes]).swapaxes(0, 1)
        for ax in axes:
            ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def _squares(page: style.Page, kind: str, found: list[Moment], options: dict[str, Any]) -> Figure:
    (draw, beside), shared = _SQUARES[kind], kind in ("density", "cdf")
    each: list[tuple[Moment, dict[str, Any]]] = [(at, {}) for at in found]
    if kind == "surface" and "excess" not in options:
        each = [(at, {"excess": excess}) for at in found for excess in (False, True)]
    if kind == "density":
        options = {"norm": colours.fitted_norm([at.density() for at in found])} | options
    axes = _grid(page, len(each), 4.0 if len(each) == 1 else 2.9, beside, 0.9 * shared)
    figure: Any = axes[0].figure
    for ax, (at, own) in zip(axes, each, strict=True):
        place: Any = ax.get_subplotspec()
        own |= {"colorbar": place.is_last_col()} if shared else {}
        draw(at, ax=ax, **own | options)
    if shared:
        style.label_outer(axes)
    if kind in ("contours", "samples"):
        _same_limits(axes)
    longest = max(ax.get_title().count("\n") for ax in figure.axes)
    page.lengthen(figure, style.LINE * longest * place.get_gridspec().nrows)
    return figure


def _diagonals(page: style.Page, found: list[Moment], options: dict[str, Any]) -> Figure:
    ax = (figure := page.sheet(*(3.4, 2.4) if page.narrow else style.WIDE)).subplots()
    distinct = len({str(at.colour) for at in found}) == len(found) and found[0].colour
    when = found[0].when * (len({at.when for at in found}) == 1 < len(found))
    style.title(ax, when)
    for place, at in enumerate(replace(at, time=None) if when else at for at in found):
        colour = at.colour if distinct else colormaps["viridis"](0.85 * place / len(found))
        distributions.quantile_dependence(at, color=colour, ax=ax, **options)
    style.key(ax)
    return figure


def _matrices(page: style.Page, runs: Runs, times: list[Any], options: dict[str, Any]) -> Figure:
    side = pairs.side_for(runs.first) if "pair" in runs.first.dims else 1
    for ax, t in zip(axes := _grid(page, len(times), side, 1), times, strict=True):
        pairs.matrix(runs, t, ax=ax, **options)
    figure: Any = axes[0].figure
    return panels.finish(figure, page, runs)


def _is_trajectory(source: Any) -> bool:
    items = source.values() if is_listing(source) and isinstance(source, dict) else source
    return all(isinstance(each, xr.Dataset) for each in (items if is_listing(source) else [source]))


def figure(
    source: Any,
    kind: str = "overview",
    *,
    times: Any = None,
    label: Any = None,
    color: Any = None,
    size: style.Size = None,
    title: str | None = None,
    **options: Any,
) -> Figure:
    """A whole figure of any kind, as `evolve plot` draws it.

    Parameters
    ----------
    source
        A trajectory, or a list or a dict of them to compare. The kinds that show one time take
        copulas and specs too.
    kind
        "overview", "decay", "scaled-decay", "history", "tracked", "tau-rho", "violation",
        "density", "cdf", "surface", "level-curves", "contours", "samples", "quantile-dependence",
        "matrix" or "multiples".
    times
        One or more, for the kinds that show one time. Each gets a panel or a curve.
    label, color, size, title
        As for `overview`.
    **options
        Further keywords of the kind's own function, such as `margins` or `measure`.

    Returns
    -------
    matplotlib.figure.Figure
        A figure that pyplot does not know of. Write it with `save`.

    Examples
    --------
    >>> drawn = evolve.plots.figure("fgm(theta=1)", "density", times=[0, 0.05], size=(3.4, 2))
    >>> drawn.get_size_inches().tolist(), len(drawn.axes)
    ([3.4, 2.0], 2)
    """
    if (name := str(kind).strip().lower().replace("_", "-")) not in KINDS:
        raise unknown("kind", kind, KINDS)
    if times is not None and name not in _IN_TIME:
        raise InputError(f"the figure {name} shows all times at once; leave out the times.")
    if name == "overview":
        keywords = {"times": times, "label": label, "color": color, "size": size, "title": title}
        return panels.overview(source, **keywords, **options)
    wanted = (list(times) if np.ndim(times) else [times]) or [None]
    with style.page(size, title) as page:
        checked = name == "violation" and not _is_trajectory(source)
        if name in _CHARTS:
            return _chart(page, name, source if checked else Runs.of(source, label, color), options)
        if name == "tracked":
            return _tracked(page, Runs.of(source, label, color), **options)
        if name == "matrix":
            return _matrices(page, Runs.of(source), wanted, options)
        found = named_moments(source, wanted, label, color)
        if runs := _is_trajectory(source) and Runs.of(source, label, color):
            heading = [runs.title, runs.remarks]
            found = [replace(at, name=at.name * runs.compared, flow="") for at in found]
        elif len({(at.name, at.flow) for at in found}) == 1:
            heading = [found[0].name, found[0].flow]
            found = [replace(at, name="", flow="") for at in found]
        else:
            heading = []
        drawn = (
            _squares(page, name, found, options)
            if name in _SQUARES
            else _diagonals(page, found, options)
        )
        page.head(drawn, heading, runs.alarm if runs else "")
        page.fit_keys(drawn)
        return drawn
