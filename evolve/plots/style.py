"""Figures, axes and legends, dressed alike and without touching matplotlib's settings."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from evolve.plots.settings import drawing
from evolve.plots.text import plain, with_fonts

# Told apart by readers with any common colour blindness.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc3399", "#666666"
COLOURS = {"tau": BLUE, "rho": ORANGE, "l2_distance": GREEN}
SYMBOLS = {"tau": "τ", "rho": "ρ", "l2_distance": "‖C − uv‖"}
NAMES = {"tau": "Kendall's τ", "rho": "Spearman's ρ", "l2_distance": "‖C − uv‖"}
SQUARE, WIDE = (5.4, 4.2), (7.2, 4.2)
LINE = 0.18  # the height of a line of a title, in inches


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


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The axes given, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout=_Settled())[1]


def label_axes(ax: Axes, symbols: Sequence[str], columns: Sequence[str] = ()) -> None:
    """Label both axes, with the columns that they stand for if there are any."""
    for place, axis in enumerate((ax.xaxis, ax.yaxis)):
        column = f" ({plain(columns[place], 18)})" if columns else ""
        with_fonts(axis.set_label_text(symbols[place] + column))


def unit_square(ax: Axes, columns: Sequence[str] = ()) -> None:
    """Axes over [0, 1] x [0, 1], with u across."""
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal")
    ax.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
    ax.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    label_axes(ax, "uv", columns)


def title(ax: Axes, text: str) -> None:
    """Give axes a title, whose users' text is already `plain`."""
    with_fonts(ax.set_title(text, fontsize="medium"))


def legend(ax: Axes, **options: Any) -> None:
    """The legend of whatever has a label, if anything has."""
    if options.get("handles") or ax.get_legend_handles_labels()[0]:
        drawn = ax.legend(**{"fontsize": "small", "framealpha": 0.9, "edgecolor": "0.85"} | options)
        for text in (drawn.get_title(), *drawn.get_texts()):
            with_fonts(text)


def key(ax: Axes) -> None:
    """The legend to the right of the axes, where a long one hides no curve."""
    legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, frameon=False)


def ruled(ax: Axes) -> None:
    """Faint lines at the ticks."""
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)


def beside(ax: Axes) -> Axes:
    """Narrow axes for a colour bar, exactly as tall as square ones."""
    return ax.inset_axes((1.05, 0, 0.05, 1))
