"""The words in a figure. Users' text stays text, in whichever installed font can draw it."""

import re
import textwrap
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import font_manager, rcParams
from matplotlib.text import Text

from evolve.errors import EvolveWarning
from evolve.flows.flow import Flow
from evolve.trajectory.provenance import Provenance

_MISSING = "□"
_STEPPED = ("scheme", "grid")  # worth naming only under finite differences


@lru_cache(maxsize=1024)
def _font_for(character: str) -> str | None:
    """The family of an installed font that has a character; matplotlib's own comes first."""
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and not font.name.replace(" ", "").count("LastResort")
    ]
    fonts.sort(key=lambda f: (f.name != "DejaVu Sans", f.weight != 400, "Sans" not in f.name))
    for font in fonts:
        try:
            if font_manager.get_font(font.fname).get_char_index(ord(character)):
                return font.name
        except (OSError, RuntimeError):  # removed since it was listed, or not scalable
            continue
    return None


def shortened(text: object, limit: int) -> str:
    """One line of printable text, of at most `limit` characters."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def plain(text: object, limit: int = 60, lines: int = 1) -> str:
    """Text that matplotlib draws as it stands, in at most `lines` of `limit` characters."""
    line = shortened(text, limit * lines)
    if missing := {c for c in line if not c.isascii() and _font_for(c) is None}:
        warnings.warn(
            "no installed font has some characters of the names, so the figure shows boxes; "
            "install one such as Noto Sans CJK, and delete matplotlib's font cache.",
            EvolveWarning,
            stacklevel=1,  # one place, so that Python says it once
        )
        line = "".join(_MISSING if c in missing else c for c in line)
    line = textwrap.fill(line, limit, max_lines=lines, placeholder="…").replace("$", r"\$")
    return " " + line if line.startswith("_") else line  # a legend would hide it


def titled(name: str, when: str, limit: int = 34) -> str:
    """A name and a time above a panel. Lines break after commas, where they can."""
    lines = [""]
    for part in re.split(r"(?<=,) ", shortened(name, 2 * limit)):
        lines += [""] * bool(lines[-1] and len(lines[-1]) + len(part) >= limit)
        lines[-1] += f" {part}"
    drawn = [plain(line, limit, lines=2) for line in lines]
    return "\n".join(filter(None, [*drawn, when]))


def with_fonts(artist: Text) -> None:
    """Let a text fall back on the fonts that its characters need."""
    needed = {_font_for(c) for c in artist.get_text() if not c.isascii()}
    if fallbacks := sorted(filter(None, needed)):
        artist.set_fontfamily([*rcParams["font.family"], *fallbacks])


def column_names(run: xr.Dataset) -> list[str]:
    """The names of the two columns of a trajectory from data; else none."""
    return Provenance(run).columns


def subject(run: xr.Dataset) -> str:
    """What a trajectory is about, in one line that is still to be made `plain`."""
    about = Provenance(run)
    kind = about.kind
    if columns := " and ".join(shortened(name, 60) for name in column_names(run)):
        returns = "log returns of " * bool(about.data.get("returns"))
        opening = {"history": "Rolling copula", "dynamic": "Dynamic copula"}
        return f"{opening.get(kind, 'Empirical copula')} of {returns}{columns}"
    if (name := about.spec or "").startswith("empirical(data_"):
        return "Empirical copula"
    return name or {"history": "Rolling copula", "sweep": "Sweep"}.get(kind, "Copula")


def remarks(run: xr.Dataset) -> list[str]:
    """What sets a trajectory apart from a finished, forward, spectral run."""
    about = Provenance(run)
    words, found = about.setting_words(), []
    if "scheme" in words:
        found.append(", ".join(["finite differences", *filter(None, map(words.get, _STEPPED))]))
    found += [text for key, text in words.items() if key not in (*_STEPPED, "solver", "dt")]
    if about.failures:
        found.append(f"{len(about.failures)} member(s) failed")
    if about.unfinished:
        found.append(f"unfinished, with {shortened(about.unfinished, 40)}")
    return found


def member_name(values: Mapping[str, Any]) -> str:
    """A member of a sweep, by the values of its keys."""
    return ", ".join(
        f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in values.items()
    )


def rate_text(rate: float, flow: Flow) -> str:
    """A rate of decay, in the flow's natural unit if it has one."""
    return (flow.rate_text(rate) or f"{rate:.4g}").replace(" pi^2", "π²")


def time_text(time: Any) -> str:
    """A time of the flow, a date or a row number."""
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, "D" if time == time.astype("M8[D]") else "s"))
    return f"row {time}" if isinstance(time, np.integer) else f"t = {time:.6g}"
