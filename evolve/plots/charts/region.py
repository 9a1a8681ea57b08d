"""The plane of (tau, rho): the pairs that copulas attain, and the path of a run through them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from evolve.numerics.arrays import Array
from evolve.plots import style
from evolve.plots.charts import lines
from evolve.plots.comparison import Runs
from evolve.plots.settings import drawing
from evolve.plots.sources import elapsed, is_dated
from evolve.plots.text import measure_name, plain
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.words import flow_words, subject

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
    ax.fill(*outline, facecolor="0.92", label="attainable", gid="region", **edge)
    ax.set(xlim=(-1.04, 1.04), ylim=(-1.04, 1.04), aspect="equal")
    ax.set(xticks=np.linspace(-1, 1, 5), yticks=np.linspace(-1, 1, 5))
    style.label_axes(ax, [measure_name("tau"), measure_name("rho")])
    style.ruled(ax)


@drawing()
def tau_rho(
    run: Any = None, *, label: Any = None, color: Any = None, ax: Axes | None = None
) -> Axes:
    """The path of (tau, rho), with a mark at its start, inside the region that copulas attain.

    The region is the exact one, whose edge is traced by shuffles; it lies strictly inside the
    classical bounds of Daniels and of Durbin and Stuart.

    Parameters
    ----------
    run, label, color, ax
        As for `history`. With no `run` the region is drawn alone.

    Examples
    --------
    >>> ax = evolve.plots.tau_rho(evolve.solve("fgm(theta=1)", [0, 0.1], grid=4))
    >>> ax.get_legend_handles_labels()[1]
    ['attainable', 'fgm(theta=1)']
    """
    runs = None if run is None else Runs.of(run, label, color)
    several = runs is not None and len(runs.members) > 1
    ax = style.axes(ax, SWEEP_SIZE if several else SIZE)
    if not any(patch.get_gid() == "region" for patch in ax.patches):
        _region(ax)
    members = lines.dressed(ax, runs.spread(lines.MOST_CURVES)) if runs else []
    for name, member, look in members:
        tau, rho = member["tau"].values, member["rho"].values
        first = [0 if is_dated(member) else int(elapsed(member).argmin())] if len(tau) else []
        own = ", ".join(
            filter(None, [subject(member), flow_words(Provenance(member).setting_words())])
        )
        ax.plot(
            tau,
            rho,
            marker=look.get("marker") or "o",
            markevery=first,
            markersize=4.5,
            linewidth=0.7 if is_dated(member) else 1.5,
            color=look["color"],
            label=None if several else plain(name or own, min(26, style.letters(ax, 0.5)), lines=3),
        )
    if runs and several:
        lines.name_members(ax, runs, members)
        lines.caption(ax, runs)
        style.key(ax)
    else:
        style.legend(ax, loc="best")
    return ax
