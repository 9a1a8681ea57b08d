"""The evidence for the theory: decay beside its prediction and bound, and orders of convergence."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evolve.analysis.decay import rates as analysis
from evolve.analysis.decay.convergence import Convergence
from evolve.driver.origin import bivariate, flow_of
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, brief, quiet
from evolve.plots import style
from evolve.plots.charts import lines
from evolve.plots.comparison import MOST_NAMED, Member, Runs
from evolve.plots.settings import drawing
from evolve.plots.sources import elapsed
from evolve.plots.text import measure_name, plain, rate_text
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.words import short_spec

Studied = list[tuple[Member, analysis.Decay]]

QUANTITIES = ("tau", "rho", "l2_distance")

_PREDICTED: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1, "zorder": 3}
_MOST_RATES = 3  # that one line of a legend lists
_ROUNDING = 1e-14  # of the difference between a measure and its limit
_SCHEME_LOOKS = (("o", style.BLUE), ("s", style.ORANGE), ("^", style.GREEN), ("D", style.PINK))


@quiet
def _exponential(amplitude: float, rate: float, t: Array) -> Array:
    """NaN where a log scale cannot show it."""
    values = abs(amplitude) * np.exp(-rate * t)
    return np.where(values > 1e-300, values, np.nan)


def _distance(run: xr.Dataset, name: str, rate: analysis.Rate) -> Array:
    """From the limit, with its sign; NaN where it is lost in the run's error."""
    if not (limit := rate.limit):
        return lines.signed(run, name)
    gap = run[name].values - limit
    return np.where(np.abs(gap) > np.maximum(run["error"].values, _ROUNDING), gap, np.nan)


@quiet
def _curve(
    ax: Axes, run: xr.Dataset, name: str, rate: analysis.Rate, scaled: bool, **look: Any
) -> bool:
    """One quantity beside its prediction. Returns whether some of it is dashed, as negative."""
    gone, values = elapsed(run), _distance(run, name, rate)
    amplitude, speed = rate.predicted_amplitude, rate.predicted
    if scaled:
        lines.line(ax, gone, values * np.exp((speed or np.nan) * gone), **look)
    negative = not scaled and lines.magnitude(ax, gone, values, look.pop("label", None), **look)
    if speed is not None and amplitude is not None:
        term = np.full(len(gone), amplitude) if scaled else _exponential(amplitude, speed, gone)
        own = {"color": look["color"]} if scaled and look.get("color") else {}  # levels differ
        ax.plot(gone, term, gid="predicted", **_PREDICTED | own)
    return negative


def _bound(ax: Axes, gone: Array, values: Array, label: str) -> None:
    if np.isfinite(values).any():
        ax.plot(gone, values, "-.", color="black", linewidth=1.2, label=label, gid="bound")


def _fit_text(rate: analysis.Rate) -> str:
    if rate.fitted is None:
        return "no rate fitted"
    if rate.status == analysis.NOT_EXPONENTIAL:
        return f"last slope {rate.fitted:.3g}"
    return f"rate {rate.fitted:.6g}"


def _note_prediction(ax: Axes, rates: list[str], scaled: bool) -> None:
    """Explain the dotted lines if there are any, and name the rates if they are few."""
    drawn = any(line.get_gid() == "predicted" for line in ax.lines)
    listed = ", ".join(distinct) if len(distinct := dict.fromkeys(rates)) <= _MOST_RATES else ""
    if listed or drawn:
        opening = "predicted, r = " if scaled else "predicted: "
        lines.note(ax, opening + listed if listed else "predicted", **_PREDICTED if drawn else {})


def _of_run(ax: Axes, run: xr.Dataset, found: analysis.Decay, names: Any, scaled: bool) -> bool:
    gone, flow, negative = elapsed(run), flow_of(run), False
    if not scaled and names == QUANTITIES:
        label = f"bound {found.A:.3g} exp(−{rate_text(found.B, flow)} t)"
        _bound(ax, gone, _exponential(found.A, found.B, gone), label)
        both = np.nansum(np.abs([_distance(run, name, found[name]) for name in names[:2]]), axis=0)
        label = "sum for τ and ρ" if Provenance(run).pulled else "|τ| + |ρ|"
        lines.magnitude(ax, gone, both, label, color="0.6")
    for name in names:
        symbol, rate = measure_name(name, short=True), found[name]
        limit = rate.limit or 0
        if rate.status == analysis.ZERO:
            lines.note(ax, f"{symbol} = {limit:.4g} throughout")
            continue
        label = symbol + f" → {limit:.4g}" * bool(limit) + f": {_fit_text(rate)}" * (not scaled)
        negative |= _curve(ax, run, name, rate, scaled, label=label, color=style.COLOURS.get(name))
    slopes = [rate_text(found[name].predicted, flow) for name in names if found[name].predicted]
    if slopes:
        _note_prediction(ax, slopes, scaled)
    return negative


def _of_several(ax: Axes, runs: Runs, studied: Studied, name: str, scaled: bool) -> bool:
    members, negative = lines.dressed(ax, [member for member, _ in studied]), False
    for member, (_, found) in zip(members, studied, strict=True):
        negative |= _curve(ax, member.run, name, found[name], scaled, **member.look)
    still = {m.name: x[name].limit or 0 for m, x in studied if x[name].status == analysis.ZERO}
    lines.name_members(ax, runs, members, still)
    # A lone run may be joined by others with other rates, so only the r of its scaling is named.
    rates = [(x[name].predicted, flow_of(m.run)) for m, x in studied if scaled or len(studied) > 1]
    _note_prediction(ax, [rate_text(rate, flow) for rate, flow in rates if rate], scaled)
    if not scaled and len(studied) > 1 and name != "l2_distance":
        gone = np.unique(np.concatenate([elapsed(member.run) for member in members]))
        bounds = [_exponential(found.A, found.B, gone) for _, found in studied]
        _bound(ax, gone, np.fmax.reduce(bounds), "largest bound")
    return negative


def study(runs: Runs) -> Studied:
    """The decay of as many runs as a legend can name, evenly spread."""
    return [(member, analysis.decay(bivariate(member.run))) for member in runs.spread(MOST_NAMED)]


def draw_decay(
    ax: Axes, runs: Runs, studied: Studied, measure: str | None = None, scaled: bool = False
) -> None:
    """The plot of `decay`, from results that are at hand."""
    names = QUANTITIES if measure is None else (measure,)
    if runs.compared:
        negative = _of_several(ax, runs, studied, names[0], scaled)
    else:
        negative = _of_run(ax, runs.first, studied[0][1], names, scaled)
    pulled = any(Provenance(member.run).pulled for member, _ in studied)
    if negative:
        lines.note(ax, "dashed: below its limit" if pulled else "dashed: negative")
    shown = names[:1] if runs.compared else names
    slow = [m for m, x in studied if analysis.NOT_EXPONENTIAL in (x[k].status for k in shown)]
    if slow:
        whose = plain(slow[0].name, 36) if len(slow) == 1 else f"{len(slow)} runs"
        lines.note(ax, "no pure exponential" + f":\n{whose}" * (len(slow) < len(studied)))
    what = measure_name(names[0], short=True) if runs.compared or measure else "measure"
    what += " − limit" * pulled
    if scaled:
        ax.set_ylabel(f"({what}) × exp(r t)" if pulled else f"{what} × exp(r t)")
    else:
        ax.set_ylabel("size, log scale" if what == "measure" else f"|{what}|, log scale")
        lines.log_scale(ax)
    for member, _ in studied:
        lines.time_axis(ax, member.run, elapsed(member.run))
    backward = {Provenance(member.run).maturity is not None for member, _ in studied}
    if True in backward:
        ax.set_xlabel("time to maturity t" if len(backward) == 1 else "time from the start t")
    failed = not all(found.ok for _, found in studied)
    lines.caption(ax, runs, "a check FAILS: see evolve rates" * failed)
    style.key(ax)


@drawing()
def decay(
    run: Any,
    *,
    scaled: bool = False,
    measure: str | None = None,
    label: Any = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Tau, rho and the L2 distance on a log scale, with the predicted slopes and the bound.

    The dotted lines are the slowest terms that the flow predicts for the start, and the bound is
    the theorem's on |tau| + |rho|. Under a pull each is the distance from its limit. A backward
    run is drawn against the time to maturity. The title says if a check of `evolve.decay` fails.

    Parameters
    ----------
    run, label, color, ax
        As for `history`. Up to 12 runs are compared.
    scaled
        Multiply by exp(r t), where r is the predicted rate. A curve that levels off then confirms
        the rate, and its height is the amplitude.
    measure
        Only "tau", "rho" or "l2_distance". Where runs are compared it is "tau" by default.

    Examples
    --------
    >>> run = evolve.solve("fgm(theta=1)", np.linspace(0, 0.5, 11), grid=4)
    >>> ax = evolve.plots.decay(run, scaled=True, measure="rho")
    >>> round(float(ax.lines[0].get_ydata()[-1]), 4)
    0.3238
    """
    if measure not in (None, *QUANTITIES):
        raise unknown("measure", measure, QUANTITIES)
    studied = study(runs := Runs.of(run, label, color))
    draw_decay(ax := style.axes(ax, style.WIDE), runs, studied, measure, scaled)
    return ax


@drawing()
def convergence(study: Convergence, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The errors of `evolve.converge` against the step, with the observed orders.

    Thin dotted lines have the expected orders, and pass through the finest runs.

    Parameters
    ----------
    study
        The result of `evolve.converge`.
    variable
        "h" or "dt"; by default both are drawn.
    ax
        As for `history`.

    Examples
    --------
    >>> study = evolve.converge("fgm(theta=1)", grids=(4, 8), schemes="implicit")
    >>> evolve.plots.convergence(study, "h").get_xlabel()
    'cell width h'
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
    lines.note(ax, "expected order", **_PREDICTED)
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
    lines.log_scale(ax)
    words = {"h": "cell width h", "dt": "time step dt"}
    ax.set_xlabel(" or ".join(words[name] for name in reversed(variables)))
    ax.set_ylabel("largest error of the cdf")
    style.title(ax, f"{short_spec(study.copula)}, t = {study.time:g}")
    style.ruled(ax)
    style.key(ax)
    return ax
