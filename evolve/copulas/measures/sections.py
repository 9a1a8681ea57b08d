"""The integral over v of C(u, v) - uv against the slopes of a family, as a function of u."""

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.symmetries import Transposed
from evolve.copulas.measures.covariances import sections, tolerance
from evolve.numerics.arrays import Array, inside, quiet
from evolve.numerics.functions import Functions, Line
from evolve.numerics.quadrature import ORDER, OUTER_PANELS, TO_LEGENDRE, allowance, leaves, refine


@quiet
def sections_along(copula: Copula, axis: int, g: Functions) -> tuple[Array, Array, float]:
    """The sections along u (0) or v (1), as `Piecewise` takes them, and their L1 error."""
    law = (copula if axis else Transposed(copula)).law
    across, allowed = sections(law, g), tolerance(law)

    def integrals(_: Array, nodes: Array) -> Array:
        rows = across(inside(nodes.ravel()), allowance(nodes, allowed, 1))
        return rows.reshape(len(nodes), ORDER, -1).transpose(0, 2, 1).copy()

    edges = Line().panels(np.append(law.traits().breaks[0], g.position(g.edges)))
    emphasis = np.concatenate([g.emphasis, [0, 0, 0]])
    budget = OUTER_PANELS + len(edges)
    final = leaves(
        refine(integrals, edges[None], allowed, emphasis=emphasis, nested=True, budget=budget)
    )
    order = np.argsort(final.lo)
    series = np.einsum("kj,pnj->kpn", TO_LEGENDRE, final.values[order, :-3])
    error = final.error.sum() + final.width @ final.values[:, -1].max(axis=1)
    return np.append(final.lo[order], 1), series, float(error)
