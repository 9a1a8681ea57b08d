"""What the mathematics says of a run: the terms of its solution, their limit, and a reference."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evolve.analysis.decay.reference import Reference
from evolve.copulas.data.checkerboard import Interpolated
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array
from evolve.numerics.functions import FADE
from evolve.solvers.spectral.expansion import Expanded
from evolve.solvers.spectral.series import Series
from evolve.solvers.spectral.solution import Solution
from evolve.solvers.spectral.spectrum import (
    LEAST_MODES,
    Spectrum,
    affordable,
    denoised,
    modes_needed,
    project,
)
from evolve.solvers.start import Start

QUANTITIES = ("tau", "rho", "l2_distance")

_FINE = 8 * LEAST_MODES  # where to look for a start all of whose modes are fine ones
_ELEMENT_MODES = 48  # of the reference's, which are right to about this one
_ELEMENT_ROUNDING = 1e-12  # times the L2 distance: what its modes find in place of a zero


class Expansion(NamedTuple):
    """The coefficients of C - uv are `settled` + `fading` exp(-`rates` t), in the modes f and g.

    `noise` is how far each of `fading` may be off. `settled` may reach further than the others.
    """

    f: Modes
    g: Modes
    fading: Array
    noise: Array
    rates: Array
    settled: Array


def _since(flow: Flow, counts: tuple[int, int], horizon: float) -> float:
    """The time from which so many modes are all that is alive."""
    axes = zip(counts, flow.diffusivity, flow.axis_times(horizon), strict=True)
    return max(FADE / (k * flow.modes(m, last).rates[-1]) if k else np.inf for m, k, last in axes)


def kept_spectrum(start: Start, flow: Flow, horizon: float) -> Spectrum | None:
    """The longest series that a run until `horizon` has kept in place of a Python callable."""
    if start.copula is not None or not flow.has_modes:
        return None
    label = "".join(flow.modes(LEAST_MODES, time).label for time in flow.axis_times(horizon))
    counts = start.most_modes_kept(label)
    return counts and project(start, flow, counts, horizon)


@dataclass(frozen=True)
class Exact:
    """A start under a flow, for the ascending times `elapsed`.

    A start that was a Python callable is known by its `kept` series, or else on its `grid`.
    """

    start: Start
    flow: Flow
    elapsed: Array
    kept: Spectrum | None = None
    grid: int = 0

    @cached_property
    def reference(self) -> Reference:
        """The solution by a route of its own."""
        start, flow = self.start, self.flow
        if start.copula is not None:
            return Reference(start, flow, start.copula)
        if self.kept is not None:
            f, g, coefficients, error = self.kept
            known = min(f.rates[-1], g.rates[-1])
            return Reference(start, flow, Expanded(f, g, coefficients), error, known)
        cells = Interpolated(start.values(self.grid)[0])
        return Reference(start, flow, cells, start.checkerboard_distance(self.grid)[0])

    @cached_property
    def series(self) -> Series | None:
        """The spectral solver's series, where it keeps its digits however small it gets.

        It does so if nothing pulls and the flow's modes reach to the edges of the square.
        """
        start, flow, horizon = self.start, self.flow, float(self.elapsed[-1])
        if flow.pull or not flow.has_modes or flow.modes(LEAST_MODES, 0.0).cut_off:
            return None
        times = [t for t in self.elapsed.tolist() if t > 0] or [1 / max(flow.diffusivity)]
        t = next((t for t in times if affordable(flow, modes_needed(flow, t, horizon))), times[0])
        along_u, along_v = counts = modes_needed(flow, t, horizon)
        if not affordable(flow, counts):
            counts = min(along_u, flow.most_modes // 2), min(along_v, flow.most_modes // 2)
        spectrum = denoised(self.kept or project(start, flow, counts, horizon), flow, t)
        since = _since(flow, (spectrum.along_u.count, spectrum.along_v.count), horizon)
        hidden = not spectrum.coefficients.any() and start.measures()[2] > 16 * spectrum.error
        if hidden and start.copula is not None:
            spectrum = denoised(project(start, flow, (_FINE, _FINE), horizon), flow, t)
        return Series(flow, spectrum, horizon, since)

    @cached_property
    def expansion(self) -> Expansion:
        """From the flow's own `series` if there is one, and else from the reference."""
        if self.series is not None:
            f, g, a, _ = spectrum = self.series.spectrum
            rates = self.flow.mode_rates(f.rates, g.rates)
            return Expansion(f, g, a, spectrum.noise / 2, rates, 0 * a)
        found, first = self.reference, slice(_ELEMENT_MODES)
        ends = [self.start, Start(self.flow.target)] if self.flow.pull else [self.start]
        error = found.start.error + found.target.error
        error += _ELEMENT_ROUNDING * sum(end.measures().l2_distance for end in ends)
        modes, level = found.modes, found.fine
        noise = error * np.outer(modes.gains[first], modes.gains[first])
        fading, rates = level.fading[first, first], level.rates[first, first]
        return Expansion(modes, modes, fading, noise, rates, level.limit)

    @cached_property
    def limit(self) -> tuple[Array, Array]:
        """Where tau, rho and the L2 distance tend, and how far each of those may be off."""
        flow = self.flow
        if not flow.pull:
            return np.zeros(3), np.zeros(3)
        if flow.has_modes and not min(flow.diffusivity):  # a still axis keeps the target's kinks
            t = FADE / flow.pull
            *values, error = Solution(Start(flow.target), flow, [t]).at(t).measures([t])[0]
            return np.array(values), np.full(3, error)
        found, off = self.reference.measures(np.array([np.inf]))
        return found[:, 0], off[:, 0]
