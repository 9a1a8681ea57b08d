"""What all charts share: the axis of time, lines, and their entries in the legend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from evolve.errors import unknown
from evolve.numerics.arrays import Array
from evolve.plots import style
from evolve.plots.comparison import Member, Runs
from evolve.plots.sources import is_dated
from evolve.plots.text import plain
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.variables import per_time

MOST_CURVES = 200
_NOISE = 1e-13  # of the L2 distance: tau or rho below this is the rounding of a zero
_FEW_POINTS, _MARKS = 12, 6  # a line with more points than the first has about the second in marks


def _date_ticks(ax: Axes, first: np.datetime64, last: np.datetime64, most: int) -> None:
    """Round dates. Those of matplotlib fail once one might lie outside the years 1 to 9999."""
    room = (last - first) // 2 + np.timedelta64(4 * 366, "D")
    if first - room >= np.datetime64("0001") and last + room <= np.datetime64("9999"):
        locator = dates.AutoDateLocator(minticks=2, maxticks=most)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
        return
    for unit in "YMDhms":
        one = np.int64(1).astype(f"m8[{unit}]")
        ticks = np.arange(first.astype(f"M8[{unit}]") + one, last.astype(f"M8[{unit}]") + one, one)
        if len(ticks) > 1:
            break
    ticks = ticks[:: 2 * len(ticks) // most + 1] if len(ticks) else np.array([first], "M8[D]")
    ax.set_xticks(dates.date2num(ticks), np.datetime_as_string(ticks).tolist())


def time_axis(ax: Axes, run: xr.Dataset, times: Array | None = None) -> None:
    """Label the horizontal axis with dates, row numbers or the time of the flow."""
    if len(times := run["time"].values if times is None else times):
        # The whole run, even where its curves have nothing to show.
        ends = ax.convert_xunits(times[[0, -1]])
        ax.update_datalim(np.column_stack([ends, [1, 1]]), updatey=False)
    ax.margins(x=0.02)
    narrow = style.width_of(ax) < style.NARROW
    if times.dtype.kind != "M":
        ax.locator_params(axis="x", nbins=4 if narrow else 6)
    elif len(times):
        first, last = times[[0, -1]].astype("M8[s]")
        _date_ticks(ax, first, last, most=5 if narrow else 8)
    flowing = f"time t ({plain(unit)})" if (unit := Provenance(run).unit) else "time t"
    if ax.get_xlabel().startswith("time t") and ax.get_xlabel() != flowing:
        flowing = "time t, in each run's own unit"
    ax.set_xlabel("date" if times.dtype.kind == "M" else "row" if is_dated(run) else flowing)
    style.ruled(ax)


def line(ax: Axes, x: Array, y: Array, shift: tuple[int, int] = (0, 1), **options: Any) -> None:
    """A line, with a dot at each point where there are few or one has no neighbour.

    A `marker` recurs along it instead. Of n lines that may coincide, the k-th has the `shift`
    (k, n), and its marks on points of its own.
    """
    known = np.pad(np.isfinite(y), 1)
    marker = options.pop("marker", None)
    dots = known[1:-1] & ((len(y) <= _FEW_POINTS and not marker) | ~(known[:-2] | known[2:]))
    if marker:
        stride = max(1, len(y) // _MARKS, min(shift[1], len(y) // 2))
        dots[shift[0] * max(1, stride // shift[1]) % stride :: stride] = True
    marks = {"marker": marker or "o", "markersize": 3.5, "markevery": dots.tolist()}
    ax.plot(x, y, **(marks if dots.any() else {}) | options)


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
        line(ax, x, np.where(values > 0, values, np.nan), label=label, **options)
        label = None
    if negative:
        line(ax, x, np.where(values < 0, -values, np.nan), label=label, linestyle="--", **options)
    return negative


def note(ax: Axes, text: str, **look: Any) -> None:
    """A line of the legend that stands for no one curve."""
    for said in [line for line in ax.lines if line.get_label() == text]:
        said.remove()  # by an earlier call on the same axes
    ax.add_line(Line2D([], [], label=text, **look or {"linestyle": "none"}))


def log_scale(ax: Axes) -> None:
    """Make the vertical scale logarithmic, even if there is nothing to show on it."""
    if not (np.isfinite(ax.dataLim.y1) and ax.dataLim.y1 > 0):
        ax.set_ylim(1e-3, 1)
    elif ax.dataLim.y0 < 1e-250:  # the usual margin would underflow
        ax.margins(y=0.01)
    ax.set_yscale("log")


def caption(ax: Axes, runs: Runs, alarm: str = "") -> None:
    """Say what is drawn. A labelled run may be one of several, and leaves that to the legend."""
    joins = runs.compared and len(runs.members) == 1
    if (alarm := alarm or runs.alarm) or not joins:
        style.title(ax, *[runs.title, runs.remarks] * (not joins), alarm)


def measure_in(runs: Runs, given: Any) -> str:
    """The variable that a user means by a name such as "rho" or "lambda(0.95)"."""
    known = [name for name in per_time(runs.first) if all(name in run for run in runs.wholes)]
    name = str(given).strip().lower().replace("(", "_").rstrip(")")
    if name not in known:
        raise unknown("measure", given, known)
    return name


def dressed(ax: Axes, members: Sequence[Member]) -> list[Member]:
    """The members, with marks that do not coincide, and a colour that these axes have not used."""
    used = {line.get_color() for line in ax.lines if isinstance(line.get_color(), str)}
    free = next((colour for colour in style.PALETTE if colour not in used), style.GREY)
    colours = [each.look["color"] or free for each in members]
    order = {colour: k for k, colour in enumerate(dict.fromkeys(map(str, colours)))}
    return [
        each._replace(look=each.look | {"color": colour, "shift": (order[str(colour)], len(order))})
        for each, colour in zip(members, colours, strict=True)
    ]


def name_members(
    ax: Axes, runs: Runs, members: Sequence[Member], still: Mapping[str, float] | None = None
) -> None:
    """Enter the looks in the legend. Members that are `still` have no curve, and give a value."""
    for name, look in runs.legend:
        text = plain(name, 36, lines=2)
        if still and name in still:
            text += f": {still[name]:.4g} throughout"
        note(ax, text, markersize=4, **look | {"color": look["color"] or members[0].look["color"]})
