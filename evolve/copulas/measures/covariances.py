"""Cov[f(U), g(V)] for families of functions. A flow's coefficients are one use of it.

By Hoeffding's formula it is the integral of (C - uv) f' g', which serves any copula. One whose
mass lies in cells, on a curve or in parts has a faster route, and says so in `known_covariances`.
"""

import numpy as np

from evolve.copulas.contract import Covariances, Law, Terms
from evolve.copulas.measures.grid import FINE_CELLS, node_values
from evolve.copulas.validity import cell_volumes
from evolve.errors import NotACopulaError
from evolve.numerics.arrays import Array, Estimate, quiet, unit_grid
from evolve.numerics.functions import Functions, Line, gauss_rule, halved
from evolve.numerics.projection import Projection, Sections, project

SUM_ROUNDING = 5e-16
"""The `error` of a route that only sums exact terms."""

_TOLERANCE = 1e-14  # per panel; the sum over panels is reported, and is near 1e-13
_ORDINARY = 0.02  # the size of C - uv below which the tolerance shrinks with it
_PROBES = (np.arange(7) + 0.382) / 7  # irregular, so that no symmetry hides that size


@quiet
def covariances(copula: Law, f: Functions, g: Functions) -> Covariances:
    """Cov[f_m(U), g_n(V)] for each m and n."""
    law = copula.law
    traits = law.traits()
    if traits.neighbours:
        return of_sum(traits.neighbours, f, g)
    if (known := law.known_covariances(f, g)) is not None:
        return known
    if traits.many_kinks:
        values = node_values(law, FINE_CELLS)
        fine, coarse = (of_cells(cell_volumes(values[::k, ::k]), f, g).matrix for k in (1, 2))
        return Covariances(fine, float(np.abs(fine - coarse).max()) + 2 * SUM_ROUNDING)
    projection = by_quadrature(law, f, g)
    return Covariances(projection.matrix, projection.error + traits.rounding / 4)


def of_sum(terms: Terms, f: Functions, g: Functions) -> Covariances:
    """For a weighted sum of copulas."""
    parts = [(weight, covariances(copula, f, g)) for weight, copula in terms]
    return Covariances(
        np.sum([weight * part.matrix for weight, part in parts], axis=0),
        sum(abs(weight) * part.error for weight, part in parts),
    )


def of_cells(masses: Array, f: Functions, g: Functions) -> Covariances:
    """For masses spread evenly over the cells of a uniform grid."""
    left, right = (
        family.means(unit_grid(2 * cells)[1::2], np.full(cells, 1 / cells))
        for family, cells in zip((f, g), masses.shape, strict=True)
    )
    return Covariances(left @ masses @ right.T, SUM_ROUNDING)


def of_segments(segments: tuple[Array, ...], f: Functions, g: Functions) -> Covariances:
    """For mass on segments of slope 1 or -1, given by lower left corner (x, y), width and slope."""
    along_u, along_v = (family.position(halved(family.edges)) for family in (f, g))
    total = np.zeros((f.count, g.count))
    for x, y, width, slope in zip(*segments, strict=True):
        begin = y if slope > 0 else y + width
        cuts = np.concatenate([[0, width], along_u - x, slope * (along_v - begin)])
        nodes, weights = gauss_rule(np.unique(cuts.clip(0, width)))
        total += (f.values(x + nodes) * weights) @ g.values(begin + slope * nodes).T
    return Covariances(total, SUM_ROUNDING)


def sections(law: Law, g: Functions, axis: int = 1) -> Sections:
    """The integrals of C - uv along v (1) or u (0), against the slopes of a family."""
    traits = law.traits()
    excess = law.excess if axis else lambda v, u: law.excess(u, v)
    partial = law.partial_v if axis else lambda v, u: law.partial_u(u, v)
    slope = (lambda u, v: partial(u, v) - u) if traits.cdf_is_expensive else None
    return Sections(excess, g, g.panels(traits.breaks[axis]), slope)


def tolerance(law: Law) -> float:
    """The error allowed on one panel of an integral of C - uv."""
    size = float(np.abs(law.excess(_PROBES[:, None], _PROBES)).max())
    return max(_TOLERANCE * min(1, size / _ORDINARY), 2 * law.traits().rounding, 1e-300)


@quiet
def by_quadrature(law: Law, f: Functions, g: Functions) -> Projection:
    """Hoeffding's integral, which serves any copula."""
    allowed = min(f.slack, g.slack) or tolerance(law)
    try:
        found = project(sections(law, g), f, f.panels(law.traits().breaks[0]), g, allowed)
    except FloatingPointError:
        raise NotACopulaError(
            f"{law} is not a number at some points of the square; rewrite it so that it "
            "neither overflows nor gives 0/0."
        ) from None
    if all(family.even and np.ptp(family.edges) == 1 for family in (f, g)):
        law.cache["rough moments" if f.slack else "moments"] = found.mean, found.square
    return found


def moments(law: Law) -> tuple[Estimate, Estimate]:
    """The integrals of C - uv and of its square, which a projection finds in passing."""
    if "moments" not in law.cache:
        by_quadrature(law, Line(), Line())
    return law.cache["moments"]
