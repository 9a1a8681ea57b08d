"""The finite-difference solver. It shares no transform with the spectral one."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from evolve.copulas.data.checkerboard import Interpolated
from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.validity import Check, check_excess
from evolve.errors import InputError
from evolve.flows.flow import Flow, Pair
from evolve.flows.joint import JointFlow
from evolve.numerics.arrays import Array, as_number, quiet, unit_grid
from evolve.numerics.threads import one_blas_thread
from evolve.setting import Setting, table
from evolve.solvers.finite_difference.averaging import averaged
from evolve.solvers.finite_difference.error import Ledger
from evolve.solvers.finite_difference.joint import JointStepper
from evolve.solvers.finite_difference.schemes.registry import SCHEMES, scheme_named
from evolve.solvers.finite_difference.state import State
from evolve.solvers.snapshot import Snapshot, Solved
from evolve.solvers.solver import Buffers, Frame, Solver, Step
from evolve.solvers.start import Measures, Start
from evolve.wording import either

_GONE = 1e-280  # a solution this small is zero, and stepping on would only meet subnormals
_LOOK_EVERY = 256  # steps between looks at whether it has gone
_RESTARTABLE = 1e-4  # a stored frame holds a C - uv of this size to twelve digits
_ONE_THREAD_UNTIL = 1024  # up to this grid the products are too small for BLAS's threads
_SETTLED = 60  # times the slowest time of decay; by then a pull's limit is reached to rounding
_BLURRED_CELLS = 2  # nearer to an edge, the grid says little of the tail


class FiniteDifference(Solver):
    """Steps on the nodes of the grid, with the check at every internal step.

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
        self.scheme.require(flow)
        along_u, along_v = (k * float(a.max()) for k in flow.diffusivity)
        self._speeds = along_u, along_v
        if not 1e-100 < max(self._speeds) < 1e100:
            raise InputError("finite differences need a diffusivity in (1e-100, 1e100); rescale t.")
        # The dt of r = 1, shortened so that a step resolves the pull as it does the slowest sine.
        self._unit = 1 / ((max(self._speeds) + flow.pull / (2 * np.pi**2)) * grid**2)
        self.dt = None if dt is None else as_number("dt", dt)
        if self.dt is not None and self.dt <= 0:
            raise InputError(f"dt must be positive, not {self.dt:g}; leave it out for safe steps.")
        limit = self.scheme.stable / ((along_u + along_v) * grid**2)
        if self.dt is not None and self.dt > limit * (1 + 1e-14) and not allow_unstable:
            raise InputError(
                f"--dt {self.dt!r} is unstable for the {kind.name} scheme with --grid {grid}; "
                f"use {either(f'--dt {limit!r} or less', f'dt <= {limit!r}')}, or another scheme."
            )

    @property
    def settings(self) -> dict[str, Any]:
        own = {"scheme": self.scheme.name, "dt": self.dt, "allow_unstable": self.allow_unstable}
        return own | self._options

    @property
    def longest_step(self) -> float:
        """The given dt, or the one that default steps grow to."""
        return self.dt or self._unit * self.scheme.default_step(np.inf, self.grid)[0]

    @property
    def _settled(self) -> float:
        """From this time on default steps change nothing. The scheme lags the flow a little."""
        decays = _SETTLED if self.flow.pull else -1.5 * math.log(_GONE)
        rate = self.flow.slowest_rate
        return decays / rate if self.dt is None and rate else np.inf

    def step_count(self) -> float:
        return min(float(self.elapsed[-1]), self._settled) / self.longest_step + len(self.elapsed)

    def _ratios(self, dt: float) -> Pair:
        along_u, along_v = (k * dt * self.grid**2 for k in self._speeds)
        return along_u, along_v

    def _strides(self, t: float, end: float, done: Pair) -> Iterator[tuple[Pair, float, float]]:
        """Each step from t to `end`: its r, its dt and the time that it reaches.

        `done` is the r that the state has gained without a step.
        """
        t, last = min(t, self._settled), min(end, self._settled)
        along_u, along_v = self._ratios(last - t)
        span, longest = (along_u - done[0], along_v - done[1]), self.dt and self.dt / self._unit
        if t < last and (own := self.scheme.divide(span, longest)):
            dt = (last - t) / len(own)
            return ((r, dt, last - (len(own) - k) * dt) for k, r in enumerate(own, 1))
        return ((self._ratios(dt), dt, reached) for dt, reached in self._schedule(t, last))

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
        self._start, x, grid = start, unit_grid(self.grid), self.grid
        self._product, self._initial = np.outer(x, x), start.excess(grid)
        self._target = Start(self.flow.target).excess(grid) if self.flow.pull else None
        # An average stands for some time, so it serves from the first frame that has had as much.
        reached = np.outer(self.elapsed, self._ratios(1.0)) >= (self.scheme.head_start or np.inf)
        axes = along_u, along_v = reached[-1].tolist()
        self._head_start = along_u * self.scheme.head_start, along_v * self.scheme.head_start
        self._averaged_from = int(np.argmax((reached == axes).all(axis=1))) if any(axes) else -1
        if any(axes):
            self._averaged = start.fact("averaged", lambda copula: averaged(copula, grid, *axes))
        self._ledger = Ledger(self.scheme, self.flow, self._speeds, start, grid)
        if self.elapsed[0] == 0:
            start.measures()

    @quiet
    def _step(self, state: State, r: Pair, dt: float) -> Check:
        """One step. A default step that fails is taken again as two."""
        check = check_excess(state.attempt(r, -math.expm1(-self.flow.pull * dt)))
        if check.ok or self.dt is not None or max(r) <= self.scheme.safe:
            state.accept()
            return check
        halves = [self._step(state, (r[0] / 2, r[1] / 2), dt / 2) for _ in range(2)]
        return min(halves, key=lambda half: half.min_volume)

    def steps(self, buffers: Buffers, first: int = 0, last: Array | None = None) -> Iterator[Step]:
        with one_blas_thread() if self.grid <= _ONE_THREAD_UNTIL else nullcontext():
            yield from self._steps(buffers, first, last)

    def _steps(self, buffers: Buffers, first: int, last: Array | None) -> Iterator[Step]:
        d, ledger, begin = self._initial.copy(), self._ledger, 0
        if last is not None and not self.allow_unstable:
            stored = last - self._product
            if np.abs(stored).max() > _RESTARTABLE:
                d, begin = stored, first
        state = State(self.scheme, d, self._target)
        check = check_excess(d) if begin else self._start.values(self.grid)[1]
        ledger.clear()
        for index, end in enumerate(self.elapsed.tolist()):
            since, done = float(self.elapsed[index - 1]) if index else 0.0, (0.0, 0.0)
            if index == self._averaged_from:
                since, done = 0.0, self._head_start
                ledger.clear(done)
                state = State(self.scheme, self._averaged.copy()) if index >= begin else state
            for count, (r, dt, t) in enumerate(self._strides(since, end, done)):
                ledger.note(r, dt)
                if index < begin:
                    continue
                looks = count % _LOOK_EVERY == 0 and not self.flow.pull
                if gone := looks and np.abs(state.d).max() < _GONE:
                    state, ledger.slowest = State(self.scheme, 0 * state.d), 0.0
                check = self._step(state, r, dt)
                if gone:
                    break
                if index >= first and t < end:
                    yield Step(t, check)
            if index >= first:
                yield self._frame(state.d, end, check, buffers(index))

    @quiet
    def _frame(self, d: Array, t: float, check: Check, out: Array) -> Frame:
        if t == 0:
            return self.initial_frame(self._start, out)
        np.add(self._product, d, out=out)
        tau, rho, l2 = self.scheme.measures(d)
        error = min(self._ledger.error(d, t), 1 + max(abs(tau), abs(rho)))
        solved = Solved(
            Interpolated(out), Measures(tau, rho, l2, error), _BLURRED_CELLS / self.grid
        )
        snapshot = partial(Snapshot, self._start.copula, self.flow, t, solved)
        return Frame(t, check, out, solved.measures, snapshot)

    def joint_steps(self, start: Multivariate, flow: JointFlow, first: int = 0) -> Iterator[Step]:
        stepper = JointStepper(self.scheme, flow, self.grid, self.dt, self.allow_unstable)
        rate = 2 * min(flow.diffusivity) * flow.axis.gap + flow.pull
        settled = _SETTLED / rate if self.dt is None and rate else np.inf
        ends = self.elapsed.tolist()
        schedules = (self._schedule(a, min(b, settled)) for a, b in pairwise([0.0, *ends]))
        since = ends[first - 1] if first else -1
        steps = stepper.steps(start, zip(ends, schedules, strict=True))
        return (step for step in steps if step.elapsed > since)
