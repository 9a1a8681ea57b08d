"""What a report says of a trajectory: its checks and its rates, as tables of plain text."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from evolve.analysis.decay.rates import FITTED, NOT_EXPONENTIAL, Decay, Rate
from evolve.copulas.validity import TOLERANCE
from evolve.driver.origin import flow_of
from evolve.flows.flow import Flow
from evolve.plots.charts.studies import QUANTITIES, Studied
from evolve.plots.comparison import Runs
from evolve.plots.text import measure_name, rate_text
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import violations
from evolve.trajectory.words import member_name

HOLDS, FAILS = "holds", "FAILS"
_MOST_PROBLEMS = 20


class Table(NamedTuple):
    """A table whose first row names its columns."""

    title: str
    rows: list[list[str]]


def _validity(wholes: list[xr.Dataset]) -> list[str]:
    found = [step.volume for run in wholes for step in violations(run)]
    # A member of a sweep that failed has no tau, and no volume.
    solved = [run["min_volume"].where(run["tau"].notnull(), np.inf).values for run in wholes]
    least = float(np.min([*(volumes.min(initial=np.inf) for volumes in solved), *found]))
    statement = f"every step is a copula: smallest volume {least:.3g}, tolerance {TOLERANCE:g}"
    return ["two_increasing", statement, HOLDS if least >= -TOLERANCE and not found else FAILS]


def _problems(abouts: list[Provenance]) -> list[list[str]]:
    rows = []
    for note in (note for about in abouts for note in about.violations + about.failures):
        place = note["at"] | ({"time": note["time"]} if "time" in note else {})
        rows.append([member_name(place), note["reason"]])
    more = len(rows) - _MOST_PROBLEMS
    return rows[:_MOST_PROBLEMS] + [[f"and {more} more", ""]] * (more > 0)


def _fitted(rate: Rate) -> str:
    """With one digit more than its uncertainty leaves sure."""
    if rate.fitted is None:
        return rate.status
    if rate.status == NOT_EXPONENTIAL:
        return f"{rate.status}; last slope {rate.fitted:.3g}"
    ratio = abs(rate.fitted) / rate.uncertainty if rate.uncertainty else np.inf
    digits = int(np.clip(np.log10(max(ratio, 1)) + 2, 2, 10))
    return f"{rate.fitted:.{digits}g} ± {rate.uncertainty:.1g}"


def _predicted(rate: Rate, flow: Flow) -> str:
    if not rate.predicted:
        return "-"
    natural = rate_text(rate.predicted, flow)
    return f"{rate.predicted:.10g}" + f" = {natural}" * (natural != f"{rate.predicted:.6g}")


def _rates(found: Decay, flow: Flow) -> Table:
    pulled = found["tau"].limit is not None
    rows = [["", *["limit"] * pulled, "fitted", "predicted", "half-life"]]
    for name in QUANTITIES:
        rate, label = found[name], measure_name(name)
        limit = [f"{rate.limit or 0:.6g}"] * pulled
        half_life = f"{rate.half_life:.4g}" if rate.status == FITTED else "-"
        rows.append([label, *limit, _fitted(rate), _predicted(rate, flow), half_life])
    return Table("Rates of approach to the limit" if pulled else "Rates of decay", rows)


def _members(studied: Studied, count: int) -> Table:
    rows = [["member", *map(measure_name, QUANTITIES), "predicted for τ", "checks"]]
    for (name, run, _), found in studied:
        rates = [_fitted(found[quantity]) for quantity in QUANTITIES]
        rates.append(_predicted(found["tau"], flow_of(run)))
        rows.append([name, *rates, HOLDS if found.ok else FAILS])
    some = f" of {len(studied)} of the {count} members; evolve rates gives them all"
    return Table("Fitted rates" + some * (len(studied) < count), rows)


def tables(runs: Runs, studied: Studied) -> list[Table]:
    """`studied` are those of the runs whose decay was measured."""
    abouts, checked = (
        list(map(Provenance, runs.wholes)),
        [x for x in runs.wholes if "min_volume" in x],
    )
    checks, more, title = [_validity(checked)] if checked else [], [], "Checks"
    if studied and len(runs.members) > 1:
        more.append(_members(studied, len(runs.members)))
    elif studied:
        member, found = studied[0]
        title += f", with D = C − uv, A = {found.A:.6g} and B = {found.B:.6g}"
        checks += [
            [name, verdict.statement, HOLDS if verdict.holds else FAILS]
            for name, verdict in found.checks.items()
            if name != "two_increasing"
        ]
        more.append(_rates(found, flow_of(member.run)))
    if any(about.unfinished or about.failures for about in abouts):
        checks.append(["complete", "all that was asked for has been solved", FAILS])
    if problems := _problems(abouts):
        more.insert(0, Table("What went wrong", [["where", "reason"], *problems]))
    return [Table(title, [["check", "statement", "verdict"], *checks])] * bool(checks) + more
