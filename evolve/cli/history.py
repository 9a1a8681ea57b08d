"""`evolve history`."""

from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import on_terminal, say, tell
from evolve.cli.run import check_outputs, deliver
from evolve.cli.series import Step, Window, chosen, data_experiment, frame_options, store
from evolve.errors import InputError

if TYPE_CHECKING:
    from evolve.experiments.file import Experiment

Bootstrap = Annotated[
    int | None, o.flag("--bootstrap", "N", "Resamples for the bands, or 0 (500 up to four series).")
]
Level = Annotated[float | None, o.flag("--level", "P", "The confidence of the bands (0.95).")]
Seed = Annotated[int | None, o.flag("--seed", "N", "Seeds the resamples (0).")]
Block = Annotated[
    str | None, o.flag("--block", "N|auto", "Neighbours to resample together, as returns need (1).")
]
Test = Annotated[bool | None, o.flag("--test", None, "Test for a change of copula, and date it.")]
Append = Annotated[
    bool | None, o.flag("--append", None, "Add the new windows to the archive, with its settings.")
]


def _windows_line(run: Any) -> str:
    from evolve.trajectory.provenance import Provenance

    settings = Provenance(run).settings
    line = "{count:,} window(s) of {window:,} observations, {step:,} apart"
    if settings["bootstrap"]:
        line += "; {percent:g}% bands from {bootstrap:,} resamples"
        if block := settings.get("block"):
            line += " in automatic blocks" if block == "auto" else " in blocks of {block:,}"
    elif "pair" in run.dims:
        line += "; no bands (--bootstrap 500 draws them)"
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
    added = append_history(pairs, output, progress=on_terminal(), **chosen(experiment, *SETTINGS))
    if experiment.get("compress"):
        evolve.compress(output)
    rest = experiment.settings | {"output": None, "compress": None}
    with evolve.load(output) as run:
        deliver(replace(experiment, settings=rest), run, f"{pairs.summary()}\n{_windows_line(run)}")
    news = f"Added {added:,} window(s) to {output}." if added else f"No new window for {output}."
    (tell if experiment.get("json") else say)(news)


@o.with_flags(
    o.solving("grid", "surfaces", "track", "margins", "loss"), o.writing(), o.many, o.reading
)
def history(
    data: o.Data,
    window: Window = None,
    step: Step = None,
    bootstrap: Bootstrap = None,
    level: Level = None,
    seed: Seed = None,
    block: Block = None,
    test: Test = None,
    append: Append = None,
    **flags: Any,
) -> None:
    """Follow the dependence in data through rolling windows.

    Prints tau and rho, with confidence bands, at each window's last date (its row number where
    there are no dates). With --series it follows every pair, on the dates that both have.
    """
    given = o.given(locals())
    from evolve.setting import from_text
    from evolve.trajectory.settings import RUN

    if block is not None and block.strip().isdecimal():
        given["block"] = int(block)
    experiment = data_experiment(given | from_text(RUN, given))
    if append:
        return _append(experiment)
    import evolve
    from evolve.experiments.appending import SETTINGS

    check_outputs(experiment)
    pairs = experiment.data()
    run = evolve.history(pairs, progress=on_terminal(), **frame_options(experiment, *SETTINGS))
    store(experiment, run)
    deliver(experiment, run, f"{pairs.summary()}\n{_windows_line(run)}")
