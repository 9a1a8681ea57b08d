"""How forecasts would have done, walking forward through the data."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits
from evolve.analysis.forecasting.design import Case, Design, Window
from evolve.analysis.forecasting.forecast import TAIL
from evolve.analysis.forecasting.sines import SINES, SineFlow
from evolve.analysis.rolling.windows import STEP, WINDOW, Timeline
from evolve.numerics.arrays import Array, brief
from evolve.trajectory.provenance import of_sample
from evolve.trajectory.variables import trajectory

RIVALS = {
    "no_change": "no change",
    "long_run": "the long-run copula",
    "independence": "independence",
}

_LEAST_SPANS = 4  # with fewer stretches that share no data, a standard error is itself noise
_CLEAR = 2  # standard errors, beyond which a gain is called measurable
_CORNERS = np.array([TAIL, 1 - TAIL])
_METHODS = {"flow": "the evolved window"} | RIVALS
_MEANINGS = {
    "t": "time of the flow, calibrated on the past",
    "pull": "pull towards the target, calibrated on the past",
    **{name: f"squared L2 error of {words}" for name, words in _METHODS.items()},
    **{
        f"{name}_tails": f"mean squared error in lambda({TAIL}) of both tails, of {words}"
        for name, words in _METHODS.items()
    },
}


def _errors(case: Case, guess: Array, t: float) -> list[float]:
    """The squared L2 error of each of `_METHODS`, and then their errors in the tails."""
    assert case.long_run is not None
    rivals = case.earlier, case.long_run
    sines = [guess, *(rival.sines for rival in rivals), 0]
    whole = [float(np.sum((each - case.later.sines) ** 2)) / 4 for each in sines]

    def corners(window: Window) -> Array:
        """C - uv at (q, q) and (1 - q, 1 - q), which is q (lambda - q) in each tail."""
        return window.copula.cdf(_CORNERS, _CORNERS) - _CORNERS**2

    shapes, truth = SINES.shapes(_CORNERS), corners(case.later)
    own = np.sum(shapes @ guess * shapes, axis=1) if t else corners(case.earlier)
    tails = [own, *map(corners, rivals), 0]
    return whole + [float(np.mean((each - truth) ** 2)) / TAIL**2 for each in tails]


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


def _compared(gain: float, error: float) -> str:
    if not gain or np.isnan(gain):
        return "no better than" if gain == 0 else "not comparable with"
    side = "better" if gain > 0 else "worse"
    if np.isnan(error):
        return f"{side} than"
    return (
        f"measurably {side} than" if abs(gain) > _CLEAR * error else f"not measurably {side} than"
    )


def _verdict(gains: Mapping[str, float]) -> str:
    """The gains in words, whichever way they came out."""
    sentences = []
    for opening, prefix in (("Over the whole copula", ""), ("In the joint tails", "tail_")):
        parts = []
        for rival in ("no_change", "long_run"):
            key = f"{prefix}gain_over_{rival}"
            parts.append(f"{_compared(gains[key], gains[f'{key}_se'])} {RIVALS[rival]}")
        sentences.append(f"{opening} the forecast was {', and '.join(parts)}.")
    if np.isnan(gains["gain_over_independence_se"]):
        sentences.append("The data are too short to tell any of that from chance.")
    return " ".join(sentences)


def backtest(
    data: Any,
    *,
    window: int = WINDOW,
    step: int = STEP,
    horizon: int | None = None,
    flow: Any = "heat",
    target: Any = None,
    progress: bool = False,
) -> xr.Dataset:
    """Walk forward through the data, and score at each step the forecast that could be made then.

    Each forecast is calibrated only on pairs of windows that had ended by its date. Its rivals are
    the latest window as it is, the long-run copula of all the data so far, and independence.

    Parameters
    ----------
    data, window, step, horizon, flow, target, progress
        As for `forecast`.

    Returns
    -------
    xarray.Dataset
        Over `time`, the date of each forecast: the calibrated `t` and `pull`; the squared L2 errors
        `flow`, `no_change`, `long_run` and `independence`; and under those names with `_tails`, the
        squared error of lambda(0.05), averaged over the two tails.

        The attributes `gain_over_no_change`, `gain_over_long_run` and `gain_over_independence` are
        the shares of the L2 errors that the flow saves, negative where it does worse; with `tail_`
        in front, those in the tails. Each has its standard error under the same name with `_se`,
        which is NaN where the data are too short for one. `verdict` says it in words.

    Examples
    --------
    >>> data = evolve.Clayton(2).sample(600, rng=0)  # nothing changes, so the long run is best
    >>> tested = evolve.backtest(data, window=50, step=50, flow="logistic", target="history")
    >>> tested.attrs["gain_over_no_change"] > 0.25
    True
    """
    design, timeline = Design.make(window, step, horizon, flow, target), Timeline.of(data)
    ends = design.ends(timeline, "a back-test", spare=design.delay)
    held = design.delay * 3 * 8 * SINES.count**2
    limits.require_memory("the back-test", held, "use a larger step or a shorter horizon")
    waiting: deque[Case] = deque()
    pool, carrier, rows = design.pool(), SineFlow(design.flow), []
    for case in design.cases(timeline, ends, progress, with_long_run=True):
        if len(waiting) == design.delay:
            design.learn(pool, waiting.popleft())
            t, pull = pool.best()
            guess = carrier.evolved(case.earlier.sines, design.target_of(case), t, pull)
            rows.append([t, pull, *_errors(case, guess, t)])
        waiting.append(case)
    found = dict(zip(_MEANINGS, np.transpose(rows), strict=True))
    gains: dict[str, float] = {}
    span = -(-(design.window + design.horizon) // design.step)
    for prefix, suffix in (("", ""), ("tail_", "_tails")):
        for rival in RIVALS:
            key = f"{prefix}gain_over_{rival}"
            gains[key], gains[f"{key}_se"] = _gain(
                found[f"flow{suffix}"], found[rival + suffix], span
            )
    settings: dict[str, Any] = {key: getattr(design, key) for key in ("window", "step", "horizon")}
    settings["flow"] = design.flow.label
    if design.target is not None:
        settings["target"] = (
            design.target if isinstance(design.target, str) else brief(design.target)
        )
    attributes = of_sample("backtest", timeline.sample, settings, **gains, verdict=_verdict(gains))
    return trajectory(timeline.times[ends[design.delay :] - 1], None, found, _MEANINGS, attributes)
