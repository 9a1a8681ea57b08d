"""What a copula has to say of itself. All else is derived from this, once, for every copula.

A subclass states three formulas: `distribution`, `partial_u` and `log_density`, and `partial_v`
too unless it is exchangeable. They take arrays that broadcast, with values strictly inside
(0, 1). Every other method has a default, and is overridden only for speed or for digits.

A float cannot lie within 1e-16 of 1. So `quadrant`, `given_u`, `given_v` and `log_density_at` take
each coordinate as a `Split`, which carries 1 - u apart from u. A law keeps those digits by
naming its mirror images in `seen_from`, or by overriding the four. Otherwise they are rounded.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from evolve.copulas.split import Split, together
from evolve.numerics.arrays import BLOCK, EPS, Array, Estimate, in_blocks, interior, quiet
from evolve.numerics.functions import Functions, Piecewise
from evolve.numerics.roots import solve_unit
from evolve.numerics.threads import ordered_map

Known: TypeAlias = float | Estimate | None
"""A measure by a route of the copula's own, or None to leave it to quadrature."""

Terms: TypeAlias = list[tuple[float, "Law"]]
"""Weights, and the copulas that they weigh."""

Corner: TypeAlias = tuple[int, int]
"""A corner (u, v) of the square, such as (1, 1)."""

CORNERS: tuple[Corner, ...] = ((0, 0), (0, 1), (1, 0), (1, 1))

_THREADS_FROM = 500  # nodes along an axis; a smaller grid is filled before threads could pay


class Covariances(NamedTuple):
    """Cov[f_m(U), g_n(V)] for two families of functions, and `error` as `Projection` has it."""

    matrix: Array
    error: float


class SectionIntegrals(NamedTuple):
    """What `measures.sections` finds, and its L1 error."""

    functions: Piecewise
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
    cells
        The edges along u and along v, however many, of the cells in which it is bilinear.
    walls
        How near to an edge a series ends, and leaves the values of independence.
    thread_safe
        False where a user's callable is part of it.
    blurred_corner
        How near to (1, 1) rounding may exceed the tolerance of the check.
    underflow_corner
        The side of a square at a corner in which underflow leaves only the Frechet bound.
    narrow_features
        Whether it may have a bump or a kink that is small in both directions, as no family has.
    neighbours
        So near independence that C - uv cancels: copulas that extrapolate to it without loss.
    """

    breaks: tuple[Array, Array] = (np.empty(0), np.empty(0))
    rounding: float = EPS / 2
    cdf_is_expensive: bool = False
    differenced: bool = False
    many_kinks: bool = False
    cells: tuple[Array, Array] | None = None
    walls: float = 0.0
    thread_safe: bool = True
    blurred_corner: float = 0.0
    underflow_corner: float = 0.0
    narrow_features: bool = True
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

    def seen_from(self, corner: Corner) -> "Law | None":
        """The law of the distances from a corner other than (0, 0), if it has its own formulas."""
        return None

    def keeps_corners(self) -> bool:
        """Whether the methods of a `Split` are as accurate in every corner as near (0, 0)."""
        return self._has_views or type(self).quadrant is not Law.quadrant

    @property
    def _has_views(self) -> bool:
        return type(self).seen_from is not Law.seen_from

    def _view(self, corner: Corner) -> "Law":
        if (key := f"seen from {corner}") not in self.cache:
            self.cache[key] = self.seen_from(corner) if any(corner) else None
        return self.cache[key] or self

    def quadrant(self, corner: Corner, u: Split, v: Split) -> Array:
        """The probability of the rectangle between (u, v) and a corner."""
        a, b = together(u.seen_from(corner[0]), v.seen_from(corner[1]))
        if not self._has_views:
            if not any(corner):
                return self.distribution(u.rounded, v.rounded)
            sign = 1 if corner[0] == corner[1] else -1
            value = a.below * b.below + sign * self.excess(u.rounded, v.rounded)
            return np.clip(value, 0, np.minimum(a.below, b.below))
        result = self._view(corner).distribution(a.rounded, b.rounded)
        # A side that is all but whole is the whole, less the thin rectangle that is left.
        u, v = together(u, v)
        if (at := a.loses_digits).any():
            result[at] = b.below[at] - self.quadrant((1 - corner[0], corner[1]), u[at], v[at])
        if (at := b.loses_digits & ~at).any():
            result[at] = a.below[at] - self.quadrant((corner[0], 1 - corner[1]), u[at], v[at])
        return result

    def given_u(self, end: int, u: Split, v: Split) -> Array:
        """P(V <= v | U = u) for the end 0, and P(V > v | U = u) for the end 1."""
        return self._given(0, end, u, v)

    def given_v(self, end: int, u: Split, v: Split) -> Array:
        """P(U <= u | V = v) for the end 0, and P(U > u | V = v) for the end 1."""
        return self.given_u(end, v, u) if is_exchangeable(self) else self._given(1, end, u, v)

    def _given(self, axis: int, end: int, u: Split, v: Split) -> Array:
        def slope(law: Law, a: Array, b: Array) -> Array:
            return law.partial_v(a, b) if axis else law.partial_u(a, b)

        if not self._has_views:
            return np.abs(end - slope(self, u.rounded, v.rounded))
        u, v = together(u, v)
        known, free = (v, u) if axis else (u, v)
        near, far = known.loses_digits, free.seen_from(end).loses_digits
        ends = (far ^ bool(end), near) if axis else (near, far ^ bool(end))
        return np.abs(far - self._by_corner(slope, ends, u, v))

    def log_density_at(self, u: Split, v: Split) -> Array:
        """`log_density`."""
        if not self._has_views:
            return self.log_density(u.rounded, v.rounded)
        u, v = together(u, v)
        ends = u.loses_digits, v.loses_digits
        return self._by_corner(lambda law, a, b: law.log_density(a, b), ends, u, v)

    def _by_corner(
        self, f: Callable[..., Array], ends: tuple[Array, Array], u: Split, v: Split
    ) -> Array:
        """f(law, distances) at each point, as seen from the corner that `ends` gives it."""
        result = np.empty(u.below.shape)
        for i, j in CORNERS:
            if (at := (ends[0] == i) & (ends[1] == j)).any():
                result[at] = f(self._view((i, j)), interior(u.side(i)[at]), interior(v.side(j)[at]))
        return result

    def known_logarithms(self, x: Array, y: Array) -> tuple[Array, Array, Array, Array] | None:
        """Those of C, u C_u / C, v C_v / C and uv C_uv / C at (e^-x, e^-y), past underflow."""
        return None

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

    def draw_given(self, axis: int, known: Array, rng: np.random.Generator) -> Array:
        """A draw of V for each known U, on the axis 0; of U for each known V, on the axis 1."""
        p = np.maximum(rng.random(len(known)), EPS / 4)
        if not axis or is_exchangeable(self):
            return in_blocks(self.conditional_quantile, known, p)
        return solve_unit(lambda u, i: self.partial_v(u, known[i]) - p[i], len(known))

    def on_grid(self, x: Array) -> Array:
        """C on the nodes x along each axis, which lie evenly about 1/2."""
        values, rows = np.empty((len(x), len(x))), max(1, 4 * BLOCK // len(x))
        mirrored = is_exchangeable(self)

        @quiet
        def fill(i: int) -> None:
            left = i if mirrored else 0
            values[i : i + rows, left:] = band = self.distribution(x[i : i + rows, None], x[left:])
            if mirrored:
                values[i + rows :, i : i + rows] = band[:, rows:].T

        fill(0)  # whatever a copula caches is then in place before the threads start
        threaded = len(x) > _THREADS_FROM and self.traits().thread_safe
        list(ordered_map(fill, range(rows, len(x), rows), threaded))
        return values

    def coarser(self) -> "tuple[Law, float] | None":
        """If a grid stands in for it: a coarser one, and the relative error that is expected."""
        return None

    def observed(self) -> tuple[Array, Array] | None:
        """The two columns of data that it is the copula of, or has evolved from."""
        return None

    def known_covariances(self, f: Functions, g: Functions) -> Covariances | None:
        """Cov[f(U), g(V)], which is all that a flow asks: by cells, a curve, a density or parts."""
        return None

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals | None:
        """The same with a step for one family, by cells or parts; see `measures.sections`."""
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
