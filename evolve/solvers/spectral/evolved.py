"""The solution at one time as a full copula, and exact sample paths of the flow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evolve.copulas.base import Copula, require_copula_object
from evolve.copulas.margins import quantile_edges
from evolve.copulas.measures import Spectrum
from evolve.errors import InputError
from evolve.numerics.arrays import Array, Estimate, as_number
from evolve.numerics.quadrature import WEIGHTS, leaves, refine
from evolve.solvers.spectral.cells import CellSum
from evolve.solvers.spectral.expansion import Expansion, Measures
from evolve.solvers.spectral.series import (
    SineSum,
    Spread,
    affordable,
    denoised,
    exponents,
    modes_for,
)
from evolve.solvers.start import Start, as_diffusivity


def fold(x: Array) -> Array:
    """The line reflected into [0, 1] at walls in 0 and 1."""
    turn = np.abs(x) % 2
    return np.minimum(turn, 2 - turn)


def diffuse(points: Array, spread: Spread, rng: np.random.Generator) -> Array:
    """Points (n, 2) moved by reflected Brownian motion, which is exactly the heat flow."""
    # Past a spread of 100 the law is uniform to the last digit, and a longer step loses digits.
    return fold(points + np.sqrt(2 * np.minimum(spread, 100)) * rng.standard_normal(points.shape))


class Expanded(Copula):
    """The copula of an expansion."""

    def __init__(self, expansion: Expansion) -> None:
        self._expansion = expansion

    def _arguments(self) -> dict[str, object]:
        return {}

    def _excess(self, u: Array, v: Array) -> Array:
        return self._expansion.excess(u, v)

    def _cdf(self, u: Array, v: Array) -> Array:
        return u * v + self._excess(u, v)

    def _du(self, u: Array, v: Array) -> Array:
        return v + self._expansion.excess(u, v, du=True)

    def _dv(self, u: Array, v: Array) -> Array:
        return u + self._expansion.excess(u, v, dv=True)

    def _logpdf(self, u: Array, v: Array) -> Array:
        # The true density is positive, but a sum resolves it only to about 1e-11 of its peak.
        excess = self._expansion.excess(u, v, du=True, dv=True)
        return np.where(excess > -1, np.log1p(excess), -np.inf)

    def _rounding(self) -> float:
        return 4e-16 * float(np.abs(self._expansion.matrix).max())

    @cached_property
    def _measures(self) -> Measures:
        return self._expansion.measures()

    def _tau(self) -> float | Estimate:
        return Estimate(self._measures.tau, self._measures.error)

    def _rho(self) -> float | Estimate:
        return Estimate(self._measures.rho, self._measures.error)

    def _l2(self) -> float | Estimate:
        return self._measures.l2_distance

    def _covariance(self, x: Any, y: Any) -> float:
        """Hoeffding's integral of C(F, G) - FG, which here splits into one along each axis."""

        def along(axis: int, margin: Any) -> Array:
            def functions(_: Array, nodes: Array) -> Array:
                table = self._expansion.basis(axis, margin.cdf(nodes.ravel()))
                return table.reshape(*nodes.shape, -1).transpose(0, 2, 1)

            edges = quantile_edges(margin)[None]
            final = leaves(refine(functions, edges, 1e-10 * margin.std(), budget=4000))
            return final.width @ (final.values @ WEIGHTS)

        return float(along(0, x) @ self._expansion.matrix @ along(1, y))

    def _tails(self) -> tuple[float, float]:
        return 0, 0

    _crossed_tails = _tails


@dataclass(frozen=True)
class Evolved(Expanded):
    """The copula that `copula` becomes after a time `t` of the heat flow.

    For t > 0 its density is bounded, so both tail-dependence coefficients are 0. Samples are
    exact at any t; values are as accurate as the spectral solver's.
    """

    copula: Copula
    t: float
    diffusivity: float | tuple[float, float] = 1.0

    name = "evolved"
    _positional = 1
    _arguments = Copula._arguments

    def __post_init__(self) -> None:
        require_copula_object(self.name, self.copula)
        along_u, along_v = as_diffusivity(self.diffusivity)
        vars(self)["diffusivity"] = along_u if along_u == along_v else (along_u, along_v)
        vars(self)["t"] = as_number("t", self.t)
        if self.t < 0:
            raise InputError(f"t must not be negative, but is {self.t:g}: nothing is un-diffused.")
        if self.t == 0:
            self._defer_to(self.copula)

    @property
    def _spread(self) -> Spread:
        along_u, along_v = as_diffusivity(self.diffusivity)
        return along_u * self.t, along_v * self.t

    @cached_property
    def _expansion(self) -> Expansion:  # type: ignore[override]
        start, spread = Start(self.copula), self._spread
        if affordable(spread):
            return SineSum(denoised(start.spectrum(modes_for(spread)), spread), spread)
        return CellSum(start, spread)

    def _opaque(self) -> bool:
        return self.t == 0 and self.copula._opaque()

    def _grainy(self) -> bool:
        return self.copula._grainy() if self.t == 0 else not affordable(self._spread)

    def _sample(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        u, v = diffuse(np.column_stack(self.copula._sample(n, rng)), self._spread, rng).T
        return u, v

    def _spectrum(self, modes: tuple[int, int]) -> Spectrum:
        coefficients, error = self.copula._spectrum(modes)
        damping = np.exp(-exponents(self._spread, modes))
        return Spectrum(coefficients * damping, error * float(damping[0, 0]))
