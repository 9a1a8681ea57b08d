"""`evolve.time_to_level`: when tau or rho first reaches a level."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from evolve import spec
from evolve.analysis.decay.exact import Exact, kept_spectrum
from evolve.driver.origin import equation_of, flow_of, start_of
from evolve.errors import EvolveWarning, InputError, unknown
from evolve.flows.registry import make_flow
from evolve.numerics.arrays import EPS, Array, as_number
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.spectral.solution import Solution
from evolve.solvers.start import Start
from evolve.trajectory.provenance import Provenance

MEASURES = ("tau", "rho")

_EARLIEST = 1e-5  # k max(a) t, before which a series is too long
_UNDERFLOW = 750.0  # exp(-750) is zero
_PER_OCTAVE = 8
_LATEST = 1e6  # k max(a) t, at which the search ends where a flow has no gap
_SURE, _DOUBTFUL = 1e-9, 1e-4  # relative doubts in a time: one to try to mend, and one to warn of
_NEAR = 1.25  # a time in doubt is looked for again within this factor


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


def _before_the_series(exact: Exact, above: Callable[[Any], float], first: float) -> float:
    """A crossing before `first`, on the checkerboard that the spectral solver uses there."""
    from scipy.optimize import brentq

    if exact.start.copula is None:
        raise InputError(
            "the level is reached before the modes that this run has kept of its Python callable "
            "can tell; give time_to_level the copula itself."
        )
    cells = Cells(exact.start, exact.flow)

    def at(root: float) -> float:  # a singular start moves as the square root of time
        return above(cells.measures([root**2])[0] if root else exact.start.measures())

    end = math.sqrt(first)
    return first if at(end) >= 0 else float(brentq(at, 0, end, xtol=1e-12, rtol=1e-5)) ** 2


def _mended(exact: Exact, above: Callable[[Any], float], t: float) -> float:
    """A crossing on the reference's mesh, found again by the solver if a coarser mesh differs."""
    fine, coarse, flow = exact.reference.fine, exact.reference.coarse, exact.flow
    rough = above(coarse.measures(coarse.at(t)))
    before, after = (above(fine.measures(fine.at(t * factor))) for factor in (0.99, 1.01))
    doubt = abs(rough) * 0.02 / max(abs(before - after), 1e-300)
    if doubt > _SURE and flow.has_modes and exact.start.copula is not None:
        times = np.array([t / _NEAR, t * _NEAR])
        solution = Solution(exact.start, flow, times.tolist())

        def solved(t: float) -> float:
            return above(solution.at(t).measures([t])[0])

        if solved(times[0]) <= 0:
            return _before_the_series(exact, above, times[0])
        if (found := _first_root(solved, times)) < math.inf:
            t, doubt = found, doubt * (t * flow.slowest_rate > 1)  # both feel their walls late on
    if doubt > _DOUBTFUL:
        message = f"the time {t:.6g} at which the level is reached may be off by {doubt * t:.1g}."
        warnings.warn(message, EvolveWarning, stacklevel=3)
    return t


def time_to_level(
    source: Any,
    level: float,
    measure: str = "tau",
    *,
    diffusivity: float | Sequence[float] | None = None,
    flow: str | Callable[..., Any] | None = None,
    target: Any = None,
    pull: float | None = None,
) -> float:
    """The first time at which tau or rho falls to a level or, under a pull, reaches it.

    The time is that of the exact flow, so it may lie between the frames of a run or after them.
    It counts from the start: for a backward run it is the time to maturity.

    Parameters
    ----------
    source
        A run, or a copula in any form that `evolve.copula` takes.
    level
        Without a pull a measure that starts negative tends to zero from below, and then -0.1 and
        0.1 mean the same. Under a pull the sign counts, and the measure may rise to the level.
    measure
        "tau" or "rho".
    diffusivity, flow, target, pull
        As in `evolve.solve`. Those that are not given are the run's own, or those of `solve`.

    Returns
    -------
    float
        `math.inf` if the measure never gets there, as is usual for the level 0. It is 0 if the
        measure starts at the level or, without a pull, nearer to zero.

    Examples
    --------
    >>> round(evolve.time_to_level("clayton(theta=2)", 0.1), 7)
    0.0748264
    >>> round(evolve.time_to_level("comonotone", 0.5, "rho", flow="jacobi"), 9)  # log(2) / 4
    0.173286795
    """
    level = as_level(level)
    if measure not in MEASURES:
        raise unknown("measure", measure, MEASURES)
    given = {"diffusivity": diffusivity, "flow": flow, "target": target, "pull": pull}
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(source, xr.Dataset):
        start, about = start_of(source), Provenance(source)
        kept = kept_spectrum(start, flow_of(source), float(np.max(about.elapsed())))
        equation, grid = make_flow(**equation_of(source) | given), about.settings["grid"]
        if kept is not None and equation.name != flow_of(source).name:
            raise InputError("this run started from a Python callable; give the copula itself.")
    else:
        equation, start, kept, grid = make_flow(**given), Start(spec.bivariate(source)), None, 0
    index, initial = MEASURES.index(measure), start.measures()
    if equation.pull:
        sign = 1.0 if initial[index] > level else -1.0
    else:
        sign, level = (-1.0, -abs(level)) if initial[index] < -initial.error else (1.0, level)
    if (distance := sign * (initial[index] - level)) <= initial.error:
        return 0.0

    def above(found: Any) -> float:
        # Rounding, where terms cancel, must not pass for a change of sign.
        rounding = 1e-13 * found[2] if level == 0 or equation.pull else 0.0
        return float(sign * (found[index] - level) + rounding)

    # Neither measure moves by more than 12 times the copula, which moves as the root of time.
    speed = max(equation.diffusivity) * equation.largest_coefficient + equation.pull
    last = _UNDERFLOW / max(equation.slowest_rate, speed * _UNDERFLOW / _LATEST)
    first = max(last * (distance / 12 / equation.largest_move(last)) ** 2, _EARLIEST / speed)
    times = np.geomspace(first, last, int(_PER_OCTAVE * np.log2(last / first)))
    exact = Exact(start, equation, times, kept, grid)
    series = exact.series

    def at(t: float) -> float:
        if series is not None:
            return above(series.measures([t])[0])
        return above(exact.reference.fine.measures(exact.reference.fine.at(t)))

    if start.copula is None and series is not None:
        times = np.array([t for t in times if series.reaches(t)] or times)
    if at(times[0]) < 0:
        return _before_the_series(exact, above, times[0])
    t = _first_root(at, times)
    return t if t == math.inf or (series and series.reaches(t)) else _mended(exact, above, t)
