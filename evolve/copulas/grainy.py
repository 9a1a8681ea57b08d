"""Constructions on data, whose thousands of kinks are too many for adaptive quadrature.

They are measured on a fine grid instead, to four to six digits, and their errors say so.
"""

from typing import NamedTuple

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.data.checkerboard import Checkerboard, grid_measures
from evolve.copulas.measures import Spectrum
from evolve.copulas.roughness import roughness
from evolve.numerics.arrays import Array, Estimate, unit_grid

_CELLS = 1024


class Sampled(NamedTuple):
    """A copula's values on the grid, and the measures of their checkerboard."""

    values: Array
    tau: Estimate
    moments: tuple[Estimate, Estimate]

    def spectrum(self, modes: tuple[int, int]) -> Spectrum:
        """The checkerboard's coefficients, and their change from those of half the grid."""
        fine, coarse = (
            Checkerboard.from_values(self.values[::k, ::k])._spectrum(modes)[0] for k in (1, 2)
        )
        return Spectrum(fine, float(np.abs(fine - coarse).max()) + 1e-15)


def sampled(copula: Copula) -> Sampled:
    """Measure a copula on the grid, once."""
    if "sampled" not in copula._memo:
        values = copula._values(_CELLS)
        excess = values - np.outer(unit_grid(_CELLS), unit_grid(_CELLS))
        (tau, rho, l2), error = grid_measures(excess), 3 * roughness(excess)[0] + 1e-15
        moments = Estimate(rho / 12, error / 12), Estimate(l2**2, l2 * error)
        copula._memo["sampled"] = Sampled(values, Estimate(tau, error), moments)
    return copula._memo["sampled"]
