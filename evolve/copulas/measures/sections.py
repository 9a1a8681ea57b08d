"""The integral of C - uv along one axis against a family's slopes, as a function of the other.

Along v that is b_n(u) = -E[g_n(V); U <= u]. It is what a flow asks if only that axis diffuses.
"""

import numpy as np

from evolve.copulas.contract import Law, SectionIntegrals, Terms
from evolve.copulas.measures.covariances import SUM_ROUNDING, sections, tolerance
from evolve.copulas.measures.grid import FINE_CELLS, node_values
from evolve.copulas.validity import cell_volumes
from evolve.numerics.arrays import Array, inside, quiet, unit_grid
from evolve.numerics.functions import (
    Functions,
    Line,
    Part,
    Piecewise,
    gauss_rule,
    halved,
    running_integral,
)
from evolve.numerics.quadrature import ORDER, OUTER_PANELS, TO_LEGENDRE, allowance, leaves, refine

_SLIVER = 1e-14  # a narrower panel has no slope to speak of, and less mass than the error


@quiet
def sections_along(copula: Law, axis: int, g: Functions) -> SectionIntegrals:
    """The integrals along u (0) or v (1)."""
    law = copula.law
    if (known := law.known_sections(axis, g)) is not None:
        return known
    if not law.traits().many_kinks:
        return _by_quadrature(law, axis, g)
    values = node_values(law, FINE_CELLS)
    fine, coarse = (of_cells(cell_volumes(values[::k, ::k]), axis, g).functions for k in (1, 2))
    return SectionIntegrals(fine, float(np.abs(fine(fine.edges) - coarse(fine.edges)).max()))


def of_strips(edges: Array, parts: Array) -> SectionIntegrals:
    """For mass that is even across each strip, from each one's part of E[g]; one to a row."""
    ends = -np.cumsum(parts, axis=0)
    return SectionIntegrals(
        Piecewise(edges, np.array([ends + parts / 2, -parts / 2])), SUM_ROUNDING
    )


def of_cells(masses: Array, axis: int, g: Functions) -> SectionIntegrals:
    """For masses spread evenly over the cells of a uniform grid."""
    strips, cells = (masses := masses if axis else masses.T).shape
    means = g.means(unit_grid(2 * cells)[1::2], np.full(cells, 1 / cells))
    return of_strips(unit_grid(strips), masses @ means.T)


def of_sum(terms: Terms, axis: int, g: Functions) -> SectionIntegrals:
    """For a weighted sum of copulas."""
    parts = [(weight, sections_along(copula, axis, g)) for weight, copula in terms]
    edges = np.unique(np.concatenate([part.functions.edges for _, part in parts]))
    total = Piecewise.through(edges, lambda u: sum(w * part.functions(u) for w, part in parts))
    return SectionIntegrals(total, sum(w * part.error for w, part in parts))


def of_segments(segments: tuple[Array, ...], axis: int, g: Functions) -> SectionIntegrals:
    """For mass on segments, as `covariances.of_segments` takes them."""
    x, y = segments[:2] if axis else segments[1::-1]
    x, y, width, slope = (each[np.argsort(x)] for each in (x, y, *segments[2:]))
    begin, turns = y + width * (slope < 0), g.position(halved(g.edges))
    cuts = x[:, None] + (slope[:, None] * (turns - begin[:, None])).clip(0, width[:, None])
    edges = _apart(np.concatenate([x, cuts.ravel()]))
    u = gauss_rule(edges)[0]
    k = np.searchsorted(x, u, side="right") - 1
    running = running_integral(edges, -g.values(begin[k] + slope[k] * (u - x[k])))
    from_zero = running.series.copy()
    from_zero[0] -= running(np.zeros(1))[:, 0]
    return SectionIntegrals(Piecewise(edges, from_zero), SUM_ROUNDING)


def of_squares(
    squares: list[tuple[float, float, Law]], axis: int, g: Functions
) -> SectionIntegrals:
    """For copulas in squares along the diagonal, each given with its corner and its side."""
    parts = [(a, side, sections_along(c, axis, Part(g, a, a + side))) for a, side, c in squares]
    inner = (a + side * part.functions.edges for a, side, part in parts)
    edges = _apart(np.concatenate([g.position(halved(g.edges)), *inner]))

    def on_diagonal(u: Array) -> Array:
        return np.where(u > 0, -u * g.means(u / 2, u), 0)

    def integrals(u: Array) -> Array:
        found = on_diagonal(u)
        for a, side, part in parts:
            x, ends = (u - a) / side, on_diagonal(np.array([a, a + side]))
            held = x[within := (x > 0) & (x < 1)]
            found[:, within] = ends @ [1 - held, held] + side * part.functions(held)
        return found

    error = SUM_ROUNDING + sum(side * part.error for _, side, part in parts)
    return SectionIntegrals(Piecewise.through(edges, integrals), error)


def _apart(cuts: Array) -> Array:
    """Edges from 0 to 1, with one for each cluster of cuts that differ by rounding."""
    cuts = np.unique(np.append(0, cuts[cuts < 1 - _SLIVER]))
    return np.append(cuts[np.diff(cuts, prepend=-1) > _SLIVER], 1)


def _by_quadrature(law: Law, axis: int, g: Functions) -> SectionIntegrals:
    across, allowed = sections(law, g, axis), tolerance(law)

    def integrals(_: Array, nodes: Array) -> Array:
        rows = across(inside(nodes.ravel()), allowance(nodes, allowed, 1))
        return rows.reshape(len(nodes), ORDER, -1).transpose(0, 2, 1).copy()

    edges = Line().panels(np.append(law.traits().breaks[1 - axis], g.position(g.edges)))
    emphasis = np.concatenate([g.emphasis, [0, 0, 0]])
    budget = OUTER_PANELS + len(edges)
    final = leaves(
        refine(integrals, edges[None], allowed, emphasis=emphasis, nested=True, budget=budget)
    )
    order = np.argsort(final.lo)
    series = np.einsum("kj,pnj->kpn", TO_LEGENDRE, final.values[order, :-3])
    error = final.error.sum() + final.width @ final.values[:, -1].max(axis=1)
    return SectionIntegrals(Piecewise(np.append(final.lo[order], 1), series), float(error))
