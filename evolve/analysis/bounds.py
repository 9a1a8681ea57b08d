"""The theorem's bounds and the energy identity, tested at every frame of a run."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from evolve.analysis.exponentials import TINY
from evolve.analysis.flow import QUANTITIES, Flow
from evolve.copulas.validity import TOLERANCE
from evolve.heat.series import affordable, exponents
from evolve.numerics.arrays import Array, quiet

_ROUNDING = 1e-11  # relative; an exponent of 700 alone costs 1e-13
_STEEPEST = 1 / 3  # no copula has a larger integral of |grad D|^2 than the comonotone one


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


def gradient_square(flow: Flow) -> float:
    """||grad D(0)||^2, without weights. Each of its modes decays at 2 B or faster."""
    if flow.start.copula is not None:
        return flow.start.gradient_square((1.0, 1.0))
    # A run from a Python callable has kept only the weighted integral, which bounds this one.
    weighted, least = flow.start.gradient_square(flow.diffusivity), min(flow.diffusivity)
    return min(weighted / least, _STEEPEST) if least else _STEEPEST


def _exact(flow: Flow, t: float, error: float, spectral: bool) -> tuple[Array, Array]:
    """The three quantities of the exact flow, and how far a frame with `error` may lie off."""
    if t == 0:
        *values, own = flow.start.measures()
        return np.array(values), np.full(3, own + error + 8 * flow.spectrum.error)
    series = flow.series(t)
    *values, own = series.measures()
    # rho is 12 times a mean of D, so its error is several times that of a norm of D.
    allowed = (own + error) * np.array([1, 1, 1 / 6])
    if not flow.resolves(t):
        coarser = np.array([flow.series(t, part).measures()[:3] for part in (2, 4)])
        allowed += 4 * np.abs(coarser - values).max(axis=0) + 12 * _tail(flow, t)
    elif spectral and affordable(flow.spread(t)):
        # `error` allows for modes that the solver has set to zero, and which cannot show.
        there = flow.spectrum.coefficients[: len(series.matrix), : series.matrix.shape[1]] != 0
        damping = np.exp(-exponents(flow.spread(t), there.shape)[there])
        allowed = np.minimum(allowed, 100 * flow.spectrum.error * damping.sum())
    return np.array(values), allowed


def _tail(flow: Flow, t: float) -> float:
    """A bound on the L2 norm of the modes that are missing, by Parseval's identity."""
    a, (along_u, along_v) = flow.spectrum.coefficients, flow.spread(t)
    missing = np.sqrt(max(flow.start.measures()[2] ** 2 - np.vdot(a, a) / 4, 0))
    least = min(along_u * len(a) ** 2 + along_v, along_u + along_v * a.shape[1] ** 2)
    return float(missing * np.exp(-(np.pi**2) * least))


@quiet
def verdicts(run: xr.Dataset, elapsed: Array, flow: Flow, constant: float) -> dict[str, Verdict]:
    """Test the frames of a run, given in the order of `elapsed`. `constant` is the theorem's A."""
    found = np.array([run[name].values for name in QUANTITIES], dtype=float)
    spectral, times = run.attrs.get("solver") == "spectral", run["time"].values
    frames = [
        _exact(flow, t, error, spectral)
        for t, error in zip(elapsed.tolist(), run["error"].values.tolist(), strict=True)
    ]
    exact, allowed = np.array(frames).transpose(1, 2, 0)
    allowed += _ROUNDING * (np.abs(exact) + exact[2]) + TINY
    (tau, rho, l2), (tau_off, rho_off, l2_off) = found, allowed
    size, gradient = flow.start.measures()[2], gradient_square(flow)
    fading = np.exp(-flow.slowest_rate * elapsed)

    def judge(statement: str, left: Array, right: Array | float) -> Verdict:
        ratios = np.atleast_2d(np.where(left == 0, 0, left / right)).max(axis=0)
        failing = ~(ratios <= 1)  # and so NaN fails
        first = float(times[np.argmax(failing)]) if failing.any() else None
        return Verdict(statement, float(ratios.max()), first)

    # The energy lost since the previous frame, in units of the energy there so that no square
    # underflows. The exact loss is the integral of 2 ||grad D||^2, taken mode by mode.
    now = np.array([l2, exact[2], l2_off])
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
            "each frame is within its error of the sine series", np.abs(found - exact), allowed
        ),
        "two_increasing": judge(
            "no step has a negative volume", np.maximum(-run["min_volume"].values, 0), TOLERANCE
        ),
    }
