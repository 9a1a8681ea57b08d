"""Whole figures by name, as `evolve plot --kind` draws them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evolve import limits
from evolve.plots import colours, style
from evolve.plots.charts import curves, region, studies
from evolve.plots.panels import heading, overview
from evolve.plots.settings import drawing
from evolve.plots.sources import (
    Moment,
    as_trajectory,
    evenly_spaced,
    finished_runs,
    kind_of,
    moment,
)
from evolve.plots.squares import distributions, surfaces
from evolve.plots.squares.violations import violation
from evolve.plots.text import titled

MOST_PANELS = 12
_OF_TRAJECTORY: dict[str, tuple[Callable[..., Axes], tuple[float, float]]] = {
    "decay": (studies.decay, style.WIDE),
    "history": (curves.history, style.WIDE),
    "tau-rho": (region.tau_rho, region.SIZE),
    "violation": (violation, style.SQUARE),
}
_OF_MOMENT: dict[str, Callable[..., Axes]] = {
    "density": surfaces.density,
    "cdf": surfaces.cdf,
    "level-curves": surfaces.level_curves,
    "contours": distributions.contours,
    "samples": distributions.samples,
}


def _moments(run: xr.Dataset, times: Sequence[Any]) -> list[Moment]:
    """Each time of a trajectory, or of as many members of a sweep as there is room for."""
    members = finished_runs(run)
    shown = [members[index] for index in evenly_spaced(len(members), MOST_PANELS // len(times))]
    return [replace(moment(member, t), name=name) for name, member in shown for t in times]


def _panels(kind: str, found: list[Moment], options: dict[str, Any]) -> Figure:
    count = len(found)
    columns = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    rows, shared = -(-count // columns), kind in ("density", "cdf")
    # Ample width: the layout finds room for labels only around squares that their height limits.
    side = 4.0 if count == 1 else 2.9
    width = (side + {"contours": 1.5, "level-curves": 0.7}.get(kind, 0.1)) * columns + 0.9 * shared
    height = (side + style.LINE * titled(found[0].name, "t").count("\n")) * rows + 0.3
    figure = style.sheet(max(width, 5), height)
    if kind == "density":
        options = options | {"norm": colours.fitted_norm([at.density() for at in found])}
    for place, at in enumerate(found, 1):
        own = {"colorbar": place % columns == 0 or place == count} if shared else {}
        _OF_MOMENT[kind](at, ax=figure.add_subplot(rows, columns, place), **options | own)
    return figure


def _diagonals(found: list[Moment], options: dict[str, Any]) -> Figure:
    ax = (figure := style.sheet(*style.WIDE)).subplots()
    ax.set_prop_cycle(
        color=[colormaps["viridis"](0.85 * k / len(found)) for k in range(len(found))]
    )
    for at in found:
        distributions.quantile_dependence(at, ax=ax, **options)
    style.key(ax)
    return figure


@drawing()
def draw(kind: str, source: Any, times: Sequence[Any] | None = None, **options: Any) -> Figure:
    """The figure of one kind, with a panel or a curve for each of `times` where it takes them."""
    if kind in _OF_TRAJECTORY:
        function, size = _OF_TRAJECTORY[kind]
        if kind == "tau-rho" and kind_of(source := as_trajectory(source)) == "sweep":
            size = region.SWEEP_SIZE
        function(source, ax=(figure := style.sheet(*size)).subplots())
        return figure
    if kind == "overview":
        return overview(source, times=times)
    limits.require_within("the number of times", len(times or ()), MOST_PANELS, "choose fewer")
    found = _moments(run := as_trajectory(source), times or [None])
    figure = _panels(kind, found, options) if kind in _OF_MOMENT else _diagonals(found, options)
    heading(figure, run)
    return figure
