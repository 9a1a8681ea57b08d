"""The words in a figure. Users' text stays text, in whichever installed font can draw it."""

import re
import textwrap
import warnings
from functools import lru_cache

from matplotlib import font_manager, rcParams
from matplotlib.text import Text

from evolve.errors import EvolveWarning
from evolve.flows.flow import Flow
from evolve.trajectory.words import shortened

_MISSING = "□"
_LONGEST_TITLE = 80  # characters that are kept however narrow the figure
_MEASURES = {
    "tau": ("Kendall's τ", "τ"),
    "rho": ("Spearman's ρ", "ρ"),
    "l2_distance": ("‖C − uv‖", "‖C − uv‖"),
    "blomqvist_beta": ("Blomqvist's β", "β"),
    "gini_gamma": ("Gini's γ", "γ"),
    "pearson": ("Pearson's r", "r"),
    "lower_tail": ("lower tail coefficient", "lower λ"),
    "upper_tail": ("upper tail coefficient", "upper λ"),
    "min_volume": ("smallest volume", "volume"),
}
_LEVELLED = {"lambda": "upper λ", "lower_lambda": "lower λ", "var": "VaR", "es": "ES"}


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


def titled(*texts: str, limit: int) -> str:
    """Each text on lines of its own, which break after commas where they can."""
    lines = []
    for text in filter(None, texts):
        lines.append("")
        parts = re.split(r"(?<=[,;]) ", whole := shortened(text, max(2 * limit, _LONGEST_TITLE)))
        if max(map(len, parts)) > limit:  # a long spec breaks at its bracket, and not in a number
            parts = [x for part in parts for x in re.split(r"(?<=\w\()", part, maxsplit=1)]
        for part in parts if max(map(len, parts)) <= limit else [whole]:
            lines += [""] * bool(lines[-1] and len(lines[-1]) + len(part) > limit)
            lines[-1] += " " * (not lines[-1].endswith("(")) + part
    return "\n".join(plain(line, limit, lines=4) for line in lines)


def with_fonts(artist: Text) -> None:
    """Let a text fall back on the fonts that its characters need."""
    needed = {_font_for(c) for c in artist.get_text() if not c.isascii()}
    if fallbacks := sorted(filter(None, needed)):
        artist.set_fontfamily([*rcParams["font.family"], *fallbacks])


def measure_name(name: str, short: bool = False) -> str:
    """A variable of a trajectory as a legend names it, or by its symbol."""
    if name in _MEASURES:
        return _MEASURES[name][short]
    kind, _, level = name.rpartition("_")
    return f"{_LEVELLED[kind]}({level})" if kind in _LEVELLED else plain(name, 24)


def rate_text(rate: float, flow: Flow) -> str:
    """A rate of decay, in the flow's natural unit if it is a round number of those."""
    natural = (flow.rate_text(rate) or "").replace(" pi^2", "π²")
    return natural if re.fullmatch(r"\d+(\.\d\d?)?\D+", natural) else f"{rate:.6g}"
