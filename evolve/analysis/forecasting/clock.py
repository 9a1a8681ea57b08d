"""A run whose time counts observations: `diffusivity="data"`."""

import math
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec

import xarray as xr

from evolve import spec
from evolve.copulas.base import Copula
from evolve.copulas.margins import is_data
from evolve.copulas.naming import in_short
from evolve.driver import solve as driver
from evolve.errors import DataError, InputError

P = ParamSpec("P")

UNIT = "observations"
_LEAST_WINDOW = 10  # observations: in fewer there is nothing to calibrate on but noise


def calibrated(start: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `solve` that take the place of `diffusivity="data"` among those `given`.

    The diffusivity is that of `forecast` under the same flow. So is the pull, where there is a
    target and no pull; one that is given counts per observation. Unless the times are given, the
    run ends where the forecast does.
    """
    from evolve.analysis.forecasting.design import Design, is_history
    from evolve.analysis.rolling.windows import STEP, WINDOW, Timeline
    from evolve.copulas.data.empirical import Empirical

    if (dim := getattr(start, "dim", 2)) != 2:
        raise InputError(
            f"a diffusivity is calibrated on two series, not {dim}; run `evolve forecast` on a "
            "pair, and give its diffusivity as a number."
        )
    if not isinstance(start, Empirical):
        raise InputError(
            f"--diffusivity data needs a start that comes from data, and {in_short(start)} does "
            "not; give a data file, or a number."
        )
    timeline, target, pull = Timeline.of(start), given.get("target"), given.get("pull")
    timeline.require(4 * _LEAST_WINDOW, "calibrating a diffusivity", "give it as a number")
    window = WINDOW if len(timeline) >= 2 * WINDOW else len(timeline) // 4
    step = math.ceil(window * STEP / WINDOW)
    design = Design.make(window, step, None, given.get("flow", "heat"), None if pull else target)
    t, fitted = design.calibrate(timeline, design.ends(timeline, "a diffusivity"), False)
    if t in (0, math.inf):
        outcome = "is gone" if t else "does not fade"
        raise DataError(
            f"in these data the dependence {outcome} from one window of {window:,} to the next, so "
            "they set no speed for the flow; give the diffusivity as a number."
        )
    found: dict[str, Any] = {"diffusivity": t / window, "unit": given.get("unit") or UNIT}
    if target is not None:
        found["target"] = start if is_history(target) else target
        found["pull"] = pull or fitted * t / window
    timed = any(given.get(key) is not None for key in ("times", "until", "maturity"))
    return found if timed else found | {"until": window}


def _calibrating(solving: Callable[P, xr.Dataset]) -> Callable[P, xr.Dataset]:
    @wraps(solving, assigned=("__name__", "__qualname__", "__doc__", "__annotations__"))
    def solve(*arguments: Any, **given: Any) -> xr.Dataset:
        if is_data(given.get("diffusivity")):
            given |= dict(zip(("copula", "times"), arguments, strict=False))
            start: Copula = spec.copula(given["copula"])
            arguments, given = arguments[2:], given | {"copula": start} | calibrated(start, given)
        return solving(*arguments, **given)

    return solve


solve = _calibrating(driver.solve)
"""The driver's `solve`, which lies below the analysis of data and cannot calibrate by itself."""
