"""The settings of a history, and what they add to the measures of a window."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from evolve import limits
from evolve.analysis.rolling.blocks import Block, as_block, block_length
from evolve.analysis.rolling.bootstrap import LEAST_BLOCKS, bands
from evolve.analysis.rolling.windows import LEAST_WINDOW, STEP, WINDOW, copula_of
from evolve.copulas.margins import is_data, is_sample, margin_text
from evolve.driver.tracking import Tracker, trackers
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_count, as_number
from evolve.trajectory.settings import RUN

RESAMPLES = 500
MOST_BANDED = 4  # series: the bands of more take minutes, so they are drawn only on request
MAX_RESAMPLES = 10_000_000  # their measures take some hundred megabytes

PYTHON_OBJECT = "<python "  # begins the text of a margin that cannot be made again from it

_TRACKING = ("track", "margins", "loss")
_BANDS = {
    f"{name}_{side}": f"{word} end of the confidence band for {name}"
    for name in ("tau", "rho")
    for side, word in (("low", "lower"), ("high", "upper"))
}


@dataclass(frozen=True)
class Settings:
    """Everything about a history but its data, validated. See `history`."""

    window: int = WINDOW
    step: int = STEP
    grid: int = 128
    bootstrap: int = RESAMPLES
    level: float = 0.95
    seed: int = 0
    surfaces: bool = True
    block: Block = None
    test: bool = False
    track: Any = RUN["track"].default
    margins: Any = RUN["margins"].default
    loss: Any = RUN["loss"].default

    def __post_init__(self) -> None:
        least = {"window": LEAST_WINDOW, "step": 1, "grid": 2, "bootstrap": 0, "seed": 0}
        vars(self).update({key: as_count(key, getattr(self, key), least[key]) for key in least})
        vars(self).update(level=as_number("level", self.level), surfaces=bool(self.surfaces))
        vars(self).update(block=as_block(self.block), test=bool(self.test))
        vars(self).update({key: RUN[key].check(getattr(self, key)) for key in _TRACKING})
        if not 0 < self.level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {self.level:g}.")
        limits.require_within("the number of resamples", self.bootstrap, MAX_RESAMPLES, "use fewer")
        if self.bootstrap == 1:
            raise InputError("one resample makes no band; use more, or 0 for no bands.")
        longest = self.window // LEAST_BLOCKS
        if self.bootstrap and isinstance(self.block, int) and self.block > longest:
            raise InputError(
                f"bands need {LEAST_BLOCKS} blocks in a window; use a block of at most "
                f"{longest:,}, not {self.block:,}, or a larger window."
            )

    @classmethod
    def for_series(cls, count: int, **given: Any) -> "Settings":
        """Those that are given, with the defaults for so many series."""
        if given.get("bootstrap") is None:
            given["bootstrap"] = RESAMPLES if count <= MOST_BANDED else 0
        return cls(**given)

    @property
    def record(self) -> dict[str, Any]:
        """The settings for JSON."""
        margins = [
            f"{PYTHON_OBJECT}array>" if is_sample(x) else margin_text(x) for x in self.margins
        ]
        tracking = {"track": list(self.track), "margins": margins, "loss": list(self.loss)}
        return {field.name: getattr(self, field.name) for field in fields(self)} | tracking

    @cached_property
    def _trackers(self) -> dict[str, Tracker]:
        return trackers(self.track, self.margins, self.loss)

    @property
    def extras(self) -> dict[str, str]:
        """The variables that were asked for, and what each means."""
        tracked = {name: tracker.description for name, tracker in self._trackers.items()}
        return (_BANDS if self.bootstrap else {}) | tracked

    def extra_values(self, x: Array, y: Array, end: int) -> dict[str, float]:
        """Those of one window, which depend on nothing outside it but its position."""
        found: dict[str, float] = {}
        varying = np.ptp(x) and np.ptp(y)
        if self.bootstrap and varying:
            rng, block = np.random.default_rng([end, self.seed]), block_length(self.block, x, y)
            if block == 1 or len(x) >= LEAST_BLOCKS * block:  # a pair with gaps may have too few
                intervals = bands(x, y, self.bootstrap, self.level, block, rng)
                found.update(zip(_BANDS, intervals.flat, strict=True))
        if tracked := self._trackers:
            if not varying:  # the copula is then independence, which has no data for margins
                own = [z if is_data(m) else m for m, z in zip(self.margins, (x, y), strict=True)]
                tracked = trackers(self.track, own, self.loss)
            copula = copula_of(x, y)
            found |= {name: tracker.measure(copula) for name, tracker in tracked.items()}
        return found
