"""The finite-difference solver. It shares no transform with the spectral one."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from evolve.copulas.data.checkerboard import Interpolated
from evolve.copulas.measures.grid import grid_measures
from evolve.copulas.validity import Check, check_excess
from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array, as_number, quiet, unit_grid
from evolve.numerics.threads import one_blas_thread
from evolve.setting import Setting, table
from evolve.solvers.finite_difference.schemes.registry import SCHEMES, scheme_named
from evolve.solvers.finite_difference.state import State
from evolve.solvers.grid_error import error_in_space
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.start import Measures, Start

_GONE = 1e-280  # a solution this small is zero, and stepping on would only meet subnormals
_LOOK_EVERY = 256  # steps between looks at whether it has gone
_RESTARTABLE = 1e-4  # a stored frame holds a C - uv of this size to twelve digits
_ONE_THREAD_UNTIL = 1024  # up to this grid the products are too small for BLAS's threads
_IN_TIME = {1: 12, 2: 2}  # twice 12 times the constants 1/2 and 1/12 of a step's truncation error
_SAMPLING = 30  # times the distance to the start's checkerboard: 12 for rho, and more for tau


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

    @classmethod
    def options(cls) -> dict[str, Setting]:
        default, *others = SCHEMES
        return table(
            Setting(
                "scheme",
                str,
                "NAME",
                f"For fd: {default} (default), {', '.join(others)}.",
                sweepable=True,
            ),
            Setting(
                "dt",
                float,
                "DT",
                "For fd: the step, used as it is (chosen for you).",
                sweepable=True,
            ),
            Setting("allow_unstable", bool, None, "For fd: accept an unstable explicit step."),
            *(option for scheme in SCHEMES.values() for option in scheme.options),
        )

    def __init__(
        self,
        elapsed: Array,
        grid: int,
        flow: Flow,
        scheme: str = next(iter(SCHEMES)),
        dt: float | None = None,
        allow_unstable: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(elapsed, grid, flow)
        kind, self.allow_unstable = scheme_named(scheme), bool(allow_unstable)
        own = table(*kind.options)
        for key in options.keys() - own.keys():
            raise InputError(f"the {kind.name} scheme has no setting {key}; leave it out.")
        self._options = {key: options.get(key, setting.default) for key, setting in own.items()}
        a = flow.coefficient(unit_grid(grid)[1:-1])
        self.scheme = kind(None if a.min() == a.max() else a / a.max(), **self._options)
        along_u, along_v = self._speeds = [k * float(a.max()) for k in flow.diffusivity]
        if not 1e-100 < max(self._speeds) < 1e100:
            raise InputError("finite differences need a diffusivity in (1e-100, 1e100); rescale t.")
        self._unit = 1 / (max(self._speeds) * grid**2)  # the dt of r = 1
        self.dt = None if dt is None else as_number("dt", dt)
        if self.dt is not None and self.dt <= 0:
            raise InputError(f"dt must be positive, not {self.dt:g}; leave it out for safe steps.")
        limit = self.scheme.stable / ((along_u + along_v) * grid**2)
        if self.dt is not None and self.dt > limit * (1 + 1e-14) and not allow_unstable:
            raise InputError(
                f"dt={self.dt!r} is unstable for the {kind.name} scheme with grid={grid}; "
                f"use dt <= {limit!r}, or another scheme."
            )

    @property
    def settings(self) -> dict[str, Any]:
        own = {"scheme": self.scheme.name, "dt": self.dt, "allow_unstable": self.allow_unstable}
        return own | self._options

    @property
    def longest_step(self) -> float:
        """The given dt, or the one that default steps grow to."""
        return self.dt or self._unit * self.scheme.default_step(np.inf, self.grid)[0]

    def step_count(self) -> float:
        end = float(self.elapsed[-1])
        if self.dt is None:  # the scheme damps a little more slowly than the flow, and then stops
            end = min(end, -1.5 * math.log(_GONE) / self.flow.slowest_rate)
        return end / self.longest_step + len(self.elapsed)

    def _schedule(self, t: float, end: float) -> Iterator[tuple[float, float]]:
        """Each step from t to `end`, and the time that it reaches."""
        while t < end:
            if self.dt is not None:
                dt, steady = self.dt, True
            else:
                ratio, steady = self.scheme.default_step(t / self._unit, self.grid)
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
        self._initial = start.excess(self.grid)
        self._size = grid_measures(self._initial)[2]
        self._sampling = _SAMPLING * start.checkerboard_distance(self.grid)[0]
        if self.elapsed[0] == 0:
            start.measures()

    def _note(self, record: _Record, dt: float) -> None:
        record.truncation += min(max(self._speeds) * dt, 1e50) ** (self.scheme.order + 1)
        along_u, along_v = (self.flow.gap * time for time in self.flow.axis_times(dt))
        record.slowest *= self.scheme.amplification((along_u, along_v))

    @quiet
    def _step(self, state: State, dt: float) -> Check:
        """One step. A default step that fails is taken again as two."""
        along_u, along_v = (k * dt * self.grid**2 for k in self._speeds)
        check = check_excess(state.attempt((along_u, along_v)))
        if check.ok or self.dt is not None or dt <= self.scheme.safe * self._unit:
            state.accept()
            return check
        halves = [self._step(state, dt / 2) for _ in range(2)]
        return min(halves, key=lambda half: half.min_volume)

    @quiet
    def _measures(self, d: Array, t: float, record: _Record) -> Measures:
        """The measures of the grid's checkerboard, and their error by truncation analysis."""
        tau, rho, l2 = grid_measures(d)
        age, order = np.float64(max(self._speeds) * t), self.scheme.order
        error, rough, rate = error_in_space(d, age)
        # Each further derivative in time costs a factor of the present rate, or of 1 / t.
        in_time = record.truncation * (rate + order / age) ** order * _IN_TIME[order]
        error += rough * np.nan_to_num(in_time) * self.grid**2
        # The slowest mode may surface only later, so its own error is added as it stands.
        decay = np.exp(-self.flow.slowest_rate * t)
        error += 12 * self._size * abs(record.slowest - decay) + decay * (self._sampling + 1e-15)
        return Measures(tau, rho, l2, float(min(error, 1 + max(abs(tau), abs(rho)))))

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        with one_blas_thread() if self.grid <= _ONE_THREAD_UNTIL else nullcontext():
            yield from self._steps(buffers, first, last)

    def _steps(self, buffers: Buffers, first: int, last: Array | None) -> Iterator[Step]:
        d, record, begin = self._initial.copy(), _Record(), 0
        if last is not None and not self.allow_unstable:
            stored = last - self._product
            if np.abs(stored).max() > _RESTARTABLE:
                d, begin = stored, first
        state = State(self.scheme, d)
        check = self._start.values(self.grid)[1]
        for index, end in enumerate(self.elapsed.tolist()):
            schedule = self._schedule(float(self.elapsed[index - 1]) if index else 0.0, end)
            for count, (dt, t) in enumerate(schedule):
                self._note(record, dt)
                if index < begin:
                    continue
                if gone := count % _LOOK_EVERY == 0 and np.abs(state.d).max() < _GONE:
                    state, record.slowest = State(self.scheme, 0 * state.d), 0.0
                check = self._step(state, dt)
                if gone:
                    break
                if index >= first and t < end:
                    yield Step(t, check)
            if index >= first:
                yield self._frame(state.d, end, check, record, buffers(index))

    def _frame(self, d: Array, t: float, check: Check, record: _Record, out: Array) -> Frame:
        if t == 0:
            return self.initial_frame(self._start, out)
        np.add(self._product, d, out=out)
        return Frame(t, check, out, self._measures(d, t, record), lambda: Interpolated(out))
