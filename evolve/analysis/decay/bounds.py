"""The checks of a run: the theorem's bounds, the energy identity, and the frames' own values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from evolve.analysis.decay.exact import QUANTITIES, Exact
from evolve.analysis.decay.exponentials import TINY
from evolve.analysis.decay.kernel import SPAN, kernel_rho
from evolve.analysis.decay.reference import ERROR_SHARES, PER_ERROR
from evolve.analysis.decay.surfaces import Surfaces
from evolve.copulas.validity import TOLERANCE
from evolve.numerics.arrays import Array, quiet
from evolve.trajectory.provenance import Provenance

_ROUNDING = 1e-11  # relative; an exponent of 700 alone costs 1e-13

Sides = tuple[Array, Array | float]
"""The left side of an inequality at each frame, and its right side. They may have several rows."""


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


class Checks:
    """Of the frames of a run, in the order of the times `exact.elapsed`."""

    @quiet
    def __init__(self, run: xr.Dataset, exact: Exact) -> None:
        self._run, self._exact, self._surfaces = run, exact, Surfaces(run, exact)
        self._found = np.array([run[name].values for name in QUANTITIES], dtype=float)
        self._fading = np.exp(-exact.flow.slowest_rate * exact.elapsed)
        # The exact flow's three quantities, and how far a frame may lie from them.
        true, off = exact.reference.measures(exact.elapsed)
        if exact.elapsed[0] == 0:
            *true[:, 0], off[:, 0] = exact.start.measures()
            off[:, 0] += 8 * exact.reference.start.error
        own = np.outer(ERROR_SHARES, run["error"].values)
        self._true, self._off = true, off + own + _ROUNDING * (np.abs(true) + true[2]) + TINY

    @cached_property
    def _gradient(self) -> float | None:
        """||grad D(0)||^2, where the bounds that use it hold: for a constant a, with no pull."""
        flow = self._exact.flow
        if flow.pull or not flow.is_uniform:
            return None
        return self._exact.start.gradient_square(flow.diffusivity)

    @property
    def constant(self) -> float:
        """The theorem's A."""
        if self._gradient is None:
            return 6.0 if self._exact.flow.pull else 2.0
        return 20 * self._exact.start.measures().l2_distance + 2 * self._gradient

    def _judge(self, statement: str, *sides: Sides) -> Verdict:
        ratios = np.vstack([np.where(x == 0, 0, np.abs(x) / most) for x, most in sides]).max(axis=0)
        failing = ~(ratios <= 1)  # and so NaN fails
        first = float(self._run["time"].values[np.argmax(failing)]) if failing.any() else None
        return Verdict(statement, float(ratios.max()), first)

    def _bounds(self) -> dict[str, Verdict]:
        (limit, limit_off), fading, judge = self._exact.limit, self._fading, self._judge
        tau, rho, l2 = self._found - limit[:, None]
        tau_off, rho_off, l2_off = self._off + limit_off[:, None]
        both = np.abs(tau) + np.abs(rho), self.constant * fading + tau_off + rho_off
        if self._exact.flow.pull:
            return {
                "theorem": judge("|tau - limit| + |rho - limit| <= A exp(-B t)", both),
                "l2_bound": judge("| ||D|| - limit | <= exp(-B t) / 3", (l2, fading / 3 + l2_off)),
                "rho_bound": judge("|rho - limit| <= 2 exp(-B t)", (rho, 2 * fading + rho_off)),
                "tau_bound": judge("|tau - limit| <= 4 exp(-B t)", (tau, 4 * fading + tau_off)),
            }
        on_tau, on_rho = (tau, fading + tau_off), (rho, fading + rho_off)
        found = {
            "theorem": judge("|tau| + |rho| <= A exp(-B t)", both),
            "l2_bound": judge("||D|| <= exp(-B t) / 6", (l2, fading / 6 + l2_off)),
            "rho_bound": judge("|rho| <= exp(-B t)", on_rho),
            "tau_bound": judge("|tau| <= exp(-B t)", on_tau),
            "gap_bound": judge(
                "|tau|, |rho|, |D| / sqrt(u (1-u) v (1-v)) <= exp(-B t)",
                *(on_tau, on_rho, self._surfaces.cdf_bound()),
            ),
        }
        if self._gradient is None:
            return found
        norm = self._exact.start.measures().l2_distance * fading
        cross = 2 * self._gradient * fading**2 + tau_off + 2 / 3 * rho_off
        return found | {
            "l2_bound": judge("||D|| <= ||D(0)|| exp(-B t)", (l2, norm + l2_off)),
            "rho_bound": judge("|rho| <= 12 ||D(0)|| exp(-B t)", (rho, 12 * norm + rho_off)),
            "tau_bound": judge(
                "|tau - 2 rho / 3| <= 2 ||grad D(0)||^2 exp(-2 B t)", (tau - 2 / 3 * rho, cross)
            ),
        }

    def _by_series(self) -> tuple[Array, Array]:
        """The exact values and the allowance again, sharpened where a run is the flow's series.

        Only that can follow a start whose slowest modes vanish, to any depth.
        """
        series, true, off = self._exact.series, self._true.copy(), self._off.copy()
        settings = Provenance(self._run).settings
        if series is not None and not ("scheme" in settings or settings.get("accuracy")):
            rates = self._exact.expansion.rates[series.spectrum.coefficients != 0]
            for i, t in enumerate(self._exact.elapsed.tolist()):
                if series.reaches(t):
                    true[:, i] = series.measures([t])[0][:3]
                    off[:, i] = PER_ERROR * series.spectrum.error * np.exp(-t * rates).sum()
                    off[:, i] += _ROUNDING * (np.abs(true[:, i]) + true[2, i]) + TINY
        return true, off

    def _loss(self, true: Array, off: Array) -> Sides:
        """Of energy since the previous frame, in units of the energy there lest it underflow."""
        size = self._exact.start.measures().l2_distance
        now = np.array([self._found[2], true[2], off[2]])
        before = np.column_stack([[size, size, _ROUNDING * size + TINY], now[:, :-1]])
        before, now = np.array([before, now]) / np.maximum(before[1] + before[2], now[1] + now[2])
        lost, dissipated = before[:2] ** 2 - now[:2] ** 2
        return lost - dissipated, sum(off * (2 * value + off) for _, value, off in (before, now))

    def _kernel(self) -> dict[str, Verdict]:
        """At the last frame at which the rule holds, if the flow has a kernel in closed form."""
        flow, copula, elapsed = self._exact.flow, self._exact.start.copula, self._exact.elapsed
        ages = np.outer(sorted(flow.diffusivity), flow.gap * elapsed)
        usable = np.flatnonzero((ages[0] >= SPAN[0]) & (ages[1] <= SPAN[1]))
        if flow.scale is None or flow.pull or copula is None or not len(usable):
            return {}
        i, left = usable[-1], np.zeros(len(elapsed))
        rho, error = kernel_rho(copula, flow, float(elapsed[i]))
        left[i] = self._found[1, i] - rho
        allowed = error + self._run["error"].values[i]
        return {"kernel": self._judge("rho is its expectation under the kernel", (left, allowed))}

    @quiet
    def verdicts(self) -> dict[str, Verdict]:
        """Each check, by its name."""
        volumes = np.maximum(-self._run["min_volume"].values, 0)
        routes = (self._true, self._off), self._by_series()
        return {
            **self._bounds(),
            "energy_identity": self._judge(
                "d/dt ||D||^2 = " + ("2 <D, D_t>" if self._gradient is None else "-2 ||grad D||^2"),
                self._surfaces.energy(self._true[2], self._off[2]),
                *(self._loss(*route) for route in routes),
            ),
            "sine_series": self._judge(
                "each frame is within its error of an independent solution",
                *((self._found - true, off) for true, off in routes),
            ),
            **self._kernel(),
            "two_increasing": self._judge("no step has a negative volume", (volumes, TOLERANCE)),
        }
