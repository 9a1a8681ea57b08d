"""Writing a figure to a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evolve.errors import InputError
from evolve.io.files import PathLike, destination, writing
from evolve.numerics.arrays import as_number, brief
from evolve.plots.settings import drawing

STILL = (".png", ".pdf", ".svg")
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def require_target(path: PathLike, suffixes: Sequence[str], overwrite: bool) -> str:
    """The suffix of a file that may be written; anything else is refused before any drawing."""
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    destination(path, overwrite)
    return suffix


@drawing()
def render(figure: Figure, target: Path | IO[bytes], form: str, dpi: float) -> None:
    """Draw a figure in one format, in the same bytes each time."""
    figure.savefig(target, format=form, dpi=dpi, metadata=_UNDATED.get(form))


def save(
    figure_or_axes: Figure | Axes,
    path: PathLike,
    overwrite: bool = False,
    *,
    dpi: float | None = None,
) -> None:
    """Write a figure, or the figure that holds some axes, as PNG, PDF or SVG.

    Parameters
    ----------
    figure_or_axes
        What any function here returns.
    path
        Its suffix gives the format.
    overwrite
        Whether an existing file may be replaced.
    dpi
        Dots per inch: 150 in a PNG, and 300 for the images inside a PDF or an SVG.

    Examples
    --------
    >>> evolve.plots.save(evolve.plots.figure("fgm(theta=1)", "cdf", size=3.4), "cdf.pdf")
    """
    figure = getattr(getattr(figure_or_axes, "figure", None), "figure", None)
    if not isinstance(figure, Figure):
        raise InputError(f"save needs a matplotlib figure or axes, not {brief(figure_or_axes)}.")
    form = require_target(path, STILL, overwrite)[1:]
    dots = (150 if form == "png" else 300) if dpi is None else as_number("dpi", dpi)
    if not 20 <= dots <= 1200:
        raise InputError(f"dpi must lie between 20 and 1200, not {dots:g}.")
    with writing(path, overwrite) as temporary:
        render(figure, temporary, form, dots)
