"""What a copula has to say of itself. All else is derived from this, once, for every copula.

A subclass states three formulas: `distribution`, `partial_u` and `log_density`, and `partial_v`
too unless it is exchangeable. They take arrays that broadcast, with values strictly inside
(0, 1). Every other method has a default, and is overridden only for speed or for digits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from evolve.numerics.arrays import BLOCK, EPS, Array, Estimate, in_blocks, interior, quiet
from evolve.numerics.functions import Functions
from evolve.numerics.roots import solve_unit
from evolve.numerics.threads import ordered_map

Known: TypeAlias = float | Estimate | None
"""A measure by a route of the copula's own, or None to leave it to quadrature."""

Terms: TypeAlias = list[tuple[float, "Law"]]
"""Weights, and the copulas that they weigh."""

Corner: TypeAlias = tuple[int, int]
"""A corner (u, v) of the square, such as (1, 1)."""

_THREADS_FROM = 500  # nodes along an axis; a smaller grid is filled before threads could pay


class Covariances(NamedTuple):
    """Cov[f_m(U), g_n(V)] for two families of functions, and `error` as `Projection` has it."""

    matrix: Array
    error: float


@dataclass(frozen=True)
class Traits:
    """What quadrature should know of a copula's formulas.

    Attributes
    ----------
    breaks
        Values of u, and of v, across which the copula is known not to be smooth.
    rounding
        The absolute accuracy of `excess`.
    cdf_is_expensive
        Whether integrating `partial_v` is a faster way to the cdf than calling it.
    differenced
        Whether the derivatives are differences, good to about nine digits only.
    many_kinks
        Whether it has too many kinks for adaptive quadrature, as data have.
    thread_safe
        False where a user's callable is part of it.
    blurred_corner
        How near to (1, 1) rounding may exceed the tolerance of the check.
    underflow_corner
        The side of a square at a corner in which underflow leaves only the Frechet bound.
    neighbours
        So near independence that C - uv cancels: copulas that extrapolate to it without loss.
    """

    breaks: tuple[Array, Array] = (np.empty(0), np.empty(0))
    rounding: float = EPS / 2
    cdf_is_expensive: bool = False
    differenced: bool = False
    many_kinks: bool = False
    thread_safe: bool = True
    blurred_corner: float = 0.0
    underflow_corner: float = 0.0
    neighbours: Terms = field(default_factory=list)


class Law(ABC):
    """The mathematics of a copula. To use another copula's, go through its `law`."""

    @abstractmethod
    def distribution(self, u: Array, v: Array) -> Array:
        """C(u, v)."""

    @abstractmethod
    def partial_u(self, u: Array, v: Array) -> Array:
        """The derivative of C along u, which is P(V <= v | U = u)."""

    @abstractmethod
    def log_density(self, u: Array, v: Array) -> Array:
        """The logarithm of the density; of its continuous part, where there is a singular one."""

    def partial_v(self, u: Array, v: Array) -> Array:
        """The derivative of C along v. The default is right for an exchangeable copula."""
        return self.partial_u(v, u)

    @property
    def law(self) -> "Law":
        """Whose formulas serve: its own, or a simpler copula's, as at the end of a range."""
        return self

    def traits(self) -> Traits:
        """What quadrature should know."""
        return Traits()

    @cached_property
    def cache(self) -> dict[str, Any]:
        """Measures that have been found already."""
        return {}

    def excess(self, u: Array, v: Array) -> Array:
        """C - uv."""
        return self.distribution(u, v) - u * v

    def edge_limits(self, side: int, v: Array) -> tuple[Array, Array]:
        """The limits of `partial_u` and `log_density` as u tends to `side`, 0 or 1."""
        u = interior(np.full_like(v, side))
        return self.partial_u(u, v), self.log_density(u, v)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        """The inverse of `partial_u` in v, for flat arrays."""
        return solve_unit(lambda v, i: self.partial_u(u[i], v) - p[i], len(u))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """U and V of n independent draws."""
        u, p = np.maximum(rng.random((2, n)), EPS / 4)
        return u, in_blocks(self.conditional_quantile, u, p)

    def on_grid(self, x: Array) -> Array:
        """C on the nodes x along each axis, which lie evenly about 1/2."""
        values, rows = np.empty((len(x), len(x))), max(1, 4 * BLOCK // len(x))

        @quiet
        def fill(i: int) -> None:
            values[i : i + rows] = self.distribution(x[i : i + rows, None], x)

        fill(0)  # whatever a copula caches is then in place before the threads start
        threaded = len(x) > _THREADS_FROM and self.traits().thread_safe
        list(ordered_map(fill, range(rows, len(x), rows), threaded))
        return values

    def known_covariances(self, f: Functions, g: Functions) -> Covariances | None:
        """Cov[f(U), g(V)], which is all that a flow asks: by cells, a curve, a density or parts."""
        return None

    def known_margin_covariance(self, x: Any, y: Any) -> float | None:
        """The covariance under two continuous margins."""
        return None

    def known_tau(self) -> Known:
        """Kendall's tau."""
        return None

    def known_rho(self) -> Known:
        """Spearman's rho."""
        return None

    def known_beta(self) -> Known:
        """Blomqvist's beta."""
        return None

    def known_gamma(self) -> Known:
        """Gini's gamma."""
        return None

    def known_l2(self) -> Known:
        """The L2 norm of C - uv."""
        return None

    def known_gradient(self) -> float | None:
        """The squared L2 norm of the gradient of C - uv."""
        return None

    def known_tails(self) -> tuple[float, float] | None:
        """The tail coefficients at the corners (0, 0) and (1, 1)."""
        return None

    def known_crossed_tails(self) -> tuple[float, float] | None:
        """Those at (0, 1) and (1, 0), which a rotation brings onto the diagonal."""
        return None

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array | None:
        """`tail_function` for flat arrays, at a corner whose coefficient is neither 0 nor 1."""
        return None


def is_exchangeable(law: Law) -> bool:
    """Whether a law has said that C(u, v) = C(v, u), by leaving out `partial_v`."""
    return type(law).partial_v is Law.partial_v
