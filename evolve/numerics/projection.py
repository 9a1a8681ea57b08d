"""The integrals of a function on the square against all products of two families' slopes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from evolve.numerics.arrays import BLOCK, Array, Estimate, inside, quiet
from evolve.numerics.functions import Functions
from evolve.numerics.quadrature import (
    CUTS,
    NODES,
    ORDER,
    OUTER_PANELS,
    TO_LEGENDRE,
    WEIGHTS,
    Level,
    allowance,
    leaves,
    refine,
)

Surface = Callable[[Array, Array], Array]
"""A function of (u, v) that broadcasts."""

_ROUNDING = 2  # times the tolerance: what rounding leaves on a panel of width 1
_ROWS = 24 * ORDER  # rows refined together, which bounds the memory


def _interpolation(x: Array) -> Array:
    return legendre.legvander(2 * x - 1, ORDER - 1) @ TO_LEGENDRE


_LEFT = [_interpolation(cut * NODES) for cut in CUTS]
_RIGHT = [_interpolation(cut + (1 - cut) * NODES) for cut in CUTS]
_RUNNING = legendre.legvander(2 * NODES - 1, ORDER) @ legendre.legint(TO_LEGENDRE, lbnd=-1) / 2


def _gather(levels: list[Level]) -> Array:
    """Weights on the starting nodes that integrate any polynomial as the refined panels do.

    So one table of slopes serves every row, wherever its kinks have led the refinement.
    """
    below = np.empty((0, ORDER))
    for level in reversed(levels):
        weighted = level.values * WEIGHTS
        weighted *= level.width[:, None]
        left, right = below[: len(level.split)], below[len(level.split) :]
        for kind in range(len(CUTS)):
            chosen = level.cut == kind
            if chosen.any():
                weighted[level.split[chosen]] = (
                    left[chosen] @ _LEFT[kind] + right[chosen] @ _RIGHT[kind]
                )
        below = weighted
    return below


def _accumulate(levels: list[Level], initial: Array) -> None:
    """Replace the values on the leaves by their running integral along each row."""
    final = leaves(levels)
    running = final.width[:, None] * (final.values @ _RUNNING.T)
    order = np.lexsort((final.lo, final.owner))
    before = np.cumsum(running[order, -1]) - running[order, -1]
    owner = final.owner[order]
    running[order] += (before - before[np.searchsorted(owner, owner)] + initial[owner])[:, None]
    start = 0
    for level in levels:
        kept = np.delete(np.arange(len(level.lo)), level.split)
        level.values[kept] = running[start : start + len(kept)]
        start += len(kept)


@dataclass(frozen=True)
class Projection:
    """A function D on the square, seen through two families of functions f and g.

    Attributes
    ----------
    matrix : (f.count, g.count)
        The integral of D f_m' g_n'.
    error
        The L1 norm, in the families' coordinates, of the part of D that the quadrature may have
        missed, once each function is damped as its `emphasis` says.
    mean, square
        The integrals of D and of its square, in those coordinates.
    """

    matrix: Array
    error: float
    mean: Estimate
    square: Estimate


class Sections:
    """The integrals of D(u, .) along v against a family's slopes, at any u.

    `slope` is the derivative of D along v. If it is given it is integrated, in place of calls to
    a D that is expensive. Kinks and boundary layers are found by refinement.
    """

    def __init__(self, d: Surface, g: Functions, edges: Array, slope: Surface | None) -> None:
        self._d, self._g, self._edges, self._slope = d, g, edges, slope
        # Rounding grows with a panel's width, and in a score that may be far above 1/8.
        self.noise_floor = _ROUNDING * float(np.diff(edges).max())
        self._nodes = (edges[:-1, None] + np.diff(edges)[:, None] * NODES).ravel()
        self._table = np.column_stack([g.slopes(self._nodes).T, np.ones(len(self._nodes))])

    def _integrand(self, u: Array, s: Array) -> Array:
        v = inside(self._g.position(s))
        return self._d(u, v) if self._slope is None else self._slope(u, v) * self._g.stretch(s)

    def _rows(self, u: Array, allowed: Array) -> Array:
        count, nodes = len(u), self._nodes
        blocks = np.array_split(u[:, None], max(1, min(count, count * len(nodes) // BLOCK)))
        first = [np.broadcast_to(self._integrand(b, nodes), (len(b), len(nodes))) for b in blocks]
        levels = refine(
            lambda owner, s: self._integrand(u[owner, None], s),
            np.broadcast_to(self._edges, (count, len(self._edges))),
            allowed,
            first=np.concatenate(first).reshape(-1, ORDER),
        )
        if self._slope is not None:
            low = self._g.position(self._edges[:1])
            _accumulate(levels, self._d(u, low) if low[0] > 0 else np.zeros(count))
        square, error = np.zeros(count), np.zeros(count)
        for level in levels:
            part = level.width * (level.values**2 @ WEIGHTS)
            part[level.split] = 0
            square += np.bincount(level.owner, part, count)
            error += np.bincount(level.owner, level.error, count)
        return np.column_stack([_gather(levels).reshape(count, -1) @ self._table, square, error])

    def __call__(self, u: Array, allowed: Array) -> Array:
        """For each u: the integrals, then those of D and of its square, then their error."""
        starts = range(0, len(u), _ROWS)
        return np.concatenate(
            [self._rows(u[i : i + _ROWS], allowed[i : i + _ROWS]) for i in starts]
        )


@quiet
def project(
    sections: Sections, f: Functions, edges: Array, g: Functions, tolerance: float
) -> Projection:
    """Integrate the sections of a continuous function along u, from the panels `edges` on."""

    def across(_: Array, nodes: Array) -> Array:
        allowed = np.maximum(allowance(nodes, tolerance, 1), tolerance * sections.noise_floor)
        rows = sections(inside(f.position(nodes.ravel())), allowed)
        return rows.reshape(len(nodes), ORDER, -1).transpose(0, 2, 1).copy()

    emphasis = np.concatenate([g.emphasis, [1, 1, 0]])
    budget = OUTER_PANELS + len(edges)
    final = leaves(
        refine(across, edges[None], tolerance, emphasis=emphasis, nested=True, budget=budget)
    )
    weights = (final.width[:, None] * WEIGHTS).ravel()
    values = final.values.transpose(0, 2, 1).reshape(len(weights), -1) * weights[:, None]
    mean, square, inner_error = values[:, -3:].sum(axis=0)
    if not np.isfinite(square):
        raise FloatingPointError("the function is not finite everywhere on the square")
    error = float(inner_error + final.error.sum())
    return Projection(
        f.slopes(final.nodes.ravel()) @ values[:, :-3],
        error,
        Estimate(float(mean), error),
        # D^2 is off by 2 |D| times the error of D, and |D| is taken to be within 4 times its norm.
        Estimate(float(square), 8 * float(np.sqrt(square)) * error),
    )
