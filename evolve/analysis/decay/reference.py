"""A second solution of a run's equation, against which its frames are tested.

Of the flow it reads only what defines it: the coefficient, the diffusivities and the pull. It has
its own modes, rates and sums, so a fault in a solver's or in the flow's cannot repeat itself here.
"""

from functools import cached_property

import numpy as np

from evolve.analysis.decay.elements import Elements, meshes
from evolve.copulas.contract import Covariances, Law
from evolve.copulas.measures.covariances import covariances
from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.functions import FADE
from evolve.solvers.start import Start

ERROR_SHARES = np.array([1, 1, 1 / 6])
"""Of tau, rho and the L2 distance in an error. Rho is 12 times a mean of D, and so has the most."""

PER_ERROR = 100
"""Tau and rho move by less than this multiple of a projection's error."""

_ROUNDING = 5e-9  # times the L2 distance at first; the means over a million ranks are the worst
_SPARE = 4  # over an estimate of what the mesh misses
_RESOLVED = 1 / 6  # the share of the modes that are right to many digits
_LONGEST = 1e100  # a later time changes nothing more, and might overflow


class Level:
    """The solution in one set of modes, from the coefficients of the start and of the target."""

    def __init__(self, flow: Flow, modes: Elements, start: Array, target: Array) -> None:
        self.modes, self._pulled = modes, bool(flow.pull)
        along_u, along_v = np.outer(flow.diffusivity, modes.rates)
        self.rates = along_u[:, None] + along_v + flow.pull
        self.limit = target * flow.pull / self.rates
        self.fading = start - self.limit

    def at(self, t: float) -> Array:
        """The coefficients of C - uv, without the modes that are gone."""
        exponents = self.rates * min(t, _LONGEST)
        if self._pulled:
            return self.limit + self.fading * np.exp(-exponents)
        m, n = (np.sum(x <= x[0] + FADE) for x in (exponents[:, 0], exponents[0]))
        return self.fading[:m, :n] * np.exp(-exponents[:m, :n])

    def measures(self, a: Array) -> Array:
        """Tau, rho and the L2 distance of some coefficients."""
        (m, n), size, modes = a.shape, np.abs(a).max(), self.modes
        unit, overlaps = a / max(size, 1e-300), np.asarray(modes.overlaps)  # squares underflow
        rho = 12 * modes.integrals[:m] @ a @ modes.integrals[:n]
        cross = np.vdot(modes.coupling[:m, :m] @ a, a @ modes.coupling[:n, :n].T)
        square = np.vdot(overlaps[:m, :m] @ unit, unit @ overlaps[:n, :n])
        return np.array([2 / 3 * rho - 4 * cross, rho, size * np.sqrt(abs(square))])


class Reference:
    """The flow of `law`, on a fine mesh and on a coarser one.

    `law` stands for `start`, to within `error` in the mean and in the modes up to the rate `known`.
    """

    def __init__(
        self, start: Start, flow: Flow, law: Law, error: float = 0.0, known: float = np.inf
    ) -> None:
        self._meshes = meshes(flow)
        self.modes = fine = self._meshes.fine
        self._start, self._flow = start, flow
        self._known = min(known, fine.rates[int(_RESOLVED * fine.count)])
        found = covariances(law, fine, fine)
        self.start = found._replace(error=found.error + error)
        self.target = Covariances(0 * found.matrix, 0.0)
        if flow.target is not None and flow.pull:
            self.target = covariances(flow.target, fine, fine)
        self.fine = Level(flow, fine, self.start.matrix, self.target.matrix)

    @cached_property
    def coarse(self) -> Level:
        """The same on the coarser mesh."""
        _, modes, turn = self._meshes
        start, target = (turn @ end.matrix @ turn.T for end in (self.start, self.target))
        return Level(self._flow, modes, start, target)

    def _errors(self, copula: Start, found: Covariances) -> tuple[Array, Array]:
        """What the modes miss of a copula's three measures, and the error of what they hold."""
        own = np.array(copula.measures()[:3])
        missed = _SPARE * np.abs(self.fine.measures(found.matrix) - own)
        return missed, ERROR_SHARES * (PER_ERROR * found.error + _ROUNDING * own[2])

    @quiet
    def measures(self, times: Array) -> tuple[Array, Array]:
        """Tau, rho and the L2 distance, a column for each time; and how far each may be off."""
        fine, coarse = (
            np.transpose([level.measures(level.at(t)) for t in times.tolist()])
            for level in (self.fine, self.coarse)
        )
        flow, slowest = self._flow, self.fine.rates[0, 0]
        unresolved = slowest + min(flow.diffusivity) * (self._known - self.modes.rates[0])
        missed, held = self._errors(self._start, self.start)
        off = _SPARE * np.abs(fine - coarse) + np.outer(missed, np.exp(-unresolved * times))
        off += np.outer(held, np.exp(-slowest * times))
        if flow.pull:
            missed, held = self._errors(Start(flow.target), self.target)
            off += np.outer(missed, -np.expm1(-unresolved * times)) * flow.pull / unresolved
            off += held[:, None]
        return fine, off

    @quiet
    def excess(self, t: float, x: Array) -> Array:
        """C - uv at each of some values of u with each of the same values of v."""
        a, shapes = self.fine.at(t), self.modes.shapes(x)
        return shapes[:, : len(a)] @ a @ shapes[:, : a.shape[1]].T
