"""The joint cdf on a grid from the flow's transition law, exact in time."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.rules import Expectation, Rule
from evolve.copulas.multivariate.validity import check_joint
from evolve.flows.flow import Flow
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import Array, unit_grid
from evolve.solvers.joint.mixing import Mixing
from evolve.solvers.solver import JointFrame

_SWEEPS = 50  # of the scaling; each takes out a share of what the margins still miss
_SPREAD = 10  # times its estimated error that a rule may miss a margin by
_EVEN = 1e-14  # how near to uniform it brings them


def _conserved(masses: Array, allowed: float) -> tuple[Array, float]:
    """The masses with each slab scaled to its exact sum, and how much that changed in all.

    That takes out the quadrature's error in the margins, and alters no sign. Margins that are off
    by more than the quadrature allows are left for the check to find.
    """
    cells, scaled = len(masses), masses.copy()
    for sweep in range(_SWEEPS):
        missed = 0.0
        for view in (np.moveaxis(scaled, axis, 0) for axis in range(masses.ndim)):
            sums = view.sum(axis=tuple(range(1, masses.ndim)), keepdims=True)
            missed = max(missed, float(np.abs(np.cumsum(sums - 1 / cells)).max()))
            if not (sweep or missed <= allowed):
                return masses, 0.0
            view /= cells * sums
        if missed <= _EVEN:
            break
    return scaled, float(np.abs(scaled - masses).sum())


def _on_grid(axis: Flow, cells: int, rule: Rule, times: list[float]) -> Expectation:
    of_time = cache(lambda time: partial(axis.transition, unit_grid(cells)[1:], time=time))
    masses, error = rule.expectation(list(map(of_time, times)))
    for along in range(masses.ndim):
        masses = np.diff(masses, axis=along, prepend=0)
    values, change = _conserved(masses, _SPREAD * error)
    for along in range(values.ndim):
        values = values.cumsum(axis=along)
    return Expectation(np.pad(values, (1, 0)), error + change)


def kernel_frames(
    start: Multivariate, flow: JointFlow, times: list[float], cells: int
) -> Iterator[JointFrame]:
    """The checked frame at each time."""

    def exact(copula: Multivariate) -> Expectation:
        values, error = copula.grid_values([unit_grid(cells)[1:]] * copula.dim)
        return Expectation(np.pad(values, (1, 0)), error)

    mixing = Mixing(start, flow, exact, partial(_on_grid, flow.axis, cells))
    for t in times:
        cdf, error = mixing.at(t)
        yield JointFrame(t, check_joint(cdf), cdf, error)
