"""A trajectory as one HTML page that needs nothing but a browser."""

import json
import re
from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from io import BytesIO
from string import Template
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from evolve.analysis.findings import findings
from evolve.io.files import PathLike, writing
from evolve.numerics.arrays import Array
from evolve.plots import colours, style
from evolve.plots.charts import curves, pairs, region, studies
from evolve.plots.comparison import Member, Runs
from evolve.plots.panels import FEW_PAIRS
from evolve.plots.player import Player, make_player
from evolve.plots.report import verdicts
from evolve.plots.saving import render, require_target
from evolve.plots.sources import is_dated
from evolve.plots.text import measure_name
from evolve.trajectory.losses import amount
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.words import shortened, time_text
from evolve.version import __version__

MOST_FRAMES = 201
_MOST_ROWS = 12


def _address(form: str, content: BytesIO) -> str:
    return f"data:image/{form};base64,{b64encode(content.getvalue()).decode()}"


def _drawing(figure: Figure) -> str:
    """A figure as the address of an image, in which a browser runs nothing."""
    render(figure, content := BytesIO(), "svg", 150)
    return _address("svg+xml", content)


def _picture(cells: Array, ax: Axes) -> str:
    Image.fromarray(colours.pixels(cells, ax.images[0])).save(content := BytesIO(), "PNG")
    return _address("png", content)


def _over(ax: Axes) -> dict[str, float]:
    """The CSS position of axes in their figure, in per cent."""
    x, y, width, height = 100 * np.array(ax.bbox.bounds) / np.tile(ax.figure.figure.bbox.size, 2)
    return {"left": x, "bottom": y, "width": width, "height": height}


def _listed(runs: Runs) -> list[Member]:
    """The runs whose numbers the slider shows. Of many pairs they are the most dependent."""
    if len(runs.members) <= _MOST_ROWS or "pair" not in runs.first.dims:
        return runs.spread(_MOST_ROWS)
    return sorted(runs.members, key=lambda m: -np.nansum(np.abs(m.run["tau"].values)))[:_MOST_ROWS]


def _frames(runs: Runs, player: Player) -> list[dict[str, Any]]:
    """What the slider shows at each of its stops."""
    run, squares = runs.first, list(zip(player.cells, player.squares, strict=True))
    members = _listed(runs)
    values = np.array([[member.run[name].values for name in _columns(runs)] for member in members])
    digits = 4 if is_dated(run) or Provenance(run).observations else 10  # data support no more
    return [
        {
            "time": time_text(time),
            "pictures": [_picture(film[place], ax) for film, ax in squares],
            "cursors": [100 * player.across(chart, time) for chart in player.charts],
            "values": ["-" if np.isnan(x) else amount(x, digits) for x in values[..., index].flat],
        }
        for place, (index, time) in enumerate(
            zip(player.indices, run["time"].values[player.indices], strict=True)
        )
    ]


def _columns(runs: Runs) -> list[str]:
    names = [*studies.QUANTITIES, "parameter", *curves.tracked_names(runs, None)]
    return [name for name in names if all(name in run for run in runs.wholes)]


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


def _readings(runs: Runs) -> str:
    """The table that the slider fills in."""
    columns = [measure_name(name) for name in _columns(runs)]
    rows = [[each.name] * runs.compared + [""] * len(columns) for each in _listed(runs)]
    some = f"{len(rows)} of {len(runs.members):,}" if len(rows) < len(runs.members) else " "
    return _table([[some] * runs.compared + columns, *rows], "readings")


def _section(heading: str, words: str, figure: Figure) -> str:
    return f'<h2>{heading}</h2>\n<img class="figure" alt="{words}" src="{_drawing(figure)}">'


def _evidence(runs: Runs, studied: studies.Studied) -> str:
    """The figures under the slider."""
    found, page = [], style.Page(title="")
    if len(runs.wholes) == 1 and "pair" in runs.first.dims and len(runs.members) > FEW_PAIRS:
        figure = page.sheet(side := max(9, 1.6 * pairs.side_for(runs.first)), 0.9 * side)
        pairs.multiples(runs, ax=figure.subplots())
        found.append(_section("Each pair", "Tau of each pair through time", figure))
    if studied:
        figure = page.sheet(11, 4.2)
        left, right = figure.subplots(1, 2, width_ratios=(1.15, 1))
        studies.draw_decay(left, runs, studied)
        region.tau_rho(runs, ax=right)
        right.legend(handles=list(right.patches), loc="upper left", fontsize="small")
        for ax in (left, right):
            ax.set_title("")
        words = "The decay beside its prediction and bound, and the path of tau and rho"
        found.append(_section("Decay", words, figure))
    return "\n".join(found)


def _sentence(text: str) -> str:
    """A finding as HTML, in which no date breaks at a hyphen."""
    return re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", escape(shortened(text, 600)))


def _findings(runs: Runs) -> str:
    named = len(runs.wholes) == len(runs.members) > 1
    parts = []
    for place, run in enumerate(runs.wholes):
        heading = f"<h3>{escape(runs.members[place].name)}</h3>" if named else ""
        items = "\n".join(f"<li>{_sentence(text)}</li>" for text in findings(run))
        parts.append(f"{heading}<ul>\n{items}\n</ul>")
    return "\n".join(parts)


def _page(page: style.Page, runs: Runs) -> str:
    run, player = runs.first, make_player(page, runs, MOST_FRAMES, headed=False)
    # A forecast has two frames, which show no decay.
    studied = [] if is_dated(run) or Provenance(run).forecast else studies.study(runs)
    tables = verdicts.tables(runs, studied)
    failed = any(row[-1] == verdicts.FAILS for table in tables for row in table.rows)
    data = {
        "squares": [_over(ax) for ax in player.squares],
        "charts": [_over(ax) for ax in player.charts],
        "frames": _frames(runs, player),
    }
    # The densities go behind the figure, and show through it.
    player.figure.patch.set_visible(False)
    for ax in player.squares:
        ax.patch.set_visible(False)
        ax.images[0].set_visible(False)
    notes = [runs.remarks] + ["no surfaces were kept"] * (not player.squares)
    if len(player.indices) < run.sizes["time"]:
        notes.append(f"the slider shows {len(player.indices)} of {run.sizes['time']:,} frames")
    script = files(__package__).joinpath("page.js").read_text("utf-8")
    return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(shortened(page.title or runs.title or "Comparison", 200)),
        findings=_findings(runs),
        remarks=escape("; ".join(filter(None, notes))),
        outcome="fails" if failed else "holds",
        verdict="A check FAILS." if failed else "Every numerical check below holds." * bool(tables),
        player=_drawing(player.figure),
        last=len(player.indices) - 1,
        readings=_readings(runs),
        evidence=_evidence(runs, studied),
        tables="\n".join(f"<h2>{escape(title)}</h2>\n{_table(rows)}" for title, rows in tables),
        version=escape(__version__),
        data=json.dumps(data, allow_nan=False).replace("<", r"\u003c"),
        script=script,
        digest=b64encode(sha256(script.encode()).digest()).decode(),
    )


def report(
    run: Any,
    path: PathLike,
    overwrite: bool = False,
    *,
    label: Any = None,
    color: Any = None,
    title: str | None = None,
) -> None:
    """Write one self-contained HTML page: the findings in words, a time slider, and the checks.

    Parameters
    ----------
    run, label, color, title
        As for `animate`.
    path, overwrite
        As in `save`; the name ends in .html.

    Examples
    --------
    >>> evolve.plots.report(evolve.solve("fgm(theta=1)", [0, 0.1], grid=4), "report.html")
    """
    require_target(path, (".html", ".htm"), overwrite)
    with style.page(None, title) as page:
        text = _page(page, Runs.of(run, label, color))
    with writing(path, overwrite) as temporary:
        temporary.write_bytes(text.encode())
