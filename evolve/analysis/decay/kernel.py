"""Spearman's rho as an expectation under a flow's transition law, with no modes at all.

    rho(t) = 12 Cov[m(U), m(V)],   m(w) = E[U_t | U_0 = w] = 1 - integral of F_t(u | w) du

Under the heat flow that law is the Gaussian kernel with its images.
"""

import numpy as np

from evolve.analysis.decay.reference import PER_ERROR
from evolve.copulas.contract import Law
from evolve.copulas.measures.covariances import covariances
from evolve.flows.flow import Flow
from evolve.flows.kernel import AlongScore
from evolve.numerics.arrays import Array, Estimate
from evolve.numerics.functions import LEAST_PANELS, gauss_rule

SPAN = (0.05, 5.0)
"""The gap times the axis time, between which the rule below has ten digits."""

_DEEPEST = 1e-14  # nearer to an edge there is no mass to speak of
_PANEL = 2.0  # units of the score
_RULE = 1e-10  # of the quadrature over u, relative to the largest that rho can be


class _Mean(AlongScore):
    """m, along the flow's score."""

    count = 1

    def __init__(self, flow: Flow, time: float) -> None:
        assert flow.scale is not None
        self._scale = flow.scale
        low, high = flow.scale.score(np.array([_DEEPEST, 1 - _DEEPEST]))
        self.edges = np.linspace(low, high, max(LEAST_PANELS, int((high - low) / _PANEL)) + 1)
        x, weights = gauss_rule(self.edges)
        shares, means, self._spread = flow.normals(x, time)
        self._means, self._weights = means.ravel(), (shares * weights * self.stretch(x)).ravel()

    @property
    def emphasis(self) -> Array:
        return np.ones(1)

    def slopes(self, s: Array) -> Array:
        bells = np.exp(-(((s[:, None] - self._means) / self._spread) ** 2) / 2)
        return (bells @ self._weights)[None] / (self._spread * np.sqrt(2 * np.pi))


def kernel_rho(start: Law, flow: Flow, t: float) -> Estimate:
    """For a flow that has a `scale` and no pull, at a time within the `SPAN`."""
    along_u, along_v = (_Mean(flow, k * t) for k in flow.diffusivity)
    found = covariances(start, along_u, along_v)
    return Estimate(12 * float(found.matrix[0, 0]), PER_ERROR * found.error + _RULE)
