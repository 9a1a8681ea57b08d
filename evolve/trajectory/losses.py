"""A trajectory's loss in words: what it is, in which units, and how to read its measures."""

import re

import numpy as np
import xarray as xr

from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import is_loss, per_time
from evolve.trajectory.words import column_names

_WRITTEN_OUT = 1e15  # beyond this, a float no longer holds every unit
_READINGS = {
    "var": "The value at risk at {level} is the loss that is exceeded at most {rest} of the time.",
    "es": "The expected shortfall at {level} is the mean loss over the worst {rest} of the time.",
}


def amount(value: float, digits: int) -> str:
    """A number to so many digits, as money is written: 166,600 and not 1.666e+05."""
    text = f"{value:z.{digits}g}"
    return f"{float(text):,.15g}" if 1000 <= abs(float(text)) < _WRITTEN_OUT else text


def tracks_loss(run: xr.Dataset) -> bool:
    """Whether a run follows a value at risk or an expected shortfall."""
    return any(map(is_loss, per_time(run)))


def loss_formula(run: xr.Dataset) -> str:
    """The weighted sum of X and Y whose value at risk or expected shortfall is tracked."""
    weights = Provenance(run).settings.get("loss") or (1, 1)
    terms = [f"{amount(w, 12)} {name}" for w, name in zip(weights, "XY", strict=True) if w]
    return re.sub(r"(?<![\d.,])1 (?=[XY])", "", " + ".join(terms)).replace("+ -", "- ")


def _margins(run: xr.Dataset) -> list[str]:
    return list(dict.fromkeys(Provenance(run).settings.get("margins") or ["norm"]))


def margin_words(run: xr.Dataset) -> str:
    """The margins under which a run's losses are measured."""
    names = " and ".join(_margins(run))
    known = {"norm": "standard normal margins", "data": "the data's own margins"}
    return known.get(names, f"the margins {names}")


def loss_sentences(run: xr.Dataset) -> list[str]:
    """What the tracked loss is; nothing if there is none."""
    if not tracks_loss(run):
        return []
    about, columns = Provenance(run), column_names(run)
    x, y = ("the log return of ", "that of ") if about.data.get("returns") else ("", "")
    whose = f", where X stands for {x}{columns[0]} and Y for {y}{columns[1]}" if columns else ""
    found = [f"The loss is {loss_formula(run)} under {margin_words(run)}{whose}."]
    if "data" in _margins(run):
        found.append("It is the loss over one row of the data, such as a day for daily returns.")
    elif _margins(run) == ["norm"] and (columns or about.observations):
        found.append('That is NOT in the data\'s units; for those, ask for the margins "data".')
    return found


def reading_of(name: str) -> str:
    """What a value at risk or an expected shortfall says, given its variable's name."""
    kind, _, level = name.rpartition("_")
    rest = np.format_float_positional(100 * (1 - float(level)), 10, trim="-")
    return _READINGS[kind].format(level=level, rest=f"{rest}%")
