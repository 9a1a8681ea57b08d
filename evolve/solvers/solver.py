"""What a solver is: something that advances a copula under a flow and reports each step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from evolve.copulas.base import Copula
from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.validity import Check
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import Array
from evolve.setting import Setting
from evolve.solvers.start import Measures, Start


@dataclass(frozen=True)
class Step:
    """The check of one step, `elapsed` after the start."""

    elapsed: float
    check: Check


class Landing(Step):
    """The step that lands on an output time."""


@dataclass(frozen=True)
class Frame(Landing):
    """What a solver has there. `copula` makes the frame a full copula on demand."""

    cdf: Array
    measures: Measures
    copula: Callable[[], Copula] | None


@dataclass(frozen=True)
class JointFrame(Landing):
    """The same for three or four variables. `error` is that of `cdf`, if the solver knows it."""

    cdf: Array
    error: float | None


Buffers = Callable[[int], Array]
"""Gives the array into which the frame of each output time is to be written."""


class Solver(ABC):
    """Advances a start through ascending `elapsed` times on a uniform grid.

    The constructor takes the solver's `options` as keywords, checks them and does no work.
    `prepare` takes from the start all that `steps` will need.
    """

    name: ClassVar[str]

    def __init__(self, elapsed: Array, grid: int, flow: Flow) -> None:
        self.elapsed, self.grid, self.flow = elapsed, grid, flow

    @classmethod
    def options(cls) -> dict[str, Setting]:
        """The settings that are this solver's own."""
        return {}

    @property
    def settings(self) -> dict[str, Any]:
        """The options that repeat this run."""
        return {name: getattr(self, name) for name in self.options()}

    def step_count(self) -> float:
        """About how many steps the run takes."""
        return len(self.elapsed)

    @abstractmethod
    def prepare(self, start: Start) -> None:
        """Take what is needed from the start."""

    @abstractmethod
    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        """Every step towards the outputs from number `first` on; `last` is the frame before it."""

    def joint_steps(self, start: Multivariate, flow: JointFlow, first: int = 0) -> Iterator[Step]:
        """`steps` for the joint cdf of many variables; the solver's flow is the fastest pair's.

        What has to be refused is refused by the call, before any step is asked for.
        """
        raise InputError(f"the {self.name} solver has no joint cdf; leave out the surfaces.")

    def initial_frame(self, start: Start, out: Array) -> Frame:
        """At the start the measures are the copula's own."""
        values, check = start.values(self.grid)
        out[...] = values
        return Frame(0.0, check, out, start.measures(), None)
