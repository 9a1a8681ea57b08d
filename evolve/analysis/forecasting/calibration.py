"""The time and the pull that best carry windows to later ones, in L2.

A pool keeps pairs of windows as a few sums, so that a walk forward costs little more than one fit.
"""

import numpy as np

from evolve.analysis.fitting.flow_time import pooled_time
from evolve.analysis.forecasting.sines import SINES, SineFlow, shares
from evolve.flows.flow import Flow
from evolve.flows.heat import Heat
from evolve.numerics.arrays import Array

_MODES = 48  # the rest are the noise of single observations, which any diffusion removes
_KNOTS_PER_E = 2.5  # a cubic spline in the logarithm of the rate then follows a share to 1e-3
# Times the largest coefficient. The shortest moves a point by 0.02, which is under a window's own
# noise, and a shorter one would cost the spectral solver its digits. The longest leaves nothing.
_SHORTEST, _LONGEST = 2e-4, 4.0
_SLOWEST = 1e-3  # a rate, in the same unit, below which nothing happens within the longest time
_MOST_DRAWS = 9.0  # pull times t: this leaves 1e-4 of the latest window
# Values tried on each axis, and zooms that each halve the range. Time and pull can stand in for
# each other, so the misfit has a long valley, and a faster zoom would lose its lowest point.
_SCANNED, _ZOOMS = 17, 10


class HeatPool:
    """For the heat flow alone the misfit is a sum over modes, and its minimum exact."""

    def __init__(self) -> None:
        self._own, self._shared = np.zeros((2, SINES.count, SINES.count))

    def add(self, earlier: Array, later: Array, target: Array) -> None:
        self._own += earlier * earlier
        self._shared += earlier * later

    def best(self) -> tuple[float, float]:
        # Up to a constant, the misfit of all pairs is that of this one.
        source, rates = np.sqrt(self._own), SINES.rates[:, None] + SINES.rates
        return pooled_time(source, self._shared / np.where(source > 0, source, 1), rates), 0.0


class Pool:
    """For any flow, with or without a pull.

    What a mode keeps and gains is a smooth function of its rate, and so a spline through its values
    at a few knots. A forecast is linear in those values, and the misfit a quadratic form in them.
    """

    def __init__(self, flow: Flow, pulled: bool) -> None:
        from scipy.interpolate import CubicSpline

        self._flow, self._speed = SineFlow(flow, _MODES), flow.largest_coefficient
        logs = np.log(np.maximum(self._flow.rates, _SLOWEST * self._speed))
        knots = np.linspace(logs.min(), logs.max(), int(_KNOTS_PER_E * np.ptp(logs)) + 4)
        self._splines = np.moveaxis(CubicSpline(knots, np.eye(len(knots)))(logs), -1, 0).copy()
        self._rates, self._parts = np.exp(knots), 1 + pulled
        size = self._parts * len(knots)
        self._own, self._shared = np.zeros((size, size)), np.zeros(size)

    def add(self, earlier: Array, later: Array, target: Array) -> None:
        """One pair of windows, and the target at the time of the earlier one."""
        parts = [self._flow.in_modes(sines) for sines in (earlier, target)[: self._parts]]
        terms = np.concatenate([self._flow.in_sines(self._splines * part) for part in parts])
        terms = terms.reshape(len(terms), -1)
        self._own += terms @ terms.T
        self._shared += terms @ later[:_MODES, :_MODES].ravel()

    def _misfits(self, t: Array, draws: Array) -> Array:
        """Less that of independence."""
        values = np.hstack(shares(self._rates, t[:, None], draws[:, None])[: self._parts])
        return np.sum(values * (values @ self._own - 2 * self._shared), axis=1)

    def best(self) -> tuple[float, float]:
        """The time and the pull: by a scan of log t and of the root of the draws, then zooms."""
        least = np.array([np.log(_SHORTEST / self._speed), 0])
        most = np.array([np.log(_LONGEST / self._speed), np.sqrt(_MOST_DRAWS) * (self._parts - 1)])
        low, high, reach = least, most, (most - least) / 2
        for _ in range(_ZOOMS + 1):
            tried = np.reshape(np.meshgrid(*np.linspace(low, high, _SCANNED).T), (2, -1))
            misfits = self._misfits(np.exp(tried[0]), tried[1] ** 2)
            found, reach = tried[:, misfits.argmin()], reach / 2
            low, high = np.maximum(found - reach, least), np.minimum(found + reach, most)
        t, unchanged = float(np.exp(found[0])), self._misfits(np.zeros(1), np.zeros(1))[0]
        choices = [(0.0, 0.0), (t, float(found[1] ** 2 / t)), (np.inf, 0.0)]
        return choices[np.argmin([unchanged, misfits.min(), 0])]


def make_pool(flow: Flow, pulled: bool) -> HeatPool | Pool:
    """An empty pool for forecasts by this flow."""
    return HeatPool() if flow.name == Heat.name and not pulled else Pool(flow, pulled)
