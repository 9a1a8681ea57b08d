"""The colour scale of densities: white at 1, red above it and blue below."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import NullLocator

from evolve.numerics.arrays import Array

NEGATIVE = "#00c040"
# The blues stop at a middle tone, against which the dark red line of a singular copula stands out.
_SHADES = colormaps["RdBu_r"](np.interp(np.linspace(0, 1, 161), (0, 0.5, 1), (0.2, 0.5, 1)))
DENSITY_MAP = ListedColormap(_SHADES, "density").with_extremes(bad=NEGATIVE)

_FLAT = 1e-8  # a density closer to 1 than this is rounding
_RANGE = 60  # the most by which the scale magnifies the neighbourhood of 1


def density_norm(peak: float, knee: float) -> Normalize:
    """From 1 / peak to peak: linear in ln c while |ln c| < knee, and logarithmic in it beyond."""
    return FuncNorm(
        (
            lambda c: np.arcsinh(np.log(np.maximum(c, 1e-300)) / knee),
            lambda x: np.exp(
                knee * np.sinh(np.clip(x, -np.arcsinh(700 / knee), np.arcsinh(700 / knee)))
            ),
        ),
        vmin=1 / peak,
        vmax=peak,
    )


def _reach(density: Array) -> float:
    """How far a density strays from 1, in ln c. Empty cells count as a quarter."""
    finite = density[np.isfinite(density)]
    return float(np.abs(np.log(np.clip(finite, 0.25, 1e4))).max(initial=0))


def fitted_norm(densities: Sequence[Array]) -> Normalize:
    """One scale that holds the steepest of some densities, and still shows the flattest."""
    reaches = [reach for reach in map(_reach, densities) if reach > _FLAT] or [np.log(2)]
    top = max(reaches)
    return density_norm(float(np.exp(top)), max(min(reaches) / 4, top / _RANGE))


def paint(ax: Axes, density: Array, norm: Normalize) -> AxesImage:
    """A density over the unit square."""
    return ax.imshow(
        density.T,
        cmap=DENSITY_MAP,
        norm=norm,
        origin="lower",
        extent=(0, 1, 0, 1),
        interpolation="nearest",
    )


def pixels(density: Array, norm: Normalize) -> Array:
    """The RGB bytes of a density, top row first."""
    return DENSITY_MAP(norm(np.ma.masked_invalid(density.T[::-1])), bytes=True)[..., :3]


def _round_towards_one(c: float) -> float:
    """A number of one significant digit, or 1 plus or minus such a number."""
    origin = 1.0 if 0.5 < c < 2 else 0.0
    if not (offset := c - origin):
        return 1.0
    unit = 10 ** np.floor(np.log10(abs(offset)))
    digit = np.ceil(offset / unit) if c <= 0.5 else np.trunc(offset / unit)
    return round(origin + digit * unit, 12)


def colour_bar(image: AxesImage, place: Axes, label: str = "density") -> None:
    """Draw the scale of a density, with round ticks that keep clear of each other."""
    norm, ticks = cast(Normalize, image.norm), [1.0]
    for share in (1, 0, 5 / 6, 1 / 6, 2 / 3, 1 / 3):
        tick = _round_towards_one(float(norm.inverse(share)))
        if all(abs(norm(tick) - norm(other)) > 0.09 for other in ticks):
            ticks.append(tick)
    bar = place.figure.colorbar(image, cax=place, label=label, extend="min")
    bar.set_ticks(sorted(ticks), labels=[f"{tick:.12g}" for tick in sorted(ticks)])
    place.yaxis.set_minor_locator(NullLocator())
