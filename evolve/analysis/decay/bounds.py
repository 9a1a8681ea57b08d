"""The theorem's bounds and the energy identity, tested at every frame of a run."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from evolve.analysis.decay.exact import QUANTITIES, Exact
from evolve.analysis.decay.exponentials import TINY
from evolve.copulas.validity import TOLERANCE
from evolve.numerics.arrays import Array, quiet
from evolve.trajectory.provenance import Provenance

_ROUNDING = 1e-11  # relative; an exponent of 700 alone costs 1e-13


@dataclass(frozen=True)
class Verdict:
    """Whether one statement holds at every frame.

    Attributes
    ----------
    statement
        What is tested, with D = C - uv and t the time since the start.
    ratio
        The largest ratio of its left side to what is allowed: at most 1 if it holds.
    time
        The run's time at which it first fails; None if it holds.
    """

    statement: str
    ratio: float
    time: float | None

    @property
    def holds(self) -> bool:
        """Whether no frame fails."""
        return self.time is None

    def __bool__(self) -> bool:
        return self.holds


def theorem_constant(exact: Exact, gradient: float) -> float:
    """The theorem's A, given ||grad D(0)||^2."""
    return 20 * exact.start.measures()[2] + 2 * gradient


def _exact(exact: Exact, t: float, error: float, spectral: bool) -> tuple[Array, Array]:
    """The three quantities of the exact flow, and how far a frame with `error` may lie off."""
    if t == 0:
        *values, own = exact.start.measures()
        return np.array(values), np.full(3, own + error + 8 * exact.spectrum.error)
    *values, own = exact.series.measures([t])[0]
    # rho is 12 times a mean of D, so its error is several times that of a norm of D.
    allowed = (own + error) * np.array([1, 1, 1 / 6])
    if not exact.series.reaches(t):
        coarser = np.array([exact.coarser(part).measures([t])[0][:3] for part in (2, 4)])
        allowed += 4 * np.abs(coarser - values).max(axis=0) + 12 * _tail(exact, t)
    elif spectral and exact.is_series(t):
        # `error` allows for modes that the solver has set to zero, and which cannot show.
        damping = np.exp(-t * exact.rates[exact.spectrum.coefficients != 0])
        allowed = np.minimum(allowed, 100 * exact.spectrum.error * damping.sum())
    return np.array(values), allowed


def _tail(exact: Exact, t: float) -> float:
    """A bound on the L2 norm of the modes that are missing, by Parseval's identity."""
    a, rates = exact.spectrum.coefficients, exact.rates
    missing = np.sqrt(max(exact.start.measures()[2] ** 2 - np.vdot(a, a) / 4, 0))
    return float(missing * np.exp(-t * min(rates[-1, 0], rates[0, -1])))


@quiet
def verdicts(run: xr.Dataset, elapsed: Array, exact: Exact, gradient: float) -> dict[str, Verdict]:
    """Test the frames of a run, given in the order of `elapsed`. `gradient` is ||grad D(0)||^2."""
    found = np.array([run[name].values for name in QUANTITIES], dtype=float)
    spectral, times = Provenance(run).settings.get("solver") == "spectral", run["time"].values
    frames = [
        _exact(exact, t, error, spectral)
        for t, error in zip(elapsed.tolist(), run["error"].values.tolist(), strict=True)
    ]
    true, allowed = np.array(frames).transpose(1, 2, 0)
    allowed += _ROUNDING * (np.abs(true) + true[2]) + TINY
    (tau, rho, l2), (tau_off, rho_off, l2_off) = found, allowed
    size, constant = exact.start.measures()[2], theorem_constant(exact, gradient)
    fading = np.exp(-exact.flow.slowest_rate * elapsed)

    def judge(statement: str, left: Array, right: Array | float) -> Verdict:
        ratios = np.atleast_2d(np.where(left == 0, 0, left / right)).max(axis=0)
        failing = ~(ratios <= 1)  # and so NaN fails
        first = float(times[np.argmax(failing)]) if failing.any() else None
        return Verdict(statement, float(ratios.max()), first)

    # The energy lost since the previous frame, in units of the energy there so that no square
    # underflows. The exact loss is the integral of 2 ||grad D||^2, taken mode by mode.
    now = np.array([l2, true[2], l2_off])
    before = np.column_stack([[size, size, _ROUNDING * size + TINY], now[:, :-1]])
    before, now = (part / (before[1] + before[2]) for part in (before, now))
    lost, dissipated = before[:2] ** 2 - now[:2] ** 2
    slack = sum(off * (2 * value + off) for _, value, off in (before, now))

    return {
        "theorem": judge(
            "|tau| + |rho| <= A exp(-B t)",
            np.abs(tau) + np.abs(rho),
            constant * fading + tau_off + rho_off,
        ),
        "l2_bound": judge("||D|| <= ||D(0)|| exp(-B t)", np.abs(l2), size * fading + l2_off),
        "rho_bound": judge(
            "|rho| <= 12 ||D(0)|| exp(-B t)", np.abs(rho), 12 * size * fading + rho_off
        ),
        "tau_bound": judge(
            "|tau - 2 rho / 3| <= 2 ||grad D(0)||^2 exp(-2 B t)",
            np.abs(tau - 2 / 3 * rho),
            2 * gradient * fading**2 + tau_off + 2 / 3 * rho_off,
        ),
        "energy_identity": judge(
            "d/dt ||D||^2 = -2 ||grad D||^2", np.abs(lost - dissipated), slack
        ),
        "sine_series": judge(
            "each frame is within its error of the sine series", np.abs(found - true), allowed
        ),
        "two_increasing": judge(
            "no step has a negative volume", np.maximum(-run["min_volume"].values, 0), TOLERANCE
        ),
    }
