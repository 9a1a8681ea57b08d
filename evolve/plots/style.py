"""Figures, axes and legends, dressed alike and without touching matplotlib's settings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from typing import Any, TypeAlias

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import ScaledTranslation

from evolve.errors import InputError
from evolve.numerics.arrays import as_number, brief
from evolve.plots.settings import drawing
from evolve.plots.text import plain, titled, with_fonts

# Told apart by readers with any common colour blindness.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc3399", "#666666"
PALETTE = (BLUE, ORANGE, GREEN, PINK, "#e69f00", "#56b4e9", "#222222")
COLOURS = {"tau": BLUE, "rho": ORANGE, "l2_distance": GREEN}
SQUARE, WIDE = (5.4, 4.2), (7.2, 4.2)
LINE = 0.18  # the height of a line of a title, in inches
NARROW = 5.0  # inches; a figure below this, such as a journal's column, is stacked and set smaller
_SMALL_FONT, _SMALL_LEGEND = 8, 7  # points; journals ask for 6 or 7 at least
TITLE_SHARE = 0.8  # of a panel's width, which leaves room between neighbouring titles
_LETTER = 0.58 / 72  # the mean width of a character, in inches for each point of its size
_HANDLE = 4.5  # characters that a legend's sample of a line takes, with its gaps
_LONGEST_LINE = 56  # characters of a title above axes that may have a legend beside them
_LEAST, _MOST = 2, 50  # inches along a side

Size: TypeAlias = float | Sequence[float] | None
"""A figure's width in inches, or its width and height."""


class _Settled(ConstrainedLayoutEngine):
    """Around square axes one round of the layout may leave labels cut off, so it is repeated."""

    def execute(self, fig: Figure) -> Any:
        for _ in range(5):
            grids = super().execute(fig)
            if all(ax.get_aspect() == "auto" and not ax.get_box_aspect() for ax in fig.axes):
                break
            if fig.bbox_inches.padded(-0.02).count_contains(fig.get_tightbbox().corners()) == 4:
                break
        return grids


class Sheet(Figure):
    """A figure that needs no display and no pyplot, yet shows itself in a notebook."""

    def draw(self, renderer: Any) -> None:
        with drawing():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def sheet(width: float, height: float) -> Figure:
    """An empty figure of this size in inches."""
    figure = Sheet(figsize=(width, height), layout=_Settled())
    FigureCanvasAgg(figure)
    return figure


@dataclass(frozen=True)
class Page:
    """What the user asks of a whole figure; None leaves it to the figure."""

    width: float | None = None
    height: float | None = None
    title: str | None = None

    @property
    def narrow(self) -> bool:
        return self.width is not None and self.width < NARROW

    def sheet(self, width: float, height: float) -> Figure:
        """A figure that would like this size, and keeps its shape if only a width is asked for."""
        own = self.width or width
        return sheet(own, self.height or height * own / width)

    def lengthen(self, figure: Figure, inches: float) -> None:
        """Add room for text, unless the height is the user's."""
        if self.height is None:
            figure.set_figheight(figure.get_figheight() + inches)

    def head(self, figure: Figure, texts: Sequence[str], alarm: str = "") -> None:
        """The title above a figure. The user's own replaces all but an `alarm`."""
        size = rcParams["font.size"] * 1.15
        limit = int(0.95 * figure.get_figwidth() / (_LETTER * size))
        if text := titled(*(texts if self.title is None else [self.title]), alarm, limit=limit):
            with_fonts(figure.suptitle(text, fontsize=size))
            self.lengthen(figure, 1.25 * size / 72 * (1 + text.count("\n")))

    def fit_keys(self, figure: Figure) -> None:
        """Add room for the legends that lie under axes."""
        below = figure.findobj(lambda artist: artist.get_gid() == "below")
        self.lengthen(figure, sum(key.get_window_extent().height for key in below) / figure.dpi)


@contextmanager
def page(size: Size, title: str | None) -> Iterator[Page]:
    """Draw a whole figure inside this, in type that suits its width."""
    sides = [] if size is None else [as_number("size", x) for x in np.ravel(np.array(size, object))]
    if size is not None and not (
        0 < len(sides) < 3
        and sides[0] >= _LEAST
        and _LEAST / 2 <= min(sides) <= max(sides) <= _MOST
    ):
        raise InputError(
            f"size must be a width, or a width and a height, in inches from {_LEAST} to {_MOST}; "
            f"not {brief(size)}. A journal's column is about 3.4 wide."
        )
    width, height = [*sides, None, None][:2]
    asked = Page(width, height, None if title is None else str(title))
    with drawing(min(_SMALL_FONT, rcParams["font.size"]) if asked.narrow else None):
        yield asked


def width_of(ax: Axes) -> float:
    """The inches that axes have, their labels included."""
    place, whole = ax.get_subplotspec(), ax.figure.bbox.width / ax.figure.dpi
    if place is None:
        return whole * ax.get_position(original=True).width
    shares = np.array(place.get_gridspec().get_width_ratios())
    return float(whole * shares[place.colspan].sum() / shares.sum())


def letters_in(inches: float) -> int:
    """How many characters of a title fit a width."""
    return int(np.clip(inches / (_LETTER * rcParams["font.size"]), 12, _LONGEST_LINE))


def letters(ax: Axes, share: float = TITLE_SHARE) -> int:
    """How many characters fit a share of the width that axes have."""
    return letters_in(share * width_of(ax))


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The axes given, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout=_Settled())[1]


def label_axes(ax: Axes, symbols: Sequence[str], columns: Sequence[str] = ()) -> None:
    """Label both axes, with the columns that they stand for if there are any."""
    for place, axis in enumerate((ax.xaxis, ax.yaxis)):
        column = f" ({plain(columns[place], min(18, letters(ax, 0.5)))})" if columns else ""
        with_fonts(axis.set_label_text(symbols[place] + column))


def unit_square(ax: Axes, columns: Sequence[str] = ()) -> None:
    """Axes over [0, 1] x [0, 1], with u across."""
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="auto" if ax.name == "3d" else "equal")
    ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    label_axes(ax, "uv", columns)


def label_outer(grid: Sequence[Axes]) -> None:
    """Of axes that fill a grid row by row, label only the leftmost and the lowest."""
    columns = len({ax.get_subplotspec().colspan for ax in grid})  # type: ignore[union-attr]
    for place, ax in enumerate(grid):
        if place % columns and ax.get_ylabel() == grid[0].get_ylabel():
            ax.tick_params(labelleft=False)
            ax.yaxis.label.set_visible(False)
        if place + columns < len(grid) and ax.get_xlabel() == grid[place + columns].get_xlabel():
            ax.tick_params(labelbottom=False)
            ax.xaxis.label.set_visible(False)


def title(ax: Axes, *texts: str) -> None:
    """Give axes a title, with each text on lines of its own."""
    with_fonts(ax.set_title(titled(*texts, limit=letters(ax)), fontsize="medium"))


def _legend_size(width: float) -> float:
    small = 0.85 * rcParams["font.size"]
    return max(_SMALL_LEGEND, min(small, 2 * width))


def legend(owner: Axes | FigureBase, **options: Any) -> None:
    """The legend of the `handles`, or of whatever axes have that has a label."""
    if options.get("handles") or (isinstance(owner, Axes) and owner.get_legend_handles_labels()[0]):
        size = _legend_size(width_of(owner) if isinstance(owner, Axes) else _MOST)
        gid = options.pop("gid", None)
        drawn = owner.legend(**{"fontsize": size, "framealpha": 0.9, "edgecolor": "0.85"} | options)
        drawn.set_gid(gid)
        for text in (drawn.get_title(), *drawn.get_texts()):
            with_fonts(text)


def _in_columns(labels: Sequence[str], width: float) -> dict[str, Any]:
    """The options of a legend that fills a width before it grows downward."""
    rows = [line for label in labels for line in label.split("\n")]
    longest = max(sum(1.1 if c.isupper() or not c.isascii() else 0.95 for c in row) for row in rows)
    fitting = max(1, int(width / ((longest + _HANDLE) * _LETTER * _legend_size(width))))
    columns = -(-len(labels) // -(-len(labels) // fitting))
    spacing = {
        "columnspacing": 0.9,
        "handlelength": 1.6,
        "handletextpad": 0.4,
        "labelspacing": 0.3,
        "borderpad": 0,
    }
    return {"ncols": columns, "frameon": False, "gid": "below"} | spacing


def key(ax: Axes, below: bool = False) -> None:
    """The legend where it hides no curve: to the right, or under narrow axes."""
    if not (labels := ax.get_legend_handles_labels()[1]):
        return
    if width_of(ax) >= NARROW and not below:
        legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)
        return
    labelled = -3.6 * float(ax.xaxis.label.get_fontsize()) / 72  # inches of ticks and label
    under = ax.transAxes + ScaledTranslation(0, labelled, ax.figure.dpi_scale_trans)
    place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": under}
    legend(ax, borderaxespad=0, **place | _in_columns(labels, width_of(ax) - 0.2))


def shared_key(part: Any, handles: list[Any]) -> None:
    """One legend under all the axes of a figure."""
    if handles:
        columns = _in_columns([each.get_label() for each in handles], part.bbox.width / part.dpi)
        legend(part, handles=handles, loc="outside lower center", **columns)


def ruled(ax: Axes) -> None:
    """Faint lines at the ticks."""
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)


def beside(ax: Axes) -> Axes:
    """Narrow axes for a colour bar, exactly as tall as square ones."""
    return ax.inset_axes((1.05, 0, 0.05, 1))
