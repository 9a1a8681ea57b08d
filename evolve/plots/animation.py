"""A trajectory as a GIF."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D
from PIL import Image

from evolve import limits
from evolve.errors import InputError
from evolve.io.files import PathLike, writing
from evolve.numerics.arrays import as_count, as_number
from evolve.plots.saving import require_target
from evolve.plots.sources import NO_SURFACES, as_trajectory
from evolve.plots.stage import Stage, set_stage
from evolve.plots.text import time_text

MOST_FRAMES = 1000
_PAUSE = 1000  # milliseconds on the first picture and on the last


def _pictures(stage: Stage, run: xr.Dataset) -> Iterator[Image.Image]:
    """Each frame, with only what changes drawn again."""
    figure, titles = stage.figure, [ax.get_title().removesuffix("t") for ax in stage.squares]
    canvas: Any = figure.canvas
    for ax in stage.squares:
        ax.title.set_alpha(0)
    canvas.draw()
    backdrop = canvas.copy_from_bbox(figure.bbox)
    for place, time in enumerate(run["time"].values[stage.indices]):
        canvas.restore_region(backdrop)
        for ax, title, film in zip(stage.squares, titles, stage.densities, strict=True):
            ax.images[0].set_data(film[place].T)
            ax.title.set(text=title + time_text(time), alpha=1)
            for artist in (ax.images[0], *ax.spines.values(), ax.title, ax.get_legend()):
                if artist is not None:
                    figure.draw_artist(artist)
        for chart in stage.charts:
            x, box = stage.across(chart, time) * figure.bbox.width, chart.bbox
            cursor = Line2D([x, x], [box.y0, box.y1], color="black", linewidth=1, figure=figure)
            figure.draw_artist(cursor)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3].copy())


def animate(
    run: xr.Dataset, path: PathLike, overwrite: bool = False, *, frames: int = 60, fps: float = 10
) -> None:
    """Write the density through time as a GIF, under one colour scale, beside tau and rho.

    Parameters
    ----------
    run
        A run, a sweep, a history or the trajectory of a dynamic copula.
    path, overwrite
        As in `save`; the name ends in .gif.
    frames
        The most frames to show, evenly spread over those of `run`.
    fps
        Frames per second, up to 50.
    """
    require_target(path, (".gif",), overwrite)
    frames = as_count("frames", frames, 2)
    limits.require_within("the frames of a GIF", frames, MOST_FRAMES, "ask for fewer")
    if not 0.1 <= (fps := as_number("fps", fps)) <= 50:
        raise InputError(f"fps must lie between 0.1 and 50, not {fps:g}.")
    stage = set_stage(run := as_trajectory(run), frames, headed=True)
    if not stage.squares:
        raise InputError(NO_SURFACES)
    # The colour bar holds every colour of every frame, so one palette serves them all.
    pictures = _pictures(stage, run)
    first = next(pictures).quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    rest = [picture.quantize(palette=first, dither=Image.Dither.NONE) for picture in pictures]
    durations = [round(1000 / fps)] * len(stage.indices)
    durations[0] = durations[-1] = max(durations[0], _PAUSE)
    with writing(path, overwrite) as temporary:
        timing = durations if rest else _PAUSE
        first.save(temporary, "GIF", save_all=True, append_images=rest, duration=timing, loop=0)
