"""The settings of a history, and what they add to the measures of a window."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evolve import limits
from evolve.analysis.rolling.blocks import Block, as_block, block_length
from evolve.analysis.rolling.bootstrap import LEAST_BLOCKS, bands
from evolve.analysis.rolling.windows import LEAST_WINDOW, STEP, WINDOW
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_count, as_number

RESAMPLES = 500
MOST_BANDED = 4  # series: the bands of more take minutes, so they are drawn only on request
MAX_RESAMPLES = 10_000_000  # their measures take some hundred megabytes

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

    def __post_init__(self) -> None:
        least = {"window": LEAST_WINDOW, "step": 1, "grid": 2, "bootstrap": 0, "seed": 0}
        vars(self).update({key: as_count(key, getattr(self, key), least[key]) for key in least})
        vars(self).update(level=as_number("level", self.level), surfaces=bool(self.surfaces))
        vars(self).update(block=as_block(self.block), test=bool(self.test))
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
    def extras(self) -> dict[str, str]:
        """The variables that were asked for, and what each means."""
        return _BANDS if self.bootstrap else {}

    def extra_values(self, x: Array, y: Array, end: int) -> dict[str, float]:
        """Those of one window, which depend on nothing outside it but its position."""
        found: dict[str, float] = {}
        if self.bootstrap and np.ptp(x) and np.ptp(y):
            rng, block = np.random.default_rng([end, self.seed]), block_length(self.block, x, y)
            if block == 1 or len(x) >= LEAST_BLOCKS * block:  # a pair with gaps may have too few
                intervals = bands(x, y, self.bootstrap, self.level, block, rng)
                found.update(zip(_BANDS, intervals.flat, strict=True))
        return found
