"""Tau and rho against time: along a flow, over the members of a sweep, and through history."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from evolve.errors import InputError
from evolve.numerics.arrays import Array
from evolve.plots import style
from evolve.plots.settings import drawing
from evolve.plots.sources import MANY_RUNS, as_trajectory, evenly_spaced, is_dated, kind_of
from evolve.plots.text import plain, subject
from evolve.trajectory.violations import first_violation

Named = Sequence[tuple[str, xr.Dataset]]

_MOST_MEMBERS, MOST_NAMED = 200, 12
_NOISE = 1e-13  # of the L2 distance: tau or rho below this is the rounding of a zero


def _date_ticks(ax: Axes, first: np.datetime64, last: np.datetime64) -> None:
    """Round dates. Those of matplotlib fail once one might lie outside the years 1 to 9999."""
    room = (last - first) // 2 + np.timedelta64(4 * 366, "D")
    if first - room >= np.datetime64("0001") and last + room <= np.datetime64("9999"):
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        return
    for unit in "YMDhms":
        ticks = np.arange(first.astype(f"M8[{unit}]") + 1, last.astype(f"M8[{unit}]") + 1)
        if len(ticks) > 1:
            break
    ticks = ticks[:: len(ticks) // 4 + 1] if len(ticks) else np.array([first], "M8[D]")
    ax.set_xticks(dates.date2num(ticks), np.datetime_as_string(ticks).tolist())


def time_axis(ax: Axes, run: xr.Dataset, times: Array | None = None) -> None:
    """Label the horizontal axis with dates, row numbers or the time of the flow."""
    if len(times := run["time"].values if times is None else times):
        # The whole run, even where its curves have nothing to show.
        ends = ax.convert_xunits(times[[0, -1]])
        ax.update_datalim(np.column_stack([ends, [1, 1]]), updatey=False)
    ax.margins(x=0.02)
    if times.dtype.kind != "M":
        ax.locator_params(axis="x", nbins=6)
    elif len(times):
        _date_ticks(ax, *times[[0, -1]].astype("M8[s]"))
    ax.set_xlabel("date" if times.dtype.kind == "M" else "row" if is_dated(run) else "time t")
    style.ruled(ax)


def _line(ax: Axes, x: Array, y: Array, **options: Any) -> None:
    """A line, with a dot at each point where there are few or one has no neighbour."""
    known = np.pad(np.isfinite(y), 1)
    dots = known[1:-1] & ((len(y) <= 12) | ~(known[:-2] | known[2:]))
    marks = {"marker": "o", "markersize": 3.5, "markevery": dots.tolist()} if dots.any() else {}
    ax.plot(x, y, **marks | options)


def signed(run: xr.Dataset, name: str) -> Array:
    """A measure as far as a log scale can show it: NaN where it is zero or has overflowed."""
    values = run[name].values
    floor = _NOISE * run["l2_distance"].values if "l2_distance" in run else 0
    return np.where(
        (np.abs(values) > np.maximum(floor, 1e-300)) & (np.abs(values) < 1e100), values, np.nan
    )


def magnitude(ax: Axes, x: Array, values: Array, label: str | None, **options: Any) -> bool:
    """|values|, dashed where they are negative. Returns whether any is."""
    negative = bool((values < 0).any())
    if (values > 0).any():
        _line(ax, x, np.where(values > 0, values, np.nan), label=label, **options)
        label = None
    if negative:
        _line(ax, x, np.where(values < 0, -values, np.nan), label=label, linestyle="--", **options)
    return negative


def note(ax: Axes, text: str, **look: Any) -> None:
    """A line of the legend that stands for no one curve."""
    ax.add_line(Line2D([], [], label=text, **look or {"linestyle": "none"}))


def log_scale(ax: Axes) -> None:
    """Make the vertical scale logarithmic, even if there is nothing to show on it."""
    if not (np.isfinite(ax.dataLim.y1) and ax.dataLim.y1 > 0):
        ax.set_ylim(1e-3, 1)
    elif ax.dataLim.y0 < 1e-250:  # the usual margin would underflow
        ax.margins(y=0.01)
    ax.set_yscale("log")


def _mark_violation(ax: Axes, run: xr.Dataset) -> None:
    if first := first_violation(run):
        ax.axvline(first.time, color=style.PINK, linestyle="-.", linewidth=1, label="violation")


def linear(ax: Axes, run: xr.Dataset) -> None:
    """Tau and rho as they are, within their bands if they have any."""
    time = run["time"].values
    for name in ("tau", "rho"):
        colour, values = style.COLOURS[name], run[name].values
        _line(
            ax,
            time,
            np.where(np.abs(values) < 1e100, values, np.nan),
            color=colour,
            label=style.NAMES[name],
        )
        if f"{name}_low" in run:
            band = run[f"{name}_low"].values, run[f"{name}_high"].values
            ax.fill_between(time, *band, color=colour, alpha=0.2, linewidth=0)
    if all(np.isnan(signed(run, name)).all() for name in ("tau", "rho")):
        ax.set_ylim(-0.1, 0.1)  # rather than magnify the rounding of a zero
    if "tau_low" in run:
        note(ax, "bootstrap bands", color="0.85", linewidth=7, solid_capstyle="butt")
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=1)
    _mark_violation(ax, run)
    time_axis(ax, run)
    ax.set_ylabel("τ and ρ")
    if is_dated(run):  # the curves fill the axes, so the legend gets a strip of its own
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.12 * (high - low))
        style.legend(ax, loc="upper center", ncols=3, columnspacing=1.2, handlelength=1.5)
    else:
        style.legend(ax, loc="best")


def logarithmic(ax: Axes, run: xr.Dataset) -> None:
    """|tau| and |rho| on a log scale; where both vanish, the L2 distance."""
    measures = {name: signed(run, name) for name in ("tau", "rho")}
    if zeros := [name for name, values in measures.items() if np.isnan(values).all()]:
        measures = {name: values for name, values in measures.items() if name not in zeros}
    if not measures and "l2_distance" in run and np.isfinite(signed(run, "l2_distance")).any():
        measures = {"l2_distance": signed(run, "l2_distance")}
    time, negative = run["time"].values, False
    for name, values in measures.items():
        negative |= magnitude(ax, time, values, style.NAMES[name], color=style.COLOURS[name])
    if negative:
        note(ax, "dashed: negative")
    if zeros and len(time):
        note(ax, " = ".join([*(style.SYMBOLS[name] for name in zeros), "0 throughout"]))
    log_scale(ax)
    _mark_violation(ax, run)
    time_axis(ax, run)
    ax.set_ylabel("‖C − uv‖" if "l2_distance" in measures else "|τ| and |ρ|, log scale")
    style.legend(ax, loc="best")


def member_styles(members: Named) -> list[tuple[xr.Dataset, Any, str | None]]:
    """Members to draw, each with its colour, and a few of them with a label."""
    shown = [members[index] for index in evenly_spaced(len(members), _MOST_MEMBERS)]
    named, shades = evenly_spaced(len(shown), MOST_NAMED), np.linspace(0, 0.85, len(shown))
    return [
        (run, colormaps["viridis"](shades[place]), plain(name, 36) if place in named else None)
        for place, (name, run) in enumerate(shown)
    ]


def member_curves(
    ax: Axes, members: Named, name: str, clock: Callable[[xr.Dataset], Array]
) -> None:
    """The size of one measure of each member of a sweep, against its `clock`."""
    negative = False
    for run, colour, label in member_styles(members):
        values = signed(run, name)
        if np.isnan(values).all() and label:
            note(ax, f"{label}: 0 throughout")
        negative |= magnitude(ax, clock(run), values, label, color=colour)
    if negative:
        note(ax, "dashed: negative")
    ax.set_ylabel(f"|{style.SYMBOLS[name]}|, log scale")


def compare(ax: Axes, sweep: xr.Dataset, members: Named, name: str) -> None:
    """One measure of each member of a sweep, on a log scale."""
    member_curves(ax, members, name, lambda run: run["time"].values)
    log_scale(ax)
    time_axis(ax, sweep)


def parameter(ax: Axes, run: xr.Dataset) -> None:
    """The parameter of a dynamic copula."""
    _line(ax, run["time"].values, run["parameter"].values, color=style.GREEN)
    time_axis(ax, run)
    ax.set_ylabel("parameter")


@drawing()
def history(run: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Tau and rho against the date, within their bootstrap bands if there are any.

    `run` is the result of `evolve.history`, the trajectory of a dynamic copula, or a run.
    """
    if kind_of(run := as_trajectory(run)) == "sweep":
        raise InputError(MANY_RUNS)
    ax = style.axes(ax, style.WIDE)
    linear(ax, run)
    style.title(ax, plain(subject(run), 64, lines=2))
    return ax
