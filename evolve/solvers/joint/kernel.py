"""The joint cdf on a grid from the flow's transition law, exact in time."""

from collections.abc import Iterator
from functools import cache, partial

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.rules import Expectation, Rule
from evolve.copulas.multivariate.validity import check_joint
from evolve.flows.flow import Flow
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import unit_grid
from evolve.solvers.joint.grid import completed, joint_values
from evolve.solvers.joint.mixing import Mixing
from evolve.solvers.solver import JointFrame


def _on_grid(axis: Flow, cells: int, rule: Rule, times: list[float]) -> Expectation:
    of_time = cache(lambda time: partial(axis.transition, unit_grid(cells)[1:], time=time))
    return completed(rule.expectation(list(map(of_time, times))))


def kernel_frames(
    start: Multivariate, flow: JointFlow, times: list[float], cells: int
) -> Iterator[JointFrame]:
    """The checked frame at each time."""
    mixing = Mixing(start, flow, partial(joint_values, cells), partial(_on_grid, flow.axis, cells))
    for t in times:
        cdf, error = mixing.at(t)
        yield JointFrame(t, check_joint(cdf), cdf, error)
