"""The flow as a forecast of a later window's copula, and how such forecasts would have done."""

import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits
from evolve.analysis.fitting.flow_time import pooled_time
from evolve.analysis.rolling.windows import LEAST_WINDOW, STEP, WINDOW, Timeline
from evolve.copulas.base import Copula
from evolve.copulas.families.basic import Independence
from evolve.copulas.measures.covariances import covariances
from evolve.errors import EvolveWarning
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import Array, as_count
from evolve.progress import progress_bar
from evolve.solvers.spectral.evolved import Evolved
from evolve.trajectory.provenance import of_sample
from evolve.trajectory.variables import trajectory

MAX_WINDOWED = 10**9  # windows times their length: about an hour of one core

_FLOW = make_flow()
_MODES = _FLOW.modes(128, np.inf)  # the rest hold under 1% of the squared distance of two windows
_RATES = _FLOW.mode_rates(_MODES.rates, _MODES.rates)
_LEAST_SPANS = 4  # with fewer stretches that share no data, a standard error is itself noise
_YEAR = np.timedelta64(31_556_952, "s")
_METHODS = {
    "flow": "squared L2 error of the evolved window",
    "no_change": "squared L2 error of the window as it is",
    "independence": "squared L2 error of independence",
}


@dataclass(frozen=True)
class Forecast:
    """The result of `evolve.forecast`.

    Attributes
    ----------
    copula
        The forecast for the window that ends `horizon` observations after the data do.
    latest
        The empirical copula of the last window of the data.
    t
        The calibrated time of the flow: 0 is no change, and ``inf`` is independence.
    window, horizon
        In observations.
    diffusivity, diffusivity_per_year
        `t` for each observation, and for each year; the second is None without dates.
    calibrated_on
        How many pairs of windows gave `t`.
    """

    copula: Copula = field(repr=False)
    latest: Copula = field(repr=False)
    t: float
    window: int
    horizon: int
    diffusivity: float
    diffusivity_per_year: float | None
    calibrated_on: int


@dataclass(frozen=True)
class _Design:
    """Windows `step` apart, each paired with the one that ends `horizon` observations later."""

    window: int
    step: int
    horizon: int

    @classmethod
    def make(cls, window: object, step: object, horizon: object) -> "_Design":
        length = as_count("window", window, LEAST_WINDOW)
        ahead = length if horizon is None else as_count("horizon", horizon, 1)
        return cls(length, as_count("step", step, 1), ahead)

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

    def pairs(self, timeline: Timeline, ends: Array, progress: bool) -> Iterator[list[Array]]:
        """The sine coefficients of the earlier and the later window of each pair."""
        with progress_bar("Calibrating", len(ends), progress) as advance:
            for done, end in enumerate(ends.tolist(), 1):
                copulas = (timeline.copula(at, self.window) for at in (end, end + self.horizon))
                yield [covariances(copula, _MODES, _MODES).matrix for copula in copulas]
                advance(done)


class _Pool:
    """Pairs of windows, kept as the two sums on which their best time depends."""

    def __init__(self) -> None:
        self.own, self.shared = np.zeros((2, *_RATES.shape))

    def add(self, earlier: Array, later: Array) -> None:
        self.own += earlier * earlier
        self.shared += earlier * later

    def best_time(self) -> float:
        # Up to a constant, the misfit of all pairs is that of this one.
        source = np.sqrt(self.own)
        return pooled_time(source, self.shared / np.where(source > 0, source, 1), _RATES)


def forecast(
    data: Any,
    *,
    window: int = WINDOW,
    step: int = STEP,
    horizon: int | None = None,
    progress: bool = False,
) -> Forecast:
    """Evolve the latest window at the diffusivity that the data's past suggests.

    The time of the flow is the one that best carries each rolling window to the window `horizon`
    observations later, in L2. `backtest` tells whether that has been worth doing.

    Parameters
    ----------
    data, window, step, progress
        As for `history`.
    horizon
        How many observations ahead the forecast window ends. By default it is `window`, so that
        the forecast is of new observations only.
    """
    design, timeline, pool = _Design.make(window, step, horizon), Timeline.of(data), _Pool()
    ends = design.ends(timeline, "a forecast")
    for pair in design.pairs(timeline, ends, progress):
        pool.add(*pair)
    t, latest = pool.best_time(), timeline.copula(len(timeline), design.window)
    rate, yearly = t / design.horizon, None
    if timeline.dated:
        yearly = rate * (len(timeline) - 1) / float(np.ptp(timeline.times) / _YEAR)
    copula = Evolved(latest, t) if t < np.inf else Independence()
    return Forecast(copula, latest, t, design.window, design.horizon, rate, yearly, len(ends))


def _errors(earlier: Array, later: Array, t: float) -> list[float]:
    """The squared L2 error of each of `_METHODS`."""
    evolved = earlier * np.exp(-t * _RATES)
    return [float(np.sum((guess - later) ** 2)) / 4 for guess in (evolved, earlier, 0)]


def _gain(flow: Array, rival: Array, span: int) -> tuple[float, float]:
    """The share of the rival's error that the flow saves, and its standard error.

    Forecasts less than `span` apart share data, so the variance is Newey and West's.
    """
    if not rival.any():
        return np.nan, np.nan
    ratio = float(flow.sum() / rival.sum())
    if len(flow) < _LEAST_SPANS * span:
        return 1 - ratio, np.nan
    sums = np.convolve(flow - ratio * rival, np.ones(span))
    return 1 - ratio, float(np.sqrt(sums @ sums / span) / rival.sum())


def backtest(
    data: Any,
    *,
    window: int = WINDOW,
    step: int = STEP,
    horizon: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Walk forward through the data, and score at each step the forecast that could be made then.

    Each forecast is calibrated only on pairs of windows that had ended by its date. The arguments
    are those of `forecast`.

    Returns
    -------
    xarray.Dataset
        Over `time`, the date of each forecast: the calibrated `t`, and the squared L2 errors
        `flow`, `no_change` and `independence`. The attributes `gain_over_no_change` and
        `gain_over_independence` are the shares of those errors that the flow saves, negative
        where it does worse. Each has its standard error under the same name with `_se`, which is
        NaN where the data are too short for one.
    """
    design, timeline, pool = _Design.make(window, step, horizon), Timeline.of(data), _Pool()
    ends = design.ends(timeline, "a back-test", spare=design.delay)
    held = design.delay * 16 * _RATES.size
    limits.require_memory("the back-test", held, "use a larger step or a shorter horizon")
    waiting: deque[list[Array]] = deque()
    rows = []
    for pair in design.pairs(timeline, ends, progress):
        if len(waiting) == design.delay:
            pool.add(*waiting.popleft())
            t = pool.best_time()
            rows.append([t, *_errors(pair[0], pair[1], t)])
        waiting.append(pair)
    described = {"t": "time of the flow, calibrated on the past"} | _METHODS
    found = dict(zip(described, np.transpose(rows), strict=True))
    gains: dict[str, float] = {}
    span = -(-(design.window + design.horizon) // design.step)
    for rival in ("no_change", "independence"):
        gain, error = _gain(found["flow"], found[rival], span)
        gains |= {f"gain_over_{rival}": gain, f"gain_over_{rival}_se": error}
    attributes = of_sample("backtest", timeline.sample, asdict(design), **gains)
    return trajectory(timeline.times[ends[design.delay :] - 1], None, found, described, attributes)
