"""A start averaged with a hat about each node. Its values alone would hold a kink to order two."""

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Law
from evolve.copulas.measures.covariances import by_quadrature, covariances
from evolve.numerics.arrays import Array, quiet, unit_grid
from evolve.numerics.functions import Functions, gauss_rule

_ORDERS = (3, 4)  # of the two plain rules
_AGREED = 5e-3  # their mean difference over h^4; a tenth of the scheme's own usual error
_NODES = 8  # in each cell, where only one axis is averaged; that leaves 1e-3 of a kink's error


class Hats(Functions):
    """Their slopes are the hats of the inner nodes, each with the integral 1."""

    def __init__(self, cells: int) -> None:
        self.count, self.edges = cells - 1, unit_grid(cells)

    def slopes(self, s: Array) -> Array:
        cells = self.count + 1
        return cells * np.maximum(1 - cells * np.abs(s - self.edges[1:-1, None]), 0)

    @property
    def emphasis(self) -> Array:
        return np.full(self.count, 1 / self.count)


def _hat_rule(hats: Hats, order: int) -> tuple[Array, Array]:
    """Gauss nodes in every cell, and the matrix that takes values there to each hat's average."""
    nodes, weights = gauss_rule(hats.edges, order)
    return nodes, hats.slopes(nodes) * weights


def _of_smooth(law: Law, hats: Hats) -> Array | None:
    """By a plain rule, if one of a lower order shows that it is good enough."""
    coarse, fine = (
        table @ law.excess(nodes[:, None], nodes) @ table.T
        for nodes, table in (_hat_rule(hats, order) for order in _ORDERS)
    )
    return fine if np.abs(fine - coarse).mean() * (hats.count + 1) ** 4 <= _AGREED else None


@quiet
def averaged(copula: Copula, cells: int, along_u: bool, along_v: bool) -> Array:
    """C - uv on the nodes, averaged along one axis or both. It is still a copula's."""
    hats, law = Hats(cells), copula.law
    if along_u and along_v:
        if law.traits().many_kinks:  # other shortcuts than those for data take f to be smooth
            return np.pad(covariances(law, hats, hats).matrix, 1)
        found = None if law.traits().cdf_is_expensive else _of_smooth(law, hats)
        return np.pad(by_quadrature(law, hats, hats).matrix if found is None else found, 1)
    (nodes, table), x = _hat_rule(hats, _NODES), hats.edges[1:-1]
    if along_u:
        return np.pad(table @ law.excess(nodes[:, None], x), 1)
    return np.pad(law.excess(x[:, None], nodes) @ table.T, 1)
