"""A trajectory as a GIF."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import Colormap
from matplotlib.lines import Line2D
from PIL import Image
from scipy.spatial import KDTree

from evolve import limits
from evolve.errors import InputError
from evolve.io.files import PathLike, writing
from evolve.numerics.arrays import Array, as_count, as_number
from evolve.plots import style
from evolve.plots.comparison import Runs
from evolve.plots.moments import NO_SURFACES
from evolve.plots.player import Player, make_player
from evolve.plots.saving import require_target
from evolve.trajectory.words import time_text

MOST_FRAMES = 1000
_UNSEEN = 255  # the one index that the palette leaves free
_PAUSE = 1000  # milliseconds on the first picture and on the last


def _pictures(player: Player, run: xr.Dataset) -> Iterator[Array]:
    """The RGB bytes of each frame, with only what changes drawn again."""
    figure, titles = player.figure, [ax.get_title().removesuffix("t") for ax in player.squares]
    canvas: Any = figure.canvas
    for ax in player.squares:
        ax.title.set_alpha(0)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)
    for place, time in enumerate(run["time"].values[player.indices]):
        canvas.restore_region(backdrop)
        for ax, title, film in zip(player.squares, titles, player.cells, strict=True):
            ax.images[0].set_data(film[place].T)
            ax.title.set(text=title + time_text(time), alpha=1)
            for artist in (ax.images[0], *ax.spines.values(), ax.title, ax.get_legend()):
                if artist is not None:
                    figure.draw_artist(artist)
        for chart in player.charts:
            x, box = player.across(chart, time) * figure.bbox.width, chart.bbox
            cursor = Line2D([x, x], [box.y0, box.y1], color="black", linewidth=1, figure=figure)
            figure.draw_artist(cursor)
        yield np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _indexed(pictures: Iterator[Array], scale: Colormap) -> Iterator[Image.Image]:
    """Pictures under one palette, which has white and every shade of the density exactly.

    Pillow's own mapping to a palette rounds colours first, which tints the page and bands shades.
    """
    first, shades = next(pictures), scale(range(scale.N), bytes=True)
    others = Image.fromarray(first).quantize(254 - len(shades), Image.Quantize.MAXCOVERAGE)
    found = np.reshape(others.getpalette() or [], (-1, 3))[: 254 - len(shades)]
    palette = np.vstack([[255, 255, 255], shades[:, :3], found]).astype(np.uint8)
    tree, nearest = KDTree(palette), np.full(2**24, _UNSEEN, np.uint8)
    for picture in chain([first], pictures):
        codes = picture @ np.array([2**16, 2**8, 1], np.int32)
        new = np.unique(codes[nearest[codes] == _UNSEEN])
        nearest[new] = tree.query(np.column_stack(np.unravel_index(new, (256,) * 3)))[1]
        image = Image.fromarray(nearest[codes])
        image.putpalette(palette.tobytes())
        yield image


def animate(
    run: Any,
    path: PathLike,
    overwrite: bool = False,
    *,
    frames: int = 60,
    fps: float = 10,
    label: Any = None,
    color: Any = None,
    size: style.Size = None,
    title: str | None = None,
) -> None:
    """Write the density through time as a GIF, under one colour scale, beside tau and rho.

    Parameters
    ----------
    run
        As for `overview`. Of many series the matrix of tau takes the place of the density. Runs in
        a list need the same times.
    path, overwrite
        As in `save`; the name ends in .gif.
    frames
        The most frames to show, evenly spread over those of `run`.
    fps
        Frames per second, up to 50.
    label, color, size, title
        As for `overview`.

    Examples
    --------
    >>> evolve.plots.animate(evolve.solve("fgm(theta=1)", [0, 0.1], grid=4), "flow.gif")
    """
    require_target(path, (".gif",), overwrite)
    frames = as_count("frames", frames, 2)
    limits.require_within("the frames of a GIF", frames, MOST_FRAMES, "ask for fewer")
    if not 0.1 <= (fps := as_number("fps", fps)) <= 50:
        raise InputError(f"fps must lie between 0.1 and 50, not {fps:g}.")
    with style.page(size, title) as page:
        player = make_player(page, runs := Runs.of(run, label, color), frames, headed=True)
        if not player.squares:
            raise InputError(NO_SURFACES)
        first, *rest = _indexed(_pictures(player, runs.first), player.squares[0].images[0].cmap)
    durations = [round(1000 / fps)] * len(player.indices)
    durations[0] = durations[-1] = max(durations[0], _PAUSE)
    with writing(path, overwrite) as temporary:
        timing = durations if rest else _PAUSE
        first.save(temporary, "GIF", save_all=True, append_images=rest, duration=timing, loop=0)
