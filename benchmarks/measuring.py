"""The common task, and the ways to time it and to report a ratio."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

SPEC = "clayton(theta=2)"
TIMES = np.linspace(0, 0.1, 51)
EVOLVE = (sys.executable, "-P", "-m", "evolve")


def clayton(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The start, as a user would write it."""
    with np.errstate(divide="ignore"):
        return (u**-2 + v**-2 - 1) ** -0.5


def _figure(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"


class Row(NamedTuple):
    """One comparison: how many times as fast ours is or, `as_cost`, how much more it takes."""

    what: str
    ours: float
    beside: str = ""
    theirs: float = 1.0
    as_cost: bool = False
    unit: str = "s"
    note: str = ""

    def __str__(self) -> str:
        cost, own = self.ours / self.theirs, f"{self.what}: {_figure(self.ours)} {self.unit}"
        if not self.beside:
            return f"| {own} | | | {self.note} |"
        cells = (
            own,
            f"{self.beside}: {_figure(self.theirs)} {self.unit}",
            f"{_figure(cost)} times as much"
            if self.as_cost
            else f"{_figure(1 / cost)} times as fast",
            self.note,
        )
        return f"| {' | '.join(cells)} |"


HEADER = "| evolve | Beside | Ratio | Note |\n|---|---|---|---|"


def seconds(task: Callable[[], object]) -> float:
    """The time of one call, without that of freeing its result."""
    start = time.perf_counter()
    result = task()
    elapsed = time.perf_counter() - start
    del result
    return elapsed


def side_by_side(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median time of each task, taken in turn so that all meet the same machine."""
    taken = [[seconds(task) for task in tasks] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*taken, strict=True)]


def process(*command: object, env: Mapping[str, str] | None = None) -> float:
    """Run a command to its end, and return its peak resident memory in MB."""
    # A child inherits the peak of the process that forks it, so a small one does the forking.
    parent = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output(
        [sys.executable, "-S", "-c", parent, *map(str, command)], env={**os.environ, **(env or {})}
    )
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def command(*words: object) -> Callable[[], object]:
    """A task that runs a command."""
    return lambda: subprocess.run(list(map(str, words)), check=True, stdout=subprocess.DEVNULL)


def scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that is removed afterwards."""
    return tempfile.TemporaryDirectory(prefix="evolve-benchmark-")
