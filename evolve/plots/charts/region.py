"""The plane of (tau, rho): the pairs that copulas attain, and the path of a run through them."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from evolve.numerics.arrays import Array
from evolve.plots import style
from evolve.plots.charts import curves
from evolve.plots.settings import drawing
from evolve.plots.sources import as_trajectory, elapsed, is_dated, kind_of, runs_in
from evolve.plots.text import plain, subject

SIZE, SWEEP_SIZE = (5.4, 5.0), (8.2, 5.0)


def upper_boundary() -> tuple[Array, Array]:
    """The largest rho for each tau, from (-1, -1) to (1, 1).

    It is attained by ordinal sums of the countermonotone copula, on as many squares of one side
    as fit and one on what is left. With sides w, tau = 1 - 2 sum w^2 and rho = 1 - 2 sum w^3.
    """
    side = 1 / np.concatenate([np.arange(40, 400) / 40, np.arange(10, 200)])
    whole = np.floor(1 / side)
    rest = 1 - whole * side
    tau, rho = (np.append(1 - 2 * (whole * side**power + rest**power), 1) for power in (2, 3))
    return tau, rho


def _region(ax: Axes) -> None:
    tau, rho = upper_boundary()
    outline = np.append(tau, -tau), np.append(rho, -rho)
    edge: Any = {"edgecolor": style.GREY, "linewidth": 0.8, "zorder": 0.6}
    ax.fill(*outline, facecolor="0.92", label="attainable (exact region)", gid="region", **edge)
    ax.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), aspect="equal")
    ax.set(xticks=np.linspace(-1, 1, 5), yticks=np.linspace(-1, 1, 5))
    style.label_axes(ax, [style.NAMES["tau"], style.NAMES["rho"]])
    style.ruled(ax)


@drawing()
def tau_rho(
    run: xr.Dataset | None = None, *, label: str | None = None, ax: Axes | None = None
) -> Axes:
    """The path of (tau, rho), with a dot at its start, inside the region that copulas attain.

    The region is the exact one, whose edge is traced by shuffles; it lies strictly inside the
    classical bounds of Daniels and of Durbin and Stuart. With no `run` it is drawn alone, and a
    sweep has a path for each member. Call it again with the same `ax` to compare runs; `label`
    names the path in the legend, as plain text.
    """
    members = [] if run is None else runs_in(run := as_trajectory(run))
    swept = run is not None and kind_of(run) == "sweep"
    ax, paths = style.axes(ax, SWEEP_SIZE if swept else SIZE), curves.member_styles(members)
    if not any(patch.get_gid() == "region" for patch in ax.patches):
        _region(ax)
    if run is not None and not swept:
        paths = [(run, None, plain(subject(run) if label is None else label, 26, lines=3))]
    for member, colour, name in paths:
        tau, rho = (np.atleast_1d(member[key].values) for key in ("tau", "rho"))
        first = [0 if is_dated(member) else int(elapsed(member).argmin())] if len(tau) else []
        width = 0.7 if is_dated(member) else 1.5
        ax.plot(tau, rho, "o-", markevery=first, ms=4.5, lw=width, color=colour, label=name)
    if swept:
        style.key(ax)
    else:
        style.legend(ax, loc="best")
    return ax
