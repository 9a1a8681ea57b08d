"""A copula over the unit square: its density, its distribution function and its level curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_unit
from evolve.plots import colours, style
from evolve.plots.settings import drawing
from evolve.plots.sources import Moment, moment
from evolve.plots.text import titled

_TENTHS = np.arange(11) / 10


def caption(ax: Axes, at: Moment) -> None:
    """Say which copula is drawn, and when."""
    style.title(ax, titled(at.name, at.when))


def draw_density(ax: Axes, cells: Array, norm: Normalize, columns: list[str]) -> None:
    """A density on labelled axes, with a key to its negative cells if it has any."""
    colours.paint(ax, cells, norm)
    style.unit_square(ax, columns)
    if np.isnan(cells).any():
        key = Patch(color=colours.NEGATIVE, label="negative")
        style.legend(ax, handles=[key], loc="upper left", handlelength=0.8)


@drawing()
def density(
    source: Any,
    t: Any = None,
    *,
    grid: int | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The density, as the mean over each cell of a grid, so that singular parts show too.

    Parameters
    ----------
    source
        A copula, a spec, anything else that `evolve.copula` takes, or a trajectory.
    t
        The time: by default the start of a flow, or the end of a history. A copula or a spectral
        run is drawn at exactly this time, any other trajectory at its nearest frame.
    grid
        The most cells along each axis: 128, or fewer for the histogram of data.
    norm
        The colour scale, by default fitted to this density. Pass `other.images[0].norm` to share
        that of other axes.
    colorbar
        Whether to draw the scale.
    ax
        The axes to draw on; by default those of a new pyplot figure.
    """
    at = moment(source, t)
    cells, ax = at.density(grid), style.axes(ax, style.SQUARE)
    draw_density(ax, cells, norm or colours.fitted_norm([cells]), at.columns)
    if colorbar:
        colours.colour_bar(ax.images[-1], style.beside(ax))
    caption(ax, at)
    return ax


@drawing()
def cdf(source: Any, t: Any = None, *, colorbar: bool = True, ax: Axes | None = None) -> Axes:
    """C(u, v) in bands of 0.1. The arguments are those of `density`."""
    at = moment(source, t)
    surface, ax = at.surface(), style.axes(ax, style.SQUARE)
    values = surface.values.T
    bands = ax.contourf(surface.x, surface.x, values, [-1e-9, *_TENTHS[1:]], cmap="viridis")
    if colorbar:
        ax.figure.colorbar(bands, cax=style.beside(ax), label="C(u, v)", ticks=_TENTHS[::2])
    style.unit_square(ax, at.columns)
    caption(ax, at)
    return ax


@drawing()
def level_curves(
    source: Any, t: Any = None, *, levels: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """The curves C(u, v) = level, over those of independence, with the zero region shaded.

    `levels` are 0.1, 0.2, ..., 0.9 by default. The other arguments are those of `density`.
    """
    heights = _TENTHS[1:-1] if levels is None else np.unique(as_unit("levels", levels))
    if not heights.size or heights[0] == 0 or heights[-1] == 1:
        raise InputError("give one or more levels, each strictly between 0 and 1.")
    at = moment(source, t)
    surface, ax = at.surface(256), style.axes(ax, style.SQUARE)
    x, values = surface.x, surface.values.T
    dotted: Any = {"linewidths": 0.7, "linestyles": ":"}
    ax.contour(x, x, np.outer(x, x), heights, colors=style.GREY, **dotted)
    ax.contour(x, x, values, heights, colors=style.BLUE, linewidths=1.3)
    if len(x) > 3 and values[2, 2] == 0:
        ax.contourf(x[1:], x[1:], values[1:, 1:], [-1, 1e-300], colors="0.88")
    style.unit_square(ax, at.columns)
    # Each curve meets the right edge at its own level, so that is where its label goes.
    edge = ax.secondary_yaxis("right")
    edge.set_ticks(heights, labels=[f"{level:g}" for level in heights], fontsize="small")
    edge.set_ylabel("C(u, v); dotted: uv")
    caption(ax, at)
    return ax
