"""The solution as a series in the flow's modes, with tau, rho and the L2 distance of it.

With A the matrix of damped coefficients, and i, G and M the modes' integrals, coupling and
overlaps (`flows/heat.py` has them for the sine series):

    rho     = 12 i A i
    tau     = (2/3) rho - 4 sum(A * (G A G))
    ||D||^2 = sum(A * (M A M))

They come from A and never from C, so they keep their digits long after C has rounded to uv.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from evolve.copulas.validity import Check, check_smooth, check_values
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import EPS, Array, unit_grid
from evolve.solvers.spectral.expansion import Expanded
from evolve.solvers.spectral.spectrum import LEAST_MODES, Spectrum, modes_needed
from evolve.solvers.start import Measures

_BY_BANDS = 256  # from this grid on, it pays to bound the volumes of whole bands of rows


def _total(x: Array, y: Array) -> Array:
    """sum(x * y) for each of a stack of matrices."""
    return np.vecdot(x.reshape(len(x), -1), y.reshape(len(y), -1))


def rho_weights(f: Modes, g: Modes, shape: tuple[int, ...]) -> Array:
    """The weights with which rho is a sum of coefficients."""
    return 12 * np.outer(f.integrals[: shape[-2]], g.integrals[: shape[-1]])


def coupled(f: Modes, g: Modes, a: Array) -> Array:
    """G A G, against which the sum of A is the integral of D_u D_v."""
    m, n = a.shape[-2:]
    return f.coupling[:m, :m] @ a @ g.coupling[:n, :n]


def overlapped(f: Modes, g: Modes, a: Array) -> Array:
    """M A M, against which the sum of A is the integral of D^2."""
    (m, n), left, right = a.shape[-2:], f.overlaps, g.overlaps
    a = left[:m, :m] @ a if isinstance(left, np.ndarray) else left * a
    return a @ right[:n, :n] if isinstance(right, np.ndarray) else a * right


@lru_cache(maxsize=8)
def _line_and_shapes(modes: Modes, cells: int, count: int) -> Array:
    """x, then the shapes, on the nodes of a grid."""
    return np.column_stack([unit_grid(cells), modes.on_grid(cells, count)])


def _table(modes: Modes, cells: int, count: int) -> Array:
    """Cut from one for the next power of two, so that frames share a few tables."""
    shared = min(max(1 << (count - 1).bit_length(), LEAST_MODES), modes.count)
    return _line_and_shapes(modes, cells, shared)[:, : count + 1]


class Series:
    """C - uv at any time until `horizon`, from the coefficients of the start."""

    def __init__(self, flow: Flow, spectrum: Spectrum, horizon: float) -> None:
        self.flow, self.spectrum, self.horizon = flow, spectrum, horizon
        self._modes = spectrum.along_u, spectrum.along_v

    def counts(self, t: float) -> tuple[int, int]:
        """The modes along each axis that are summed at t."""
        (m, n), shape = modes_needed(self.flow, t, self.horizon), self.spectrum.coefficients.shape
        return min(m, shape[0]), min(n, shape[1])

    def reaches(self, t: float) -> bool:
        """Whether every mode that is alive at t is there."""
        return self.counts(t) == modes_needed(self.flow, t, self.horizon)

    def _exponents(self, times: Sequence[float], counts: tuple[int, int]) -> tuple[Array, Array]:
        """The rate times t of each mode, along u and along v; one time to a row."""
        along_u, along_v = np.transpose([self.flow.axis_times(t) for t in times])[..., None]
        f, g = self._modes
        return along_u * f.rates[: counts[0]], along_v * g.rates[: counts[1]]

    def damped(self, t: float, counts: tuple[int, int] | None = None) -> Array:
        """A at the time t."""
        m, n = counts or self.counts(t)
        along_u, along_v = self._exponents([t], (m, n))
        return self.spectrum.coefficients[:m, :n] * np.exp(-along_u.T - along_v)

    def measures(self, times: Sequence[float]) -> list[Measures]:
        """The measures at ascending times together, on the modes that the first of them needs."""
        (f, g), (m, n) = self._modes, self.counts(times[0])
        along_u, along_v = self._exponents(times, (m, n))
        damping = np.exp(-along_u)[:, :, None] * np.exp(-along_v)[:, None, :]
        a, weights = self.spectrum.coefficients[:m, :n] * damping, rho_weights(f, g, (m, n))
        gag = coupled(f, g, a)

        rho = _total(weights[None], a)
        tau = 2 / 3 * rho - 4 * _total(a, gag)
        scale = np.maximum(np.abs(a).max(axis=(1, 2)), 1e-320)  # squares would underflow
        a /= scale[:, None, None]
        l2 = scale * np.sqrt(_total(a, overlapped(f, g, a)))

        # What the quadrature missed moves tau by no more than the sum of the sensitivities to
        # each coefficient, nor by more than its integral against the largest possible density.
        sensitivity = np.abs(weights) + 8 * np.abs(gag, out=gag)
        by_modes = (sensitivity * damping) @ g.gains[:n] @ f.gains[:m]
        longest = np.array([max(self.flow.axis_times(t)) for t in times])
        by_density = 12 * (1 + (4 * np.pi * longest) ** -0.5)
        # A term is rounded a few times, and once more for each unit of its exponent.
        sizes = np.abs(a, out=a) * sensitivity
        rounding = _total(sizes.sum(axis=2), 2 + along_u) + _total(sizes.sum(axis=1), along_v)
        error = self.spectrum.error * np.minimum(by_modes, by_density) + 8 * EPS * scale * rounding
        return list(map(Measures._make, np.column_stack([tau, rho, l2, error]).tolist()))

    def fill(self, t: float, out: Array) -> Check:
        """Write the copula on a uniform grid into `out`, and check it."""
        (f, g), cells, flow = self._modes, len(out) - 1, self.flow
        m, n = map(
            min, map(flow.alive, flow.axis_times(t), flow.axis_times(self.horizon)), self.counts(t)
        )
        a = self.damped(t, (m, n))
        if (inner := flow.sum_on_grid(a, cells)) is not None:
            np.multiply.outer(unit_grid(cells), unit_grid(cells), out=out)
            out[1:-1, 1:-1] += inner
            return check_values(out)
        # uv rides along as one more term of the same product.
        terms = np.zeros((m + 1, n + 1))
        terms[0, 0], terms[1:, 1:] = 1, a
        np.matmul(_table(f, cells, m), terms @ _table(g, cells, n).T, out=out)
        if cells < _BY_BANDS:
            return check_values(out)
        down, across = f.derivative_bounds(3), g.derivative_bounds(1)
        if down is None or across is None:
            return check_values(out)
        # Each difference along an axis is at most a derivative over `cells`.
        return check_smooth(out, float(down[:m] @ np.abs(a) @ across[:n]) / cells**4)

    def copula(self, t: float) -> Expanded:
        """The solution at t as a full copula."""
        f, g = map(self.flow.modes, self.counts(t), self.flow.axis_times(self.horizon))
        return Expanded(f, g, self.damped(t), lambda: self.measures([t])[0])
