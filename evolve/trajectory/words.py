"""A trajectory in a few words, for titles and summaries."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from evolve.trajectory.pairs import PAIR_COORDINATES
from evolve.trajectory.provenance import Provenance

_STEPPED = ("scheme", "grid")  # worth naming only under finite differences


def shortened(text: object, limit: int) -> str:
    """One line of printable text, of at most `limit` characters."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return line if len(line) <= limit else line[: limit - 1] + "…"


def short_spec(spec: str) -> str:
    """A spec with no raw data in it, and six digits of a calibrated parameter."""
    spec = re.sub(r"empirical\([^()]*\)", "data", spec)
    spec = re.sub(r"\[[-+.e\d\[\], ]{40,}\]|\bdata_\d+|<[\d x]+ numbers>", "…", spec)
    spec = re.sub(r"\d+\.\d{9,}", lambda number: f"{float(number[0]):.6g}", spec)
    return "Empirical copula" if spec == "data" else spec.replace("()", "")


def column_names(run: xr.Dataset) -> list[str]:
    """The names of the columns of a trajectory from data, or of one pair of many; else none."""
    if all(side in run.coords and not run[side].ndim for side in PAIR_COORDINATES):
        return [str(run[side].item()) for side in PAIR_COORDINATES]
    return Provenance(run).columns


def _value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else short_spec(str(value))


def member_name(values: Mapping[str, Any]) -> str:
    """A member of a sweep, by the values of its keys."""
    return ", ".join(f"{key} = {_value_text(value)}" for key, value in values.items())


def _sweep_subject(run: xr.Dataset) -> str:
    """The template with the values that were chosen, and the keys that still vary."""
    chosen = {str(key): x.item() for key, x in run.coords.items() if not x.ndim and key != "time"}
    spec = re.sub(
        r"\{(\w+)\}",
        lambda key: _value_text(chosen.pop(key[1], "…")),
        short_spec(data_words(run) or Provenance(run).spec or "…"),
    )
    keys = " and ".join(str(dim) for dim in run["tau"].dims if dim != "time")
    words = f"Sweep over {keys}" if spec.startswith("…") else f"{spec} by {keys}"
    return ", ".join(filter(None, [words, member_name(chosen)]))


def data_words(run: xr.Dataset) -> str:
    """Which series a trajectory is of; nothing if it is of none that have names."""
    names = [shortened(name, 60) for name in column_names(run)]
    returns = "log returns of " * bool(Provenance(run).data.get("returns"))
    listed = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    return returns + (listed if len(names) <= 3 else f"{len(names)} series")


def subject(run: xr.Dataset) -> str:
    """What a trajectory is about, in one line."""
    about = Provenance(run)
    if about.kind == "sweep":
        return _sweep_subject(run)
    opening = {"history": "Rolling copula", "dynamic": "Dynamic copula"}.get(about.kind)
    opening = "Forecast copula" if about.forecast else opening
    if about.columns:
        return f"{opening or 'Empirical copula'} of {data_words(run)}"
    return opening or short_spec(about.spec or "Copula")


def flow_words(words: Mapping[str, str]) -> str:
    """The equation, from `setting_words`; nothing for the plain heat flow."""
    pulled = " ".join(filter(None, map(words.get, ("pull", "target")))) * ("pull" in words)
    parts = [words.get("flow"), words.get("diffusivity"), pulled, words.get("unit")]
    return short_spec(", ".join(filter(None, parts)))


def remarks(run: xr.Dataset) -> list[str]:
    """What sets a trajectory apart from a finished, forward, spectral run of the heat flow."""
    about = Provenance(run)
    words = about.setting_words()
    found = [flow_words(words), words.get("maturity")]
    if "scheme" in words:
        found.append(", ".join(["finite differences", *filter(None, map(words.get, _STEPPED))]))
    if window := about.settings.get("window"):
        found.append(f"windows of {window:,}")
    if about.failures:
        found.append(f"{len(about.failures)} member(s) failed")
    if about.unfinished:
        found.append(f"unfinished, with {shortened(about.unfinished, 40)}")
    return [text for text in found if text]


def time_text(time: Any) -> str:
    """A time of the flow, a date or a row number."""
    if isinstance(time, np.datetime64):
        return str(np.datetime_as_string(time, "D" if time == time.astype("M8[D]") else "s"))
    return f"row {time}" if isinstance(time, np.integer) else f"t = {time:.6g}"
