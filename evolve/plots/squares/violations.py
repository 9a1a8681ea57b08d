"""Where a run, or a function that is meant to be a copula, fails the check."""

import sys
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from evolve.copulas.validity import TOLERANCE
from evolve.driver.checking import check
from evolve.plots import colours, style
from evolve.plots.comparison import Runs
from evolve.plots.moments import moments
from evolve.plots.settings import drawing
from evolve.plots.sources import elapsed, is_listing
from evolve.plots.text import plain
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import first_violation, violations
from evolve.trajectory.words import column_names, time_text

Box = tuple[float, ...]


def _mark(ax: Axes, box: Box, volume: float) -> Any:
    """A rectangle, and a ring by which to find it however small it is."""
    u1, u2, v1, v2 = box
    ax.add_patch(Rectangle((u1, v1), u2 - u1, v2 - v1, color="black", fill=False, gid="violation"))
    label = f"volume {volume:.3g} in\n[{u1:.4g}, {u2:.4g}] ×\n[{v1:.4g}, {v2:.4g}]"
    ring: Any = {"markersize": 16, "fillstyle": "none", "markeredgewidth": 2, "clip_on": False}
    return ax.plot((u1 + u2) / 2, (v1 + v2) / 2, "o", color=style.PINK, label=label, **ring)[0]


def _key(ax: Axes, handles: list[Any], box: Box | None) -> None:
    """The legend, in a corner away from the rectangle."""
    corner = "lower right" if box is not None and box[2] > 0.6 else "upper left"
    if handles:
        style.legend(ax, handles=handles, loc=corner, markerscale=0.6)


def _of_candidate(candidate: Any, ax: Axes | None) -> Axes:
    report, ax = check(candidate), style.axes(ax, style.SQUARE)
    style.unit_square(ax)
    if report.min_volume < -TOLERANCE:
        _key(ax, [_mark(ax, report.rectangle, report.min_volume)], report.rectangle)
    verdict = f"No violation: {report}" if report.ok else f"Not a copula: {report.problems[0]}"
    ax.set_title(plain(verdict, style.letters(ax), lines=5), fontsize="medium")
    return ax


def _least_volume(run: xr.Dataset) -> float:
    stored = run["min_volume"].values.tolist() if "min_volume" in run else []
    return min([np.inf, *stored, *(found.volume for found in violations(run))])


def _backdrop(ax: Axes, run: xr.Dataset, index: int) -> list[Any]:
    """The density of a stored frame. A negative cell is too rare to be averaged away."""
    for at in moments(run, [index], stored_only=True):
        cells = at.density(1024)
        image = colours.paint(ax, cells, colours.fitted_norm([cells]))
        colours.colour_bar(image, style.beside(ax), f"density at {at.when}")
        if np.isnan(cells).any():
            return [Patch(color=colours.NEGATIVE, label="negative cells")]
    return []


@drawing()
def violation(run: Any, *, ax: Axes | None = None) -> Axes:
    """Where the first violation of a run lies, over the density of the nearest stored frame.

    Where nothing fails, the title says so. Of several runs the worst is drawn.

    Parameters
    ----------
    run
        A trajectory, even one that a violation stopped; or a spec, a callable or a matrix that
        `evolve.check` finds fault with.
    ax
        As for `density`.

    Examples
    --------
    >>> evolve.plots.violation("fgm(theta=1.5)").get_title()[:12]
    'Not a copula'
    """
    if not isinstance(run, xr.Dataset | Runs) and not is_listing(run):
        return _of_candidate(run, ax)
    members = Runs.of(run).spread(sys.maxsize)
    name, run, _ = min(members, key=lambda member: _least_volume(member.run))
    found, times = violations(run), run["time"].values
    ax, handles, box = style.axes(ax, style.SQUARE), [], None
    if first := first_violation(run):
        if len(times):
            gone = Provenance(run).elapsed(first.time)
            handles = _backdrop(ax, run, int(np.abs(elapsed(run) - gone).argmin()))
        negative = not first.volume >= -TOLERANCE
        if negative and len(first.rectangle) == 4:  # a box in more dimensions has no place here
            handles.insert(0, _mark(ax, box := first.rectangle, first.volume))
        fault = "Violation" if negative else f"Margin off by {first.margin_error:.3g}"
        verdict = f"{fault} at {time_text(first.time)}"
        verdict += f", the first of {len(found)}" * (len(found) > 1)
    elif "min_volume" in run and len(times):
        index = int(run["min_volume"].fillna(-np.inf).values.argmin())
        handles, least = _backdrop(ax, run, index), float(run["min_volume"][index])
        fault = "No violation" if least >= -TOLERANCE else f"Violation by {time_text(times[index])}"
        verdict = f"{fault}: smallest volume {least:.3g}"
    else:
        verdict = "No violation is recorded"
    style.unit_square(ax, column_names(run))
    _key(ax, handles, box)
    style.title(ax, name, verdict)
    return ax
