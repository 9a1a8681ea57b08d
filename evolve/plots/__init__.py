"""Figures of copulas and their flows.

Most functions draw on the matplotlib axes `ax`, or on new ones, and return them. `figure`,
`overview` and `forecast` return whole figures, and `save`, `animate` and `report` write files;
these need no display. None leaves matplotlib's settings changed.
"""

from evolve.plots import settings as _settings  # noqa: F401 (it imports matplotlib, so it is first)
from evolve.plots.animation import animate
from evolve.plots.charts.curves import history, tracked
from evolve.plots.charts.pairs import matrix, multiples
from evolve.plots.charts.region import tau_rho
from evolve.plots.charts.studies import convergence, decay
from evolve.plots.forecasts import forecast
from evolve.plots.kinds import figure
from evolve.plots.panels import overview
from evolve.plots.report.page import report
from evolve.plots.saving import save
from evolve.plots.squares.distributions import contours, quantile_dependence, samples
from evolve.plots.squares.surfaces import cdf, density, level_curves, surface
from evolve.plots.squares.violations import violation

__all__ = [
    "animate",
    "cdf",
    "contours",
    "convergence",
    "decay",
    "density",
    "figure",
    "forecast",
    "history",
    "level_curves",
    "matrix",
    "multiples",
    "overview",
    "quantile_dependence",
    "report",
    "samples",
    "save",
    "surface",
    "tau_rho",
    "tracked",
    "violation",
]
