"""A rule for Archimedean copulas of negative dependence, which have no frailty.

Cut phi(u) into equal steps. The mass of a cell then depends only on the sum of its indices, so the
expectation under the checkerboard of those masses is a convolution. Its margins are exact, and its
error is of second order in the step.
"""

from collections.abc import Callable

import numpy as np
import scipy

from evolve.copulas.multivariate.rules import (
    Cells,
    Expectation,
    Functions,
    Rule,
    contract,
    once_each,
)
from evolve.numerics.arrays import Array
from evolve.numerics.functions import gauss_rule

MOST_VARIABLES = 5  # with more, the Fourier sums cancel too many digits
_STEPS = 2**14
_ROUNDING = 1e-10


class Convolution(Rule):
    """`derivative(n, s)` is |psi^(n)(s)|, and the sum of phi is hardly ever past `end`."""

    def __init__(
        self, derivative: Callable[[int, Array], Array], end: float, dim: int, edges: Array
    ) -> None:
        cuts = derivative(0, np.linspace(end, 0, _STEPS + 1))
        self.cells, self.widths, self.dim = Cells(cuts, edges), np.diff(cuts)[::-1, None], dim
        self.masses = [self._masses(derivative, end, count) for count in (_STEPS, _STEPS // 2)]

    def _masses(self, derivative: Callable[[int, Array], Array], end: float, count: int) -> Array:
        """Differences of psi, as means of its derivative, since they would cancel every digit."""
        step, knots = end / count, np.arange(self.dim + 1.0)
        nodes, weights = gauss_rule(knots, 8)
        weights = weights * scipy.interpolate.BSpline.basis_element(knots)(nodes) * step**self.dim
        inner = derivative(self.dim, step * (np.arange(count - self.dim)[:, None] + nodes))
        # In the last cells the derivative may be infinite, and little cancels.
        last = np.diff(
            derivative(0, step * np.arange(count - self.dim, count + self.dim)), self.dim
        )
        return np.concatenate([inner @ weights, np.abs(last)])

    def expectation(self, functions: Functions, paired: bool = False) -> Expectation:
        integrals = once_each(lambda f: self.cells.integrals(f)[::-1], functions)
        fine, rough = (self._convolved(masses, integrals, paired) for masses in self.masses)
        return Expectation(fine, max(float(np.abs(fine - rough).max(initial=0)) / 2, _ROUNDING))

    def _convolved(self, masses: Array, integrals: list[Array], paired: bool) -> Array:
        size, firsts = self.dim * len(masses), np.arange(0, _STEPS, _STEPS // len(masses))
        widths = np.add.reduceat(self.widths, firsts)
        spectra = once_each(
            lambda f: scipy.fft.rfft(np.add.reduceat(f, firsts) / widths, size, axis=0), integrals
        )
        weights = scipy.fft.rfft(masses, size).conj() / size
        weights[1:-1] *= 2  # for the negative frequencies
        return contract(iter([(weights, spectra)]), paired).real
