"""Tables of sines and cosines, and the double sine coefficients of a function on the square."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from evolve.numerics.arrays import BELOW_ONE, Array, Estimate, quiet
from evolve.numerics.quadrature import (
    CUTS,
    NODES,
    ORDER,
    TO_LEGENDRE,
    WEIGHTS,
    Level,
    leaves,
    refine,
)

FADE = 37.0
"""A mode damped by e^-FADE is below rounding."""

_ROWS = 24 * ORDER  # rows refined together, which bounds the memory


def inside(x: Array) -> Array:
    """Nodes moved off the ends of [0, 1], where formulas give 0/0, by less than rounding."""
    return np.minimum(np.maximum(x, 2.0**-60), BELOW_ONE)


def waves(x: Array, modes: int) -> Array:
    """exp(i m pi x) for m = 1..modes, shape (modes, len(x)), by repeated doubling."""
    table = np.empty((modes, len(x)), dtype=complex)
    table[0].real, table[0].imag = np.cos(np.pi * x), np.sin(np.pi * x)
    done = 1
    while done < modes:
        step = min(done, modes - done)
        np.multiply(table[:step], table[done - 1], out=table[done : done + step])
        done += step
    return table


def sines(x: Array, modes: int) -> Array:
    """sin(m pi x) for m = 1..modes, shape (len(x), modes)."""
    return np.ascontiguousarray(waves(x, modes).imag.T)


@lru_cache(maxsize=8)
def grid_sines(cells: int, modes: int) -> Array:
    """sin(m pi j / cells), shape (cells + 1, modes), and exactly zero on the edges."""
    half = np.sin(np.pi * np.minimum(np.arange(cells), np.arange(cells, 0, -1)) / cells)
    turn = np.concatenate([half, -half])
    table = turn[np.outer(np.arange(cells + 1), np.arange(1, modes + 1)) % (2 * cells)]
    table.flags.writeable = False
    return table


def _interpolation(x: Array) -> Array:
    return legendre.legvander(2 * x - 1, ORDER - 1) @ TO_LEGENDRE


_LEFT = [_interpolation(cut * NODES) for cut in CUTS]
_RIGHT = [_interpolation(cut + (1 - cut) * NODES) for cut in CUTS]
_RUNNING = legendre.legvander(2 * NODES - 1, ORDER) @ legendre.legint(TO_LEGENDRE, lbnd=-1) / 2


def _gather(levels: list[Level]) -> Array:
    """Weights on the starting nodes that integrate any polynomial as the refined panels do.

    So one table of sines serves every row, wherever its kinks have led the refinement.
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


def _accumulate(levels: list[Level]) -> None:
    """Replace the values on the leaves by their running integral along each row."""
    final = leaves(levels)
    running = final.width[:, None] * (final.values @ _RUNNING.T)
    order = np.lexsort((final.lo, final.owner))
    before = np.cumsum(running[order, -1]) - running[order, -1]
    owner = final.owner[order]
    running[order] += (before - before[np.searchsorted(owner, owner)])[:, None]
    start = 0
    for level in levels:
        kept = np.delete(np.arange(len(level.lo)), level.split)
        level.values[kept] = running[start : start + len(kept)]
        start += len(kept)


@dataclass(frozen=True)
class Projection:
    """A function on the unit square, seen through its sine coefficients.

    Attributes
    ----------
    coefficients : (modes along u, modes along v)
        4 times the integral of f sin(m pi u) sin(n pi v).
    error
        The L1 norm of the part of f that the quadrature may have missed. A coefficient is off
        by at most 4 times that, once mode m of K is damped by exp(-FADE (m / K)^2).
    mean, square
        The integrals of f and of its square.
    """

    coefficients: Array
    error: float
    mean: Estimate
    square: Estimate


def panel_edges(modes: int, breaks: Array) -> Array:
    """Panels narrow enough for the sines to be polynomials on them, cut at `breaks` too."""
    uniform = np.linspace(0, 1, max(8, int(np.ceil(modes * np.pi / 20))) + 1)
    return np.union1d(uniform, breaks)


@quiet
def project(
    f: Callable[[Array, Array], Array],
    edges: tuple[Array, Array],
    modes: tuple[int, int],
    tolerance: float,
    *,
    is_slope: bool = False,
) -> Projection:
    """The sine coefficients of a continuous function that vanishes on the edges of the square.

    `f(u, v)` broadcasts. With `is_slope` it returns the function's derivative along v instead,
    for functions whose values are dear. Kinks and boundary layers are found by refinement.
    """
    edges_u, edges_v = edges
    along = (edges_v[:-1, None] + np.diff(edges_v)[:, None] * NODES).ravel()
    table = np.column_stack([sines(along, modes[1]), np.ones(len(along))])
    along = inside(along)

    def rows(u: Array, allowed: Array) -> Array:
        count = len(u)
        blocks = np.array_split(u[:, None], max(1, count * len(along) // 16384))
        first = np.concatenate([np.broadcast_to(f(b, along), (len(b), len(along))) for b in blocks])
        levels = refine(
            lambda owner, v: f(u[owner, None], inside(v)),
            np.broadcast_to(edges_v, (count, len(edges_v))),
            allowed,
            first=first.reshape(-1, ORDER),
        )
        if is_slope:
            _accumulate(levels)
        square, error = np.zeros(count), np.zeros(count)
        for level in levels:
            part = level.width * (level.values**2 @ WEIGHTS)
            part[level.split] = 0
            square += np.bincount(level.owner, part, count)
            error += np.bincount(level.owner, level.error, count)
        return np.column_stack([_gather(levels).reshape(count, -1) @ table, square, error])

    def across(_: Array, nodes: Array) -> Array:
        u = inside(nodes.ravel())
        allowed = tolerance / np.maximum(8 * np.repeat(nodes[:, -1] - nodes[:, 0], ORDER), 1e-6)
        parts = [rows(u[i : i + _ROWS], allowed[i : i + _ROWS]) for i in range(0, len(u), _ROWS)]
        return np.concatenate(parts).reshape(len(nodes), ORDER, -1).transpose(0, 2, 1).copy()

    # The components are the modes along v, the mean, the square and the inner error.
    fading = np.exp(-FADE * (np.arange(1, modes[1] + 1) / modes[1]) ** 2)
    emphasis = np.concatenate([fading / np.sqrt(modes[1]), [1, 1, 0]])
    final = leaves(
        refine(across, edges_u[None], tolerance, emphasis=emphasis, nested=True, budget=600)
    )
    weights = (final.width[:, None] * WEIGHTS).ravel()
    values = final.values.transpose(0, 2, 1).reshape(len(weights), -1) * weights[:, None]
    mean, square, inner_error = values[:, -3:].sum(axis=0)
    error = float(inner_error + final.error.sum())
    coefficients = 4 * sines(final.nodes.ravel(), modes[0]).T @ values[:, :-3]
    if not np.isfinite(square):
        raise FloatingPointError("the function is not finite everywhere on the square")
    return Projection(
        coefficients,
        error,
        Estimate(float(mean), error),
        Estimate(float(square), 8 * float(np.sqrt(square)) * error),
    )
