"""What a solver is: something that advances a copula in time and reports each step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from evolve.copulas.base import Copula
from evolve.copulas.validity import Check
from evolve.numerics.arrays import Array
from evolve.solvers.spectral.expansion import Measures
from evolve.solvers.start import Diffusivity, Start


@dataclass(frozen=True)
class Step:
    """The check of one step, `elapsed` after the start."""

    elapsed: float
    check: Check


@dataclass(frozen=True)
class Frame(Step):
    """The step that lands on an output time. `copula` makes the frame a full copula on demand."""

    cdf: Array
    measures: Measures
    copula: Callable[[], Copula] | None


Buffers = Callable[[int], Array]
"""Gives the array into which the frame of each output time is to be written."""


class Solver(ABC):
    """Advances a start through ascending `elapsed` times on a uniform grid.

    The constructor checks the settings and does no work. `prepare` takes from the start all
    that `steps` will need.
    """

    name: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()  # the keywords that the constructor takes

    def __init__(self, elapsed: Array, grid: int, diffusivity: Diffusivity) -> None:
        self.elapsed, self.grid, self.diffusivity = elapsed, grid, diffusivity

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each option, defaults included."""
        return {name: getattr(self, name) for name in self.options}

    def step_count(self) -> float:
        """About how many steps the run takes."""
        return len(self.elapsed)

    @abstractmethod
    def prepare(self, start: Start) -> None:
        """Take what is needed from the start."""

    @abstractmethod
    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        """Every step towards the outputs from number `first` on; `last` is the frame before it."""

    def _initial_frame(self, start: Start, out: Array) -> Frame:
        """At the start the measures are the copula's own."""
        values, check = start.values(self.grid)
        out[...] = values
        return Frame(0.0, check, out, Measures(*start.measures()), None)
