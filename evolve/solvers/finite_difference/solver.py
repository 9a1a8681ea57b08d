"""The finite-difference solver. It shares no transform with the spectral one."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from evolve.copulas.data.checkerboard import Interpolated, grid_measures
from evolve.copulas.roughness import roughness
from evolve.copulas.validity import Check, check_excess
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, as_number, quiet, unit_grid
from evolve.numerics.threads import one_blas_thread
from evolve.solvers.finite_difference.schemes import SCHEMES
from evolve.solvers.finite_difference.state import State
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.spectral.expansion import Measures
from evolve.solvers.start import Diffusivity, Start

_GONE = 1e-280  # a solution this small is zero, and stepping on would only meet subnormals
_RESTARTABLE = 1e-4  # a stored frame holds a C - uv of this size to twelve digits


@dataclass
class _Record:
    """What the steps so far add to the error, in units of the faster axis's diffusion time."""

    truncation: float = 0.0  # the sum of dt^(order + 1)
    slowest: float = 1.0  # the scheme's damping of the slowest mode


class FiniteDifference(Solver):
    """Second order in h, with the check at every internal step.

    Without `dt` it picks steps that keep a copula. A given `dt` is used as it is, shortened only
    to land on an output time. An unstable explicit one is refused unless `allow_unstable`.
    """

    name = "fd"
    options = ("scheme", "dt", "allow_unstable")

    def __init__(
        self,
        elapsed: Array,
        grid: int,
        diffusivity: Diffusivity,
        scheme: str = "crank-nicolson",
        dt: float | None = None,
        allow_unstable: bool = False,
    ) -> None:
        super().__init__(elapsed, grid, diffusivity)
        self.scheme = str(scheme).lower().replace("_", "-")
        if self.scheme not in SCHEMES:
            raise unknown("scheme", scheme, SCHEMES)
        self._scheme, self.allow_unstable = SCHEMES[self.scheme], bool(allow_unstable)
        if not 1e-100 < max(diffusivity) < 1e100:
            raise InputError("finite differences need a diffusivity in (1e-100, 1e100); rescale t.")
        self._unit = 1 / (max(diffusivity) * grid**2)  # the dt of r = 1
        self.dt = None if dt is None else as_number("dt", dt)
        if self.dt is not None and self.dt <= 0:
            raise InputError(f"dt must be positive, not {self.dt:g}; leave it out for safe steps.")
        limit = self._scheme.stable / (sum(diffusivity) * grid**2)
        if self.dt is not None and self.dt > limit * (1 + 1e-14) and not allow_unstable:
            raise InputError(
                f"dt={self.dt!r} is unstable for the {self.scheme} scheme with grid={grid}; "
                f"use dt <= {limit!r}, or another scheme."
            )

    def step_count(self) -> float:
        end = float(self.elapsed[-1])
        if self.dt is not None:
            return end / self.dt + len(self.elapsed)
        end = min(end, -math.log(_GONE) / (np.pi**2 * sum(self.diffusivity)) * 1.5)
        return end / (self._unit * self._scheme.wish(np.inf, self.grid)[0]) + len(self.elapsed)

    def _schedule(self, t: float, end: float) -> Iterator[tuple[float, float]]:
        """Each step from t to `end`, and the time that it reaches."""
        while t < end:
            if self.dt is not None:
                dt, steady = self.dt, True
            else:
                ratio, steady = self._scheme.wish(t / self._unit, self.grid)
                dt = ratio * self._unit
            count = max(1, math.ceil(min((end - t) / dt, 1e18) * (1 - 1e-12)))
            dt = dt if self.dt is not None else min((end - t) / count, dt * (1 + 1e-11))
            if count > 1 and not steady:
                t += dt
                yield dt, t
                continue
            for k in range(1, count):
                yield dt, t + k * dt
            yield min(end - t - (count - 1) * dt, dt), end
            return

    def prepare(self, start: Start) -> None:
        self._start, x = start, unit_grid(self.grid)
        self._product = np.outer(x, x)
        self._initial = start.values(self.grid)[0] - self._product
        self._size, self._gap = grid_measures(self._initial)[2], start.gap(self.grid)[0]
        if self.elapsed[0] == 0:
            start.measures()

    def _note(self, record: _Record, dt: float) -> None:
        record.truncation += min(max(self.diffusivity) * dt, 1e50) ** (self._scheme.order + 1)
        along_u, along_v = (np.pi**2 * k * dt for k in self.diffusivity)
        record.slowest *= self._scheme.factor((along_u, along_v))

    @quiet
    def _step(self, state: State, dt: float) -> Check:
        """One step. A default step that fails is taken again as two."""
        along_u, along_v = (k * dt * self.grid**2 for k in self.diffusivity)
        check = check_excess(state.attempt((along_u, along_v)))
        if check.ok or self.dt is not None or dt <= self._scheme.safe * self._unit:
            state.accept()
            return check
        halves = [self._step(state, dt / 2) for _ in range(2)]
        return min(halves, key=lambda half: half.min_volume)

    @quiet
    def _measures(self, d: Array, t: float, record: _Record) -> Measures:
        """The measures of the grid's checkerboard, and their error by truncation analysis."""
        tau, rho, l2 = grid_measures(d)
        bend, relative = np.array(roughness(d))
        age, rate = np.float64(max(self.diffusivity) * t), relative * self.grid**2
        decay = np.exp(-(np.pi**2) * sum(self.diffusivity) * t)
        # Each further derivative in time costs a factor of the present rate, or of 1 / t.
        order = self._scheme.order
        in_time = record.truncation * (rate + order / age) ** order * (12 if order == 1 else 2)
        error = bend * (3 + 1.5 * rate * age + np.nan_to_num(in_time) * self.grid**2)
        error += 12 * self._size * abs(record.slowest - decay) + decay * (30 * self._gap + 1e-15)
        return Measures(tau, rho, l2, float(min(error, 1 + max(abs(tau), abs(rho)))))

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        with one_blas_thread() if self.grid <= 1024 else nullcontext():  # the products are small
            yield from self._steps(buffers, first, last)

    def _steps(self, buffers: Buffers, first: int, last: Array | None) -> Iterator[Step]:
        d, record, begin = self._initial.copy(), _Record(), 0
        if last is not None and not self.allow_unstable:
            stored = last - self._product
            if np.abs(stored).max() > _RESTARTABLE:
                d, begin = stored, first
        state = State(self._scheme, d)
        check = self._start.values(self.grid)[1]
        for index, end in enumerate(self.elapsed.tolist()):
            schedule = self._schedule(float(self.elapsed[index - 1]) if index else 0.0, end)
            for count, (dt, t) in enumerate(schedule):
                self._note(record, dt)
                if index < begin:
                    continue
                if gone := count % 256 == 0 and np.abs(state.d).max() < _GONE:
                    state, record.slowest = State(self._scheme, 0 * state.d), 0.0
                check = self._step(state, dt)
                if gone:
                    break
                if index >= first and t < end:
                    yield Step(t, check)
            if index >= first:
                yield self._frame(state.d, end, check, record, buffers(index))

    def _frame(self, d: Array, t: float, check: Check, record: _Record, out: Array) -> Frame:
        if t == 0:
            return self._initial_frame(self._start, out)
        np.add(self._product, d, out=out)
        return Frame(t, check, out, self._measures(d, t, record), lambda: Interpolated(out))
