"""A trajectory as one HTML page that needs nothing but a browser."""

import json
from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from io import BytesIO
from string import Template
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from evolve.io.files import PathLike, writing
from evolve.numerics.arrays import Array
from evolve.plots import colours, style
from evolve.plots.charts import region, studies
from evolve.plots.player import Player, make_player
from evolve.plots.report import verdicts
from evolve.plots.saving import render, require_target
from evolve.plots.settings import drawing
from evolve.plots.sources import as_trajectory, evenly_spaced, is_dated, kind_of
from evolve.plots.text import remarks, shortened, subject, time_text
from evolve.version import __version__

MOST_FRAMES = 201
_MOST_ROWS = 12


def _address(form: str, content: BytesIO) -> str:
    return f"data:image/{form};base64,{b64encode(content.getvalue()).decode()}"


def _drawing(figure: Figure) -> str:
    """A figure as the address of an image, in which a browser runs nothing."""
    render(figure, content := BytesIO(), "svg", 150)
    return _address("svg+xml", content)


def _picture(cells: Array, player: Player) -> str:
    Image.fromarray(colours.pixels(cells, player.norm)).save(content := BytesIO(), "PNG")
    return _address("png", content)


def _over(ax: Axes) -> dict[str, float]:
    """The CSS position of axes in their figure, in per cent."""
    x, y, width, height = 100 * np.array(ax.bbox.bounds) / np.tile(ax.figure.figure.bbox.size, 2)
    return {"left": x, "bottom": y, "width": width, "height": height}


def _frames(run: xr.Dataset, player: Player) -> list[dict[str, Any]]:
    """What the slider shows at each of its stops."""
    members = [player.members[index][1] for index in evenly_spaced(len(player.members), _MOST_ROWS)]
    values = np.array([[member[name].values for name in _columns(run)] for member in members])
    return [
        {
            "time": time_text(time),
            "pictures": [_picture(film[place], player) for film in player.densities],
            "cursors": [100 * player.across(chart, time) for chart in player.charts],
            "values": [f"{value:.10g}" for value in values[..., index].flat],
        }
        for place, (index, time) in enumerate(
            zip(player.indices, run["time"].values[player.indices], strict=True)
        )
    ]


def _columns(run: xr.Dataset) -> dict[str, str]:
    labels = style.NAMES | {"parameter": "parameter", "min_volume": "smallest volume"}
    return {name: label for name, label in labels.items() if name in run}


def _table(rows: list[list[str]], name: str = "") -> str:
    def cell(text: str, tag: str) -> str:
        look = {verdicts.HOLDS: ' class="holds"', verdicts.FAILS: ' class="fails"'}.get(text, "")
        return f"<{tag}{look}>{escape(shortened(text, 500))}</{tag}>"

    lines = (
        "".join(cell(text, "td" if number else "th") for text in row)
        for number, row in enumerate(rows)
    )
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="wide"><table class="{name}">\n{body}\n</table></div>'


def _readings(run: xr.Dataset, player: Player) -> str:
    """The table that the slider fills in."""
    columns, named = list(_columns(run).values()), kind_of(run) == "sweep"
    names = [player.members[index][0] for index in evenly_spaced(len(player.members), _MOST_ROWS)]
    rows = [[name] * named + [""] * len(columns) for name in names]
    return _table([["member"] * named + columns, *rows], "readings")


def _evidence(run: xr.Dataset, studied: studies.Studied) -> str:
    figure = style.sheet(11, 4.2)
    left, right = figure.subplots(1, 2, width_ratios=(1.15, 1))
    studies.draw_decay(left, run, studied)
    region.tau_rho(run, label="this run", ax=right)
    left.set_title("")
    if kind_of(run) == "sweep":
        right.legend(handles=list(right.patches), loc="upper left", fontsize="small")
    words = "The decay beside its prediction and bound, and the path of tau and rho"
    return f'<h2>Decay</h2>\n<img class="figure" alt="{words}" src="{_drawing(figure)}">'


def _page(run: xr.Dataset) -> str:
    player = make_player(run, MOST_FRAMES, headed=False)
    studied = [] if is_dated(run) else studies.study(player.members)
    tables = verdicts.tables(run, studied, len(player.members))
    failed = any(row[-1] == verdicts.FAILS for table in tables for row in table.rows)
    data = {
        "squares": [_over(ax) for ax in player.squares],
        "charts": [_over(ax) for ax in player.charts],
        "frames": _frames(run, player),
    }
    # The densities go behind the figure, and show through it.
    player.figure.patch.set_visible(False)
    for ax in player.squares:
        ax.patch.set_visible(False)
        ax.images[0].set_visible(False)
    notes = remarks(run) + ["no surfaces were kept"] * (not player.squares)
    if len(player.indices) < run.sizes["time"]:
        notes.append(f"the slider shows {len(player.indices)} of {run.sizes['time']:,} frames")
    script = files(__package__).joinpath("page.js").read_text("utf-8")
    return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(shortened(subject(run), 200)),
        remarks=escape("; ".join(notes)),
        outcome="fails" if failed else "holds",
        verdict="A check FAILS." if failed else "Every check below holds.",
        player=_drawing(player.figure),
        last=len(player.indices) - 1,
        readings=_readings(run, player),
        evidence=_evidence(run, studied) if studied else "",
        tables="\n".join(f"<h2>{escape(title)}</h2>\n{_table(rows)}" for title, rows in tables),
        version=escape(__version__),
        data=json.dumps(data, allow_nan=False).replace("<", r"\u003c"),
        script=script,
        digest=b64encode(sha256(script.encode()).digest()).decode(),
    )


@drawing()
def report(run: xr.Dataset, path: PathLike, overwrite: bool = False) -> None:
    """Write one self-contained HTML page: a time slider, the curves, the rates and the verdicts.

    Parameters
    ----------
    run
        A run, a sweep, a history or the trajectory of a dynamic copula.
    path, overwrite
        As in `save`; the name ends in .html.
    """
    require_target(path, (".html", ".htm"), overwrite)
    page = _page(as_trajectory(run))
    with writing(path, overwrite) as temporary:
        temporary.write_bytes(page.encode())
