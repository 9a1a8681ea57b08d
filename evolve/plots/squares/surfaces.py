"""A copula over the unit square: its density, its distribution function and its level curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from evolve.copulas.validity import TOLERANCE
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_unit
from evolve.plots import colours, style
from evolve.plots.moments import Moment, moment
from evolve.plots.settings import drawing

_MESH = 32  # cells along each axis of a surface in space
_TENTHS = np.arange(11) / 10


def caption(ax: Axes, at: Moment) -> None:
    """Say which copula is drawn, and when."""
    style.title(ax, at.name, ", ".join(filter(None, [at.flow, at.when])))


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

    Examples
    --------
    >>> evolve.plots.density("fgm(theta=1)", t=0.01, grid=8).get_title().splitlines()
    ['fgm(theta=1)', 't = 0.01']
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
    """C(u, v) in bands of 0.1.

    Parameters
    ----------
    source, t, colorbar, ax
        As for `density`.

    Examples
    --------
    >>> evolve.plots.cdf("fgm(theta=1)").get_xlabel()
    'u'
    """
    at = moment(source, t)
    surface, ax = at.surface(), style.axes(ax, style.SQUARE)
    values = surface.values.T
    bands = ax.contourf(surface.x, surface.x, values, [-1e-9, *_TENTHS[1:]], cmap="viridis")
    if colorbar:
        ax.figure.colorbar(bands, cax=style.beside(ax), label="C(u, v)", ticks=_TENTHS[::2])
    style.unit_square(ax, at.columns)
    caption(ax, at)
    return ax


def _in_space(ax: Axes | None) -> Any:
    """Axes in three dimensions, which take the place of flat ones."""
    flat = style.axes(ax, style.SQUARE)
    if flat.name == "3d":
        return flat
    figure, place = flat.figure, flat.get_subplotspec()
    if place is None:
        raise InputError('a surface needs a subplot, or axes made with projection="3d".')
    flat.remove()
    return figure.add_subplot(place, projection="3d")


@drawing()
def surface(source: Any, t: Any = None, *, excess: bool = False, ax: Axes | None = None) -> Axes:
    """C(u, v) as a surface in three dimensions.

    Parameters
    ----------
    source, t
        As for `density`.
    excess
        Draw C - uv instead, which is what the flow wears down.
    ax
        Axes with ``projection="3d"``. A flat subplot is replaced by such axes.

    Examples
    --------
    >>> evolve.plots.surface("fgm(theta=1)", t=0.01).name
    '3d'
    """
    at = moment(source, t)
    found, space = at.surface(_MESH), _in_space(ax)
    u, v = np.meshgrid(found.x, found.x, indexing="ij")
    heights = found.values - u * v * excess
    reach = max(float(np.abs(np.nan_to_num(heights, posinf=0, neginf=0)).max()), TOLERANCE)
    shades = (colours.SIGNED_MAP, -reach) if excess else ("viridis", 0)
    mesh = {"rstride": 1, "cstride": 1, "linewidth": 0.15, "edgecolor": "0.3"}
    space.plot_surface(u, v, heights, cmap=shades[0], vmin=shades[1], vmax=reach, **mesh)
    space.view_init(25, -125)
    space.set_box_aspect((1, 1, 0.8), zoom=0.82 if at.columns else 0.9)
    style.unit_square(space, at.columns)
    if reach == TOLERANCE:  # rather than magnify the rounding of a zero
        space.set_zlim(-0.01, 0.01)
    space.zaxis.set(major_locator=MaxNLocator(3), major_formatter="{x:.3g}")
    space.tick_params(pad=-2)
    space.zaxis.set_tick_params(pad=2)
    space.xaxis.labelpad = space.yaxis.labelpad = 2 if at.columns else -5
    # The layout leaves no room for a label beside the vertical axis.
    space.text2D(0, 0.86, "C − uv" if excess else "C(u, v)", transform=space.transAxes)
    caption(space, at)
    return space


@drawing()
def level_curves(
    source: Any, t: Any = None, *, levels: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """The curves C(u, v) = level, over those of independence, with the zero region shaded.

    Parameters
    ----------
    source, t, ax
        As for `density`.
    levels
        By default 0.1, 0.2, ..., 0.9.

    Examples
    --------
    >>> evolve.plots.level_curves("fgm(theta=1)", levels=[0.25, 0.5]).get_title()
    'fgm(theta=1)'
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
