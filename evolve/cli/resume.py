"""`evolve resume`."""

from typing import Annotated

from evolve.cli import options as o
from evolve.cli import sources
from evolve.cli.output import on_terminal


def resume(
    archive: o.Archive,
    on_violation: Annotated[
        str | None, o.flag("--on-violation", "raise|warn", "At a failed check (as it was begun).")
    ] = None,
    workers: Annotated[int | None, o.flag("--workers", "N", "For a sweep: cores (all).")] = None,
    scheduler: Annotated[
        str | None, o.flag("--scheduler", "ADDRESS", "For a sweep: a Dask cluster.")
    ] = None,
    json: o.Json = None,
) -> int:
    """Complete a run or a sweep that was stopped.

    The archive is all that it needs. What is finished is kept, and not solved again. An
    experiment file stands for its output.
    """
    import evolve
    from evolve.cli.summary import report
    from evolve.experiments.sweeps.sweep import failures

    with evolve.resume(
        sources.written(archive),
        on_violation=on_violation,
        workers=workers,
        scheduler=scheduler,
        progress=on_terminal(),
    ) as result:
        report(result, json)
    return 1 if failures(result) else 0
