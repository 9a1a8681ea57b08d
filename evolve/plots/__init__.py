"""Figures of copulas and their flows.

Most functions draw on the matplotlib axes `ax`, or on new ones, and return them. `overview`,
`save`, `animate` and `report` need no display, and leave matplotlib's settings as they are.
"""

from evolve.plots.animation import animate
from evolve.plots.curves import history
from evolve.plots.distributions import contours, quantile_dependence, samples
from evolve.plots.panels import overview
from evolve.plots.region import tau_rho
from evolve.plots.reports.page import report
from evolve.plots.saving import save
from evolve.plots.studies import convergence, decay
from evolve.plots.surfaces import cdf, density, level_curves
from evolve.plots.violations import violation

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
