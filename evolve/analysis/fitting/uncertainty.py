"""Standard errors of estimates from ranks, through each observation's influence on them."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np

from evolve.analysis.fitting.candidates import Model
from evolve.analysis.fitting.newton import STEP, derivatives
from evolve.analysis.fitting.pseudo import Move, Points, Staircase
from evolve.copulas.families.fitting import Axis
from evolve.numerics.arrays import Array

NO_PEAK = "the likelihood is too flat or too sharp for standard errors"
FLAT = 1e-6  # a curvature per observation that second differences cannot tell from none
_GENTLE = 0.01  # if no term changes more along a move, one side gives its slope within a per cent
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


def peak_influence(
    terms: Callable[..., Array],
    moves: Iterable[Move[Any]],
    points: Points,
    axes: Sequence[Axis],
    x: Array,
    free: Sequence[int],
    known: Array,
    further: Array | float = 0.0,
) -> Array:
    """Each point's influence on the coordinates that maximise the sum of `terms(x)`.

    This is the sandwich of Genest, Ghoudi and Rivest: an observation acts through its own score,
    and through the scores of all those whose ranks it raises, which `terms(x, moved)` give. It
    may act on the scores in a `further` way too. `known`, of shape (axes, points), is the
    influence on the coordinates that are not `free`. The result has a row for each free one, and
    is NaN if the sum has no smooth peak.
    """
    low, high = np.transpose([axis.bounds for axis in axes])
    x, moves = np.clip(x, low + STEP, high - STEP), list(moves)
    ways, shares = STEP * np.eye(len(x)), points.weights / points.sample.observations
    remembered = cache(lambda *at: terms(np.array(at)))

    def rises(at: Array, side: str) -> Array:
        """Of each term, from the point to one end of each move."""
        return np.array([terms(at, getattr(move, side)) for move in moves]) - remembered(*at)

    def crossed(centre: Array, side: str) -> Array:
        """One side of x gives the cross derivatives to four digits, which is ample here."""
        return np.array([rises(x + ways[k], side) - centre for k in free]) / STEP

    upwards = rises(x, "up")
    aboves = belows = crossed(upwards, "up")
    if not np.abs(upwards).max() < _GENTLE:
        belows = -crossed(rises(x, "down"), "down")
    own = np.array([remembered(*x + ways[k]) - remembered(*x - ways[k]) for k in free]) / (2 * STEP)
    varied = sorted({*free, *np.flatnonzero(known.any(axis=1)).tolist()})

    def mean(offset: Array) -> float:
        return float(remembered(*x + offset @ np.eye(len(x))[varied]) @ shares)

    origin, bend = np.zeros(len(varied)), np.zeros((len(x), len(x)))
    bend[np.ix_(varied, varied)] = -derivatives(mean, origin, origin + STEP, mean(origin))[1]
    bend = bend[free]
    if not np.isfinite(bend).all() or np.linalg.eigvalsh(bend[:, free]).min() < FLAT:
        return np.full_like(own, np.nan)
    total, doubt = own + further - bend @ known, np.zeros_like(own)
    for row in range(len(free)):
        for move, below, above in zip(moves, belows[row], aboves[row], strict=True):
            for tally, change in ((total, above + below), (doubt, above - below)):
                slopes = np.where(move.distance > 0, change / move.distance, 0)
                tally[row] += points.above(move.axis, slopes, move.tied)
    # Slopes from the left and the right part where the density is narrower than a step in rank.
    if not (doubt.std(axis=1) < _KINKED * total.std(axis=1)).all():
        return np.full_like(own, np.nan)
    return np.linalg.solve(bend[:, free], total)


def distance_influence(model: Model, points: Points, x: Array) -> Array:
    """Each point's influence on the coordinates with the least Cramer-von Mises distance.

    An observation also raises the empirical copula at each point that lies above it in both
    ranks. That takes a table of all pairs, so the points should be a few thousand at most.
    """
    stairs, influence = points.staircase, np.zeros((len(x), len(points)))
    if not (free := model.inner(x)):
        return influence

    def terms(at: Array, where: Staircase = stairs) -> Array:
        return -(where.gaps(model.at(at)) ** 2) / 2

    (i, j), shares = points.groups, points.weights / points.sample.observations
    ways = STEP * np.eye(len(x))[free]
    slopes = [stairs.gaps(model.at(x - way)) - stairs.gaps(model.at(x + way)) for way in ways]
    raised = shares * np.array(slopes) / (2 * STEP) @ ((i[:, None] >= i) & (j[:, None] >= j))
    influence[free] = peak_influence(
        terms, stairs.moves(), points, model.axes, x, free, influence, raised
    )
    return influence


def standard_errors(model: Model, points: Points, x: Array, influence: Array) -> dict[str, float]:
    """Of each parameter, from the influence on its coordinate; NaN where there is none."""
    n, errors = points.sample.observations, {}
    for axis, at, row in zip(model.axes, x, influence, strict=True):
        spread = np.sqrt(points.weights @ (row - points.weights @ row / n) ** 2) / n
        below, above = np.clip([at - 1e-5, at + 1e-5], *axis.bounds)
        slope = (axis.value(above) - axis.value(below)) / (above - below)
        errors[axis.name] = float(spread * slope) if 1e-12 < spread < np.inf else np.nan
    return errors
