"""Archimedean and generalized Archimedean copulas from users' own generators."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.conditions import (
    POINTS,
    Conditions,
    at_end,
    bends_down_at,
    falls_at,
    falls_near,
    jumps_at,
    jumps_near,
    power_at_one,
)
from evolve.copulas.contract import Corner, Known, Traits
from evolve.copulas.families.archimedean.base import ArchimedeanBase, archimedean_tail
from evolve.copulas.measures.tails import tail_coefficient
from evolve.formulas.functions import Definition, Function
from evolve.formulas.wide import doubles
from evolve.numerics.arrays import BELOW_ONE, EPS, Array, Estimate, inside, quiet
from evolve.numerics.quadrature import integrate
from evolve.numerics.roots import Inverse, unit_table

_VARIABLE = {"t": 0, "x": 0}
_MODERATE = 1e90  # a density takes the cube of a slope, which a double must hold
_SETTLED = 1e-11  # the change in a tail coefficient between the two deepest points
_UNBOUNDED = 1.5  # and the growth of lambda(t) / t there; it doubles where phi is a power of log t
_NOISY = 1e-13  # the mean rounding of the inverse, above which wide numbers are worth their time


class _Decreasing:
    """A user's decreasing function, less its value at 1, with its pseudo-inverse.

    Its values are wide numbers if doubles would overflow or cancel.
    """

    @quiet
    def __init__(self, name: str, definition: Definition) -> None:
        self.function = f = Function(name, definition, _VARIABLE)
        self._values: Callable[[Array], Any] = f
        self._derivatives: Callable[[Array], tuple[Any, Any, Any]] = f.derivatives
        self.shift: Any = at_end(f, 1)
        self.noise = self._noise()
        size = np.abs(self(np.array([2.0**-60, 1 - 1e-4])))
        steep = not (size[0] < _MODERATE and size[1] > 1 / _MODERATE)
        if not f.differenced and (steep or np.trapezoid(self.noise, POINTS) > _NOISY):
            self._values, self._derivatives = f.wide, f.wide_derivatives
            if np.isfinite(last := f.wide(np.ones(()))):
                self.shift = last
            self.noise = self._noise()
        self.top: Any = self(np.zeros(()))
        if np.isnan(self.top):
            near, nearer = (self(np.array(t)) for t in (1e-100, 1e-200))
            self.top = nearer if abs(nearer - near) < 1e-9 * near else np.inf

    def _noise(self) -> Array:
        """How far rounding moves the inverse at `POINTS`, by differences that see nothing else."""
        if self.function.differenced:
            return np.zeros_like(POINTS)
        t = POINTS + 1e-5 * np.minimum(POINTS, 1 - POINTS) * np.arange(1, 6)[:, None]
        value, slope, _ = self.derivatives(POINTS)
        wobble = np.abs(np.diff(doubles(self(t) / value), 4, axis=0)[0]) / 8
        noise = np.nan_to_num(wobble * doubles(abs(value / slope)), posinf=0)
        noise = np.where(doubles(self(t[0]) == self(t[-1])) * (value < np.inf), 1e-5, noise)
        return np.minimum(noise, np.minimum(POINTS, 1 - POINTS))

    def __call__(self, t: Array) -> Array:
        return self._values(t) - self.shift

    def derivatives(self, t: Array) -> tuple[Array, Array, Array]:
        value, slope, bend = self._derivatives(t)
        return value - self.shift, slope, bend

    def slope(self, t: Array) -> Array:
        return self._derivatives(t)[1]

    @cached_property
    def _search(self) -> Inverse:
        return Inverse(lambda t: _minus_log(self(t)), unit_table())

    def inverse(self, s: Array) -> Array:
        return np.where(s >= self.top, 0, np.where(s <= 0, 1, self._search(_minus_log(s))))


def _minus_log(s: Array) -> Array:
    return -doubles(np.log(np.maximum(s, 0)))


def _require_decreasing(f: _Decreasing, must: Conditions) -> None:
    name, seams, values = f.function.name, f.function.seams, doubles(f(POINTS))
    must.everywhere(~np.isnan(values) | (POINTS < 1e-3), f"{name} must be a number on (0, 1]")
    must.everywhere(np.isfinite(f(POINTS)) | (POINTS < 1e-2), f"{name} must be finite on (0, 1]")
    must.nowhere(
        falls_at(-values) or falls_near(lambda t: -doubles(f(t)), seams),
        f"{name} must be decreasing",
    )
    must.nowhere(
        jumps_at(lambda t: doubles(f(t)), values) or jumps_near(f.function.derivatives, seams),
        f"{name} must be continuous",
    )


@quiet
def _require_generator(phi: _Decreasing, must: Conditions) -> None:
    _require_decreasing(phi, must)
    must.everywhere((phi(POINTS) != 0) | (POINTS > 0.99), "phi must be strictly decreasing")
    must.nowhere(
        bends_down_at(doubles(phi(POINTS)))
        or falls_near(lambda t: _minus_log(-phi.slope(t)), phi.function.seams),
        "phi must be convex",
    )


class _FromFunctions(Copula):
    """C = phi^[-1](phi(min(u, v)) + psi(max(u, v)))."""

    _inner: _Decreasing
    _outer: _Decreasing

    @property
    def _differenced(self) -> bool:
        return self._inner.function.differenced or self._outer.function.differenced

    def traits(self) -> Traits:
        rounding = max(4 * float(np.trapezoid(self._inner.noise * (1 - POINTS), POINTS)), EPS / 2)
        return replace(super().traits(), rounding=rounding, differenced=self._differenced)

    def distribution(self, u: Array, v: Array) -> Array:
        phi, psi = self._inner, self._outer
        total = phi(u) + phi(v) if psi is phi else np.where(u < v, phi(u) + psi(v), phi(v) + psi(u))
        least = np.minimum(u, v)
        return np.where(total < np.inf, np.minimum(phi.inverse(total), least), least)

    def partial_u(self, u: Array, v: Array) -> Array:
        c = self.distribution(u, v)
        slope = np.where(u <= v, self._inner.slope(u), self._outer.slope(u))
        ratio = slope / self._inner.slope(c)
        return doubles(np.where(c == 0, 0, np.where(np.isfinite(ratio), ratio, u <= v)))

    def log_density(self, u: Array, v: Array) -> Array:
        c = self.distribution(u, v)
        _, slope, bend = self._inner.derivatives(c)
        low, high = self._inner.slope(np.minimum(u, v)), self._outer.slope(np.maximum(u, v))
        density = -bend / slope * (low / slope) * (high / slope)
        return doubles(np.where((c > 0) & (density > 0), np.log(density), -np.inf))


@dataclass(frozen=True)
class Archimedean(_FromFunctions, ArchimedeanBase):
    """The Archimedean copula of any generator, strict or not.

    Parameters
    ----------
    phi
        A formula in t, or a callable: continuous, strictly decreasing and convex, with phi(1) = 0.

    Examples
    --------
    >>> round(evolve.Archimedean("t**-2 - 1").kendall_tau(), 6)
    0.5
    """

    phi: Definition

    name = "archimedean"
    positional = 1

    def __post_init__(self) -> None:
        phi = _Decreasing("phi", self.phi)
        vars(self).update(_inner=phi, _outer=phi)
        must = Conditions(self)
        must.equals(phi.function, 1, 0, scale=min(abs(float(doubles(phi(np.array(0.5))))), 1e3) + 1)
        _require_generator(phi, must)

    def generator_inside(self, t: Array) -> Array:
        return doubles(np.where(t == 0, self._inner.top, self._inner(t)))

    def left_over(self, t: Array, u: Array) -> Array:
        whole = self._inner(t) if t else self._inner.top
        return doubles(np.fmax(1 - self._inner(u) / whole, 0))

    def _one_sided(self, t: Array, side: int) -> Array:
        step = 2.0**-17 if self._differenced else 2.0**-50
        beside = np.minimum(t * (1 + side * step), BELOW_ONE)
        value, slope, _ = self._inner.derivatives(beside)
        value = self._inner(t) if self._differenced else value
        ratio = -np.where(t == 0, self._inner.top, value) / slope
        return doubles(np.where(np.isfinite(ratio) & (ratio > 0), ratio, 0))

    def generator_ratio(self, t: Array) -> Array:
        return self._one_sided(t, 1)

    def ratio_jump(self, t: Array) -> Array:
        jump = self._one_sided(t, 1) - self._one_sided(t, -1)
        return np.where(jump > (1e-4 if self._differenced else 1e-12), jump, 0)

    def level_point(self, t: Array, s: Array) -> Array:
        total = s * np.where(t == 0, self._inner.top, self._inner(t))
        return np.where(total < np.inf, self._inner.inverse(total), t)

    def known_tau(self) -> Known:
        value, error = super().known_tau()  # type: ignore[misc]
        # Next to an end phi may overflow or underflow, and there its integrand counts as zero.
        seen = POINTS[self.generator_ratio(POINTS) > 0][[0, -1]]
        unseen = np.abs(seen - POINTS[[0, -1]])
        noise = float(np.trapezoid(self._inner.noise, POINTS))
        return Estimate(value, error + 4 * float(self.generator_ratio(seen) @ unseen) + 16 * noise)

    def known_tails(self) -> tuple[float, float] | None:
        if self._differenced:
            return None
        # lambda(t) / t tends to 1/a where phi ~ t^-a, and to 0 or infinity where it is no power.
        deep = np.array([1e-300, 1e-150, 1e-60, 1e-30, 1e-15, 1e-7])
        value, slope, _ = self._inner.function.wide_derivatives(deep)
        ratio = -doubles((value - self._inner.shift) / slope / deep)
        last, before = np.append(ratio[ratio > 0], [np.nan, np.nan])[:2]
        lower = 2**-last if abs(2**-last - 2**-before) < _SETTLED else np.nan
        if last > _UNBOUNDED * before:
            lower = 0
        power = power_at_one(self._inner.function.wide_derivatives)
        return lower, 2 - 2 ** (1 / power)

    def known_tail_function(self, corner: Corner, x: Array, y: Array) -> Array:
        share = tail_coefficient(self, corner)
        power = 1 / np.log2(2 - share) if corner[0] else -1 / np.log2(share)
        return archimedean_tail(corner, power, self, x, y)


@dataclass(frozen=True)
class GeneralizedArchimedean(_FromFunctions):
    """C = phi^[-1](phi(min(u, v)) + psi(max(u, v))), of Durante, Quesada-Molina and Sempi.

    Parameters
    ----------
    phi
        A formula in t, or a callable: convex and strictly decreasing.
    psi
        Likewise: continuous and decreasing, with psi(1) = 0 and psi - phi increasing.

    Examples
    --------
    >>> round(evolve.GeneralizedArchimedean("-log(t)", "-log(t) / 2").kendall_tau(), 6)
    0.333333
    """

    phi: Definition
    psi: Definition

    name = "generalized_archimedean"

    @quiet
    def __post_init__(self) -> None:
        phi, psi = _Decreasing("phi", self.phi), _Decreasing("psi", self.psi)
        vars(self).update(_inner=phi, _outer=psi)
        must = Conditions(self)
        _require_generator(phi, must)
        must.equals(psi.function, 1, 0)
        _require_decreasing(psi, must)
        inner, outer, rising = (
            doubles(phi(POINTS)),
            doubles(psi(POINTS)),
            "psi - phi must be increasing",
        )
        falls = np.diff(outer - inner) < -1e-10 * (np.abs(inner[:-1]) + np.median(inner))
        must.everywhere(np.append(~falls, True), rising)
        seams = np.union1d(phi.function.seams, psi.function.seams)
        must.nowhere(falls_near(lambda t: doubles(psi(t) - phi(t)), seams), rising)

    def known_tau(self) -> Estimate:
        phi, psi = self._inner, self._outer
        on_diagonal = Inverse(lambda t: _minus_log(phi(t) + psi(t)), unit_table())

        def integrand(x: Array) -> Array:
            t = inside(x)
            value, slope, _ = phi.derivatives(t)
            ratio = psi(on_diagonal(_minus_log(value))) / slope
            return doubles(np.where(np.isfinite(ratio), ratio, 0))

        value, error = integrate(
            integrand, np.linspace(0, 1, 17), 1e-11 if self._differenced else 1e-15
        )
        return Estimate(1 + 8 * value, 8 * error + (1e-5 if self._differenced else 1e-15))
