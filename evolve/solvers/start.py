"""What the solvers need to know of the copula that they start from."""

from collections.abc import Callable

import numpy as np

from evolve.copulas import measures
from evolve.copulas.base import Copula, interior
from evolve.copulas.measures import Spectrum
from evolve.copulas.validity import Check, cell_volumes, check_values, require
from evolve.errors import InputError
from evolve.numerics.arrays import Array, as_number, brief, quiet

Diffusivity = tuple[float, float]
LEAST_MODES = 32
"""Kept along each axis at any time, so that the slowest modes that are not zero are among them."""

_PROBES = 2048


def as_diffusivity(given: object) -> Diffusivity:
    """One diffusivity for each axis, from a number or a pair."""
    pair = list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else [given] * 2  # type: ignore[call-overload,arg-type]
    rates = [as_number("diffusivity", rate) for rate in pair]
    if len(rates) != 2 or min(rates) < 0 or max(rates) == 0:
        raise InputError(
            "diffusivity must be a positive number or a pair (along u, along v), "
            f"not {brief(given)}."
        )
    return rates[0], rates[1]


class Start:
    """A copula's values, sine coefficients and measures, each computed once.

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
        values = self.fact(f"values_{cells}", lambda copula: copula._values(cells))
        if cells not in self._checks:
            self._checks[cells] = check_values(values)
        require(self._checks[cells], self.copula)
        return values, self._checks[cells]

    def spectrum(self, modes: tuple[int, int] = (LEAST_MODES, LEAST_MODES)) -> Spectrum:
        """The sine coefficients of C - uv."""
        flat = self.fact(
            "modes_{}_{}".format(*modes), lambda copula: np.append(*copula._spectrum(modes))
        )
        return Spectrum(flat[:-1].reshape(modes), float(flat[-1]))

    def measures(self) -> tuple[float, float, float, float]:
        """Tau, rho, the L2 distance, and the error of the first two."""

        def find(copula: Copula) -> list[float]:
            tau, rho, l2 = (copula._measure(name) for name in ("tau", "rho", "l2"))
            return [tau.value, rho.value, l2.value, max(tau.error, rho.error)]

        tau, rho, l2, error = self.fact("measures", find).tolist()
        return tau, rho, l2, error

    def gradient_square(self, diffusivity: Diffusivity) -> float:
        """The integral of k_u D_u^2 + k_v D_v^2, where D = C - uv."""
        return float(self.fact("gradient", lambda c: [measures.gradient_square(c, diffusivity)])[0])

    def gap(self, cells: int) -> tuple[float, float]:
        """The mean distance from the copula to its checkerboard: over area, and over mass."""

        def find(copula: Copula) -> Array:
            values = self.values(cells)[0]
            evenly = (np.arange(_PROBES) + 0.5) / _PROBES
            by_mass = np.searchsorted(np.abs(cell_volumes(values)).cumsum(), evenly)
            # Multiples of irrational numbers scatter the probes the same way in every run.
            a, b, c = (
                np.arange(1, 2 * _PROBES + 1) * x % 1 for x in (0.754878, 0.569840, 0.618034)
            )
            i = np.concatenate([(evenly * cells).astype(int), by_mass // cells])
            j = np.concatenate([(c[:_PROBES] * cells).astype(int), by_mass % cells])
            flat = (1 - a) * ((1 - b) * values[i, j] + b * values[i, j + 1])
            flat += a * ((1 - b) * values[i + 1, j] + b * values[i + 1, j + 1])
            u, v = interior((i + a) / cells), interior((j + b) / cells)
            return np.abs(copula._excess(u, v) + u * v - flat).reshape(2, -1).mean(axis=1)

        over_area, over_mass = self.fact(f"gap_{cells}", find).tolist()
        return over_area, over_mass
