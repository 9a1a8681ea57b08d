"""Which windows a forecast learns from, and what it pulls towards."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evolve import limits
from evolve.analysis.forecasting.calibration import HeatPool, Pool, make_pool
from evolve.analysis.forecasting.sines import SINES, coefficients, grid_coefficients
from evolve.analysis.rolling.windows import LEAST_WINDOW, Timeline
from evolve.copulas.base import Copula
from evolve.errors import EvolveWarning
from evolve.flows.flow import Flow, as_target
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, as_count
from evolve.progress import progress_bar

MAX_WINDOWED = 10**9  # windows times their length: about an hour of one core
HISTORY = "history"

# Past so many observations the long run is ranked anew only when it has grown by this share. It
# changes by far less than its own noise meanwhile, and the work stays linear in the data.
_ALWAYS_FRESH, _GROWTH = 20_000, 0.01


class Window(NamedTuple):
    """A copula, and its sine coefficients."""

    copula: Copula
    sines: Array


class Case(NamedTuple):
    """A window, the later one to forecast from it, and all the data up to the first one's end."""

    earlier: Window
    later: Window
    long_run: Window | None


@dataclass(frozen=True)
class Design:
    """Windows `step` apart, each paired with the one that ends `horizon` observations later."""

    window: int
    step: int
    horizon: int
    flow: Flow
    target: Copula | str | None

    @classmethod
    def make(cls, window: Any, step: Any, horizon: Any, flow: Any, target: Any) -> "Design":
        """From the keywords of `forecast`."""
        length = as_count("window", window, LEAST_WINDOW)
        ahead = length if horizon is None else as_count("horizon", horizon, 1)
        goal = HISTORY if is_history(target) else as_target(target)
        return cls(length, as_count("step", step, 1), ahead, make_flow(flow), goal)

    @property
    def delay(self) -> int:
        """The steps that pass until the later window of a pair has been seen."""
        return -(-self.horizon // self.step)

    def ends(self, timeline: Timeline, what: str, spare: int = 0) -> Array:
        """The end of each pair's earlier window; there must be `spare` of them after the first."""
        timeline.require(
            self.window + self.horizon + spare * self.step,
            f"{what} with a window of {self.window:,} and a horizon of {self.horizon:,}",
            "use a smaller --window or --horizon",
        )
        ends = np.array(range(self.window, len(timeline) - self.horizon + 1, self.step))
        work = len(ends) * max(self.window, 1000)
        limits.require_within("windows times observations", work, MAX_WINDOWED, "use a larger step")
        if self.horizon < self.window:
            warnings.warn(
                f"a horizon of {self.horizon:,} leaves {self.window - self.horizon:,} of the later "
                "window's observations already known, which favours no change; a horizon of at "
                "least the window forecasts new data only.",
                EvolveWarning,
                stacklevel=3,
            )
        return ends

    def cases(
        self, timeline: Timeline, ends: Array, progress: bool, with_long_run: bool = False
    ) -> Iterator[Case]:
        """One for each end. The long run is left out unless it is the target or is asked for."""
        long_run, ranked = None, 0
        with progress_bar("Calibrating", len(ends), progress) as advance:
            for done, end in enumerate(ends.tolist(), 1):
                stale = end <= _ALWAYS_FRESH or end >= ranked * (1 + _GROWTH)
                if stale and (with_long_run or self.target is HISTORY):
                    whole, ranked = timeline.copula(end, end), end
                    long_run = Window(whole, grid_coefficients(whole))
                copulas = (timeline.copula(at, self.window) for at in (end, end + self.horizon))
                earlier, later = (Window(copula, coefficients(copula)) for copula in copulas)
                yield Case(earlier, later, long_run)
                advance(done)

    @cached_property
    def _fixed_target(self) -> Array:
        if isinstance(self.target, Copula):
            return coefficients(self.target)
        return np.zeros((SINES.count, SINES.count))

    def target_of(self, case: Case) -> Array:
        """The sine coefficients of what the forecast in this case pulls towards."""
        if self.target is HISTORY and case.long_run is not None:
            return case.long_run.sines
        return self._fixed_target

    def pool(self) -> HeatPool | Pool:
        """An empty one."""
        return make_pool(self.flow, self.target is not None)

    def learn(self, pool: HeatPool | Pool, case: Case) -> None:
        """Add a case to the pool."""
        pool.add(case.earlier.sines, case.later.sines, self.target_of(case))

    def calibrate(self, timeline: Timeline, ends: Array, progress: bool) -> tuple[float, float]:
        """The time and the pull that suit all these cases best."""
        pool = self.pool()
        for case in self.cases(timeline, ends, progress):
            self.learn(pool, case)
        return pool.best()


def is_history(target: object) -> bool:
    """Whether a target stands for all the data before a forecast's date."""
    return isinstance(target, str) and target.strip().lower() == HISTORY
