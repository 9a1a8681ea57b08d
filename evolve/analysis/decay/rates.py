"""`evolve.decay`: the rates at which a run nears independence, and the theorem's verdicts."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import xarray as xr

from evolve.analysis.decay.bounds import Verdict, theorem_constant, verdicts
from evolve.analysis.decay.exact import QUANTITIES, Exact
from evolve.analysis.decay.exponentials import slowest_term
from evolve.analysis.decay.prediction import Leading, leading_terms
from evolve.analysis.decay.resolution import Resolution
from evolve.copulas.validity import TOLERANCE
from evolve.driver.origin import flow_of, start_of
from evolve.errors import InputError
from evolve.numerics.arrays import Array, quiet
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import violations

FITTED, TOO_SHORT, ZERO = "fitted", "too short", "identically zero"
_VAGUE = 0.05  # a rate with a larger relative uncertainty is not reported


@dataclass(frozen=True)
class Rate:
    """How one quantity decays: in the end as `amplitude * exp(-rate * t)`.

    Here t is the time since the start, which in a backward run is the time to maturity.

    Attributes
    ----------
    status
        "fitted"; "too short" if the run does not show the rate, and then only the predictions
        are given; or "identically zero", and then all else is None.
    fitted, uncertainty
        The rate found in the trajectory, and an estimate of its distance from the true one.
    window
        The first and the last t of the frames that gave it.
    amplitude, half_life
        Of the fitted term.
    predicted, predicted_amplitude
        Those of the slowest term that the start's sine coefficients give.
    """

    status: str
    fitted: float | None = None
    predicted: float | None = None
    uncertainty: float | None = None
    window: tuple[float, float] | None = None
    amplitude: float | None = None
    predicted_amplitude: float | None = None
    half_life: float | None = None

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


@dataclass(frozen=True)
class Decay:
    """The result of `evolve.decay`. `result["tau"]["fitted"]` is `result.tau.fitted`.

    Attributes
    ----------
    tau, rho, l2_distance
        The `Rate` of each.
    A, B
        The constants of the theorem |tau| + |rho| <= A exp(-B t).
    checks
        A `Verdict` under each of "theorem", "l2_bound", "rho_bound", "tau_bound",
        "energy_identity", "sine_series" and "two_increasing".
    """

    tau: Rate
    rho: Rate
    l2_distance: Rate
    A: float
    B: float
    checks: dict[str, Verdict]

    @property
    def ok(self) -> bool:
        """Whether every check holds at every frame."""
        return all(self.checks.values())

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """What `evolve rates --json` prints."""
        checks = {name: {"holds": v.holds} | asdict(v) for name, v in self.checks.items()}
        return asdict(self) | {"checks": checks, "ok": self.ok}

    def __getitem__(self, key: str) -> Any:
        return (vars(self) | {"ok": self.ok})[key]


def _frames(run: xr.Dataset) -> tuple[xr.Dataset, Array]:
    """The per-time variables in the order in which they were solved, and the times elapsed."""
    needed = [*QUANTITIES, "error", "min_volume"]
    for name in needed:
        if name not in run or run[name].dims != ("time",):
            raise InputError(f"the run has no {name} over time; give the whole trajectory.")
    if not run.sizes["time"]:
        raise InputError("the run has no finished frame; `evolve resume` completes an archive.")
    elapsed, order = np.unique(Provenance(run).elapsed(), return_index=True)
    return run[needed].isel(time=order), elapsed


def _with_recorded(verdict: Verdict, run: xr.Dataset) -> Verdict:
    """A violation that stopped a run lies after its last frame, where only a note tells of it."""
    if not verdict.holds or not (found := violations(run)):
        return verdict
    worst = max(max(-step.volume, step.margin_error) for step in found)
    return Verdict(verdict.statement, worst / TOLERANCE, found[0].time)


@quiet
def _rate(name: str, values: Array, leading: Leading, resolution: Resolution, true: bool) -> Rate:
    """`true` says that the trajectory agrees with the sine series."""
    elapsed = resolution.elapsed
    short = Rate(TOO_SHORT, predicted=leading.rate, predicted_amplitude=leading.amplitude)
    power = 2 if name == "l2_distance" else 1
    found = slowest_term(elapsed, values, resolution.noise(name, leading), power)
    if found is None or found.uncertainty > _VAGUE * abs(found.rate):
        return short
    if abs(found.rate) * np.ptp(elapsed) < math.log(2):
        return short
    uncertainty = found.uncertainty + resolution.rate_error(leading)
    # A slower term may still lie hidden under the one that the run shows.
    end = found.window[1]
    share = leading.amplitude * np.exp(-leading.rate * end) / values[elapsed.searchsorted(end)]
    if true and abs(share - 1) > 0.5 and abs(found.rate - leading.rate) > uncertainty:
        return short
    half_life = math.log(2) / found.rate if found.rate > 0 else None
    return Rate(
        FITTED,
        found.rate,
        leading.rate,
        uncertainty,
        found.window,
        found.amplitude,
        leading.amplitude,
        half_life,
    )


def decay(run: xr.Dataset) -> Decay:
    """Fit the decay rates of a run, predict them, and test the theorem at every frame.

    Parameters
    ----------
    run
        The result of `evolve.solve` or `evolve.load`: from either solver, forward or backward.

    Returns
    -------
    Decay
        The rates are positive: 2 pi^2 for most starts. A failed check raises nothing; see `ok`.
    """
    start, flow = start_of(run), flow_of(run)
    frames, elapsed = _frames(run)
    exact = Exact.of(start, flow, elapsed, float(elapsed[-1]))
    gradient = start.gradient_square(flow.diffusivity)
    checks, constant = verdicts(frames, elapsed, exact, gradient), theorem_constant(exact, gradient)
    checks["two_increasing"] = _with_recorded(checks["two_increasing"], run)
    resolution = Resolution(frames, elapsed, exact)
    rates = [
        Rate(ZERO)
        if leading is None
        else _rate(name, frames[name].values, leading, resolution, checks["sine_series"].holds)
        for name, leading in leading_terms(exact).items()
    ]
    return Decay(rates[0], rates[1], rates[2], constant, exact.flow.slowest_rate, checks)
