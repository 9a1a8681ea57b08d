"""The evidence for the theory: decay beside its prediction and bound, and orders of convergence."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evolve.analysis.decay import rates as analysis
from evolve.analysis.decay.convergence import Convergence
from evolve.driver.origin import flow_of
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, brief, quiet
from evolve.plots import style
from evolve.plots.charts import curves
from evolve.plots.settings import drawing
from evolve.plots.sources import as_trajectory, elapsed, evenly_spaced, finished_runs, kind_of
from evolve.plots.text import plain, rate_text, subject
from evolve.trajectory.provenance import Provenance

Studied = list[tuple[str, xr.Dataset, analysis.Decay]]

_PREDICTED: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1, "zorder": 3}
_SCHEME_LOOKS = (("o", style.BLUE), ("s", style.ORANGE), ("^", style.GREEN), ("D", style.PINK))


@quiet
def _exponential(amplitude: float, rate: float, t: Array) -> Array:
    """NaN where a log scale cannot show it."""
    values = abs(amplitude) * np.exp(-rate * t)
    return np.where(values > 1e-300, values, np.nan)


def _prediction(ax: Axes, run: xr.Dataset, rate: analysis.Rate) -> None:
    if rate.predicted is not None and rate.predicted_amplitude is not None:
        gone = elapsed(run)
        values = _exponential(rate.predicted_amplitude, rate.predicted, gone)
        ax.plot(gone, values, gid="predicted", **_PREDICTED)


def _bound(ax: Axes, gone: Array, values: Array, label: str) -> None:
    if np.isfinite(values).any():
        ax.plot(gone, values, "-.", color="black", linewidth=1.2, label=label, gid="bound")


def _of_run(ax: Axes, run: xr.Dataset, found: analysis.Decay) -> None:
    gone, flow, negative = elapsed(run), flow_of(run), False
    label = f"bound {found.A:.3g} exp(−{rate_text(found.B, flow)} t)"
    _bound(ax, gone, _exponential(found.A, found.B, gone), label)
    both = np.nan_to_num(np.abs([curves.signed(run, name) for name in ("tau", "rho")])).sum(axis=0)
    curves.magnitude(ax, gone, both, "|τ| + |ρ|", color="0.6")
    rates = {name: found[name] for name in style.SYMBOLS}
    for name, rate in rates.items():
        symbol = style.SYMBOLS[name]
        if rate.status == analysis.ZERO:
            curves.note(ax, f"{symbol} = 0 throughout")
            continue
        fitted = "too short to fit" if rate.fitted is None else f"rate {rate.fitted:.6g}"
        values, colour = curves.signed(run, name), style.COLOURS[name]
        negative |= curves.magnitude(ax, gone, values, f"{symbol}: {fitted}", color=colour)
        _prediction(ax, run, rate)
    if slopes := dict.fromkeys(rate_text(r.predicted, flow) for r in rates.values() if r.predicted):
        curves.note(ax, f"predicted: {', '.join(slopes)}", **_PREDICTED)
    if negative:
        curves.note(ax, "dashed: negative")
    ax.set_ylabel("size, log scale")


def _of_sweep(ax: Axes, studied: Studied) -> None:
    curves.member_curves(ax, [(name, run) for name, run, _ in studied], "tau", elapsed)
    for _, run, found in studied:
        _prediction(ax, run, found.tau)
    curves.note(ax, "predicted", **_PREDICTED)
    gone = np.unique([elapsed(run) for _, run, _ in studied])
    bounds = [_exponential(found.A, found.B, gone) for _, _, found in studied]
    _bound(ax, gone, np.fmax.reduce(bounds), "largest bound")


def study(members: curves.Named) -> Studied:
    """The decay of as many runs as a legend can name, evenly spread."""
    shown = [members[index] for index in evenly_spaced(len(members), curves.MOST_NAMED)]
    return [(name, run, analysis.decay(run)) for name, run in shown]


def draw_decay(ax: Axes, run: xr.Dataset, studied: Studied) -> None:
    """The plot of `decay`, from results that are at hand."""
    if kind_of(run) == "sweep":
        _of_sweep(ax, studied)
    else:
        _of_run(ax, run, studied[0][2])
    curves.log_scale(ax)
    curves.time_axis(ax, run, elapsed(studied[0][1]))
    if any(Provenance(member).maturity is not None for _, member, _ in studied):
        ax.set_xlabel("time to maturity t")
    failed = "" if all(found.ok for _, _, found in studied) else "\na check FAILS: see evolve rates"
    style.title(ax, plain(subject(run), 56, lines=2) + failed)
    style.key(ax)


@drawing()
def decay(run: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Tau, rho and the L2 distance on a log scale, with the predicted slopes and the bound.

    The dotted lines are the slowest terms that the start's sine coefficients give, and the bound
    is the theorem's on |tau| + |rho|. A backward run is drawn against the time to maturity, and
    of a sweep the tau of up to 12 members. The title says if a check of `evolve.decay` fails.
    """
    studied = study(finished_runs(run := as_trajectory(run)))
    draw_decay(ax := style.axes(ax, style.WIDE), run, studied)
    return ax


@drawing()
def convergence(study: Convergence, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The errors of `evolve.converge` against the step, with the observed orders.

    `variable` is "h" or "dt"; by default both are drawn. Thin dotted lines have the expected
    orders, and pass through the finest runs.
    """
    if not isinstance(study, Convergence):
        raise InputError(f"this plot needs the result of evolve.converge, not {brief(study)}.")
    if variable not in (None, "h", "dt"):
        raise unknown("variable", variable, ("h", "dt"))
    ax, variables = style.axes(ax, style.WIDE), [variable] if variable else ["h", "dt"]
    schemes = list(dict.fromkeys(refinement.scheme for refinement in study.refinements))
    for name in variables:
        for place, scheme in enumerate(schemes):
            r, (marker, colour) = study[scheme, name], _SCHEME_LOOKS[place % len(_SCHEME_LOOKS)]
            order = "only rounding" if r.order is None else f"order {r.order:.2f}"
            look: Any = {
                "marker": marker,
                "markersize": 5,
                "mfc": colour if name == "h" else "white",
            }
            error, label = np.where(r.error > 0, r.error, np.nan), f"{scheme} in {name}: {order}"
            ax.plot(r.step, error, color=colour, label=label, **look)
            if r.order is not None:
                expected = error[-1] * (r.step / r.step[-1]) ** r.expected
                ax.plot(r.step, expected, gid="expected", **_PREDICTED)
    curves.note(ax, "expected order", **_PREDICTED)
    steps = np.concatenate([study[scheme, name].step for scheme in schemes for name in variables])
    ax.set(xscale="log", xlim=(steps.min() / 1.4, steps.max() * 1.4))
    if variable == "h":
        grids = study[schemes[0], "h"].grid
        ax.set_xticks(1 / grids, [f"1/{grid:.0f}" for grid in grids])
        ax.set_xticks([], minor=True)
    elif steps.max() < 20 * steps.min():  # too few decades to read the scale from
        ticks = np.geomspace(steps.min(), steps.max(), 4)
        ax.set_xticks(ticks, [f"{tick:.2g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    curves.log_scale(ax)
    words = {"h": "cell width h", "dt": "time step dt"}
    ax.set_xlabel(" or ".join(words[name] for name in reversed(variables)))
    ax.set_ylabel("largest error of the cdf")
    name = "Empirical copula" if study.copula.lower().startswith("empirical") else study.copula
    style.title(ax, f"{plain(name, 52, lines=2)}, t = {study.time:g}")
    style.ruled(ax)
    style.key(ax)
    return ax
