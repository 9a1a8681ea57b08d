"""`evolve rates`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal, say, say_json, say_table, tell
from evolve.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from evolve.flows.flow import Flow

Level = Annotated[
    float | None, o.flag("--level", "X", "Also find when tau and rho first fall to X.")
]

_QUANTITIES = ("tau", "rho", "l2_distance")


def _study(run: "xr.Dataset", level: float | None) -> dict[str, Any]:
    import evolve

    result = evolve.decay(run).to_dict()
    if level is not None:
        times = {name: evolve.time_to_level(run, level, name) for name in _QUANTITIES[:2]}
        result |= {"level": level, "time_to_level": times}
    return result


def _failures(result: dict[str, Any]) -> list[str]:
    return [
        f"{name} fails at t = {check['time']:.9g}"
        for name, check in result["checks"].items()
        if not check["holds"]
    ]


def _say_rates(result: dict[str, Any], flow: "Flow") -> None:
    rows = []
    for name in _QUANTITIES:
        rate = result[name]
        fitted = rate["status"] if rate["fitted"] is None else rate["fitted"]
        multiple = rate["predicted"] and flow.rate_text(rate["predicted"])
        row = [name, fitted, cell(rate["uncertainty"], 2), rate["predicted"], multiple]
        row += [cell(rate["amplitude"], 6), cell(rate["half_life"], 6)]
        rows.append([*row, rate["window"] and "{:.4g} to {:.4g}".format(*rate["window"])])
    say_table(["", "fitted", "+-", "predicted", "", "amplitude", "half-life", "window"], rows)
    short = [result[name] for name in _QUANTITIES if result[name]["status"] == "too short"]
    if short and result["ok"]:
        enough = 5 / min(rate["predicted"] for rate in short)
        say(
            "The run is too short, or has too few frames, to show every rate. Most starts need "
            f"20 frames\nover a time of {enough:.2g}; a very small slowest mode needs longer."
        )


def _say_levels(result: dict[str, Any], maturity: float | None) -> None:
    for name, time in result["time_to_level"].items():
        when = f"first falls to {result['level']:g} at t = {time:.12g}"
        if time == 0:
            when = f"starts at {result['level']:g} or nearer to zero"
        elif time == math.inf:
            when = f"never falls to {result['level']:g}"
        elif maturity is not None:
            when += f", which is the run's time {maturity - time:.12g}"
        say(f"{name} {when}.")


def _say_run(run: "xr.Dataset", result: dict[str, Any]) -> None:
    from evolve.driver.origin import flow_of
    from evolve.trajectory.provenance import Provenance

    about = Provenance(run)
    maturity = about.maturity
    _say_rates(result, flow_of(run))
    if maturity is not None:
        say(f"Rates, windows and t are in time to the maturity {maturity:g}.")
    if "scheme" in about.settings:
        say("The uncertainties and the checks allow for the error of the finite differences.")
    say(f"\nTheorem: A = {result['A']:.10g}, B = {result['B']:.10g}, with D = C - uv.")
    rows = [
        [name, check["statement"], "holds" if check["holds"] else "FAILS"]
        for name, check in result["checks"].items()
    ]
    say_table(["check", "statement", f"over {run.sizes['time']:,} frame(s)"], rows)
    if "level" in result:
        say()
        _say_levels(result, maturity)


def _say_sweep(members: list[dict[str, Any]]) -> None:
    def row(member: dict[str, Any]) -> list[Any]:
        rates = [member[name]["fitted"] or member[name]["status"] for name in _QUANTITIES]
        times = ["never" if t == math.inf else t for t in member.get("time_to_level", {}).values()]
        return [*member["at"].values(), *rates, *times, "hold" if member["ok"] else "FAIL"]

    first = members[0]
    levels = [f"{name} at {first['level']:g}" for name in first.get("time_to_level", ())]
    header = [*first["at"], *(f"{name} rate" for name in _QUANTITIES), *levels, "checks"]
    say_table(header, [row(member) for member in members])


def _of_sweep(sweep: "xr.Dataset", level: float | None) -> tuple[dict[str, Any], list[str]]:
    """The result for a sweep, and its failures in words."""
    from evolve.progress import progress_bar
    from evolve.trajectory.members import members

    count, found = sweep["tau"].size // sweep.sizes["time"], []
    with progress_bar("Fitting", count, on_terminal()) as advance:
        for at, run in members(sweep):
            found.append({"at": at} | _study(run, level))
            advance(len(found))
    if not found:
        raise InputError("no member of this sweep has finished; `evolve show` says why.")
    failures = [
        f"{failure} for " + ", ".join(f"{key} = {cell(x)}" for key, x in member["at"].items())
        for member in found
        for failure in _failures(member)
    ]
    return {"members": found, "skipped": count - len(found), "ok": not failures}, failures


def rates(archive: o.Archive, level: Level = None, json: o.Json = None) -> int:
    """Fit the decay rates of a run or a sweep, and test the theorem.

    For tau, rho and the L2 distance, prints the rate fitted from the frames beside the one that
    the start's sine coefficients predict. Exits 1 if a frame breaks a bound.
    """
    import evolve
    from evolve.analysis.decay.crossing import as_level
    from evolve.trajectory.provenance import Provenance

    level = None if level is None else as_level(level)
    with evolve.load(archive) as run:
        if Provenance(run).kind == "sweep":
            result, failures = _of_sweep(run, level)
        else:
            result = _study(run, level)
            failures = _failures(result)
        if json:
            say_json(result)
        elif "members" in result:
            _say_sweep(result["members"])
            if result["skipped"]:
                say(f"{result['skipped']} failed or unfinished member(s) left out.")
        else:
            _say_run(run, result)
    if failures:
        more = f", and {len(failures) - 1} more check(s) fail" * (len(failures) > 1)
        tell(f"error: {failures[0]}{more}; the trajectory is not the flow of its start.")
    return 1 if failures else 0
