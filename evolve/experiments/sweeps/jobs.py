"""One member of a sweep as a job: plain data in and plain data out, with no file in between."""

import re
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from evolve import spec
from evolve.driver.plan import Plan
from evolve.driver.solve import execute
from evolve.errors import CheckError, InputError
from evolve.numerics.arrays import Array
from evolve.trajectory.members import member_settings
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.settings import restored
from evolve.trajectory.variables import arrays_of


@dataclass(frozen=True)
class Outcome:
    """The variables of a member, or None if it failed; and its failure or first violation."""

    record: int
    values: dict[str, Array] | None
    note: dict[str, Any] | None


@dataclass(frozen=True)
class Job:
    """All that a worker needs to solve the member with the number `record`."""

    record: int
    copula: str
    arrays: dict[str, Array]
    times: Array
    settings: dict[str, Any]

    def failed(self, reason: str) -> Outcome:
        """The outcome of this member, had it failed."""
        return Outcome(self.record, None, {"at": {}, "reason": " ".join(reason.split())})


Pool = Callable[[Iterator[Job]], Generator[Outcome, None, None]]
"""Solves jobs in any order, and takes only a few more than it has handed back."""


def perform(job: Job) -> Outcome:
    """Solve a member. Whatever goes wrong with it is its outcome, and stops no other."""
    try:
        plan = Plan.make(job.times, **restored(job.settings, job.arrays))
        run = execute(plan, spec.parse(job.copula, job.arrays), quiet=True)  # the sweep warns
    except (InputError, CheckError) as error:
        return job.failed(str(error))
    except Exception as error:
        return job.failed(f"{type(error).__name__}: {error}")
    values = {str(name): x.values for name, x in run.data_vars.items() if "time" in x.dims}
    found = Provenance(run).violations[:: plan.order.step]
    return Outcome(job.record, values, found[0] if found else None)


def jobs_of(sweep: xr.Dataset, records: Array, on_violation: str | None = None) -> Iterator[Job]:
    """The jobs for some members, from nothing but the dataset of their sweep."""
    specs, times = sweep["copula"].values.ravel(), sweep["time"].values
    settings, data = member_settings(sweep), arrays_of(sweep)
    changes = {"on_violation": on_violation} if on_violation else {}

    def job(record: int) -> Job:
        text = str(specs[record])
        named = re.findall(r"data_\d+", f"{text} {settings[record]}")
        arrays = {name: data[name] for name in named if name in data}
        return Job(record, text, arrays, times, settings[record] | changes)

    return map(job, records.tolist())
