"""`evolve history`, `evolve forecast` and `evolve dynamic`: dependence that moves with time."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal, say, say_json, say_table, tell
from evolve.cli.run import check_outputs, deliver
from evolve.errors import DataError, EvolveWarning, InputError

if TYPE_CHECKING:
    from evolve.experiments.file import Experiment

Window = Annotated[int | None, o.flag("--window", "N", "Observations in a window (250).")]
Step = Annotated[int | None, o.flag("--step", "N", "Observations from one to the next (20).")]
Bootstrap = Annotated[
    int | None, o.flag("--bootstrap", "N", "Resamples for the bands, or 0 for none (500).")
]
Level = Annotated[float | None, o.flag("--level", "P", "The confidence of the bands (0.95).")]
Seed = Annotated[int | None, o.flag("--seed", "N", "Seeds the resamples (0).")]
Append = Annotated[
    bool | None, o.flag("--append", None, "Add the new windows to the archive, with its settings.")
]
Horizon = Annotated[
    int | None, o.flag("--horizon", "N", "Observations ahead that the forecast ends (one window).")
]
Family = Annotated[
    str | None, o.flag("--family", "NAME", "gaussian (default), student, clayton, gumbel or frank.")
]
Forcing = Annotated[
    str | None, o.flag("--forcing", "distance|product", "What moves it (distance: |u - v|).")
]
Lags = Annotated[int | None, o.flag("--lags", "N", "Past observations that move it (10).")]

_FADED = 10.0  # a time of the flow that stands for infinity: tau is below 1e-85 by then


def _experiment(flags: dict[str, Any]) -> "Experiment":
    """The flags, once it is clear that they name a data file and outputs that can be written."""
    from evolve.experiments.file import Experiment, names_a_file
    from evolve.numerics.arrays import brief

    # Of an experiment file only the data count: its other keys describe a run.
    named = Experiment.of(flags.pop("data"))
    if not names_a_file(data := named.get("source"), named.folder):
        raise InputError(f"{brief(data)} is not a data file; give a CSV, TSV, text or Excel file.")
    return Experiment(_given(named, "source", *o.READING) | flags, named.folder)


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
    from evolve.trajectory.provenance import Provenance

    settings = Provenance(run).settings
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


@o.with_flags(o.solving("grid", "surfaces"), o.writing(), o.reading)
def history(
    data: o.Data,
    window: Window = None,
    step: Step = None,
    bootstrap: Bootstrap = None,
    level: Level = None,
    seed: Seed = None,
    append: Append = None,
    **flags: Any,
) -> None:
    """Follow the dependence in data through rolling windows.

    Prints tau and rho, with bootstrap bands, at each window's last date (its row number where
    there are no dates).
    """
    experiment = _experiment(o.given(locals()))
    if append:
        return _append(experiment)
    import evolve
    from evolve.experiments.appending import SETTINGS

    check_outputs(experiment)
    pairs = experiment.pairs()
    run = evolve.history(pairs, progress=on_terminal(), **_frame_options(experiment, *SETTINGS))
    _store(experiment, run)
    deliver(experiment, run, f"{pairs.summary()}\n{_windows_line(run)}")


def _percent(gain: float, error: float) -> str:
    if gain != gain:
        return "-"
    return f"{100 * gain:+.1f}%" + (
        f" (standard error {100 * error:.1f})" if error == error else ""
    )


def _say_forecast(found: dict[str, Any], tested: Any) -> None:
    from evolve.trajectory.provenance import Provenance

    yearly = found["diffusivity_per_year"]
    say(
        f"\nForecast of the window of {found['window']:,} that ends {found['horizon']:,} "
        f"observations ahead, calibrated on {found['calibrated_on']:,} pair(s) of windows:\n"
        f"t = {found['t']:.4g}, a diffusivity of "
        f"{found['diffusivity']:.4g} an observation"
        + ("" if yearly is None else f" or {yearly:.4g} a year")
        + "\n"
    )
    rows = [[key, *(cell(x, 6) for x in found[key].values())] for key in ("latest", "forecast")]
    say_table(["", *found["latest"]], rows)
    if tested is None:
        return
    first, last = map(cell, tested["time"].values[[0, -1]])
    say(f"\nWalk-forward back-test of {tested.sizes['time']:,} forecast(s), {first} to {last}:\n")
    record = Provenance(tested).record
    rows = [["flow", cell(float(tested["flow"].mean()), 4), ""]]
    for rival in ("no_change", "independence"):
        gain = _percent(*(record[f"gain_over_{rival}{end}"] for end in ("", "_se")))
        rows.append([rival.replace("_", " "), cell(float(tested[rival].mean()), 4), gain])
    say_table(["forecast", "mean squared L2 error", "saved by the flow"], rows)


@o.with_flags(o.solving("grid"), o.writing("output", "overwrite", "json"), o.reading)
def forecast(
    data: o.Data,
    window: Window = None,
    step: Step = None,
    horizon: Horizon = None,
    **flags: Any,
) -> None:
    """Forecast the dependence in data, with a back-test.

    Evolves the latest window at the diffusivity that the past suggests, and compares such
    forecasts, walking forward, with "no change" and "independence". The archive is the run from
    the latest window to the forecast.
    """
    experiment = _experiment(o.given(locals()))
    import evolve
    from evolve.cli.summary import as_json
    from evolve.driver.plan import Plan
    from evolve.driver.solve import execute

    output, overwrite, json = map(experiment.get, ("output", "overwrite", "json"))
    check_outputs(experiment)
    Plan.make([0], **_given(experiment, "grid"))
    pairs, design = experiment.pairs(), _given(experiment, "window", "step", "horizon")
    result = evolve.forecast(pairs, progress=on_terminal(), **design)
    try:
        with warnings.catch_warnings(action="ignore", category=EvolveWarning):  # just given
            tested = evolve.backtest(pairs, progress=on_terminal(), **design)
    except DataError as error:
        tested = None
        warnings.warn(f"the forecast is untested: {error}", EvolveWarning, stacklevel=1)
    found = {key: x for key, x in vars(result).items() if key != "copula"}
    for key, copula in (("latest", result.latest), ("forecast", result.copula)):
        measures = copula.kendall_tau(), copula.spearman_rho(), copula.l2_distance()
        found[key] = dict(zip(("tau", "rho", "l2_distance"), measures, strict=True))
    if output:
        plan = Plan.make(sorted({0, min(result.t, _FADED)}), **_given(experiment, "grid"))
        execute(plan, result.latest, output, bool(overwrite)).close()
    if json:
        record = {"data": pairs.provenance(), "observations": len(pairs)}
        say_json(record | found | {"backtest": None if tested is None else as_json(tested)})
    else:
        say(pairs.summary())
        _say_forecast(found, tested)
    if output:
        (tell if json else say)(f"Wrote {output}.")


def _model_lines(model: Any) -> str:
    lines = [
        f"Dynamic {model.family} copula, forced by the {model.forcing} over {model.lags} lag(s)"
    ]
    for name, value in model.parameters.items():
        error = cell(model.standard_errors[name], 2)
        lines.append(f"  {name:<6} {cell(value, 6):<12} standard error {error}")
    lines.append(
        f"loglik {model.loglik:.2f} ({model.static_loglik:.2f} with a fixed parameter), "
        f"AIC {model.aic:.2f}"
    )
    return "\n".join(lines)


@o.with_flags(o.solving("surfaces"), o.writing(), o.reading)
def dynamic(
    data: o.Data,
    family: Family = None,
    forcing: Forcing = None,
    lags: Lags = None,
    step: Step = None,
    grid: Annotated[int | None, o.flag("--grid", "N", "Cells along each axis (64).")] = None,
    **flags: Any,
) -> None:
    """Fit a copula whose parameter moves with the data.

    Patton's dynamic copula, by pseudo-likelihood. Prints its parameters, and its tau and rho
    through time.
    """
    experiment = _experiment(o.given(locals()))
    import evolve

    check_outputs(experiment)
    pairs = experiment.pairs()
    model = evolve.Dynamic.fit(pairs, **_given(experiment, "family", "forcing", "lags"))
    options = _frame_options(experiment, "step", "grid", "surfaces")
    run = model.trajectory(pairs, progress=on_terminal(), **options)
    _store(experiment, run)
    deliver(experiment, run, f"{pairs.summary()}\n{_model_lines(model)}")
