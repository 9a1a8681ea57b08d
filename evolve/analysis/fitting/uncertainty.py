"""Standard errors of estimates from ranks, through each observation's influence on them."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from evolve.analysis.fitting.candidates import Model
from evolve.analysis.fitting.pseudo import Points
from evolve.numerics.arrays import Array

STEP = 1e-4
_FLAT = 1e-6  # a curvature per observation that second differences cannot tell from none
_KINKED = 20.0  # families with a smooth density stay below 1


def measure_influence(points: Points, measure: str) -> Array:
    """Each point's influence, up to a constant, on the sample's "tau" (tau-b) or "rho"."""
    sample, shares = points.sample, points.weights / points.sample.observations
    sides = list(zip(sample.ranks, points.groups, strict=True))
    u, v = (side.centres[group] for side, group in sides)
    widths = np.array([side.widths[group] for side, group in sides])
    if measure == "tau":
        concordance = 4 * sample.cdf(u, v) - 2 * u - 2 * v + 1
        untied = 1 - widths @ shares
        return 2 * concordance / np.sqrt(untied.prod()) + sample.sample_tau() / untied @ widths
    a, b, spread = u - 0.5, v - 0.5, 1 - widths**2 @ shares
    product = a * b + points.above(0, b, 0.5) + points.above(1, a, 0.5)
    return 12 * product / np.sqrt(spread.prod()) + 1.5 * sample.sample_rho() / spread @ widths**2


def likelihood_influence(
    model: Model, points: Points, x: Array, free: Sequence[int], known: Array
) -> Array:
    """Each point's influence on the coordinates that maximise the pseudo-likelihood.

    This is the sandwich of Genest, Ghoudi and Rivest: an observation acts through its own score,
    and through the scores of all those whose ranks it raises. `known`, of shape (axes, points),
    is the influence on the coordinates that are not `free`. The result has a row for each free
    one, and is NaN if the likelihood has no smooth peak.
    """
    low, high = np.transpose([axis.bounds for axis in model.axes])
    x, steps = np.clip(x, low + STEP, high - STEP), np.eye(len(x), dtype=int)
    shares = points.weights / points.sample.observations

    @cache
    def densities(where: Points, *offset: int) -> Array:
        return where.log_densities(model.at(x + STEP * np.array(offset)))

    def scores(where: Points) -> Array:
        rises = [densities(where, *steps[k]) - densities(where, *-steps[k]) for k in free]
        return np.array(rises) / (2 * STEP)

    def curvature(way: Array) -> float:
        ends = densities(points, *way) + densities(points, *-way)
        return float((2 * densities(points, *0 * way) - ends) @ shares) / STEP**2

    bend = np.zeros((len(x), len(x)))
    for i, j in product(free, {*free, *np.flatnonzero(known.any(axis=1))}):
        bend[i, j] = curvature(steps[i])
        if i != j:
            bend[i, j] = (curvature(steps[i] + steps[j]) - bend[i, j] - curvature(steps[j])) / 2
    bend, own = bend[free], scores(points)
    if not np.isfinite(bend).all() or np.linalg.eigvalsh(bend[:, free]).min() < _FLAT:
        return np.full_like(own, np.nan)
    total, doubt = own - bend @ known, np.zeros_like(own)
    for axis in (0, 1):
        for down, up, distance, tied in points.nudges(axis):
            below, above = own - scores(down), scores(up) - own
            for tally, change in ((total, above + below), (doubt, above - below)):
                slopes = np.where(distance > 0, change / distance, 0)
                tally += [points.above(axis, row, tied) for row in slopes]
    # Slopes from the left and the right part where the density is narrower than a step in rank.
    if not (doubt.std(axis=1) < _KINKED * total.std(axis=1)).all():
        return np.full_like(own, np.nan)
    return np.linalg.solve(bend[:, free], total)


def standard_errors(model: Model, points: Points, x: Array, influence: Array) -> dict[str, float]:
    """Of each parameter, from the influence on its coordinate; NaN where there is none."""
    n, errors = points.sample.observations, {}
    for axis, at, row in zip(model.axes, x, influence, strict=True):
        spread = np.sqrt(points.weights @ (row - points.weights @ row / n) ** 2) / n
        below, above = np.clip([at - 1e-5, at + 1e-5], *axis.bounds)
        slope = (axis.value(above) - axis.value(below)) / (above - below)
        errors[axis.name] = float(spread * slope) if 1e-12 < spread < np.inf else np.nan
    return errors
