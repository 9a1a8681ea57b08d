"""A trajectory of any kind, as a short table or as JSON."""

import math
import re
import textwrap
from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from evolve.cli.output import cell, fits, say, say_json, say_table, spread_rows, tell
from evolve.copulas.validity import TOLERANCE
from evolve.trajectory.losses import loss_sentences
from evolve.trajectory.pairs import PAIR_COORDINATES, pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import per_time
from evolve.trajectory.violations import first_violation, violations
from evolve.trajectory.words import short_spec

_ROUGH = ("min_volume", "error")
_DIGITS = (10, 6)  # in a table: the most, and if that is too wide
_FAINT, _GONE = 1e-3, 1e-4  # a million pairs would not show the one, nor any sample the other
_MOST_PAIRS = 10  # in a table: all those of five variables


def as_json(run: xr.Dataset) -> dict[str, Any]:
    """The attributes, a list under each coordinate but the grid's, and each per-time variable."""
    about = Provenance(run)
    result = about.record | {"finished": about.unfinished is None}
    result["dimensions"] = list(run["tau"].dims) if "tau" in run else ["time"]
    names = [name for name in run.coords if not re.fullmatch(r"u\d*|v", str(name))] + per_time(run)
    if pairs := pair_names(run):
        result["pairs"], names = pairs, [name for name in names if name not in PAIR_COORDINATES]
    return result | {str(name): run[name].values for name in names}


def _heading(about: Provenance) -> list[str]:
    lines, record = [(about.spec or "").partition("(<")[0]], about.record
    if about.data:
        returns = "log returns of " * bool(about.data.get("returns"))
        subject = {
            "history": f"Windows of {record.get('window')}, {record.get('step')} apart, over",
            "dynamic": f"Dynamic {record.get('family')} copula of",
        }.get(about.kind, "Empirical copula of")
        names = about.columns
        series = " and ".join(names) if len(names) == 2 else f"{len(names)} series"
        lines = [f"{subject} {returns}{series} in {about.data['file']}"]
    if about.observations and "sample_tau" in record:
        lines.append(
            f"{about.observations:,} observations, sample tau-b {record['sample_tau']:.6f}, "
            f"sample rho {record['sample_rho']:.6f}"
        )
    if not about.follows_data:
        lines.append(", ".join(map(short_spec, about.setting_words().values())))
    return [line if len(line) <= 200 else line[:197] + "..." for line in lines if line]


def _table(run: xr.Dataset) -> None:
    dims = [str(dim) for dim in run["tau"].dims]
    names = [name for name in per_time(run) if run[name].dims == run["tau"].dims]
    if Provenance(run).follows_data:  # the verdict speaks for these, and sampling error is larger
        names = [name for name in names if name not in _ROUGH]
    shape = run["tau"].shape
    if len(dims) > 1:  # a sweep: each member at its first and last time
        chosen = spread_rows(int(np.prod(shape[:-1])))
        flat = [m * shape[-1] + k for m in chosen for k in sorted({0, shape[-1] - 1})]
    else:
        flat = spread_rows(run["tau"].size)
    places = [np.unravel_index(index, shape) for index in flat]
    for most in _DIGITS:
        rows = [
            [run[dim].values[at] for dim, at in zip(dims, place, strict=True)]
            + [cell(run[name].values[place], 3 if name in _ROUGH else most) for name in names]
            for place in places
        ]
        if fits(dims + names, rows):
            break
    say_table(dims + names, rows, len(dims))
    if len(rows) < run["tau"].size:
        say(f"({len(rows)} of {run['tau'].size:,} rows; --json gives them all)")


def _ends_of_pairs(run: xr.Dataset, chosen: list[int]) -> tuple[list[str], list[list[Any]]]:
    """Each pair's measures at the first and the last time."""
    names = [name for name in per_time(run) if "pair" in run[name].dims and name not in _ROUGH]
    columns = [run[name].transpose("pair", "time").values for name in names]
    return ["time", *names], [
        [pair, run["time"].values[k], *(cell(x[pair, k], 6) for x in columns)]
        for pair in chosen
        for k in sorted({0, run.sizes["time"] - 1})
    ]


def _extremes_of_pairs(run: xr.Dataset, chosen: list[int]) -> tuple[list[str], list[list[Any]]]:
    """Each pair's latest, lowest and highest tau, with their times."""
    rows, times = [], run["time"].values
    for pair, tau in zip(chosen, run["tau"].transpose("pair", "time").values[chosen], strict=True):
        places = np.flatnonzero(~np.isnan(tau))[-1], np.nanargmin(tau), np.nanargmax(tau)
        rows.append([pair, *(x for k in places for x in (f"{tau[k]:.4f}", times[k]))])
    return ["latest tau", "at", "lowest", "at", "highest", "at"], rows


def _pair_table(run: xr.Dataset) -> None:
    """All the pairs that have values, or of many, those that are most dependent on average."""
    names, strength = pair_names(run), abs(run["tau"]).mean("time").values
    measured = np.flatnonzero(~np.isnan(strength))
    chosen = measured.tolist()
    if len(chosen) > _MOST_PAIRS:
        chosen = measured[np.argsort(-strength[measured], kind="stable")[:_MOST_PAIRS]].tolist()
    columns = _extremes_of_pairs if Provenance(run).follows_data else _ends_of_pairs
    header, rows = columns(run, chosen)
    say_table([*PAIR_COORDINATES, *header], [[*names[pair], *rest] for pair, *rest in rows])
    if len(chosen) < len(names):
        say(f"(the {len(chosen)} most dependent of {len(names):,} pairs; --json gives them all)")


def _member(note: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {cell(x)}" for key, x in note["at"].items() if key != "time")


def _listed(heading: str, entries: list[str]) -> list[str]:
    more = [f"and {len(entries) - 5} more; --json gives them all"] * (len(entries) > 5)
    return [heading, *(f"  {entry}" for entry in entries[:5] + more)]


def _never_overlap(pairs: list[list[Any]]) -> list[str]:
    """Every such pair, under the series that has the most of them."""
    lines = [f"{len(pairs):,} pair(s) never overlap:"] * bool(pairs)
    while pairs:
        [(name, _)] = Counter(name for pair in pairs for name in pair).most_common(1)
        others = ", ".join(str(pair[pair[0] == name]) for pair in pairs if name in pair)
        lines += textwrap.wrap(
            f"{name} with {others}",
            100,
            initial_indent="  ",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
        pairs = [pair for pair in pairs if name not in pair]
    return lines


def _past_dependence(run: xr.Dataset, about: Provenance) -> list[str]:
    """One line, if a run goes on long after there is anything left to see."""
    names = ["tau", "rho", "l2_distance"]
    if about.kind != "run" or not all(name in run and "time" in run[name].dims for name in names):
        return []
    order = np.argsort(elapsed := about.elapsed())
    sizes = np.abs([run[name].transpose(..., "time").values for name in names])
    sizes = sizes.reshape(-1, max(len(order), 1)).max(axis=0, initial=0)[order]
    if not len(order) or not sizes[-1] < _GONE or (sizes[0] < _FAINT and not elapsed.min()):
        return []
    time = run["time"].values[order[np.flatnonzero(sizes >= _FAINT).max(initial=-1) + 1]]
    when = f"from t = {time:g} on" if about.maturity is None else f"until t = {time:g}"
    return [f"The run goes far past all dependence: {when}, tau and rho are below {_FAINT:g}."]


def _verdicts(run: xr.Dataset) -> list[str]:
    lines, about = [], Provenance(run)
    found, failures = violations(run), about.failures
    members = (
        math.prod(n for dim, n in run["tau"].sizes.items() if dim != "time") if "tau" in run else 1
    )
    if found and about.kind == "sweep":
        places = map(_member, about.violations)
        entries = [f"{place}: first {step}" for place, step in zip(places, found, strict=True)]
        lines += _listed(f"Check FAILED in {len(found)} of {members} members:", entries)
    elif found:
        first = first_violation(run)
        lines.append(f"Check FAILED on the way to {len(found)} frame(s); first {first}.")
    elif "min_volume" in run and run["min_volume"].notnull().any():
        least = float(run["min_volume"].min())
        outcome = "passed at every step" if least >= -TOLERANCE else "FAILED"
        figures = f"smallest volume {least:.3g}, tolerance {TOLERANCE:g}"
        scope = " of the members that did not fail" * bool(failures)
        axes = max(2, sum(bool(re.fullmatch(r"u\d", str(dim))) for dim in run.coords))
        lines.append(f"{axes}-increasing check{scope}: {outcome} ({figures}).")
    if failures:
        entries = [f"{_member(note)}: {note['reason']}" for note in failures]
        lines += _listed(f"{len(failures)} of {members} members FAILED:", entries)
    under_heat = "flow" not in (*about.settings, *run.dims)
    if {"lower_tail", "upper_tail"} & set(run.data_vars) and under_heat:
        lines.append("Tail dependence is 0 as soon as the flow starts; lambda(Q) fades gradually.")
    if about.idle_target:
        lines.append("The target has no effect without a pull; give its rate, such as --pull 10.")
    lines += _past_dependence(run, about)
    lines += _never_overlap(about.never_overlap)
    if about.unfinished:
        lines.append(f"UNFINISHED: {about.unfinished}. `evolve resume` completes it.")
    return lines


def report(run: xr.Dataset, in_json: bool | None, preface: str = "") -> None:
    """Print a trajectory. `preface` says what was read, in place of the line naming the data."""
    if in_json:
        for name in per_time(run):
            if name.startswith("es_") and np.isinf(run[name]).any():
                tell(f"{name} is infinite, which JSON shows as null: the loss has no mean.")
        say_json(as_json(run))
        return
    heading = _heading(Provenance(run))
    say("\n".join([preface, *heading[1:]] if preface else heading))
    if "tau" in run and "time" in run["tau"].dims and run["tau"].size:
        say()
        (_pair_table if run["tau"].ndim == 2 and pair_names(run) else _table)(run)
    if Provenance(run).follows_data and "tau" in run:
        from evolve.analysis.findings import findings

        say("\n" + "\n".join(findings(run)))
    elif "loss" not in run.dims and (sentences := loss_sentences(run)):
        say("\n" + "\n".join(sentences))
    if verdicts := _verdicts(run):
        say("\n" + "\n".join(verdicts))
