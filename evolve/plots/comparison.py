"""Several runs in one figure: a sweep, a list or the pairs of many series, named and told apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import is_color_like

from evolve.errors import InputError
from evolve.numerics.arrays import brief
from evolve.plots import style
from evolve.plots.sources import as_trajectory, evenly_spaced, is_dated, is_listing, kind_of
from evolve.trajectory.losses import loss_formula, margin_words, tracks_loss
from evolve.trajectory.members import members
from evolve.trajectory.pairs import pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import violations
from evolve.trajectory.words import column_names, member_name, remarks, short_spec, subject

MOST_NAMED = 12
_MARKERS = "os^DvPX*<>"  # ten of them and seven colours make seventy looks
_FIRST_SAID = ("subject", "kind", "window", "flow", "diffusivity", "pull", "maturity")
_UNSAID = {"pull": "no pull", "diffusivity": "diffusivity 1", "maturity": "forward"}

Look = dict[str, Any]
"""The colour and the marker of a line."""


class Member(NamedTuple):
    """One run of two variables. It has no name if it is the only one."""

    name: str
    run: xr.Dataset
    look: Look


def _colours(values: Sequence[Any]) -> list[Any]:
    """Shades in order for numbers, and distinct hues for anything else."""
    if len(values) > 1 and not any(isinstance(value, str) for value in values):
        return list(map(tuple, colormaps["viridis"](np.linspace(0, 0.85, len(values)))))
    return list(islice(cycle(style.PALETTE), len(values)))


def _looks(values: Sequence[Any]) -> list[Look]:
    markers = _MARKERS if len(values) <= MOST_NAMED or isinstance(values[0], str) else [""]
    return [{"color": c, "marker": m} for c, m in zip(_colours(values), cycle(markers))]


def _swept_looks(found: list[dict[str, Any]]) -> tuple[list[Look], list[tuple[str, Look]]]:
    """The look of each member, and the legend: colours for one key, markers for the others."""
    values = {key: list(dict.fromkeys(each[key] for each in found)) for key in found[0]}
    first = next(iter(values))
    if len(found) > len(values[first]) * len(_MARKERS):
        first = max(values, key=lambda key: len(values[key]))
    rests = [member_name({k: x for k, x in each.items() if k != first}) for each in found]
    colours = dict(zip(values[first], _colours(values[first]), strict=True))
    markers = dict(zip(dict.fromkeys(rests), cycle(_MARKERS)))
    named = [values[first][index] for index in evenly_spaced(len(colours), MOST_NAMED)]
    legend = [(member_name({first: x}), {"color": colours[x]}) for x in named]
    legend += [
        (rest, {"color": style.GREY, "marker": marker, "linestyle": "none"})
        for rest, marker in islice(markers.items(), len(_MARKERS))
    ]
    pairs = zip(found, rests, strict=True)
    return [{"color": colours[x[first]], "marker": markers[rest]} for x, rest in pairs], legend


def _parts(run: xr.Dataset) -> list[tuple[dict[str, Any], xr.Dataset]]:
    """The members or the pairs of a trajectory, each under the values that set it apart."""
    if kind_of(run) == "sweep":
        return list(members(run))
    if pairs := pair_names(run):
        return [({"pair": f"{a} and {b}"}, run.isel(pair=k)) for k, (a, b) in enumerate(pairs)]
    return [({}, run)]


def _name(values: Mapping[str, Any]) -> str:
    return values.get("pair") or member_name(values)


def _traits(run: xr.Dataset) -> dict[str, str]:
    about = Provenance(run)
    found = {"subject": " and ".join(column_names(run)) or subject(run), "kind": about.kind}
    found |= {"file": about.data.get("file", "")}
    if window := about.settings.get("window"):
        found["window"] = f"windows of {window:,}"
    words = {key: short_spec(text) for key, text in about.setting_words().items()}
    if "pull" in words:
        words["pull"] += " " + words.pop("target", "")
    if tracks_loss(run):
        words |= {"loss": f"loss {loss_formula(run)}", "margins": margin_words(run)}
    return found | {"flow": "heat flow"} | words


def differences(runs: Sequence[xr.Dataset]) -> list[str] | None:
    """A name for each run from what sets it apart; None if some have nothing that does."""
    traits = [_traits(run) for run in runs]
    keys = dict.fromkeys([*_FIRST_SAID, *(key for each in traits for key in each)])
    differing = [key for key in keys if len({each.get(key) for each in traits}) > 1]
    for chosen in ([key for key in differing if key in _FIRST_SAID], differing):
        unsaid = ", ".join(filter(None, map(_UNSAID.get, chosen)))
        names = [", ".join(filter(None, map(each.get, chosen))) or unsaid for each in traits]
        if len(set(names)) == len(names):
            return names
    return None


def one_each(what: str, given: Any, count: int) -> list[Any] | None:
    """The labels or the colours that a user gave: one for each of `count` curves."""
    if given is None:
        return None
    single = is_color_like(given) if what == "color" else False
    found = list(given) if isinstance(given, list | tuple) and not single else [given]
    if len(found) != count:
        raise InputError(f"give one {what} for each of the {count} run(s), not {len(found)}.")
    for colour in found * (what == "color"):
        if not is_color_like(colour):
            raise InputError(f'{brief(colour)} is no colour; use one such as "navy" or "#0072b2".')
    return found if what == "color" else [str(label) for label in found]


@dataclass(frozen=True)
class Runs:
    """What a figure shows.

    `wholes` are the trajectories as they were given, and `members` the runs in them. If they are
    `compared`, colour tells runs apart, and not measures. `legend` explains the looks.
    """

    wholes: list[xr.Dataset]
    members: list[Member]
    compared: bool
    legend: list[tuple[str, Look]]

    @classmethod
    def of(cls, source: Any, label: Any = None, color: Any = None) -> "Runs":
        """From a trajectory, a list of them, or a dict of them by name."""
        if isinstance(source, Runs):
            return source
        if is_listing(source) and isinstance(source, Mapping):
            source, label = list(source.values()), list(source) if label is None else label
        wholes = [as_trajectory(run) for run in (source if is_listing(source) else [source])]
        if not wholes:
            raise InputError("the list is empty; give one run or more.")
        if len({(is_dated(run), run["time"].dtype.kind == "M") for run in wholes}) > 1:
            raise InputError(
                "these have no axis of time in common, as a run has the flow's time and a history "
                "dates or rows; draw them apart."
            )
        parts = [part for whole in wholes for part in _parts(whole)]
        values, runs = [part[0] for part in parts], [part[1] for part in parts]
        names, legend = [_name(each) for each in values], None
        if len(wholes) > 1:
            names = differences(runs) or [f"run {k + 1}" for k in range(len(runs))]
        names = one_each("label", label, len(runs)) or names
        keys = len(values[0]) if len(wholes) == 1 and values else 0
        looks = _looks([next(iter(each.values())) for each in values] if keys == 1 else names)
        if colours := one_each("color", color, len(runs)):
            looks = [look | {"color": colour} for look, colour in zip(looks, colours, strict=True)]
        elif keys > 1 and label is None:
            looks, legend = _swept_looks(values)
        if len(runs) == 1:  # it may join others on the same axes, which then choose its colour
            looks = [{"color": colours and colours[0]}]
        if legend is None:
            legend = [(names[k], looks[k]) for k in evenly_spaced(len(runs), MOST_NAMED)]
        compared = len(runs) != 1 or bool(names[0] or colours)
        return cls(wholes, list(map(Member, names, runs, looks)), compared, legend)

    @property
    def first(self) -> xr.Dataset:
        return self.wholes[0]

    @property
    def title(self) -> str:
        """What they are all about, if that is one thing."""
        subjects = set(map(subject, self.wholes))
        return subjects.pop() if len(subjects) == 1 else ""

    @property
    def remarks(self) -> str:
        """What is worth saying of them all."""
        first, *others = map(remarks, self.wholes)
        if "pull" in self.first.dims and (
            to := Provenance(self.first).setting_words().get("target")
        ):
            first.append(short_spec(to))
        return "; ".join(text for text in first if all(text in other for other in others))

    @property
    def alarm(self) -> str:
        """What a figure must say whatever its title."""
        return "FAILED the 2-increasing check" * any(map(violations, self.wholes))

    def spread(self, most: int) -> list[Member]:
        """At most so many members, evenly spread. With none there is nothing to draw."""
        if not self.members:
            raise InputError("no member of this sweep has finished; `evolve show` says why.")
        return [self.members[index] for index in evenly_spaced(len(self.members), most)]
