"""`evolve history`, `evolve forecast` and `evolve dynamic`: dependence that moves with time."""

from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.app import app
from evolve.cli.output import cell, on_terminal, say, say_json, say_table, tell
from evolve.cli.run import check_outputs, deliver
from evolve.errors import InputError

if TYPE_CHECKING:
    from evolve.experiments.file import Experiment

Window = Annotated[int | None, o.flag("--window", "N", "Observations in a window (250).")]
Step = Annotated[int | None, o.flag("--step", "N", "Observations from one to the next (20).")]
Bootstrap = Annotated[
    int | None, o.flag("--bootstrap", "N", "Resamples for the bands, or 0 for none (1000).")
]
Level = Annotated[float | None, o.flag("--level", "P", "The confidence of the bands (0.95).")]
Seed = Annotated[int | None, o.flag("--seed", "N", "Seeds the resamples (0).")]
Append = Annotated[
    bool | None, o.flag("--append", None, "Add the new windows to the archive, with its settings.")
]


def _experiment(flags: dict[str, Any]) -> "Experiment":
    """The flags, once it is clear that they name a data file and outputs that can be written."""
    from evolve.experiments.file import Experiment, names_a_file
    from evolve.numerics.arrays import brief

    data = flags.pop("data")
    if not names_a_file(data) or data.lower().endswith(".toml"):
        raise InputError(f"{brief(data)} is not a data file; give a CSV, TSV, text or Excel file.")
    return Experiment.of(data, **flags)


def _given(experiment: "Experiment", *keys: str) -> dict[str, Any]:
    return {key: experiment.get(key) for key in keys if key in experiment.settings}


def _frame_options(experiment: "Experiment", *keys: str) -> dict[str, Any]:
    """The given settings of a trajectory, with no surfaces where nothing would read them."""
    unread = not experiment.get("output") and not experiment.get("plot")
    return _given(experiment, *keys) | ({"surfaces": False} if unread else {})


def _store(experiment: "Experiment", run: Any) -> None:
    import evolve

    if output := experiment.get("output"):
        evolve.save(run, output, overwrite=experiment.get("overwrite", False))


def _windows_line(run: Any) -> str:
    import json

    settings = json.loads(run.attrs["settings"])
    line = "{count:,} window(s) of {window:,} observations, {step:,} apart"
    if settings["bootstrap"]:
        line += "; {percent:g}% bands from {bootstrap:,} resamples"
    return line.format(count=run.sizes["time"], percent=100 * settings["level"], **settings)


def _append(experiment: "Experiment") -> None:
    from dataclasses import replace

    import evolve
    from evolve.experiments.appending import SETTINGS, append_history, read_as_before
    from evolve.io.files import destination

    if not (output := experiment.get("output")):
        raise InputError("--append needs the archive to add to; add -o OUT.h5.")
    check_outputs(replace(experiment, settings=experiment.settings | {"overwrite": True}))
    if figure := experiment.get("plot"):
        destination(figure, experiment.get("overwrite", False))
    pairs = read_as_before(experiment, output)
    added = append_history(pairs, output, progress=on_terminal(), **_given(experiment, *SETTINGS))
    if experiment.get("compress"):
        evolve.compress(output)
    rest = experiment.settings | {"output": None, "compress": None}
    with evolve.load(output) as run:
        deliver(replace(experiment, settings=rest), run, f"{pairs.summary()}\n{_windows_line(run)}")
    news = f"Added {added:,} window(s) to {output}." if added else f"No new window for {output}."
    (tell if experiment.get("json") else say)(news)


@app.command()
def history(
    data: o.Data,
    window: Window = None,
    step: Step = None,
    bootstrap: Bootstrap = None,
    level: Level = None,
    seed: Seed = None,
    grid: o.Grid = None,
    surfaces: o.Surfaces = None,
    output: o.Output = None,
    append: Append = None,
    overwrite: o.Overwrite = None,
    compress: o.Compress = None,
    plot: o.Plot = None,
    json: o.Json = None,
    columns: o.Columns = None,
    returns: o.Returns = None,
    date_column: o.DateColumn = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    separator: o.Separator = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
    table: o.Table = None,
) -> None:
    """Follow the dependence in data through rolling windows.

    Prints tau and rho, with bootstrap bands, at each window's last date (its row number where
    there are no dates).
    """
    experiment = _experiment(dict(locals()))
    if append:
        return _append(experiment)
    import evolve
    from evolve.experiments.appending import SETTINGS

    check_outputs(experiment)
    pairs = experiment.pairs()
    run = evolve.history(pairs, progress=on_terminal(), **_frame_options(experiment, *SETTINGS))
    _store(experiment, run)
    deliver(experiment, run, f"{pairs.summary()}\n{_windows_line(run)}")
