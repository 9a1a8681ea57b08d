"""`evolve sweep`."""

from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import on_terminal
from evolve.cli.run import check_outputs, deliver
from evolve.errors import InputError

Workers = Annotated[int | None, o.flag("--workers", "N", "Cores of this machine to use (all).")]
Scheduler = Annotated[
    str | None, o.flag("--scheduler", "ADDRESS", "Run on the Dask cluster at this address.")
]


@o.with_flags(o.solving(), o.writing())
def sweep(
    file: Annotated[str, o.argument("EXPERIMENT", "A .toml experiment with a [sweep] table.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    **flags: Any,
) -> int:
    """Run every combination of the lists in an experiment file.

    Each list under [sweep] fills a {placeholder} in the source, or varies a setting such as dt.
    Flags override the file. If a member fails, the rest finish and the exit status is 1.
    """
    if not file.lower().endswith(".toml"):
        raise InputError(f"{file} is not an experiment file; give a .toml with a [sweep] table.")
    from evolve.experiments.file import Experiment
    from evolve.experiments.sweeps.sweep import conduct, failures

    experiment = Experiment.of(file, **flags)
    store, replacing = experiment.get("output") or None, experiment.get("overwrite", False)
    check_outputs(experiment)
    if not store and not experiment.get("plot"):
        experiment.settings["surfaces"] = False  # nothing would read them
    with conduct(
        experiment, store, replacing, workers, scheduler, progress=on_terminal()
    ) as result:
        deliver(experiment, result)
    return 1 if failures(result) else 0
