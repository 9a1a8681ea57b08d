"""Where a run, or a function that is meant to be a copula, fails the check."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from evolve.copulas.validity import TOLERANCE
from evolve.driver.checking import check
from evolve.plots import colours, style
from evolve.plots.settings import drawing
from evolve.plots.sources import as_trajectory, elapsed, finished_runs, kind_of, moments
from evolve.plots.text import column_names, plain, time_text
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import first_violation, violations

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
    style.title(ax, plain(verdict, 48, lines=3))
    return ax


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

    `run` may also be an archive that a violation stopped, as `evolve.load` gives it; or a spec,
    a callable or a matrix that `evolve.check` finds fault with. Where nothing fails, the title
    says so.
    """
    if not isinstance(run, xr.Dataset):
        return _of_candidate(run, ax)
    if kind_of(run := as_trajectory(run)) == "sweep":
        members = [member for _, member in finished_runs(run)]
        run = min(members, key=lambda member: float(member["min_volume"].min()))
    found, times = violations(run), run["time"].values
    ax, handles, box = style.axes(ax, style.SQUARE), [], None
    if first := first_violation(run):
        if len(times):
            gone = Provenance(run).elapsed(first.time)
            handles = _backdrop(ax, run, int(np.abs(elapsed(run) - gone).argmin()))
        if not first.volume >= -TOLERANCE:
            handles.insert(0, _mark(ax, box := first.rectangle, first.volume))
        fault = "Violation" if box else f"Margin off by {first.margin_error:.3g}"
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
    style.title(ax, verdict)
    return ax
