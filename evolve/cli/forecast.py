"""`evolve forecast`."""

import warnings
from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal, say, say_json, say_table, tell
from evolve.cli.run import check_outputs
from evolve.cli.series import Step, Window, chosen, data_experiment
from evolve.errors import DataError, EvolveWarning

Horizon = Annotated[
    int | None, o.flag("--horizon", "N", "Observations ahead that the forecast ends (one window).")
]

_FADED = 10.0  # a time of the flow that stands for infinity: tau is below 1e-85 by then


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
    experiment = data_experiment(o.given(locals()))
    import evolve
    from evolve.cli.summary import as_json
    from evolve.driver.plan import Plan
    from evolve.driver.solve import execute

    output, overwrite, json = map(experiment.get, ("output", "overwrite", "json"))
    check_outputs(experiment)
    Plan.make([0], **chosen(experiment, "grid"))
    pairs, design = experiment.pairs(), chosen(experiment, "window", "step", "horizon")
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
        plan = Plan.make(sorted({0, min(result.t, _FADED)}), **chosen(experiment, "grid"))
        execute(plan, result.latest, output, bool(overwrite)).close()
    if json:
        record = {"data": pairs.provenance(), "observations": len(pairs)}
        say_json(record | found | {"backtest": None if tested is None else as_json(tested)})
    else:
        say(pairs.summary())
        _say_forecast(found, tested)
    if output:
        (tell if json else say)(f"Wrote {output}.")
