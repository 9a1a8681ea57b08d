"""Many series: a matrix of their pairs at one time, and a small chart of each pair through time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from evolve.errors import InputError
from evolve.numerics.arrays import Array
from evolve.plots import colours, style
from evolve.plots.charts import lines
from evolve.plots.comparison import Runs
from evolve.plots.moments import nearest_frame
from evolve.plots.settings import drawing
from evolve.plots.text import measure_name, plain, with_fonts
from evolve.trajectory.pairs import pair_names
from evolve.trajectory.words import time_text
from evolve.wording import either

_LEAST_TYPE = 5  # points; where names would be smaller, some are left out
_ROOM_FOR_NUMBER = 26  # points that a cell needs to hold its value
_CORNER = 0.45  # the share of the width that is free beside the first rows
_MARGIN = 0.08  # of a cell, around its curve


def series_of(run: xr.Dataset) -> tuple[list[Any], Array, Array]:
    """The names of the series, and the row and the column of each pair under the diagonal."""
    pairs = pair_names(run)
    # A name that comes first in more pairs is earlier, which holds for any choice of the pairs.
    names = list(dict.fromkeys([*(a for a, _ in pairs), *(b for _, b in pairs)]))
    places = np.sort([[names.index(a), names.index(b)] for a, b in pairs])
    return names, places[:, 1], places[:, 0]


def side_for(run: xr.Dataset) -> float:
    """The inches along each side of a matrix in which every name can be read."""
    return float(np.clip(1.6 + 0.13 * len(series_of(run)[0]), 3.8, 14))


def _of_many(run: Any, measure: str) -> tuple[xr.Dataset, str]:
    runs = Runs.of(run)
    if len(runs.wholes) > 1 or "pair" not in runs.first.dims:
        raise InputError(
            "this figure is of one run or history of three or more series; make one with "
            f"{either('--series A,B,C', 'evolve.read_series')}."
        )
    if "pair" not in runs.first[name := lines.measure_in(runs, measure)].dims:
        raise InputError(f"{name} is of all the series at once; choose a measure such as tau.")
    return runs.first, name


def square(run: xr.Dataset, name: str, index: int) -> Array:
    """One frame of a measure as a symmetric matrix. Its diagonal is NaN."""
    names, rows, columns = series_of(run)
    values = np.full((len(names), len(names)), np.nan)
    values[rows, columns] = values[columns, rows] = run[name].isel(time=index).values
    return values


def _name_series(ax: Axes, across: list[Any], down: list[Any]) -> float:
    """Name the columns and the rows. Returns the side of a cell, in points."""
    texts = [[plain(name, 14) for name in names] for names in (across, down)]
    longest, size = max(map(len, texts[0] + texts[1])), 0.85 * rcParams["font.size"]
    cell = (72 * style.width_of(ax) - 0.6 * size * longest - 6 * size) / len(across)
    stride, turned = int(_LEAST_TYPE / (0.85 * cell)) + 1, 0.7 * size * longest > 0.9 * cell
    for axis, labels in zip((ax.xaxis, ax.yaxis), texts, strict=True):
        axis.set_ticks(range(0, len(labels), stride), labels[::stride])
        axis.set_tick_params(length=0, labelsize=min(size, 0.85 * cell * stride))
        for text in axis.get_ticklabels():
            with_fonts(text)
    ax.tick_params(axis="x", labelrotation=90 * turned)
    return cell


def _scale(run: xr.Dataset, name: str) -> Normalize:
    """From -1 to 1 for a coefficient, so that figures can be compared."""
    reach = float(np.nan_to_num(np.abs(run[name].values), posinf=0).max(initial=0))
    reach = reach if reach > 1 or name == "l2_distance" else 1
    return Normalize(-reach, reach)


def draw_matrix(ax: Axes, run: xr.Dataset, name: str, index: int, numbers: bool = True) -> None:
    """The matrix of one frame, with its values in the cells if they fit."""
    values, names = square(run, name, index), series_of(run)[0]
    shades: Any = {"cmap": colours.SIGNED_MAP, "norm": _scale(run, name)}
    image = ax.imshow(values, origin="upper", interpolation="nearest", **shades)
    if _name_series(ax, names, names) > _ROOM_FOR_NUMBER and numbers:
        for row, column in np.argwhere(np.isfinite(values)):
            value, reach = values[row, column], shades["norm"].vmax
            ink = "white" if abs(value) > 0.6 * reach else "black"
            text = format(value, "z.2f" if reach == 1 else ".2g")
            ax.text(column, row, text, color=ink, ha="center", va="center", fontsize="small")
    ax.figure.colorbar(image, cax=style.beside(ax), label=measure_name(name))


def band_of_pairs(ax: Axes, run: xr.Dataset, name: str = "tau") -> None:
    """The median over the pairs through time, within the range of the middle half and of all."""
    time, values = run["time"].values, run[name].transpose("pair", "time").values
    known, levels = np.isfinite(values).any(axis=0), np.full((5, len(time)), np.nan)
    levels[:, known] = np.nanquantile(values[:, known], np.linspace(0, 1, 5), axis=0)
    lines.line(ax, time, levels[2], color=style.BLUE, label="median pair")
    for low, alpha, label in ((1, 0.35, "middle half"), (0, 0.15, "all pairs")):
        ax.fill_between(
            time, levels[low], levels[4 - low], color=style.BLUE, alpha=alpha, lw=0, label=label
        )
    lines.time_axis(ax, run)
    ax.set_ylabel(measure_name(name))
    style.key(ax, below=True)


@drawing()
def matrix(run: Any, t: Any = None, *, measure: str = "tau", ax: Axes | None = None) -> Axes:
    """A measure of every pair of many series at one time. A cell with no value is grey.

    Parameters
    ----------
    run
        A run or a history of three or more series.
    t
        The time, of which the nearest frame is drawn: by default the start of a flow, or the end
        of a history.
    measure
        The variable to draw.
    ax
        The axes to draw on; by default those of a new pyplot figure.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(60, 3))
    >>> evolve.plots.matrix(evolve.history(data, window=30, step=30, bootstrap=0)).get_title()
    'row 60'
    """
    run, name = _of_many(run, measure)
    index, side = nearest_frame(run, t), side_for(run)
    draw_matrix(ax := style.axes(ax, (side + 1, side)), run, name, index)
    style.title(ax, time_text(run["time"].values[index]))
    return ax


@drawing()
def multiples(run: Any, *, measure: str = "tau", ax: Axes | None = None) -> Axes:
    """A small chart through time for each pair of many series, all on one scale.

    Each is tinted by its mean, so that groups of series stand out. A thin line marks 0.

    Parameters
    ----------
    run, measure, ax
        As for `matrix`.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(60, 3))
    >>> ax = evolve.plots.multiples(evolve.history(data, window=30, step=30, bootstrap=0))
    >>> [name.get_text() for name in ax.get_yticklabels()]
    ['1', '2']
    """
    run, name = _of_many(run, measure)
    nearest_frame(run, None)
    (names, rows, columns), time = series_of(run), run["time"].values
    values = np.ma.masked_invalid(run[name].transpose("pair", "time").values)
    low, high = min(0, values.filled(0).min()), max(0, values.filled(0).max())
    ax, rows = style.axes(ax, (1.6 * side_for(run),) * 2), rows - 1

    def place(share: Any) -> Any:
        return (1 - 2 * _MARGIN) * (share - 0.5)

    x = columns[:, None] + place(
        (time - time[0]) / np.ptp(time) if len(time) > 1 else np.array([0.5])
    )
    y, zero = (
        rows[:, None] - place((h - low) / (high - low or 1)) for h in (values.filled(np.nan), 0)
    )
    means = np.ma.masked_all((len(names) - 1,) * 2)
    means[rows, columns] = values.mean(axis=1)
    edges = np.arange(len(names)) - 0.5
    tint: Any = {"cmap": colours.SIGNED_MAP.with_extremes(bad="none"), "norm": _scale(run, name)}
    ax.pcolormesh(edges, edges, means, alpha=0.45, edgecolors="white", linewidth=1, **tint)
    cell = _name_series(ax, names[:-1], names[1:])
    ends = np.stack(np.broadcast_arrays(columns[:, None] + place(np.arange(2)), zero), axis=-1)
    ax.add_collection(LineCollection(list(ends), colors="0.55", linewidths=0.3))
    width = float(np.clip(cell / 40, 0.35, 1.2))
    curves = np.stack([x, y], axis=-1)
    ax.add_collection(LineCollection(list(curves), colors="black", linewidths=width, gid="pairs"))
    known = np.pad(np.isfinite(y), ((0, 0), (1, 1)))
    ax.plot(*curves[known[:, 1:-1] & ~known[:, :-2] & ~known[:, 2:]].T, "k.", markersize=3 * width)
    ax.set(xlim=edges[[0, -1]], ylim=edges[[-1, 0]], frame_on=False)
    span = f"across: {time_text(time[0])} to {time_text(time[-1])}"
    scale = f"up: {measure_name(name)} from {low:.2g} to {high:.2g}"
    # The words must fit the empty corner, which of three series is a single cell.
    letters = style.letters(ax, _CORNER)
    words = "\n".join(plain(line, letters, lines=3) for line in ("In each cell,", span, scale))
    ax.text(
        1,
        1,
        words,
        transform=ax.transAxes,
        ha="right",
        va="top",
        fontsize="small" if cell < 12 or len(names) < 6 else "medium",
    )
    return ax
