"""A joint cdf on the nodes of a uniform grid, with margins that are exactly uniform."""

import numpy as np

from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.rules import Expectation
from evolve.numerics.arrays import Array, quiet, unit_grid

_SWEEPS = 50  # of the scaling; each takes out a share of what the margins still miss
_SPREAD = 10  # times its estimated error that a rule may miss a margin by
_EVEN = 1e-14  # how near to uniform it brings them


def _conserved(masses: Array, allowed: float) -> tuple[Array, float]:
    """The masses with each slab scaled to its exact sum, and how much that changed in all.

    That takes out the quadrature's error in the margins, and alters no sign. Margins that are off
    by more than the quadrature allows are left for the check to find.
    """
    cells, scaled = len(masses), masses.copy()
    for sweep in range(_SWEEPS):
        missed = 0.0
        for view in (np.moveaxis(scaled, axis, 0) for axis in range(masses.ndim)):
            sums = view.sum(axis=tuple(range(1, masses.ndim)), keepdims=True)
            missed = max(missed, float(np.abs(np.cumsum(sums - 1 / cells)).max()))
            if not (sweep or missed <= allowed):
                return masses, 0.0
            view /= cells * sums
        if missed <= _EVEN:
            break
    return scaled, float(np.abs(scaled - masses).sum())


def completed(inner: Expectation) -> Expectation:
    """The cdf on all the nodes, from a quadrature's values on those that are not 0."""
    masses, error = inner
    for axis in range(masses.ndim):
        masses = np.diff(masses, axis=axis, prepend=0)
    values, change = _conserved(masses, max(_SPREAD * error, _EVEN))
    for axis in range(values.ndim):
        values = values.cumsum(axis=axis)
    return Expectation(np.pad(values, (1, 0)), error + change)


@quiet
def joint_values(cells: int, copula: Multivariate) -> Expectation:
    """Those of a copula itself."""
    return completed(copula.grid_values([unit_grid(cells)[1:]] * copula.dim))
