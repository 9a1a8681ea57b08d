"""The law of a copula seen otherwise: under margins, by its samples, and along its diagonal."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from scipy.special import ndtr

from evolve import limits
from evolve.copulas.margins import continuous_margin, margin_text, margins_of
from evolve.copulas.validity import cell_volumes
from evolve.errors import InputError
from evolve.numerics.arrays import Array, Seed, as_count, quiet
from evolve.plots import style
from evolve.plots.comparison import one_each
from evolve.plots.moments import Moment, moment, named_moments
from evolve.plots.settings import drawing
from evolve.plots.squares.surfaces import caption
from evolve.plots.text import plain

ENCLOSED = (0.95, 0.9, 0.75, 0.5, 0.25, 0.1)
_MOST_POINTS = 1_000_000


def _pair(margins: Any) -> list[Any]:
    pair = list(margins) if isinstance(margins, list | tuple) else [margins]
    if len(pair) not in (1, 2):
        raise InputError(f"margins must be one distribution or two, not {len(pair)}.")
    return (pair * 2)[:2]


def _label_margins(ax: Axes, pair: list[Any], at: Moment) -> None:
    names = [plain(margin_text(given).removesuffix("()"), 24) for given in pair]
    style.label_axes(ax, [f"x ~ {names[0]}", f"y ~ {names[1]}"], at.columns)


def _quantile_edges(at: Moment) -> Array:
    """Edges of cells in probability: even in normal scores, or the nodes of a stored frame."""
    if at.exact is None:
        return np.clip(at.surface(16 if at.observations else 128).x, 1e-4, 1 - 1e-4)
    return ndtr(np.linspace(-3.7, 3.7, 21 if at.observations else 121))


@quiet
def _joint_cells(at: Moment, laws: list[Any]) -> tuple[list[Array], Array, Array]:
    """The centres of cells under some margins, and each cell's probability and mean density."""
    p = _quantile_edges(at)
    masses = cell_volumes(at.copula.cdf(p[:, None], p))
    areas = np.outer(*(np.diff(law.ppf(p)) for law in laws))
    centres = [law.ppf((p[1:] + p[:-1]) / 2) for law in laws]
    if not all(np.isfinite(x).all() for x in (areas, *centres)):
        raise InputError("the quantiles of these margins overflow; choose lighter tails.")
    return centres, masses, np.where(areas > 0, masses / areas, 0)


@drawing()
def contours(
    source: Any,
    t: Any = None,
    *,
    margins: Any = "norm",
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Contours of the joint density under given margins, which enclose 10% to 95% of the mass.

    Parameters
    ----------
    source, t, colorbar, ax
        As for `density`.
    margins
        One continuous distribution of `scipy.stats` or a pair, frozen or named as in "t(df=4)".

    Examples
    --------
    >>> evolve.plots.contours("fgm(theta=1)", margins=["norm", "expon"]).get_ylabel()
    'y ~ expon'
    """
    pair = _pair(margins)
    laws, at = [continuous_margin(given) for given in pair], moment(source, t)
    (x, y), masses, heights = _joint_cells(at, laws)
    order = np.argsort(-heights, axis=None)
    reached = np.searchsorted(np.maximum(masses.flat[order], 0).cumsum(), ENCLOSED)
    # A plateau has no contour of its own, so each level lies a little below its cell.
    found = heights.flat[order[np.minimum(reached, len(order) - 1)]] * (1 - 1e-6)
    distinct = np.append(True, found[1:] > found[:-1] * (1 + 1e-6))
    levels, shares = found[distinct], np.array(ENCLOSED)[distinct]
    ax, shades = style.axes(ax, (5.8, 4.2)), colormaps["Blues"](1.1 - shares)
    bands = ax.contourf(x, y, heights.T, [*levels, 2 * heights.max()], colors=shades)
    if levels[-1] > heights.min():
        ax.contour(x, y, heights.T, levels, colors="#08306b", linewidths=0.5)
    inside = heights >= levels[0]
    for centres, used, limit in ((x, inside.any(1), ax.set_xlim), (y, inside.any(0), ax.set_ylim)):
        low, high = centres[used][[0, -1]]
        if high > low:
            limit(low - (high - low) / 10, high + (high - low) / 10)
    if colorbar:
        bar = ax.figure.colorbar(bands, cax=style.beside(ax), label="density (mass inside)")
        labels = [f"{level:.2g} ({share:.0%})" for level, share in zip(levels, shares, strict=True)]
        bar.set_ticks(levels.tolist(), labels=labels, fontsize="small")
    ax.set_box_aspect(1)
    _label_margins(ax, pair, at)
    caption(ax, at)
    return ax


@drawing()
def samples(
    source: Any,
    t: Any = None,
    *,
    n: int = 2000,
    rng: Seed = 0,
    margins: Any = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A scatter of `n` draws, in the unit square or under given margins.

    Parameters
    ----------
    source, t, ax
        As for `density`.
    n, rng
        How many draws, and their seed or Generator.
    margins
        As for `contours`; by default uniform.
    label, color
        For the legend and the points, so that more calls can share `ax`.

    Examples
    --------
    >>> evolve.plots.samples("fgm(theta=1)", n=50).collections[0].get_offsets().shape
    (50, 2)
    """
    limits.require_within("n", n := as_count("n", n, 1), _MOST_POINTS, "draw the density instead")
    pair = None if margins is None else _pair(margins)
    copula = (at := moment(source, t)).sampler()
    laws, points = margins_of(copula, pair or ()), copula.sample(n, rng).T
    if laws:
        points = np.array([law.ppf(p) for law, p in zip(laws, points, strict=True)])
    ax, size = style.axes(ax, style.SQUARE), float(np.clip(8000 / n, 0.3, 12))
    x, y = points
    (colour,) = one_each("color", color, 1) or [
        style.PALETTE[len(ax.collections) % len(style.PALETTE)]
    ]
    look: Any = {"color": colour, "alpha": 0.6, "linewidths": 0, "label": label and plain(label)}
    ax.scatter(x, y, s=size * min(1, style.width_of(ax) / 4), rasterized=n > 5000, **look)
    if pair:
        ax.set_box_aspect(1)
        _label_margins(ax, pair, at)
    else:
        style.unit_square(ax, at.columns)
    if label is None:
        caption(ax, at)
    style.legend(ax, loc="upper left", markerscale=2)
    return ax


@drawing()
def quantile_dependence(
    source: Any,
    t: Any = None,
    *,
    tail: str = "upper",
    label: Any = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """lambda(q) = P(V > q | U > q) against q, or its like in the lower tail.

    Parameters
    ----------
    source, t, ax
        As for `density`, but a list or a dict of sources gives a curve for each.
    tail
        "upper", or "lower" for P(V <= q | U <= q).
    label, color
        For the legend and the line of each source. More calls can share `ax`.

    Examples
    --------
    >>> ax = evolve.plots.quantile_dependence(["clayton(theta=2)", "joe(theta=2)"], tail="lower")
    >>> ax.get_legend_handles_labels()[1]
    ['independence', 'clayton(theta=2)', 'joe(theta=2)']
    """
    found, ax = named_moments(source, [t], label, color), style.axes(ax, style.WIDE)
    if not any(line.get_gid() == "independence" for line in ax.lines):
        ends = (1, 0) if tail == "upper" else (0, 1)
        ax.plot((0, 1), ends, ":", color=style.GREY, label="independence", gid="independence")
    for at in found:
        # Between the nodes of a stored frame, and beyond them, nothing is known.
        q = at.surface(512).x[1:-1] if at.exact is None else ndtr(np.linspace(-3.3, 3.3, 201))
        when = at.when * (label is None)
        name = plain(", ".join(filter(None, [at.name, at.flow, when])), 36, lines=2)
        ax.plot(q, at.copula.quantile_dependence(q, tail), label=name, color=at.colour)
    sign = ">" if tail == "upper" else "≤"
    ax.set(xlim=(0, 1), ylim=(-0.02, 1.02), xlabel="q")
    ax.set_ylabel(f"λ(q) = P(V {sign} q | U {sign} q)")
    style.ruled(ax)
    style.legend(ax, loc="best")
    return ax
