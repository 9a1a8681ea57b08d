"""`evolve converge`."""

from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import on_terminal, say, say_json, say_table, tell

if TYPE_CHECKING:
    from evolve.analysis.decay.convergence import Convergence, Refinement

Until = Annotated[float | None, o.flag("--until", "T", "Compare at this time (0.05 for heat).")]
Grids = Annotated[str | None, o.flag("--grids", "N,N,...", "Cells along each axis (16,32,64,128).")]
Schemes = Annotated[
    list[str] | None,
    o.flag("--scheme", "NAME,...", "Those of `evolve run` (all that take the flow)."),
]

_TITLES = {
    "h": "In h, with dt in proportion to h^2. The error is against the exact solution.",
    "dt": "In dt. The error is against the exact flow of the same grid, and the total against the\n"
    "exact solution.",
}


def _order(order: float) -> str | None:
    return f"{order:.3f}" if order == order else None


def _rows(refinement: "Refinement") -> list[list[object]]:
    r, rows = refinement, []
    for i, order in enumerate(r.orders):
        row = [r.scheme * (i == 0), r.grid[i], f"{r.dt[i]:.3e}", f"{r.error[i]:.3e}"]
        of_tau = [f"{r.tau_error[i]:.3e}", _order(r.tau_orders[i])]
        more = of_tau if r.variable == "h" else [f"{r.total_error[i]:.3e}"]
        rows.append([*row, _order(order), *more])
    return rows


def _say_study(study: "Convergence", name: str) -> None:
    flow = f"{study.flow} flow" if study.flow.isalpha() else study.flow
    say(f"{name}\n{flow}" + f", pull {study.pull:g} towards {study.target}" * bool(study.pull))
    say(f"The largest error of the cdf on the nodes at t = {study.time:g}.")
    for variable, title in _TITLES.items():
        say(f"\n{title}")
        header = ["scheme", "grid", "dt", "error", "order"]
        header += ["of tau", "order"] if variable == "h" else ["total"]
        chosen = [r for r in study.refinements if r.variable == variable]
        say_table(header, [row for refinement in chosen for row in _rows(refinement)])
    say()
    unexpected = [r for r in study.refinements if not r.as_expected]
    for r in unexpected:
        say(f"{r.scheme} shows order {r.order:.2f} in {r.variable}, not {r.expected}.")
    if unexpected:
        say("Data and other rough starts settle only on finer --grids, if at all.")
    elif all(r.order is None for r in study.refinements):
        say("The errors are only rounding, and show no order; try another start or time.")
    elif all(r.order is None or abs(r.order - r.expected) <= 0.1 for r in study.refinements):
        say("Every order is within 0.1 of the expected one.")
    else:
        say("Every order is as expected.")
    if (lowest := min(r.accepted[0] for r in study.refinements if r.variable == "h")) < 1.9:
        say(
            "The coefficient vanishes at an edge, which a uniform grid does not resolve, so an "
            f"order in h\nas low as {lowest:g} is to be expected."
        )


@o.with_flags(o.solving("equation"), o.writing("plot", "overwrite", "json"), o.reading)
def converge(
    source: o.Source,
    until: Until = None,
    grids: Grids = None,
    scheme: Schemes = None,
    **flags: Any,
) -> None:
    """Measure the errors and orders of the finite-difference schemes.

    Refines h and dt in turn, against the exact solution. Of an experiment file or an archive it
    uses the source and the equation.
    """
    flags = o.given(locals())
    import evolve
    from evolve.cli.run import check_outputs
    from evolve.experiments.file import Experiment
    from evolve.setting import numbers

    for own in ("until", "grids", "scheme"):
        flags.pop(own, None)
    experiment = Experiment.of(**flags)
    plot, overwrite, json = map(flags.get, ("plot", "overwrite", "json"))
    outputs = Experiment({"source": source, "plot": plot, "overwrite": overwrite})
    check_outputs(outputs, of_trajectory=False)
    settings = {"grids": numbers("grids", grids)} if grids is not None else {}
    copula, pairs = experiment.start()
    study = evolve.converge(
        copula,
        until=until,
        schemes=",".join(scheme).split(",") if scheme else None,
        progress=on_terminal(),
        **settings,
        **experiment.equation(),
    )
    try:
        if plot:
            from evolve import plots

            plots.save(plots.convergence(study), plot, overwrite=bool(overwrite))
    finally:  # a file that fails does not cost the numbers
        if json:
            say_json(study.to_dict() | ({} if pairs is None else {"data": pairs.provenance()}))
        else:
            _say_study(study, study.copula if pairs is None else pairs.summary())
    if plot:
        (tell if json else say)(f"Wrote {plot}.")
