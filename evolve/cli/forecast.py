"""`evolve forecast`."""

import math
import warnings
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal, say, say_json, say_table, tell
from evolve.cli.run import check_outputs
from evolve.cli.series import Step, Window, chosen, data_experiment
from evolve.errors import DataError, EvolveWarning

if TYPE_CHECKING:
    from evolve.analysis.forecasting.forecast import Forecast
    from evolve.experiments.file import Experiment

Horizon = Annotated[
    int | None, o.flag("--horizon", "N", "Observations ahead that the forecast ends (one window).")
]
Target = Annotated[
    str | None, o.flag("--target", "history|SOURCE", "Pull towards all earlier data, or a copula.")
]

# Over the flow's largest coefficient, a time that stands for infinity: tau is below 1e-30 by then.
_FADED = 10.0


def _percent(gain: float, error: float) -> str:
    if gain != gain:
        return "-"
    return f"{100 * gain:+.1f}%" + (f" ({100 * error:.1f})" if error == error else "")


def _measures(found: "Forecast") -> dict[str, dict[str, float]]:
    """With the `error` of tau, rho and the L2 distance beside them, as in a run's table."""
    from evolve.copulas.measures.dependence import measure

    with warnings.catch_warnings():
        stated = "(Kendall's tau|Spearman's rho|the L2 distance) of .* may be off by"
        warnings.filterwarnings("ignore", stated, EvolveWarning)
        measures = found.measures()
    for name, copula in (("latest", found.latest), ("forecast", found.copula)):
        measures[name]["error"] = max(measure(copula, key).error for key in ("tau", "rho", "l2"))
    return measures


def _say_forecast(found: "Forecast") -> None:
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
    measures = _measures(found)
    rows = [
        [name, *(cell(x, 3 if key == "error" else 6) for key, x in row.items())]
        for name, row in measures.items()
    ]
    say_table(["", *measures["latest"]], rows)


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


def _store(experiment: "Experiment", found: "Forecast") -> None:
    """The run from the latest window to the forecast."""
    import evolve
    from evolve.flows.registry import make_flow

    flow = make_flow(found.flow)
    evolve.solve(
        found.latest,
        sorted({0, min(found.t, _FADED / flow.largest_coefficient)}),
        flow=found.flow,
        target=found.target if found.pull else None,
        pull=found.pull,
        solver="spectral" if flow.has_modes else "fd",
        store=experiment.get("output"),
        **chosen(experiment, "grid", "overwrite"),
    ).close()


@o.with_flags(
    o.solving("flow", "grid"), o.writing("output", "overwrite", "plot", "json"), o.reading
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
    forward, with no change, the long-run copula and independence. The archive is the run from the
    latest window to the forecast.
    """
    experiment = data_experiment(o.given(locals()))
    import evolve
    from evolve.analysis.forecasting.design import is_history
    from evolve.cli.summary import as_json
    from evolve.driver.plan import Plan

    output, figure, json = map(experiment.get, ("output", "plot", "json"))
    check_outputs(experiment, of_trajectory=False)
    Plan.make([0], **chosen(experiment, "grid"))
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
    if output:
        _store(experiment, found)
    if figure:
        drawn = evolve.plots.forecast(found, tested)
        evolve.plots.save(drawn, figure, **chosen(experiment, "overwrite"))
    if json:
        record = {"data": pairs.provenance(), "observations": len(pairs)}
        record |= {key: x for key, x in vars(found).items() if key != "copula"}
        record |= _measures(found) | {"target": target}
        say_json(record | {"backtest": None if tested is None else as_json(tested)})
    else:
        say(pairs.summary())
        _say_forecast(found)
        if tested is not None:
            _say_backtest(tested)
    if written := " and ".join(filter(None, (output, figure))):
        (tell if json else say)(f"Wrote {written}.")
