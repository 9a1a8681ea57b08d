"""What a report says of a trajectory: its checks and its rates, as tables of plain text."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from evolve.analysis.decay.rates import Decay, Rate
from evolve.copulas.validity import TOLERANCE
from evolve.driver.origin import flow_of
from evolve.flows.flow import Flow
from evolve.plots import style
from evolve.plots.charts.studies import Studied
from evolve.plots.sources import kind_of
from evolve.plots.text import member_name, rate_text
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import violations

HOLDS, FAILS = "holds", "FAILS"
_MOST_PROBLEMS = 20


class Table(NamedTuple):
    """A table whose first row names its columns."""

    title: str
    rows: list[list[str]]


def _validity(run: xr.Dataset) -> list[str]:
    volumes = run["min_volume"].values[~np.isnan(run["tau"].values)]
    least = float(volumes.min(initial=np.inf))
    holds = least >= -TOLERANCE and not violations(run)
    least = min([least, *(found.volume for found in violations(run))])
    statement = f"every step is a copula: smallest volume {least:.3g}, tolerance {TOLERANCE:g}"
    return ["two_increasing", statement, HOLDS if holds else FAILS]


def _problems(run: xr.Dataset) -> list[list[str]]:
    rows, about = [], Provenance(run)
    for note in about.violations + about.failures:
        place = note["at"] | ({"time": note["time"]} if "time" in note else {})
        rows.append([member_name(place), note["reason"]])
    more = len(rows) - _MOST_PROBLEMS
    return rows[:_MOST_PROBLEMS] + [[f"and {more} more", ""]] * (more > 0)


def _fitted(rate: Rate) -> str:
    return rate.status if rate.fitted is None else f"{rate.fitted:.10g} ± {rate.uncertainty:.1g}"


def _rates(found: Decay, flow: Flow) -> Table:
    rows = [["", "fitted", "predicted", "half-life"]]
    for name, label in style.NAMES.items():
        rate = found[name]
        predicted = rate.predicted and f"{rate.predicted:.10g} = {rate_text(rate.predicted, flow)}"
        half_life = rate.half_life and f"{rate.half_life:.6g}"
        rows.append([label, _fitted(rate), predicted or "-", half_life or "-"])
    return Table("Rates of decay", rows)


def _members(studied: Studied, count: int) -> Table:
    rows = [["member", *style.NAMES.values(), "checks"]]
    for name, _, found in studied:
        rates = [_fitted(found[quantity]) for quantity in style.NAMES]
        rows.append([name, *rates, HOLDS if found.ok else FAILS])
    some = f" of {len(studied)} of the {count} members; evolve rates gives them all"
    return Table("Fitted rates" + some * (len(studied) < count), rows)


def tables(run: xr.Dataset, studied: Studied, count: int) -> list[Table]:
    """`studied` are those of the trajectory's `count` runs whose decay was measured."""
    checks, more, title = [_validity(run)] if "min_volume" in run else [], [], "Checks"
    if studied and kind_of(run) == "sweep":
        more.append(_members(studied, count))
    elif studied:
        found = studied[0][2]
        title += f", with D = C − uv, A = {found.A:.6g} and B = {found.B:.6g}"
        checks += [
            [name, verdict.statement, HOLDS if verdict.holds else FAILS]
            for name, verdict in found.checks.items()
            if name != "two_increasing"
        ]
        more.append(_rates(found, flow_of(run)))
    if Provenance(run).unfinished or Provenance(run).failures:
        checks.append(["complete", "all that was asked for has been solved", FAILS])
    if problems := _problems(run):
        more.insert(0, Table("What went wrong", [["where", "reason"], *problems]))
    return [Table(title, [["check", "statement", "verdict"], *checks]), *more]
