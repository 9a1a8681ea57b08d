"""A start averaged with a hat about each node. Its values alone would hold a kink to order two."""

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.measures.covariances import by_quadrature, covariances
from evolve.numerics.arrays import Array, unit_grid
from evolve.numerics.functions import Functions, gauss_rule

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


def averaged(copula: Copula, cells: int, along_u: bool, along_v: bool) -> Array:
    """C - uv on the nodes, averaged along one axis or both. It is still a copula's."""
    hats, law = Hats(cells), copula.law
    if along_u and along_v:
        # Other shortcuts than those for data take the functions to be smooth.
        route = covariances if law.traits().many_kinks else by_quadrature
        return np.pad(route(law, hats, hats).matrix, 1)
    nodes, weights = gauss_rule(hats.edges, _NODES)
    table, x = hats.slopes(nodes) * weights, hats.edges[1:-1]
    if along_u:
        return np.pad(table @ law.excess(nodes[:, None], x), 1)
    return np.pad(law.excess(x[:, None], nodes) @ table.T, 1)
