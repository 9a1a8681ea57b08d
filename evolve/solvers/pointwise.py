"""Single values of C(t) from the flow's transition law, where a solver's are not to be trusted.

    C(u, v, t) - uv = Cov[F_t(u | U), F_t(v | V)]

That is one quadrature of the start for each point, so it serves only for a few.
"""

import warnings
from functools import partial

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Law
from evolve.copulas.measures.covariances import covariances
from evolve.errors import EvolveWarning
from evolve.flows.flow import Flow
from evolve.flows.kernel import Transition
from evolve.flows.tails import evolved_tails
from evolve.numerics.arrays import Array

_MOST_INTEGRALS = 512  # for one call; they take some seconds
_NO_TIME = 1e-32  # an axis time that moves no point, and stands for 0
_STEEP = 1e-13  # over a shorter axis time, rounding swamps a derivative of the transition law


def kernel_excess(
    start: Law, flow: Flow, t: float, u: float, v: float, du: bool = False, dv: bool = False
) -> float:
    """C - uv at one point, or a derivative of it, for a flow that has a `scale`."""
    assert flow.scale is not None
    total = 0.0
    for weight, copula, since in flow.origins(start, t):
        f, g = (
            Transition(flow.scale, partial(flow.normals, time=max(time, least)), x, slope)
            for time, x, slope in zip(flow.axis_times(since), (u, v), (du, dv), strict=True)
            for least in [_STEEP if slope else _NO_TIME]
        )
        total += weight * float(covariances(copula, f, g).matrix[0, 0])
    return total


class Pointwise(Copula):
    """A solver's copula, mended within `blurred_edge` of the edges of the square."""

    def __init__(
        self, start: Copula | None, flow: Flow, t: float, solved: Law, blurred_edge: float
    ) -> None:
        self._start, self._flow, self._t = start, flow, t
        self._solved, self._blurred_edge = solved, blurred_edge

    def _mended(
        self, found: Array, u: Array, v: Array, du: bool = False, dv: bool = False
    ) -> tuple[Array, Array, Array]:
        """A copy of some values, which of them are in doubt, and `kernel_excess` for those."""
        found, u, v = np.broadcast_arrays(found, u, v)
        start, flow, t = self._start, self._flow, self._t
        doubted = np.min([u, v, 1 - u, 1 - v], axis=0) < self._blurred_edge
        if not doubted.any():
            return found.copy(), doubted, np.empty(0)
        if start and flow.scale and doubted.sum() * len(flow.origins(start, t)) <= _MOST_INTEGRALS:
            points = zip(u[doubted].tolist(), v[doubted].tolist(), strict=True)
            exact = [kernel_excess(start, flow, t, *point, du, dv) for point in points]
            return found.copy(), doubted, np.array(exact)
        where = "" if self._blurred_edge > 1 else f"within {self._blurred_edge:.2g} of an edge "
        way_out = "ask for fewer points at once" if flow.scale else "use a finer grid or a later t"
        warnings.warn(
            f"the solver does not resolve single values {where}at t = {t:g}, so they may have few "
            f"correct digits; {way_out}.",
            EvolveWarning,
            stacklevel=2,
        )
        return found.copy(), doubted & False, np.empty(0)

    def excess(self, u: Array, v: Array) -> Array:
        found, doubted, exact = self._mended(self._solved.excess(u, v), u, v)
        found[doubted] = exact
        return found

    def distribution(self, u: Array, v: Array) -> Array:
        return u * v + self.excess(u, v)

    def partial_u(self, u: Array, v: Array) -> Array:
        found, doubted, exact = self._mended(self._solved.partial_u(u, v) - v, u, v, du=True)
        found[doubted] = exact
        return v + found

    def partial_v(self, u: Array, v: Array) -> Array:
        found, doubted, exact = self._mended(self._solved.partial_v(u, v) - u, u, v, dv=True)
        found[doubted] = exact
        return u + found

    def log_density(self, u: Array, v: Array) -> Array:
        found, doubted, exact = self._mended(self._solved.log_density(u, v), u, v, True, True)
        found[doubted] = np.where(exact > -1, np.log1p(exact), -np.inf)
        return found

    def known_tails(self) -> tuple[float, float]:
        return evolved_tails(self._start, self._flow, self._t)
