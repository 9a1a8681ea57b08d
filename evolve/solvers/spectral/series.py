"""The solution as a series in the flow's modes, exact in time.

    A_mn(t) = limit_mn + (A_mn(0) - limit_mn) exp(-(k_u rate_m + k_v rate_n + pull) t)

Without a pull the limit is zero.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from evolve.copulas.validity import Check, check_smooth, check_stack, check_values
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import EPS, Array, unit_grid
from evolve.solvers.spectral.expansion import Expanded
from evolve.solvers.spectral.limit import Limit, padded
from evolve.solvers.spectral.spectrum import FADED, FULL, LEAST_MODES, Effort, Spectrum
from evolve.solvers.spectral.sums import coupled, kendall_tau, overlapped, rho_weights, total
from evolve.solvers.start import Measures

_FOR_EVER = 50  # tau and rho move by at most this multiple of an L1 error in a pull's target
_WALLS = 5e-12  # above what the modes' walls and rounding cost tau and rho; the tests hold it there
_UNTELLING = 5e-13  # the most that modes left out of the measures may add to them
_SHORTER = 20  # modes by which each trial of that is shorter than the last
_LATER = 4  # times what they add at t = 0 covers what they add later
_BLURRED = 1e-5  # 250 times as far in as the shallowest wall, which leaves lambda(q) nine digits
_BAND = 128  # rows summed together, so that they stay in cache
_BANDED_FROM = 1024  # the grid from which that pays,
_BANDED_MODES = 64  # if the series is shorter than this
_BY_BANDS = 256  # from this grid on, it pays to bound the volumes of whole bands of rows


@lru_cache(maxsize=8)
def _line_and_shapes(modes: Modes, cells: int, count: int) -> Array:
    """x, then the shapes, on the nodes of a grid."""
    return np.column_stack([unit_grid(cells), modes.on_grid(cells, count)])


def _table(modes: Modes, cells: int, count: int) -> Array:
    """Cut from one for the next power of two, so that frames share a few tables."""
    shared = min(max(1 << (count - 1).bit_length(), LEAST_MODES), modes.count)
    return _line_and_shapes(modes, cells, shared)[:, : count + 1]


def _telling(spectrum: Spectrum) -> tuple[tuple[int, int], float]:
    """How many modes of a smooth start tell on the measures, and what the others add to them.

    Shorter and shorter series are tried at t = 0, where the fast modes count most.
    """
    f, g, a, _ = spectrum

    def sums(count: int) -> Array:
        part = a[:count, :count]
        rho = total(rho_weights(f, g, part.shape), part)
        tau = kendall_tau(rho, total(part, coupled(f, g, part)))
        return np.array([tau, rho, np.sqrt(np.abs(total(part, overlapped(f, g, part))))])

    count, missed, whole = len(a), 0.0, sums(len(a))
    for shorter in range(count - _SHORTER, LEAST_MODES, -_SHORTER):
        if (gap := float(np.abs(sums(shorter) - whole).max())) > _UNTELLING:
            break
        count, missed = shorter, max(missed, gap)
    return (count, count), _LATER * missed


class Series:
    """C - uv at the times from `since` to `horizon`.

    `spectrum` holds the start's coefficients less those of the limit, which are the ones that fade.
    """

    def __init__(
        self,
        flow: Flow,
        spectrum: Spectrum,
        horizon: float,
        since: float = 0.0,
        limit: Limit | None = None,
        effort: Effort = FULL,
    ) -> None:
        if limit is not None:
            limit.lengthen(spectrum)
            f, g, settled, error = limit.spectrum
            fading = padded(spectrum.coefficients, *settled.shape) - settled
            spectrum = Spectrum(f, g, fading, spectrum.error + error)
        self.flow, self.spectrum, self.limit, self.effort = flow, spectrum, limit, effort
        self.since, self.horizon = since, horizon
        self._modes = spectrum.along_u, spectrum.along_v
        self._measured = spectrum.coefficients.shape
        self._unmeasured = 0.0
        if not since and limit is None:
            self._measured, self._unmeasured = _telling(spectrum)

    @property
    def blurred_edge(self) -> float:
        """How near to an edge of the square single values may feel the modes' walls."""
        return _BLURRED if any(modes.cut_off for modes in self._modes) else 0.0

    def alive(self, t: float) -> tuple[int, int]:
        """The modes along each axis that have not yet faded at t."""
        (f, g), (m, n) = self._modes, self.spectrum.coefficients.shape
        along_u, along_v = (
            self.effort.fade / max(time, 1e-300) for time in self.flow.axis_times(t)
        )
        return min(bisect(f.rates, along_u) + 1, m), min(bisect(g.rates, along_v) + 1, n)

    def counts(self, t: float) -> tuple[int, int]:
        """Those, or the slowest ones however faded."""
        (m, n), least = self.alive(t), self.effort.least_modes
        shape = self.spectrum.coefficients.shape
        return min(max(m, least), shape[0]), min(max(n, least), shape[1])

    def reaches(self, t: float) -> bool:
        """Whether it holds at t."""
        return self.since <= t <= self.horizon

    def _exponents(self, times: Sequence[float], counts: tuple[int, int]) -> tuple[Array, Array]:
        """The rate times t of each mode, along u and along v; one time to a row."""
        along_u, along_v = self.flow.axis_times_at(times)[..., None]
        (f, g), pulled = self._modes, self.flow.pull * np.minimum(times, 1e100)[:, None]
        return along_u * f.rates[: counts[0]] + pulled, along_v * g.rates[: counts[1]]

    def damped(self, t: float, counts: tuple[int, int] | None = None) -> Array:
        """A at the time t, less the limit."""
        m, n = counts or self.counts(t)
        along_u, along_v = self._exponents([t], (m, n))
        return self.spectrum.coefficients[:m, :n] * np.exp(-along_u.T) * np.exp(-along_v)

    def measures(self, times: Sequence[float]) -> list[Measures]:
        """The measures at ascending times together, on the modes that the first of them needs."""
        (f, g), (m, n) = self._modes, map(min, self.counts(times[0]), self._measured)
        along_u, along_v = self._exponents(times, (m, n))
        damping = np.exp(-along_u)[:, :, None] * np.exp(-along_v)[:, None, :]
        a, weights = self.spectrum.coefficients[:m, :n] * damping, rho_weights(f, g, (m, n))
        gag = coupled(f, g, a)
        rho, cross, spare = total(weights, a), total(a, gag), self._neglected(times)
        if (limit := self.limit) is None:
            scale = np.maximum(np.abs(a).max(axis=(1, 2)), 1e-320)  # squares would underflow
            a /= scale[:, None, None]
            square = total(a, overlapped(f, g, a))
        else:
            scale, rho = np.ones(len(a)), rho + limit.sums[0]
            cross += limit.sums[1] + 2 * total(a, limit.coupled[:m, :n])
            square = limit.sums[2] + total(a, overlapped(f, g, a) + 2 * limit.overlapped[:m, :n])
            spare += limit.error + _FOR_EVER * (limit.spectrum.error + 8 * EPS)
            gag += limit.coupled[:m, :n]

        # What the quadrature missed moves tau by no more than the sum of the sensitivities to
        # each coefficient, nor by more than its integral against the largest possible density.
        sensitivity = np.abs(weights) + 8 * np.abs(gag, out=gag)
        by_modes = (sensitivity * damping) @ g.gains[:n] @ f.gains[:m]
        longest = self.flow.axis_times_at(times).max(axis=0)
        by_density = 12 * f.widest * g.widest * (1 + (4 * np.pi * longest) ** -0.5)
        # A term is rounded a few times, and once more for each unit of its exponent.
        sizes = np.abs(a, out=a) * sensitivity
        rounding = np.vecdot(sizes.sum(axis=2), 2 + along_u) + np.vecdot(sizes.sum(axis=1), along_v)
        error = self.spectrum.error * np.minimum(by_modes, by_density) + 8 * EPS * scale * rounding
        found = [kendall_tau(rho, cross), rho, scale * np.sqrt(np.abs(square)), error + spare]
        return list(map(Measures._make, np.column_stack(found).tolist()))

    def _neglected(self, times: Sequence[float]) -> Array:
        """What lies in modes that have faded, and beyond the walls where the modes have any."""
        beyond = _WALLS * any(modes.cut_off for modes in self._modes) + self._unmeasured
        faded = FADED * math.exp(-self.effort.fade) if self.effort.slack else 0.0
        at_most = 4 * np.exp(-self.flow.slowest_rate * np.minimum(times, 1e100))
        return np.minimum(beyond + faded, at_most if self.limit is None else np.inf + at_most)

    def fill(self, t: float, out: Array) -> Check:
        """Write the copula on a uniform grid into `out`, and check it."""
        (f, g), cells, (m, n) = self._modes, len(out) - 1, self.alive(t)
        a = self.damped(t, (m, n))
        if (
            inner := self.flow.sum_on_grid(a, cells) if f.rates[-1] * g.rates[-1] else None
        ) is None:
            # uv rides along as one more term of the same product.
            terms = np.zeros((m + 1, n + 1))
            terms[0, 0], terms[1:, 1:] = 1, a
            left, right = _table(f, cells, m), terms @ _table(g, cells, n).T
            rows = _BAND if cells >= _BANDED_FROM and max(m, n) < _BANDED_MODES else len(out)
            for i in range(0, len(out), rows):
                np.matmul(left[i : i + rows], right, out=out[i : i + rows])
        else:
            np.multiply.outer(unit_grid(cells), unit_grid(cells), out=out)
            out[1:-1, 1:-1] += inner
        if self.limit is not None:
            out += self.limit.on_grid(cells)
        elif cells >= _BY_BANDS and inner is None:
            down, across = f.derivative_bounds(3), g.derivative_bounds(1)
            if down is not None and across is not None:
                # Each difference along an axis is at most a derivative over `cells`.
                return check_smooth(out, float(down[:m] @ np.abs(a) @ across[:n]) / cells**4)
        return check_values(out)

    def frames(self, times: Sequence[float], cells: int) -> tuple[Array, list[Check]]:
        """What `fill` gives, for several ascending times at once. That pays on a small grid."""
        (f, g), (m, n) = self._modes, self.alive(times[0])
        along_u, along_v = self._exponents(times, (m, n))
        left = _table(f, cells, m)[:, 1:] * np.exp(-along_u)[:, None]
        inner = left.reshape(-1, m) @ self.spectrum.coefficients[:m, :n]
        inner = inner.reshape(len(times), -1, n) * np.exp(-along_v)[:, None]
        stack = (inner.reshape(-1, n) @ _table(g, cells, n)[:, 1:].T).reshape(
            len(times), -1, cells + 1
        )
        stack += np.outer(unit_grid(cells), unit_grid(cells))
        if self.limit is not None:
            stack += self.limit.on_grid(cells)
        return stack, check_stack(stack)

    def copula(self, t: float) -> Expanded:
        """The solution at t as a full copula."""
        a = self.damped(t)
        if self.limit is not None:
            settled = self.limit.spectrum.coefficients
            return Expanded(*self._modes, settled + padded(a, *settled.shape))
        horizons = self.flow.axis_times(self.horizon)
        f, g = (
            self.flow.modes(count, horizon) if horizon else modes
            for modes, count, horizon in zip(self._modes, a.shape, horizons, strict=True)
        )
        return Expanded(f, g, a)
