"""What the solvers need to know of the copula that they start from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.contract import Covariances
from evolve.copulas.measures.covariances import covariances
from evolve.copulas.measures.dependence import STEEPEST, gradient_square, measure, rough_measure
from evolve.copulas.measures.grid import node_values
from evolve.copulas.validity import Check, cell_volumes, check_values, require
from evolve.errors import InputError
from evolve.flows.flow import Pair
from evolve.flows.modes import Modes
from evolve.numerics.arrays import Array, interior, quiet, scattered, unit_grid

_PROBES = 2048  # points behind a mean distance, which then has two digits


class Measures(NamedTuple):
    """The numbers of one frame. `error` bounds those of `tau` and `rho`."""

    tau: float
    rho: float
    l2_distance: float
    error: float


class Start:
    """A copula's values, coefficients and measures, each computed once.

    `facts` holds them as plain arrays. A copula made of a Python callable cannot be stored, so
    its facts are, and a start without a copula continues the run from those.
    """

    def __init__(self, copula: Copula | None, facts: dict[str, Array] | None = None) -> None:
        self.copula, self.facts = copula, facts or {}
        self._checks: dict[int, Check] = {}

    @quiet
    def fact(self, name: str, find: Callable[[Copula], object]) -> Array:
        """A named array that `find` derives from the copula."""
        if name not in self.facts:
            if self.copula is None:
                raise InputError(
                    "this run started from a Python callable, which an archive cannot hold; "
                    "run it again from Python."
                )
            self.facts[name] = np.asarray(find(self.copula), dtype=float)
        return self.facts[name]

    def values(self, cells: int) -> tuple[Array, Check]:
        """The copula on a grid, and its check. One that fails is refused."""
        values = self.fact(f"values_{cells}", lambda copula: node_values(copula, cells))
        if cells not in self._checks:
            self._checks[cells] = check_values(values)
        require(self._checks[cells], self.copula)
        return values, self._checks[cells]

    def excess(self, cells: int) -> Array:
        """C - uv on a grid."""
        return self.values(cells)[0] - np.outer(unit_grid(cells), unit_grid(cells))

    def coefficients(self, f: Modes, g: Modes) -> Covariances:
        """Those of C - uv in the modes along u and along v."""
        name = f"modes_{f.count}_{g.count}{f.label}{g.label}"
        flat = self.fact(name, lambda copula: np.append(*covariances(copula, f, g)))
        return Covariances(flat[:-1].reshape(f.count, g.count), float(flat[-1]))

    def most_modes_kept(self, label: str) -> tuple[int, int] | None:
        """The shape of the largest matrix of coefficients among the facts, in such modes."""
        names = [x.split("_") for x in self.facts if x.startswith("modes_") and x.endswith(label)]
        return max(((int(m), int(n)) for _, m, n, *_ in names), key=sum, default=None)

    def measures(self, accuracy: float = 0.0) -> Measures:
        """The copula's own, to rounding unless an `accuracy` is given."""

        def find(copula: Copula) -> list[float]:
            for route in (rough_measure, measure)[not accuracy :]:
                tau, rho, l2 = (route(copula, name) for name in ("tau", "rho", "l2"))
                if max(rho.error, l2.error) <= accuracy:
                    break
            return [tau.value, rho.value, l2.value, max(tau.error, rho.error)]

        return Measures._make(self.fact("measures", find).tolist())

    def gradient_square(self, diffusivity: Pair) -> float:
        """The integral of |grad (C - uv)|^2 or, where that is out of reach, a bound on it."""
        if not (least := min(diffusivity)):
            return STEEPEST if self.copula is None else gradient_square(self.copula)
        # In an archive this fact is the integral weighted by a diffusivity, or a bound on that.
        weighted = self.fact("gradient", lambda copula: [least * gradient_square(copula)])
        return min(float(weighted[0]) / least, STEEPEST)

    def checkerboard_distance(self, cells: int) -> tuple[float, float]:
        """The mean distance from the copula to its checkerboard: over area, and over mass."""

        def find(copula: Copula) -> Array:
            values = self.values(cells)[0]
            evenly = (np.arange(_PROBES) + 0.5) / _PROBES
            by_mass = np.searchsorted(np.abs(cell_volumes(values)).cumsum(), evenly)
            a, b, c = scattered(2 * _PROBES)
            i = np.concatenate([(evenly * cells).astype(int), by_mass // cells])
            j = np.concatenate([(c[:_PROBES] * cells).astype(int), by_mass % cells])
            flat = (1 - a) * ((1 - b) * values[i, j] + b * values[i, j + 1])
            flat += a * ((1 - b) * values[i + 1, j] + b * values[i + 1, j + 1])
            u, v = interior((i + a) / cells), interior((j + b) / cells)
            return np.abs(copula.law.excess(u, v) + u * v - flat).reshape(2, -1).mean(axis=1)

        over_area, over_mass = self.fact(f"gap_{cells}", find).tolist()
        return over_area, over_mass
