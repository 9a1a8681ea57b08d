"""The exact flow of a run's start, as far as its sine coefficients give it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from evolve.copulas.measures import Spectrum
from evolve.driver.trajectory import start_of
from evolve.errors import InputError
from evolve.numerics.arrays import Array, brief
from evolve.solvers.spectral.series import (
    AFFORDABLE,
    SineSum,
    Spread,
    affordable,
    denoised,
    modes_for,
)
from evolve.solvers.start import LEAST_MODES, Diffusivity, Start, as_diffusivity

QUANTITIES = ("tau", "rho", "l2_distance")

_NO_FLOW = {
    "history": "a history follows data through calendar time, and is no solution of the flow",
    "dynamic": "a dynamic model follows data through calendar time, and is no solution of the flow",
    "sweep": "a sweep holds many runs",
}


def origin(run: xr.Dataset) -> tuple[Start, Diffusivity]:
    """The start and the diffusivity of one run. Anything else is refused."""
    if not isinstance(run, xr.Dataset):
        raise InputError(
            f"a run is needed, not {brief(run)}; give the result of evolve.solve or evolve.load."
        )
    if (kind := run.attrs.get("kind")) in _NO_FLOW:
        way_out = (
            "`evolve rates` takes them one by one"
            if kind == "sweep"
            else "it has no decay rate, so give the result of `evolve run` or evolve.solve"
        )
        raise InputError(f"{_NO_FLOW[kind]}; {way_out}.")
    return start_of(run), as_diffusivity(run.attrs.get("diffusivity", 1.0))


def _stored_modes(start: Start) -> tuple[int, int]:
    """The most modes that a run from a Python callable has kept."""
    names = [name.split("_") for name in start.facts if name.startswith("modes_")]
    shapes = [(int(along_u), int(along_v)) for _, along_u, along_v in names]
    return max(shapes, key=sum, default=(LEAST_MODES, LEAST_MODES))


@dataclass(frozen=True)
class Flow:
    """A start, its diffusivity, and the coefficients that the spectral solver would use."""

    start: Start
    diffusivity: Diffusivity
    spectrum: Spectrum

    @classmethod
    def of(cls, start: Start, diffusivity: Diffusivity, elapsed: Array) -> "Flow":
        """With the modes that the ascending times `elapsed` need, if these can be had."""
        spreads = [(diffusivity[0] * t, diffusivity[1] * t) for t in elapsed.tolist() if t > 0]
        spreads = spreads or [
            (diffusivity[0] / max(diffusivity), diffusivity[1] / max(diffusivity))
        ]
        spread = next(filter(affordable, spreads), spreads[0])
        along_u, along_v = modes = modes_for(spread)
        if start.copula is None:
            modes = _stored_modes(start)
        elif not affordable(spread):
            modes = min(along_u, AFFORDABLE // 2), min(along_v, AFFORDABLE // 2)
        spectrum = denoised(start.spectrum(modes), spread)
        hidden = not spectrum.coefficients.any() and start.measures()[2] > 16 * spectrum.error
        if hidden and start.copula is not None:  # every mode of the start is a fine one
            spectrum = denoised(start.spectrum((8 * LEAST_MODES, 8 * LEAST_MODES)), spread)
        return cls(start, diffusivity, spectrum)

    @property
    def slowest_rate(self) -> float:
        """The rate of the first mode, which is the theorem's B."""
        return np.pi**2 * sum(self.diffusivity)

    def spread(self, t: float) -> Spread:
        return self.diffusivity[0] * t, self.diffusivity[1] * t

    def resolves(self, t: float) -> bool:
        """Whether every mode that is alive at `t` is there."""
        return bool(
            np.all(np.less_equal(modes_for(self.spread(t)), self.spectrum.coefficients.shape))
        )

    def series(self, t: float, coarser: int = 1) -> SineSum:
        """The solution at `t`, from the first 1 / `coarser` of the modes along each axis."""
        a, error = self.spectrum
        kept = a[: len(a) // coarser, : a.shape[1] // coarser]
        return SineSum(Spectrum(kept, error), self.spread(t))
