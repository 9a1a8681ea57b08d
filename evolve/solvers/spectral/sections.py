"""The series where one axis does not diffuse.

Then D(u, v, t) is the sum of b_n(u) exp(-k rate_n t) shape_n(v), where b_n(u) is the coefficient
of the start's section at u. The b serve as the modes along u, with the rate 0.
"""

from functools import cache, cached_property

import numpy as np

from evolve.copulas.contract import Law
from evolve.copulas.measures.sections import sections_along
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array
from evolve.numerics.functions import Piecewise, gauss_rule
from evolve.solvers.spectral.spectrum import Spectrum
from evolve.solvers.start import Start


class SectionModes(Modes):
    """The sections of the start, and then those of the target if there is one."""

    def __init__(self, parts: list[Piecewise]) -> None:
        self._parts, self.edges = parts, np.unique(np.concatenate([part.edges for part in parts]))
        self.count = self.shapes(self.edges[:1]).shape[1]
        self.rates = np.zeros(self.count)

    @cached_property
    def _derivatives(self) -> list[Piecewise]:
        return [part.derivative() for part in self._parts]

    def shapes(self, u: Array, slope: bool = False) -> Array:
        return np.concatenate([part(u) for part in (self._derivatives if slope else self._parts)]).T

    def slopes(self, s: Array) -> Array:
        raise NotImplementedError("sections are not projected onto")

    def rule(self) -> tuple[Array, Array]:
        return gauss_rule(self.edges, max(part.order for part in self._parts))

    @cached_property
    def gains(self) -> Array:
        return np.full(self.count, 1e100)  # no bound, which leaves the one by the density


def sectioned(starts: list[Start], flow: Flow, counts: list[int], horizon: float) -> list[Spectrum]:
    """The series of a start, or of a start and a target, in the same modes."""
    moving = int(flow.diffusivity[0] == 0)
    families = [flow.modes(count, flow.axis_times(horizon)[moving]) for count in counts]
    found = [_sections(start, moving, g) for start, g in zip(starts, families, strict=True)]
    still, spectra = SectionModes([part for part, _ in found]), []
    for place, (g, (_, error)) in enumerate(zip(families, found, strict=True)):
        own = np.eye(still.count, g.count, -sum(counts[:place]))
        spectra.append(
            Spectrum(still, g, own, error) if moving else Spectrum(g, still, own.T, error)
        )
    return spectra


def _sections(start: Start, moving: int, g: Modes) -> tuple[Piecewise, float]:
    @cache
    def found(copula: Law) -> tuple[Array, Array, float]:
        functions, error = sections_along(copula, moving, g)
        return functions.edges, functions.series, error

    def part(name: str, index: int) -> Array:
        key = f"sections_{name}_{moving}_{g.count}{g.label}"
        return start.fact(key, lambda copula: np.ravel(found(copula)[index]))

    edges, series, error = part("edges", 0), part("series", 1), part("error", 2)
    return Piecewise(edges, series.reshape(-1, len(edges) - 1, g.count)), float(error[0])
