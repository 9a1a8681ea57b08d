"""`evolve rates`."""

import math
import textwrap
from collections.abc import Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import WIDTH, cell, on_terminal, say, say_json, say_table, tell
from evolve.cli.sources import trajectories
from evolve.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from evolve.flows.flow import Flow

Sources = Annotated[
    list[str],
    o.argument("SOURCE...", "Archives, specs, data or experiment files; several are compared."),
]
Level = Annotated[float | None, o.flag("--level", "X", "Also find when tau and rho first reach X.")]

_QUANTITIES = ("tau", "rho", "l2_distance")
_SOLVING = (
    *("until", "steps", "spacing", "times", "maturity", "equation"),
    *("solver", "grid", "scheme", "dt"),
)
_DECAYS = 16  # times the slowest time of decay, for a source that does not say how long to run
_LONGEST_NAME = 60


def _study(run: "xr.Dataset", level: float | None) -> dict[str, Any]:
    import evolve

    result = evolve.decay(run).to_dict()
    if level is not None:
        times = {name: evolve.time_to_level(run, level, name) for name in _QUANTITIES[:2]}
        result |= {"level": level, "time_to_level": times}
    return result


def _until(time_of_decay: float) -> float:
    return float(f"{_DECAYS * time_of_decay:.1g}")


def _runs(whole: "xr.Dataset") -> tuple[int, Iterable[tuple[dict[str, Any], "xr.Dataset"]]]:
    """How many runs of two variables a trajectory is meant to hold; and each, with its place."""
    from evolve.analysis.decay.rates import pair_runs
    from evolve.trajectory.members import members
    from evolve.trajectory.pairs import pair_names
    from evolve.trajectory.provenance import Provenance

    if (kind := Provenance(whole).kind) == "sweep":
        return whole["tau"].size // whole.sizes["time"], members(whole)
    if kind == "run" and (pairs := pair_names(whole)):
        return len(pairs), (({"first": a, "second": b}, run) for (a, b), run in pair_runs(whole))
    return 1, [({}, whole)]


def _traits(source: str, run: "xr.Dataset") -> dict[str, Any]:
    """What may set a run apart from those of other sources."""
    from evolve.experiments.file import names_a_file
    from evolve.trajectory.provenance import Provenance
    from evolve.trajectory.settings import solving

    about, known = Provenance(run), solving()
    own = {key: about.settings.get(key, x.default) for key, x in known.items() if x.sweepable}
    own["diffusivity"] = ",".join(f"{k:g}" for k in dict.fromkeys(own["diffusivity"]))
    start = " and ".join(about.columns) or (about.spec or "").partition("(<")[0]
    said = start if names_a_file(source) else None  # a spec need not be said twice
    return {"copula": said} | own | {"until": float(about.elapsed().max())}


def _of_many(wholes: dict[str, "xr.Dataset"], level: float | None) -> dict[str, Any]:
    """Of several sources, of a sweep or of many variables. `at` tells the members apart."""
    from evolve.progress import progress_bar
    from evolve.trajectory.pairs import pair_names

    listed, found, traits = {name: _runs(whole) for name, whole in wholes.items()}, [], []
    count = sum(count for count, _ in listed.values())
    with progress_bar("Fitting", count, on_terminal()) as advance:
        for source, (_, runs) in listed.items():
            for at, run in runs:
                found.append({"at": at} | _study(run, level))
                traits.append({"source": source} | _traits(source, run))
                advance(len(found))
    if not found:
        raise InputError("no member of this sweep has finished; `evolve show` says why.")
    result = {"members": found, "skipped": count - len(found), "ok": all(x["ok"] for x in found)}
    if len(wholes) == 1:
        pairs = pair_names(*wholes.values())
        return result | ({"pairs": pairs} if pairs else {})
    differing = [key for key in traits[0] if len({str(each[key]) for each in traits}) > 1]
    for member, each in zip(found, traits, strict=True):
        member["at"] = {key: each[key] for key in differing} | member["at"]
    return result


def _say_rates(result: dict[str, Any], flow: "Flow") -> None:
    rows = []
    for name in _QUANTITIES:
        rate = result[name]
        fitted = rate["status"] if rate["fitted"] is None else rate["fitted"]
        multiple = rate["predicted"] and not flow.pull and flow.rate_text(rate["predicted"])
        row = [name, fitted, cell(rate["uncertainty"], 2), rate["predicted"], multiple or ""]
        row += [cell(rate["amplitude"], 6), cell(rate["half_life"], 6)]
        rows.append([*row, rate["window"] and "{:.4g} to {:.4g}".format(*rate["window"])])
    say_table(["", "fitted", "+-", "predicted", "", "amplitude", "half-life", "window"], rows)
    if result["limit"]:
        limits = ", ".join(f"{name} {x:.9g}" for name, x in result["limit"].items())
        say(f"These are rates of the distance from the limit:\n{limits}.")
        say("The pull leads to its target as diffused for a while, not to the target itself.")
    short = [result[name] for name in _QUANTITIES if result[name]["status"] == "too short"]
    if short and result["ok"]:
        enough = 5 / min(rate["predicted"] for rate in short)
        say(
            "The run is too short, or has too few frames, to show every rate. Most starts need "
            f"20 frames\nover a time of {enough:.2g}; a very small slowest mode needs longer."
        )


def _say_levels(result: dict[str, Any], maturity: float | None) -> None:
    for name, time in result["time_to_level"].items():
        reaches = f"{'reaches' if result['limit'] else 'falls to'} {result['level']:g}"
        when = f"first {reaches} at t = {time:.12g}"
        if time == 0:
            when = f"starts at {result['level']:g}" + " or nearer to zero" * (not result["limit"])
        elif time == math.inf:
            when = f"never {reaches}"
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
    if result["ok"]:
        say(textwrap.fill(result["verdict"], WIDTH))
    if "level" in result:
        say()
        _say_levels(result, maturity)


def _say_members(result: dict[str, Any]) -> None:
    members = result["members"]
    keys = list(dict.fromkeys(key for member in members for key in member["at"]))
    pulled = any(member["limit"] for member in members)

    def row(member: dict[str, Any]) -> list[Any]:
        names = [textwrap.shorten(cell(member["at"].get(key)), _LONGEST_NAME) for key in keys]
        own = [member[name] for name in _QUANTITIES]
        rates = [cell(x["fitted"], 8) if x["status"] == "fitted" else x["status"] for x in own]
        predicted = dict.fromkeys(cell(x["predicted"], 8) for x in own if x["predicted"])
        limit = [cell(own[0]["limit"], 8)] * pulled
        times = ["never" if t == math.inf else t for t in member.get("time_to_level", {}).values()]
        outcome = "hold" if member["ok"] else "FAIL"
        return [*names, *rates, ", ".join(predicted) or None, outcome, *limit, *times]

    first = members[0]
    header = [*keys, "tau rate", "rho rate", "L2 rate", "predicted", "checks"]
    levels = [f"{name} at {first['level']:g}" for name in first.get("time_to_level", ())]
    say_table(header + ["tau's limit"] * pulled + levels, list(map(row, members)), len(keys[:2]))
    for verdict in dict.fromkeys(x["verdict"] for x in members if x["ok"] and not x["exponential"]):
        say(textwrap.fill(verdict.partition(". ")[2], WIDTH))
    if result["skipped"]:
        say(f"{result['skipped']} failed or unfinished member(s) left out.")


def _failure(result: dict[str, Any]) -> str:
    """The first, in words."""
    failed = [member for member in result.get("members", [result]) if not member["ok"]]
    place = ", ".join(f"{key} = {cell(x)}" for key, x in failed[0].get("at", {}).items())
    others = f" {len(failed) - 1} more run(s) fail." * (len(failed) > 1)
    return f"for {place}, " * bool(place) + failed[0]["verdict"] + others


@o.with_flags(o.solving(*_SOLVING), o.many, o.reading)
def rates(sources: Sources, level: Level = None, json: o.Json = None, **flags: Any) -> int:
    """Fit the decay rates of one run or of several, and test the theorem.

    For tau, rho and the L2 distance, prints the rate fitted from the frames beside the one that
    the start predicts. Several sources, a sweep or many variables give one table. A source that is
    no archive is evolved first, by default for long enough to show its rates. Exits 1 if a frame
    breaks a bound, or is not the flow of its start.
    """
    from evolve.analysis.decay.crossing import as_level

    level = None if level is None else as_level(level)
    names = list(dict.fromkeys(sources))
    with ExitStack() as stack:
        opened = trajectories(stack, names, flags, surfaces=False, until=_until)
        wholes = dict(zip(names, opened, strict=True))
        first, *others = wholes.values()
        alone = not others and set(first["tau"].dims if "tau" in first else ()) <= {"time"}
        result = _study(first, level) if alone else _of_many(wholes, level)
        if json:
            say_json(result)
        elif alone:
            _say_run(first, result)
        else:
            _say_members(result)
    if not result["ok"]:
        tell(f"error: {_failure(result)}")
    return 0 if result["ok"] else 1
