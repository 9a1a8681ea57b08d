"""`evolve dynamic`."""

from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal
from evolve.cli.run import check_outputs, deliver
from evolve.cli.series import Step, chosen, data_experiment, frame_options, store

Family = Annotated[
    str | None, o.flag("--family", "NAME", "gaussian (default), student, clayton, gumbel or frank.")
]
Forcing = Annotated[
    str | None, o.flag("--forcing", "distance|product", "What moves it (distance: |u - v|).")
]
Lags = Annotated[int | None, o.flag("--lags", "N", "Past observations that move it (10).")]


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
    experiment = data_experiment(o.given(locals()))
    import evolve

    check_outputs(experiment)
    pairs = experiment.pairs()
    model = evolve.Dynamic.fit(pairs, **chosen(experiment, "family", "forcing", "lags"))
    options = frame_options(experiment, "step", "grid", "surfaces")
    run = model.trajectory(pairs, progress=on_terminal(), **options)
    store(experiment, run)
    deliver(experiment, run, f"{pairs.summary()}\n{_model_lines(model)}")
