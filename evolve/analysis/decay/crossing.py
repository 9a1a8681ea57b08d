"""`evolve.time_to_level`: when tau or rho first falls to a level."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from evolve import spec
from evolve.analysis.decay.exact import Exact
from evolve.driver.origin import flow_of, start_of
from evolve.errors import InputError, unknown
from evolve.flows.flow import as_diffusivity
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import EPS, Array, as_number
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.start import Start

MEASURES = ("tau", "rho")

_EARLIEST = 1e-5  # diffusivity times time, before which the sine series is too long
_UNDERFLOW = 750.0  # exp(-750) is zero
_PER_OCTAVE = 8


def as_level(given: object) -> float:
    """A value that tau and rho can take."""
    level = as_number("the level", given)
    if abs(level) > 1:
        raise InputError(f"the level must lie in [-1, 1], as tau and rho do, not {level:g}.")
    return level


def _first_root(above: Callable[[float], float], times: Array) -> float:
    """The first zero of a function that is positive at the first of `times`; infinite if none."""
    from scipy.optimize import brentq, minimize_scalar

    values = [above(times[0])]
    for i in range(1, len(times)):
        values.append(above(times[i]))
        low, high, least = times[i - 1], times[i], values[i]
        if i > 1 and values[i - 2] > values[i - 1] < values[i]:  # it may dip between two times
            low = times[i - 2]
            dip = minimize_scalar(above, bounds=(low, high), options={"xatol": 1e-9 * high})
            high, least = dip.x, dip.fun
        if least < 0:
            return float(brentq(above, low, high, xtol=1e-300, rtol=4 * EPS, maxiter=500))
    return math.inf


def _before_the_series(exact: Exact, index: int, sign: float, target: float, first: float) -> float:
    """A crossing before `first`, on the checkerboard that the spectral solver uses there."""
    from scipy.optimize import brentq

    if exact.start.copula is None:
        raise InputError(
            "the level is reached before the modes that this run has kept of its Python callable "
            "can tell; give time_to_level the copula itself."
        )
    cells = Cells(exact.start, exact.flow)

    def above(root: float) -> float:  # a singular start moves as the square root of time
        measures = cells.measures([root**2])[0] if root else exact.start.measures()
        return sign * measures[index] - target

    end = math.sqrt(first)
    return first if above(end) >= 0 else float(brentq(above, 0, end, xtol=1e-12, rtol=1e-5)) ** 2


def time_to_level(
    source: Any,
    level: float,
    measure: str = "tau",
    *,
    diffusivity: float | Sequence[float] | None = None,
) -> float:
    """The first time at which tau or rho falls to a level.

    The time is that of the exact flow, so it may lie between the frames of a run or after them.
    It counts from the start: for a backward run it is the time to maturity.

    Parameters
    ----------
    source
        A run, or a copula in any form that `evolve.copula` takes.
    level
        A measure that starts negative falls in size, so there -0.1 and 0.1 mean the same.
    measure
        "tau" or "rho".
    diffusivity
        The run's own by default, and 1 for a copula.

    Returns
    -------
    float
        0 if the measure starts at the level or nearer to zero, and `math.inf` if it never gets
        there, as is usual for the level 0.
    """
    level = as_level(level)
    if measure not in MEASURES:
        raise unknown("measure", measure, MEASURES)
    solved = isinstance(source, xr.Dataset)
    start = start_of(source) if solved else Start(spec.bivariate(source))
    flow, index = flow_of(source) if solved else make_flow(), MEASURES.index(measure)
    flow = flow if diffusivity is None else replace(flow, diffusivity=as_diffusivity(diffusivity))
    k = flow.diffusivity
    initial, error = start.measures()[index], start.measures()[3]
    sign, target = (-1.0, abs(level)) if initial < -error else (1.0, level)
    if (distance := sign * initial - target) <= error:
        return 0.0

    # Neither measure moves by more than 12 times the copula, which moves as the root of time.
    last = _UNDERFLOW / flow.slowest_rate
    first = max(last * (distance / 12 / flow.largest_move(last)) ** 2, _EARLIEST / max(k))
    times = np.geomspace(first, last, int(_PER_OCTAVE * np.log2(last / first)))
    exact = Exact.of(start, flow, times[:1], last)
    if start.copula is None and min(k) > 0:
        times = np.array([t for t in times if exact.series.reaches(t)] or times)

    def above(t: float) -> float:
        found = exact.series.measures([t])[0]
        value = sign * found[index] - target
        # Rounding, where terms cancel, must not pass for a change of sign.
        return value + 1e-13 * found.l2_distance if target == 0 else value

    if above(times[0]) < 0:
        return _before_the_series(exact, index, sign, target, times[0])
    return _first_root(above, times)
