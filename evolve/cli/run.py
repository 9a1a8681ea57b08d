"""`evolve run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from evolve.cli import options as o
from evolve.cli.output import on_terminal, say, tell
from evolve.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from evolve.experiments.file import Experiment

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
_REPORT = ".html"
_NOT_ARCHIVES = (".csv", ".tsv", ".txt", ".json", ".toml", ".xlsx", ".xls", ".gif", _REPORT)


def is_report(figure: str | None) -> bool:
    """Whether `--plot` names a page, and not a picture."""
    return Path(figure or "").suffix.lower() == _REPORT


def check_outputs(experiment: "Experiment", of_trajectory: bool = True) -> None:
    """Refuse, before any work, an archive or a figure that could not be written after it.

    The figure of a trajectory may be a report.
    """
    from evolve.io.files import destination

    output, figure = experiment.get("output"), experiment.get("plot")
    if experiment.get("compress") and not output:
        raise InputError("--compress needs an archive; add -o OUT.h5.")
    if output:
        from evolve.io.archive.reading import require_not_stopped

        require_not_stopped(output, experiment.get("overwrite", False))
    *others, last = suffixes = FIGURE_SUFFIXES + (_REPORT,) * of_trajectory
    if figure and Path(figure).suffix.lower() not in suffixes:
        endings = f"{', '.join(others)} or {last}"
        raise InputError(f"cannot draw {figure}: its name must end in {endings}.")
    paths = [destination(p, experiment.get("overwrite", False)) for p in (output, figure) if p]
    paths += {path.resolve() for path in experiment.files()}
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("the source, the archive and the figure need three different names.")
    if output and Path(output).suffix.lower() in (*FIGURE_SUFFIXES, *_NOT_ARCHIVES):
        raise InputError(
            f"-o writes an HDF5 archive, so {output} would not be what its name says; name it "
            "OUT.h5, and then use `evolve export` or `evolve plot`."
        )


def deliver(experiment: "Experiment", run: "xr.Dataset", preface: str = "") -> None:
    """Draw a finished trajectory and pack its archive as asked, then print it.

    Files come first, since printing may wait for ever on a reader such as a pager.
    """
    import evolve
    from evolve.cli.summary import report

    output, figure, in_json = (experiment.get(key) for key in ("output", "plot", "json"))
    try:
        overwrite = experiment.get("overwrite", False)
        if is_report(figure):
            evolve.plots.report(run, figure, overwrite=overwrite)
        elif figure:
            evolve.plots.save(evolve.plots.overview(run), figure, overwrite=overwrite)
        if experiment.get("compress"):
            run.close()
            evolve.compress(output)
    finally:  # a file that fails does not cost the numbers
        report(run, in_json, preface)
    if written := " and ".join(filter(None, (output, figure))):
        (tell if in_json else say)(f"Wrote {written}.")


@o.with_flags(o.solving(), o.writing(), o.many, o.reading)
def run(source: o.Source, **flags: Any) -> None:
    """Evolve a copula, checking every step.

    Prints tau(t) and rho(t). The keys of an experiment file are the long flags, and flags
    override it.
    """
    from evolve.driver.solve import execute
    from evolve.experiments.file import Experiment

    experiment = Experiment.of(source, **flags)
    check_outputs(experiment)
    plan, copula, pairs = experiment.prepared(experiment.get("output") or experiment.get("plot"))
    store, replacing = experiment.get("output"), experiment.get("overwrite", False)
    with execute(plan, copula, store, replacing, on_terminal()) as result:
        deliver(experiment, result, "" if pairs is None else pairs.summary())
