"""A series at one time, as a copula."""

from typing import Any

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Covariances, Traits
from evolve.copulas.margins import quantile_edges
from evolve.copulas.measures.covariances import SUM_ROUNDING
from evolve.flows.modes import Modes
from evolve.numerics.arrays import EPS, Array
from evolve.numerics.functions import Functions, gauss_rule, halved
from evolve.numerics.quadrature import WEIGHTS, leaves, refine

_POINTS = 1024  # evaluated together; each takes a row of every shape


class Expanded(Copula):
    """C(u, v) - uv = shapes(u) @ matrix @ shapes(v), in the first modes along each axis."""

    def __init__(
        self,
        f: Modes,
        g: Modes,
        matrix: Array,
    ) -> None:
        self._modes, self._matrix = (f, g), matrix

    def _shapes(self, axis: int, x: Array, slope: bool = False) -> Array:
        return self._modes[axis].shapes(x, slope)[:, : self._matrix.shape[axis]]

    def _sum(self, u: Array, v: Array, du: bool = False, dv: bool = False) -> Array:
        """C - uv or a derivative of it."""
        if u.ndim == 2 and u.shape[1] == 1 and v.ndim == 1:
            return self._shapes(0, u[:, 0], du) @ self._matrix @ self._shapes(1, v, dv).T
        u, v = np.broadcast_arrays(u, v)
        points, slopes, result = (u.ravel(), v.ravel()), (du, dv), np.empty(u.size)
        for i in range(0, u.size, _POINTS):
            found = [np.unique(x[i : i + _POINTS], return_inverse=True) for x in points]
            first = int(len(found[1][0]) < len(found[0][0]))  # the matrix meets the fewer values
            (distinct, back), others = found[first], points[1 - first][i : i + _POINTS]
            matrix = self._matrix.T if first else self._matrix
            left = (self._shapes(first, distinct, slopes[first]) @ matrix)[back]
            right = self._shapes(1 - first, others, slopes[1 - first])
            result[i : i + _POINTS] = np.vecdot(left, right)
        return result.reshape(u.shape)

    def excess(self, u: Array, v: Array) -> Array:
        return self._sum(u, v)

    def distribution(self, u: Array, v: Array) -> Array:
        return u * v + self._sum(u, v)

    def partial_u(self, u: Array, v: Array) -> Array:
        return v + self._sum(u, v, du=True)

    def partial_v(self, u: Array, v: Array) -> Array:
        return u + self._sum(u, v, dv=True)

    def log_density(self, u: Array, v: Array) -> Array:
        # The true density is positive, but a sum resolves it only to about 1e-11 of its peak.
        excess = self._sum(u, v, du=True, dv=True)
        return np.where(excess > -1, np.log1p(excess), -np.inf)

    def traits(self) -> Traits:
        return Traits(
            rounding=2 * EPS * float(np.abs(self._matrix).max()),
            walls=max(modes.cut_off for modes in self._modes),
        )

    def _against(self, axis: int, family: Functions) -> Array:
        """The integral of each slope of a family against each shape."""
        own = self._modes[axis]
        s, weights = gauss_rule(halved(family.panels(own.position(own.edges))))
        return (family.slopes(s) * weights) @ self._shapes(axis, family.position(s))

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        matrix = self._against(0, f) @ self._matrix @ self._against(1, g).T
        return Covariances(matrix, SUM_ROUNDING)

    def known_gradient(self) -> float:
        values, slopes = [], []
        for axis, modes in enumerate(self._modes):
            s, weights = modes.rule()
            root, u = np.sqrt(weights * modes.stretch(s))[:, None], modes.position(s)
            values.append(root * self._shapes(axis, u))
            slopes.append(root * self._shapes(axis, u, slope=True))
        pairs = (slopes[0], values[1]), (values[0], slopes[1])
        return sum(float(np.sum((left @ self._matrix @ right.T) ** 2)) for left, right in pairs)

    def known_margin_covariance(self, x: Any, y: Any) -> float:
        """Hoeffding's integral of C(F, G) - FG, which here splits into one along each axis."""

        def along(axis: int, margin: Any) -> Array:
            def functions(_: Array, nodes: Array) -> Array:
                table = self._shapes(axis, margin.cdf(nodes.ravel()))
                return table.reshape(*nodes.shape, -1).transpose(0, 2, 1)

            edges = quantile_edges(margin)[None]
            final = leaves(refine(functions, edges, 1e-10 * margin.std(), budget=4000))
            return final.width @ (final.values @ WEIGHTS)

        return float(along(0, x) @ self._matrix @ along(1, y))
