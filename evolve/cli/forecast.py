"""`evolve forecast`."""

import math
import warnings
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal, say, say_json, say_table, tell
from evolve.cli.run import check_outputs, is_report
from evolve.cli.series import Step, Window, chosen, data_experiment, store
from evolve.errors import DataError, EvolveWarning

if TYPE_CHECKING:
    from evolve.analysis.forecasting.forecast import Forecast

Horizon = Annotated[
    int | None, o.flag("--horizon", "N", "Observations ahead that the forecast ends (one window).")
]
Target = Annotated[
    str | None, o.flag("--target", "history|SOURCE", "Pull towards all earlier data, or a copula.")
]

_OF_THE_RUN = ("grid", "track", "margins", "loss")


def _percent(gain: float, error: float) -> str:
    if gain != gain:
        return "-"
    return f"{100 * gain:+.1f}%" + (f" ({100 * error:.1f})" if error == error else "")


def _measures(found: "Forecast", run: Any) -> dict[str, dict[str, float]]:
    """With the `error` of tau, rho and the L2 distance, and what any `run` tracked."""
    from evolve.copulas.measures.dependence import measure
    from evolve.trajectory.variables import tracked_in

    with warnings.catch_warnings():
        stated = "(Kendall's tau|Spearman's rho|the L2 distance) of .* may be off by"
        warnings.filterwarnings("ignore", stated, EvolveWarning)
        measures = found.measures()
    for name, copula, frame in (("latest", found.latest, 0), ("forecast", found.copula, -1)):
        measures[name]["error"] = max(measure(copula, key).error for key in ("tau", "rho", "l2"))
        if run is not None:
            measures[name] |= {key: float(run[key][frame]) for key in tracked_in(run)}
    return measures


def _say_forecast(found: "Forecast", run: Any) -> None:
    from evolve.trajectory.losses import loss_sentences

    yearly = found.diffusivity_per_year
    say(
        f"\nForecast of the window of {found.window:,} that ends {found.horizon:,} "
        f"observations ahead, calibrated on {found.calibrated_on:,} pair(s) of windows:\n"
        f"the {found.flow} flow for t = {found.t:.4g}, a diffusivity of "
        f"{found.diffusivity:.4g} an observation"
        + ("" if yearly is None else f" or {yearly:.4g} a year")
    )
    if found.target is not None:
        drawn = -math.expm1(-found.pull * found.t) if found.pull else 0
        say(f"with a pull of {found.pull:.4g}, which gives the target {drawn:.1%} of the weight")
    say()
    measures = _measures(found, run)
    rows = [
        [name, *(cell(x, 3 if key == "error" else 6) for key, x in row.items())]
        for name, row in measures.items()
    ]
    say_table(["", *measures["latest"]], rows)
    for sentence in [] if run is None else loss_sentences(run):
        say(sentence)


def _say_backtest(tested: Any) -> None:
    from textwrap import fill

    from evolve.analysis.forecasting.backtest import RIVALS
    from evolve.analysis.forecasting.forecast import TAIL
    from evolve.trajectory.provenance import Provenance

    first, last = map(cell, tested["time"].values[[0, -1]])
    say(f"\nWalk-forward back-test of {tested.sizes['time']:,} forecast(s), {first} to {last}:\n")
    record, rows = Provenance(tested).record, []
    for name in ("flow", *RIVALS):
        rows.append([name.replace("_", " ")])
        for variable, key in (
            (name, f"gain_over_{name}"),
            (f"{name}_tails", f"tail_gain_over_{name}"),
        ):
            gain = _percent(record[key], record[f"{key}_se"]) if name in RIVALS else ""
            rows[-1] += [cell(float(tested[variable].mean()), 4), gain]
    saved = "saved by the flow"
    say_table(["forecast", "whole copula", saved, "joint tails", saved], rows)
    brackets = "; standard errors in brackets" * math.isfinite(record["gain_over_independence_se"])
    say(f"(mean squared errors, in L2 and in lambda({TAIL}) of both tails{brackets})")
    say(f"\n{fill(record['verdict'], 100)}")


@o.with_flags(
    o.solving("flow", *_OF_THE_RUN), o.writing("output", "overwrite", "plot", "json"), o.reading
)
def forecast(
    data: o.Data,
    window: Window = None,
    step: Step = None,
    horizon: Horizon = None,
    target: Target = None,
    **flags: Any,
) -> None:
    """Forecast the dependence in data, with a back-test.

    Evolves the latest window as far as the past suggests, and compares such forecasts, walking
    forward, with no change, the long-run copula and independence. The archive, or an .html report,
    is of the run from the latest window to the forecast.
    """
    given = o.given(locals())
    import evolve
    from evolve.analysis.forecasting.design import is_history
    from evolve.cli.summary import as_json
    from evolve.driver.plan import Plan
    from evolve.setting import from_text
    from evolve.trajectory.settings import RUN

    tracking = {key: x for key, x in from_text(RUN, given).items() if key in _OF_THE_RUN}
    experiment = data_experiment(given)
    output, figure, json = map(experiment.get, ("output", "plot", "json"))
    check_outputs(experiment)
    Plan.make([0], **tracking)
    design = chosen(experiment, "window", "step", "horizon", "flow", "target")
    pairs, design = (
        experiment.pairs(),
        design | ({} if is_history(target) else experiment.equation()),
    )
    found = evolve.forecast(pairs, progress=on_terminal(), **design)
    try:
        with warnings.catch_warnings(action="ignore", category=EvolveWarning):  # just given
            tested = evolve.backtest(pairs, progress=on_terminal(), **design)
    except DataError as error:
        tested = None
        warnings.warn(f"the forecast is untested: {error}", EvolveWarning, stacklevel=1)
    run = None
    if output or is_report(figure) or "track" in tracking:
        store(experiment, run := found.trajectory(tested, **tracking))
    if is_report(figure):
        evolve.plots.report(run, figure, **chosen(experiment, "overwrite"))
    elif figure:
        drawn = evolve.plots.forecast(found, tested)
        evolve.plots.save(drawn, figure, **chosen(experiment, "overwrite"))
    if json:
        record = {"data": pairs.provenance(), "observations": len(pairs)}
        record |= {key: x for key, x in vars(found).items() if key != "copula"}
        record |= _measures(found, run) | {"target": target}
        say_json(record | {"backtest": None if tested is None else as_json(tested)})
    else:
        say(pairs.summary())
        _say_forecast(found, run)
        if tested is not None:
            _say_backtest(tested)
    if written := " and ".join(filter(None, (output, figure))):
        (tell if json else say)(f"Wrote {written}.")
