"""Figures of copulas and their flows.

Most functions draw on the matplotlib axes `ax`, or on new ones, and return them. `overview`,
`save`, `animate` and `report` need no display, and leave matplotlib's settings as they are.
"""

from evolve.plots import settings as _settings  # noqa: F401 (it imports matplotlib, so it is first)
from evolve.plots.animation import animate
from evolve.plots.charts.curves import history
from evolve.plots.charts.region import tau_rho
from evolve.plots.charts.studies import convergence, decay
from evolve.plots.panels import overview
from evolve.plots.report.page import report
from evolve.plots.saving import save
from evolve.plots.squares.distributions import contours, quantile_dependence, samples
from evolve.plots.squares.surfaces import cdf, density, level_curves
from evolve.plots.squares.violations import violation

__all__ = [
    "animate",
    "cdf",
    "contours",
    "convergence",
    "decay",
    "density",
    "history",
    "level_curves",
    "overview",
    "quantile_dependence",
    "report",
    "samples",
    "save",
    "tau_rho",
    "violation",
]
