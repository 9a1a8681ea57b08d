"""||grad D||^2 at the start, where D = C - uv: the part of the theorem's A that needs slopes."""

import numpy as np

from evolve.analysis.decay.exact import Flow
from evolve.copulas.base import Copula
from evolve.copulas.constructions.symmetries import Reflected, Rotated, Survival, Transposed
from evolve.copulas.data.checkerboard import Bilinear, Interpolated
from evolve.copulas.data.empirical import Empirical
from evolve.numerics.arrays import Array
from evolve.solvers.spectral.evolved import Evolved, Expanded
from evolve.solvers.spectral.series import SineSum, exponents

_STEEPEST = 1 / 3  # no copula has a larger integral of |grad D|^2 than the comonotone one


def _of_data(x: Array, y: Array) -> float:
    """The integral of D_u^2 for the copula of a sample.

    Over a group of equal x, C_u is the mean of its members' ramps in v. The product of two ramps
    integrates to 1 less the later centre, and less a sixth of the width if they are the same.
    """
    n = len(x)
    (_, i, sizes), (_, j, heights) = (
        np.unique(z, return_inverse=True, return_counts=True) for z in (x, y)
    )
    cells, counts = np.unique(i * len(heights) + j, return_counts=True)
    i, j = np.divmod(cells, len(heights))
    earlier = counts.cumsum() - counts - (sizes.cumsum() - sizes)[i]
    rest, width = 1 - (heights.cumsum() - heights / 2)[j] / n, heights[j] / n
    pairs = counts * (2 * earlier * rest + counts * (rest - width / 6))
    return max(float(np.sum(pairs / sizes[i])) / n - 1 / 3, 0.0)


def _of_nodes(excess: Array) -> float:
    """The integral of D_u^2 where D is bilinear between the nodes of a uniform grid."""
    slopes = np.diff(excess, axis=0) * (len(excess) - 1)
    low, high = slopes[:, :-1], slopes[:, 1:]
    return float(np.mean(low * low + low * high + high * high)) / 3


def _without_quadrature(copula: Copula) -> float | None:
    """For copulas with so many kinks or terms that adaptive quadrature would take minutes."""
    if isinstance(copula, Empirical):
        return _of_data(copula.x, copula.y) + _of_data(copula.y, copula.x)
    if isinstance(copula, Interpolated):
        excess = copula._nodes - np.outer(*copula._edges)
        return _of_nodes(excess) + _of_nodes(excess.T)
    if isinstance(copula, Reflected | Rotated | Survival | Transposed):
        return _without_quadrature(copula.copula)
    if isinstance(copula, Evolved) and copula.t == 0:
        return _without_quadrature(copula.copula)
    if isinstance(copula, Expanded) and isinstance(series := copula._expansion, SineSum):
        return float(np.vdot(exponents((1, 1), series.matrix.shape), series.matrix**2)) / 4
    rough = any(isinstance(part, Bilinear | Expanded) for part in (copula, *copula._parts))
    return _STEEPEST if rough else None


def gradient_square(flow: Flow) -> float:
    """||grad D(0)||^2 or, where that is out of reach, a bound on it that keeps the theorem true."""
    if flow.start.copula is not None:
        known = _without_quadrature(flow.start.copula)
        return flow.start.gradient_square((1.0, 1.0)) if known is None else known
    # A run from a Python callable has kept only the integral weighted by its diffusivity.
    weighted, least = flow.start.gradient_square(flow.diffusivity), min(flow.diffusivity)
    return min(weighted / least, _STEEPEST) if least else _STEEPEST
