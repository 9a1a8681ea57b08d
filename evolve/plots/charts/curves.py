"""Measures against time: along a flow or through history, of one run or of several."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evolve.analysis.inference.change import SIGNIFICANT
from evolve.errors import InputError
from evolve.plots import style
from evolve.plots.charts import lines
from evolve.plots.comparison import Runs
from evolve.plots.settings import drawing
from evolve.plots.sources import is_dated
from evolve.plots.text import measure_name
from evolve.trajectory.losses import loss_formula
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import is_loss, tracked_in
from evolve.trajectory.violations import first_violation

Chart = Callable[[Axes], None]
"""Draws on the axes that it is given."""

_MOST_BANDS = 4  # more would hide each other
_LEAST_FALL = 2  # the factor from which a log scale bends a curve visibly


def _mark_events(ax: Axes, run: xr.Dataset) -> None:
    """The first violation, and the date of a change if the test found one."""
    if first := first_violation(run):
        ax.axvline(first.time, color=style.PINK, linestyle="-.", linewidth=1, label="violation")
    if (change := Provenance(run).change) and change["pvalue"] <= SIGNIFICANT:
        when: Any = np.datetime64(change["date"]) if change["date"] else change["row"]
        label = f"change after {change['date'] or 'row ' + str(when)}, p = {change['pvalue']:.2g}"
        look: Any = {"color": "black", "linestyle": "--", "linewidth": 1, "gid": "change"}
        ax.axvline(when, label=label, **look)


def _curve(ax: Axes, run: xr.Dataset, name: str, banded: bool = True, **look: Any) -> None:
    time, values = run["time"].values, run[name].values
    lines.line(ax, time, np.where(np.abs(values) < 1e100, values, np.nan), **look)
    if banded and f"{name}_low" in run:
        band = run[f"{name}_low"].values, run[f"{name}_high"].values
        ax.fill_between(time, *band, color=look["color"], alpha=0.2, linewidth=0)


def _finish(ax: Axes, runs: Runs, names: Sequence[str], label: str) -> None:
    """The scale, the labels and the events of a linear chart."""
    if not is_loss(names[0]):
        ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
        if all(np.isnan(lines.signed(run, name)).all() for run in runs.wholes for name in names):
            ax.set_ylim(-0.1, 0.1)  # rather than magnify the rounding of a zero
    if ax.collections and (level := Provenance(runs.first).settings.get("level")):
        lines.note(ax, f"{100 * level:g}% bands", color="0.85", linewidth=7, solid_capstyle="butt")
    if len(runs.members) == 1:
        _mark_events(ax, runs.members[0].run)
    for run in runs.wholes:
        lines.time_axis(ax, run)
    ax.set_ylabel(label)


def _loss_formula(runs: Runs) -> str:
    """The loss whose risk was tracked; nothing if it differs between the runs."""
    formulas = {loss_formula(member.run) for member in runs.members}
    return formulas.pop().replace("-", "−") if len(formulas) == 1 else ""


def _legend(ax: Axes, runs: Runs) -> None:
    """The curves of a history fill the axes, so its legend lies under them."""
    if is_dated(runs.first):
        style.key(ax, below=True)
    else:
        style.legend(ax, loc="best")


def linear(ax: Axes, runs: Runs, names: Sequence[str] = ("tau", "rho")) -> None:
    """Measures of one run on one scale, within their bands if they have any."""
    others = cycle(style.PALETTE[2:] + style.PALETTE[:2])
    for name in names:
        colour = style.COLOURS.get(name) or next(others)
        _curve(ax, runs.members[0].run, name, color=colour, label=measure_name(name))
    label = " and ".join(measure_name(name, len(names) > 1) for name in names)
    short = len(names) == 1 or len(label) < 10
    label = label if short else "dependence"
    _finish(ax, runs, names, f"loss {_loss_formula(runs)}" if is_loss(names[0]) else label)
    _legend(ax, runs)


def compare(ax: Axes, runs: Runs, name: str) -> None:
    """One measure of each member. The caller places the legend."""
    members = lines.dressed(ax, runs.members and runs.spread(lines.MOST_CURVES))
    for member in members:
        _curve(ax, member.run, name, len(members) <= _MOST_BANDS, **member.look)
    lines.name_members(ax, runs, members)
    label = measure_name(name)
    if is_loss(name) and (formula := _loss_formula(runs)):
        label += f" of {formula}"
    _finish(ax, runs, [name], label)


def compare_sizes(ax: Axes, runs: Runs, name: str) -> None:
    """As `compare`, on a log scale."""
    members, negative = lines.dressed(ax, runs.members and runs.spread(lines.MOST_CURVES)), False
    for _, run, look in members:
        negative |= lines.magnitude(ax, run["time"].values, lines.signed(run, name), None, **look)
    zeros = {m.name: 0 for m in members if np.isnan(lines.signed(m.run, name)).all()}
    lines.name_members(ax, runs, members, zeros)
    if negative:
        lines.note(ax, "dashed: negative")
    ax.set_ylabel(f"|{measure_name(name, short=True)}|, log scale")
    lines.log_scale(ax)
    for run in runs.wholes:
        lines.time_axis(ax, run)


def logarithmic(ax: Axes, run: xr.Dataset) -> None:
    """|tau| and |rho| on a log scale; where both vanish, the L2 distance."""
    measures = {name: lines.signed(run, name) for name in ("tau", "rho")}
    if zeros := [name for name, values in measures.items() if np.isnan(values).all()]:
        measures = {name: values for name, values in measures.items() if name not in zeros}
    if not measures and "l2_distance" in run:
        distance = lines.signed(run, "l2_distance")
        measures = {"l2_distance": distance} if np.isfinite(distance).any() else {}
    time, negative = run["time"].values, False
    for name, values in measures.items():
        negative |= lines.magnitude(ax, time, values, measure_name(name), color=style.COLOURS[name])
    if negative:
        lines.note(ax, "dashed: negative")
    if zeros and len(time):
        lines.note(ax, " = ".join([*(measure_name(name, True) for name in zeros), "0 throughout"]))
    lines.log_scale(ax)
    _mark_events(ax, run)
    lines.time_axis(ax, run)
    ax.set_ylabel("‖C − uv‖" if "l2_distance" in measures else "|τ| and |ρ|, log scale")
    style.legend(ax, loc="best")


def tracked_names(runs: Runs, measures: Any) -> list[str]:
    """The variables that a user chose; by default those that all the runs tracked."""
    if measures is not None:
        given = [measures] if isinstance(measures, str) else measures
        return [lines.measure_in(runs, name) for name in given]
    return [name for name in tracked_in(runs.first) if all(name in run for run in runs.wholes)]


def tracked_charts(runs: Runs, measures: Any = None) -> list[Chart]:
    """A chart for each scale of what one run tracked, or for each measure that several did."""
    names = tracked_names(runs, measures)
    if runs.compared:
        return [partial(compare, runs=runs, name=name) for name in names]
    scales = [[name for name in names if is_loss(name) == loss] for loss in (False, True)]
    return [partial(linear, runs=runs, names=scale) for scale in scales if scale]


def _lasts(run: xr.Dataset) -> bool:
    """Whether tau changes so little that a log scale would repeat the linear one."""
    sizes = np.abs(lines.signed(run, "tau"))
    return bool(len(sizes) and sizes.max() < _LEAST_FALL * sizes.min())


def overview_charts(runs: Runs) -> list[Chart]:
    """The two charts of tau and rho that suit some runs, or the one of a history."""
    dated = is_dated(runs.first)
    # A log scale shows a decay to zero, which neither data nor a run with a pull have.
    fading = not dated and not any(Provenance(m.run).pulled for m in runs.members)
    fading = fading and not (runs.members and all(_lasts(member.run) for member in runs.members))
    if runs.compared:
        tau, rho = (partial(compare, runs=runs, name=name) for name in ("tau", "rho"))
        return [tau, rho, *[partial(compare_sizes, runs=runs, name="tau")] * fading]
    charts: list[Chart] = [partial(linear, runs=runs)]
    if "parameter" in runs.first:
        charts.append(partial(linear, runs=runs, names=["parameter"]))
    return charts + [partial(logarithmic, run=runs.members[0].run)] * fading


def require_tracked(charts: list[Chart]) -> list[Chart]:
    """The charts, unless there are none."""
    if not charts:
        raise InputError(
            "nothing was tracked beyond tau and rho; run it again with --track and a measure such "
            'as "lambda(0.95)". Runs that are compared must track the same.'
        )
    return charts


@drawing()
def history(
    run: Any,
    *,
    measure: str | None = None,
    label: Any = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Tau and rho through time on a linear scale, with their bands and the date of any change.

    Parameters
    ----------
    run
        A history, the trajectory of a dynamic copula, or a run. A list or a dict of them, a sweep
        or the pairs of many series are compared.
    measure
        Draw only this variable. Where runs are compared it is "tau" by default.
    label, color
        For the legend and the line of each run. By default runs are named by what differs between
        them. With either, one run is drawn as in a comparison, so more calls can share `ax`.
    ax
        The axes to draw on; by default those of a new pyplot figure.

    Examples
    --------
    >>> runs = [evolve.solve(f"fgm(theta={theta})", [0, 0.1], grid=4) for theta in (0.5, 1)]
    >>> ax = evolve.plots.history(runs, label=["weak", "strong"], color=["navy", "red"])
    >>> ax.get_legend_handles_labels()[1]
    ['weak', 'strong']
    """
    runs = Runs.of(run, label, color)
    names = ["tau", "rho"] if measure is None else [lines.measure_in(runs, measure)]
    ax = style.axes(ax, style.WIDE)
    if runs.compared:
        compare(ax, runs, names[0])
        style.key(ax)
    else:
        linear(ax, runs, names)
    lines.caption(ax, runs)
    return ax


@drawing()
def tracked(
    run: Any,
    measures: str | Sequence[str] | None = None,
    *,
    label: Any = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """What a run or a history tracked, through time.

    Beside coefficients, a value at risk or an expected shortfall has its own scale on the right.

    Parameters
    ----------
    run, label, color, ax
        As for `history`.
    measures
        Which to draw, such as "lambda(0.95)"; by default all. Runs are compared in one measure.

    Examples
    --------
    >>> run = evolve.solve("fgm(theta=1)", [0, 0.1], grid=4, track=["lambda(0.9)"])
    >>> evolve.plots.tracked(run).get_ylabel()
    'upper λ(0.9)'
    """
    runs = Runs.of(run, label, color)
    first, *others = require_tracked(tracked_charts(runs, measures))
    if others and runs.compared:
        known = ", ".join(tracked_names(runs, measures))
        raise InputError(f"runs are compared in one measure; give measures= one of {known}.")
    first(ax := style.axes(ax, style.WIDE))
    if others:
        losses = ax.twinx()
        for name, colour in zip(
            filter(is_loss, tracked_names(runs, measures)), cycle(style.PALETTE[1::-1])
        ):
            _curve(losses, runs.members[0].run, name, color=colour, linestyle="--")
            lines.note(ax, f"{measure_name(name)}, right scale", color=colour, linestyle="--")
        losses.set_ylabel(f"loss {_loss_formula(runs)}")
    style.key(ax, below=not runs.compared)
    lines.caption(ax, runs)
    return ax
