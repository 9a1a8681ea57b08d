"""`evolve.sweep`: every combination of some lists, as one dataset."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits
from evolve.errors import EvolveWarning, InputError, unknown
from evolve.experiments.file import Experiment, file_keys
from evolve.experiments.outputs import WRITING
from evolve.experiments.sweeps import cluster, members
from evolve.experiments.sweeps.jobs import Pool, jobs_of
from evolve.experiments.sweeps.workers import locally
from evolve.io.archive import notes, reading, schema, writing
from evolve.io.files import PathLike, destination
from evolve.numerics.arrays import Array, as_count, brief
from evolve.progress import progress_bar
from evolve.trajectory.provenance import Provenance

Keep = Callable[[int, Mapping[str, Array], notes.Note | None], None]

_NOT_SETTINGS = ("source", "no_surfaces", *WRITING)
_COPIES = 4  # of a member for each worker: in it, on its way, and waiting to be written


@contextmanager
def pool_for(
    blank: xr.Dataset, left: int, workers: int | None, scheduler: str | None, client: Any = None
) -> Iterator[Pool]:
    """Where to solve the members that are left: on a cluster, or on this machine."""
    if sum(choice is not None for choice in (workers, scheduler, client)) > 1:
        raise InputError("give only one of workers, scheduler and client.")
    each = sum(blank[name].nbytes for name in schema.record_variables(blank)) / blank["copula"].size
    limits.require_memory("one member", 2 * each, "use fewer frames, or leave out the surfaces")
    fitting = int(min(max(limits.available_memory() / (_COPIES * each), 1), left))
    if client is not None and not hasattr(client, "nthreads"):
        raise InputError(f"client must be a dask.distributed.Client, not {brief(client)}.")
    if client is not None or scheduler is not None:
        with nullcontext(client) if scheduler is None else cluster.connected(scheduler) as chosen:
            yield partial(cluster.on_cluster, client=chosen, most=fitting)
        return
    count = limits.usable_cores() if workers is None else as_count("workers", workers, 1)
    most = max(4 * limits.usable_cores(), 32)
    limits.require_within("the number of workers", min(count, left), most, "use one for each core")
    yield partial(locally, count=min(count, fitting))


def fill(
    blank: xr.Dataset,
    done: Array,
    keep: Keep,
    pool: Pool,
    progress: bool,
    on_violation: str | None = None,
) -> None:
    """Solve the members that are not done, and hand each to `keep`."""
    keys, records = blank["copula"].ndim, np.flatnonzero(~done)
    nothing = {
        name: np.broadcast_to(np.nan, blank[name].shape[keys:])
        for name in schema.record_variables(blank)
    }
    outcomes, violated = pool(jobs_of(blank, records, on_violation)), 0
    with closing(outcomes), progress_bar("Sweeping", len(done), progress) as advance:
        for count, outcome in enumerate(outcomes, len(done) - len(records) + 1):
            keep(outcome.record, outcome.values or nothing, outcome.note)
            violated += bool(outcome.values and outcome.note)
            advance(count)
    if violated:
        message = f"{violated} member(s) did not stay a copula; evolve.violations lists them."
        warnings.warn(message, EvolveWarning, stacklevel=4)


def _into_memory(blank: xr.Dataset, pool: Pool, progress: bool) -> xr.Dataset:
    shape, noted = blank["copula"].shape, {}
    arrays = {name: np.empty(blank[name].shape) for name in schema.record_variables(blank)}

    def keep(record: int, values: Mapping[str, Array], note: notes.Note | None) -> None:
        for name, array in arrays.items():
            array[np.unravel_index(record, shape)] = values[name]
        if note:
            noted[record] = note

    fill(blank, np.zeros(blank["copula"].size, bool), keep, pool, progress)
    result = blank.assign({name: blank[name].copy(False, array) for name, array in arrays.items()})
    return result.assign_attrs(notes.as_attributes(blank, schema.record_dims(blank), noted))


def conduct(
    experiment: Experiment,
    store: PathLike | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    client: Any = None,
    progress: bool = False,
) -> xr.Dataset:
    """`sweep`, for an experiment that is already read."""
    reading.require_not_stopped(store, overwrite)
    if store is None:
        way_out = "stream it to an archive with -o, or leave out the surfaces"
        admit = partial(limits.require_memory, "the sweep", way_out=way_out)
    else:
        admit = partial(schema.require_room, destination(store, overwrite))
    blank = members.blank(experiment, admit)
    if workers is scheduler is client is None:
        workers = experiment.get("workers")
    with pool_for(blank, blank["copula"].size, workers, scheduler, client) as pool:
        if store is None:
            return _into_memory(blank, pool, progress)
        with writing.stream(store, blank, overwrite) as writer:
            fill(blank, writer.done, writer.write, pool, progress)
    return reading.load(store)


def failures(result: xr.Dataset) -> int:
    """How many members of a sweep failed."""
    return len(Provenance(result).failures)


def sweep(
    source: PathLike,
    lists: Mapping[str, Any] | None = None,
    *,
    store: PathLike | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    progress: bool = False,
    **settings: Any,
) -> xr.Dataset:
    """Evolve a copula for every combination of the values in some lists.

    Parameters
    ----------
    source
        An experiment file with a [sweep] table, or a spec or the name of a data file with
        placeholders, such as ``"clayton(theta={theta})"``.
    lists
        The values of each placeholder, or of "solver", "scheme", "dt", "diffusivity",
        "maturity" or "grid". They replace a file's lists of the same names.
    store, overwrite
        As in `solve`. Without `store` nothing is written, whatever a file's `output` says.
    workers
        How many of this machine's cores to use; all by default.
    scheduler, client
        Run on Dask instead: the address of a scheduler, or a `dask.distributed.Client`.
    progress
        Show a bar on standard error.
    **settings
        `times`, or `until` and `steps`; the other settings of `solve`; and for data those of
        `read_pairs`. They override a file's.

    Returns
    -------
    xarray.Dataset
        The variables of `solve`, with one more dimension in front for each list, and each
        member's spec as `copula`. A member that fails is NaN, gives a warning, and is listed with
        its reason in the JSON of the attribute `failures`.

    Examples
    --------
    >>> found = sweep("fgm(theta={theta})", {"theta": [0.3, 0.9]}, times=[0, 0.1], workers=1)
    >>> found.rho.sel(time=0).values.round(12)
    array([0.1, 0.3])
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f'the source must be an experiment file or text such as "clayton(theta={{theta}})", '
            f"not {brief(source)}."
        )
    if not isinstance(lists, Mapping | None):
        raise InputError(f'lists must be a dict such as {{"theta": [1, 2]}}, not {brief(lists)}.')
    known = [key for key in file_keys() if key not in _NOT_SETTINGS]
    for key in settings.keys() - known:
        raise unknown("setting", key, known)
    experiment = Experiment.of(source, **settings)
    experiment = replace(experiment, sweep={**experiment.sweep, **(lists or {})})
    result = conduct(experiment, store, overwrite, workers, scheduler, client, progress)
    if failed := failures(result):
        message = f'{failed} member(s) failed; attrs["failures"] gives the reasons.'
        warnings.warn(message, EvolveWarning, stacklevel=2)
    return result
