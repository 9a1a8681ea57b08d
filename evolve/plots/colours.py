"""The colour scale of densities: white at 1, yellow to dark red above it, and blue below."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm, LinearSegmentedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.ticker import Locator, NullLocator

from evolve.numerics.arrays import Array

NEGATIVE = "#00c040"
# The blues stop at a middle tone, against which the dark line of a singular copula stands out.
# Above 1 the hue turns as well, so that densities of 2, 10 and 50 have colours of their own.
_BLUES = ("#5ba3cf", "#92c5de", "#b9d9ea", "#dfecf3")
_REDS = ("#fee3a0", "#fba04f", "#e03a28", "#6d0630")
_SHADES = LinearSegmentedColormap.from_list("density", [*_BLUES, "white", *_REDS], 161)
DENSITY_MAP = _SHADES.with_extremes(bad=NEGATIVE)
SIGNED_MAP = colormaps["RdBu_r"].resampled(161).with_extremes(bad="0.75")
"""For what is 0 at independence. Grey is unknown."""

_FLAT = 1e-8  # a density closer to 1 than this is rounding
_RANGE = 16  # the most by which the scale magnifies the neighbourhood of 1
_TICK_GAP = 0.09  # of the scale's length
_ROUND = (
    *(1, 10, 0.1, 2, 0.5, 100, 0.01, 1e3, 1e-3, 1e4, 1e-4, 5, 0.2, 50, 0.02, 20, 0.05),
    *(round(1 + digit / 10**k, 12) for k in range(1, 9) for digit in (5, -5, 2, -2, 1, -1)),
)
"""The candidates for ticks, roundest first."""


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
    return density_norm(float(np.exp(top)), max(min(reaches) / 2, top / _RANGE))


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


def pixels(cells: Array, image: AxesImage) -> Array:
    """The RGB bytes of cells in the colours of an image, top row first."""
    rows = np.ma.masked_invalid(cells.T[::-1] if image.origin == "lower" else cells.T)
    return np.asarray(image.cmap(image.norm(rows), bytes=True))[..., :3]


class _RoundTicks(Locator):
    """Round densities that keep clear of each other, however short the layout makes the bar."""

    def __init__(self, norm: Normalize, bar: Axes) -> None:
        self.norm, self.bar, self.line = norm, bar, rcParams["font.size"] / 72

    def __call__(self) -> list[float]:
        gap = max(_TICK_GAP, 1.5 * self.line * self.bar.figure.dpi / max(self.bar.bbox.height, 1))
        ticks: dict[float, float] = {}
        for tick, at in zip(_ROUND, np.asarray(self.norm(np.array(_ROUND))).tolist(), strict=True):
            if 0 <= at <= 1 and all(abs(at - other) > gap for other in ticks.values()):
                ticks[tick] = at
        return sorted(ticks)


def colour_bar(image: AxesImage, place: Axes, label: str = "density") -> None:
    """Draw the scale of a density."""
    ticks = _RoundTicks(cast(Normalize, image.norm), place)
    place.figure.colorbar(image, place, label=label, extend="min", ticks=ticks, format="{x:.12g}")
    place.yaxis.set_minor_locator(NullLocator())
