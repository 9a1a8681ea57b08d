"""A trajectory of any kind, as a short table or as JSON."""

import json
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from evolve.cli.output import cell, say, say_json, say_table, spread_rows

if TYPE_CHECKING:
    import xarray as xr

_JSON_TEXT = ("settings", "violations", "failures", "data", "data_columns", "model")
_SETTINGS = {
    "solver": "{} solver",
    "scheme": "{}",
    "grid": "grid {}",
    "dt": "dt {:g}",
    "maturity": "backward from maturity {:g}",
}
_ROUGH = ("min_volume", "error")


def as_json(run: "xr.Dataset") -> dict[str, Any]:
    """The attributes, a list under each coordinate but u and v, and each per-time variable."""
    from evolve.driver.trajectory import per_time

    result = dict(run.attrs)
    for key in result.keys() & _JSON_TEXT:
        with suppress(TypeError, ValueError):  # a user's own text under one of these names
            result[key] = json.loads(result[key])
    result["finished"] = "unfinished" not in run.attrs
    result["dimensions"] = list(run["tau"].dims) if "tau" in run else ["time"]
    names = [name for name in run.coords if name not in ("u", "v")] + per_time(run)
    return result | {str(name): run[name].values for name in names}


def _settings(fixed: dict[str, Any]) -> str:
    parts = [form.format(fixed[key]) for key, form in _SETTINGS.items() if key in fixed]
    if (rates := list(fixed.get("diffusivity", (1, 1)))) != [1, 1]:
        parts.append("diffusivity {:g}, {:g}".format(*rates))
    return ", ".join(parts)


def _heading(run: "xr.Dataset") -> list[str]:
    attrs = run.attrs
    lines = [str(attrs.get("copula", "")).partition("(<")[0]]
    if "data_file" in attrs:
        columns = " and ".join(json.loads(attrs["data_columns"]))
        returns = "log returns of " * bool(json.loads(attrs.get("data", "{}")).get("returns"))
        subject = {
            "history": f"Windows of {attrs.get('window')}, {attrs.get('step')} apart, over",
            "dynamic": f"Dynamic {attrs.get('family')} copula of",
        }.get(attrs["kind"], "Empirical copula of")
        lines = [f"{subject} {returns}{columns} in {attrs['data_file']}"]
    if "sample_tau" in attrs:
        lines.append(
            f"{attrs['observations']:,} observations, sample tau-b {attrs['sample_tau']:.6f}, "
            f"sample rho {attrs['sample_rho']:.6f}"
        )
    if attrs.get("kind") in ("run", "sweep"):
        lines.append(_settings({key: x for key, x in attrs.items() if key not in run.dims}))
    return [line if len(line) <= 200 else line[:197] + "..." for line in lines if line]


def _table(run: "xr.Dataset") -> None:
    import numpy as np

    from evolve.driver.trajectory import per_time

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


def _verdicts(run: "xr.Dataset") -> list[str]:
    from evolve.copulas.validity import TOLERANCE
    from evolve.driver.violations import violations

    lines = []
    found, failures = violations(run), json.loads(run.attrs.get("failures", "[]"))
    members = (
        math.prod(n for dim, n in run["tau"].sizes.items() if dim != "time") if "tau" in run else 1
    )
    if found and run.attrs.get("kind") == "sweep":
        places = map(_member, json.loads(run.attrs["violations"]))
        entries = [f"{place}: first {first}" for place, first in zip(places, found, strict=True)]
        lines += _listed(f"Check FAILED in {len(found)} of {members} members:", entries)
    elif found:
        first = found[-1 if "maturity" in run.attrs else 0]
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
    if "unfinished" in run.attrs:
        lines.append(f"UNFINISHED: {run.attrs['unfinished']}. `evolve resume` completes it.")
    return lines


def report(run: "xr.Dataset", in_json: bool | None, preface: str = "") -> None:
    """Print a trajectory. `preface` says what was read, in place of the line naming the data."""
    if in_json:
        say_json(as_json(run))
        return
    heading = _heading(run)
    say("\n".join([preface, *heading[1:]] if preface else heading))
    if "tau" in run and "time" in run["tau"].dims and run["tau"].size:
        say()
        _table(run)
    if verdicts := _verdicts(run):
        say("\n" + "\n".join(verdicts))
