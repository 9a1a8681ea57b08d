"""A trajectory of any kind, as a short table or as JSON."""

import math
from typing import Any

import numpy as np
import xarray as xr

from evolve.cli.output import cell, say, say_json, say_table, spread_rows
from evolve.copulas.validity import TOLERANCE
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import per_time
from evolve.trajectory.violations import first_violation, violations

_ROUGH = ("min_volume", "error")


def as_json(run: xr.Dataset) -> dict[str, Any]:
    """The attributes, a list under each coordinate but u and v, and each per-time variable."""
    about = Provenance(run)
    result = about.record | {"finished": about.unfinished is None}
    result["dimensions"] = list(run["tau"].dims) if "tau" in run else ["time"]
    names = [name for name in run.coords if name not in ("u", "v")] + per_time(run)
    return result | {str(name): run[name].values for name in names}


def _heading(about: Provenance) -> list[str]:
    lines, record = [(about.spec or "").partition("(<")[0]], about.record
    if about.data:
        returns = "log returns of " * bool(about.data.get("returns"))
        subject = {
            "history": f"Windows of {record.get('window')}, {record.get('step')} apart, over",
            "dynamic": f"Dynamic {record.get('family')} copula of",
        }.get(about.kind, "Empirical copula of")
        lines = [f"{subject} {returns}{' and '.join(about.columns)} in {about.data['file']}"]
    if about.observations:
        lines.append(
            f"{about.observations:,} observations, sample tau-b {record['sample_tau']:.6f}, "
            f"sample rho {record['sample_rho']:.6f}"
        )
    if not about.follows_data:
        lines.append(", ".join(about.setting_words().values()))
    return [line if len(line) <= 200 else line[:197] + "..." for line in lines if line]


def _table(run: xr.Dataset) -> None:

    dims = [str(dim) for dim in run["tau"].dims]
    names = [name for name in per_time(run) if run[name].dims == run["tau"].dims]
    digits = {name: 3 if name in _ROUGH else 10 if len(names) < 7 else 6 for name in names}
    shape = run["tau"].shape
    if len(dims) > 1:  # a sweep: each member at its first and last time
        chosen = spread_rows(int(np.prod(shape[:-1])))
        flat = [m * shape[-1] + k for m in chosen for k in sorted({0, shape[-1] - 1})]
    else:
        flat = spread_rows(run["tau"].size)
    rows = []
    for place in (np.unravel_index(index, shape) for index in flat):
        row = [run[dim].values[at] for dim, at in zip(dims, place, strict=True)]
        rows.append(row + [cell(run[name].values[place], digits[name]) for name in names])
    say_table(dims + names, rows)
    if len(rows) < run["tau"].size:
        say(f"({len(rows)} of {run['tau'].size:,} rows; --json gives them all)")


def _member(note: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {cell(x)}" for key, x in note["at"].items() if key != "time")


def _listed(heading: str, entries: list[str]) -> list[str]:
    more = [f"and {len(entries) - 5} more; --json gives them all"] * (len(entries) > 5)
    return [heading, *(f"  {entry}" for entry in entries[:5] + more)]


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
        lines.append(f"2-increasing check{scope}: {outcome} ({figures}).")
    if failures:
        entries = [f"{_member(note)}: {note['reason']}" for note in failures]
        lines += _listed(f"{len(failures)} of {members} members FAILED:", entries)
    if {"lower_tail", "upper_tail"} & set(run.data_vars):
        lines.append("Tail dependence is 0 as soon as the flow starts; lambda(Q) fades gradually.")
    if about.change:
        from evolve.analysis.inference.change import in_words

        lines.append(in_words(about.change))
    if about.unfinished:
        lines.append(f"UNFINISHED: {about.unfinished}. `evolve resume` completes it.")
    return lines


def report(run: xr.Dataset, in_json: bool | None, preface: str = "") -> None:
    """Print a trajectory. `preface` says what was read, in place of the line naming the data."""
    if in_json:
        say_json(as_json(run))
        return
    heading = _heading(Provenance(run))
    say("\n".join([preface, *heading[1:]] if preface else heading))
    if "tau" in run and "time" in run["tau"].dims and run["tau"].size:
        say()
        _table(run)
    if verdicts := _verdicts(run):
        say("\n" + "\n".join(verdicts))
