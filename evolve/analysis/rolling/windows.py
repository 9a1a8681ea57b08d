"""A sample in the order of time, and rolling windows over it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evolve import limits, spec
from evolve.analysis.data import as_empirical
from evolve.copulas.base import Copula
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.families.basic import Independence
from evolve.driver.plan import require_grid
from evolve.errors import DataError
from evolve.io.tables.recognising import is_instance
from evolve.numerics.arrays import Array

WINDOW, STEP = 250, 20  # a year and a month of trading days
LEAST_WINDOW = 3  # two observations have no dependence but the perfect ones


@dataclass(frozen=True, kw_only=True)
class Clock:
    """The time of each observation: its date, or else its row number."""

    times: Array

    def __len__(self) -> int:
        return len(self.times)

    @property
    def dated(self) -> bool:
        """Whether the times are dates."""
        return self.times.dtype.kind == "M"

    def label(self, index: int) -> str:
        """The time of one observation, for a message."""
        return time_label(self.times[index])

    def require(self, count: int, what: str, way_out: str) -> None:
        """Refuse a sample of fewer than `count` observations."""
        if len(self) < count:
            raise DataError(
                f"{what} needs {count:,} observations, and the data have {len(self):,}; {way_out}."
            )

    def ends(self, window: int, step: int) -> Array:
        """How many observations there are up to the end of each window."""
        self.require(window, f"a window of {window:,}", "use a smaller --window")
        return np.array(range(window, len(self) + 1, step))


@dataclass(frozen=True, kw_only=True)
class Timeline(Clock):
    """The observations of one pair."""

    sample: Empirical

    @classmethod
    def of(cls, data: Any) -> "Timeline":
        """From `Pairs`, a DataFrame, a `pathlib.Path` or an array of shape (n, 2)."""
        if isinstance(data, Timeline):
            return data
        if is_series(data):
            if len(data.names) > 2:
                raise DataError(
                    f"this takes two series, not {len(data.names)}; choose a pair, as with "
                    "series.pair(0, 1)."
                )
            data = data.pair(0, 1)
        if spec.is_table(data):
            from evolve.io.tables.pairs import Pairs
            from evolve.io.tables.reading import read_pairs

            pairs = data if isinstance(data, Pairs) else read_pairs(data)
            times = pairs.rows if pairs.dates is None else pairs.dates
            return cls(sample=as_empirical(pairs), times=times)
        sample = as_empirical(data)
        kept = ~np.ma.getmaskarray(data).any(axis=1) if np.ma.isMaskedArray(data) else None
        rows = np.arange(sample.observations) if kept is None else np.flatnonzero(kept)
        return cls(sample=sample, times=rows + 1)

    @property
    def origin(self) -> dict[str, Any]:
        """How the data were read; empty for an array."""
        return self.sample.origin or {}

    def origin_of_last(self, window: int) -> dict[str, Any]:
        """The same for the last `window` observations, with the rows before them as dropped."""
        origin, earlier = self.origin, len(self) - window
        dropped = origin["dropped"] | ({"before the window": earlier} if earlier else {})
        first = {"first_date": self.label(earlier)} if self.dated else {}
        return origin | first | {"rows_used": origin["rows_used"] - earlier, "dropped": dropped}

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the two columns."""
        return tuple(self.origin.get("columns", "xy"))

    @property
    def arrays(self) -> dict[str, Any]:
        """The observations, as variables of a history."""
        return {"data_x": ("observation", self.sample.x), "data_y": ("observation", self.sample.y)}

    def columns(self, end: int, window: int) -> tuple[Array, Array]:
        """The `window` observations that end with number `end`."""
        return self.sample.x[end - window : end], self.sample.y[end - window : end]

    def copula(self, end: int, window: int) -> Copula:
        """Their empirical copula."""
        return copula_of(*self.columns(end, window))


def is_series(data: object) -> bool:
    """Whether it is the result of `read_series`, found without importing the reader."""
    return is_instance(data, "evolve.io.tables.series", "Series")


def copula_of(x: Array, y: Array) -> Copula:
    """The empirical copula of two columns, of which one may be constant.

    Each observation's mass is then spread over a whole side of the square: independence.
    """
    return Independence() if x.min() == x.max() or y.min() == y.max() else Empirical(x, y)


def time_label(time: Any) -> str:
    """A date or a row number, for a message."""
    if time.dtype.kind != "M":
        return f"row {time}"
    return str(np.datetime_as_string(time, "D" if time.astype("datetime64[D]") == time else "auto"))


def blank_surfaces(frames: int, grid: int, kept: bool) -> Array:
    """Room for the cdf of each frame, or of none, once the work is known to be within limits."""
    frame_bytes = require_grid(grid)
    way_out = "use a larger step or a smaller grid"
    limits.require_within("the number of frames", frames, limits.MAX_FRAMES, "use a larger step")
    limits.require_within("frames times cells", frames * grid**2, limits.MAX_CELL_UPDATES, way_out)
    limits.require_memory(
        "the trajectory", frames * frame_bytes * kept, f"{way_out}, or leave out the surfaces"
    )
    return np.empty((frames if kept else 0, grid + 1, grid + 1))
