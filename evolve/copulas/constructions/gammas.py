"""Increasing bijections of [0, 1], for `Transform`.

`Power`, `Sine`, `Arctan`, `Rational` and `Integral` are the five kinds of Durrleman, Nikeghbali
and Roncalli. All are concave, and so are their compositions and duals.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from evolve.copulas.constructions.conditions import (
    POINTS,
    Conditions,
    falls_at,
    falls_near,
    power_at_one,
)
from evolve.copulas.naming import Named, nested
from evolve.errors import NotACopulaError
from evolve.formulas.functions import Definition, Function
from evolve.formulas.jets import Jet
from evolve.formulas.wide import Wide, doubles
from evolve.numerics.arrays import Array, as_number, quiet
from evolve.numerics.quadrature import TO_LEGENDRE, leaves, refine
from evolve.numerics.roots import Inverse, unit_table

__all__ = ["Arctan", "Compose", "Custom", "Dual", "Gamma", "Integral", "Power", "Rational", "Sine"]

_VARIABLE = {"x": 0, "t": 0}


class Gamma(Named, ABC):
    """An increasing bijection of [0, 1]. Call it on an array for its values.

    Examples
    --------
    >>> isinstance(evolve.gammas.Sine(), evolve.gammas.Gamma)
    True
    """

    @abstractmethod
    def __call__(self, x: Any) -> Any: ...

    @cached_property
    def _search(self) -> Inverse:
        return Inverse(self, np.concatenate([[0], unit_table(), [1]]))

    @quiet
    def inverse(self, y: Array) -> Array:
        """The x with gamma(x) = y.

        Parameters
        ----------
        y
            An array of values in [0, 1].

        Examples
        --------
        >>> evolve.gammas.Power(2).inverse(np.array([0.5]))
        array([0.25])
        """
        return self._search(y)

    @quiet
    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        """The value, and the first and second derivatives.

        Parameters
        ----------
        x
            An array of points in (0, 1).

        Examples
        --------
        >>> evolve.gammas.Power(2).derivatives(np.array([0.25]))
        (array([0.5]), array([1.]), array([-2.]))
        """
        value, slope, _, bend = np.broadcast_arrays(*self(Jet(x, 1.0, 1.0)).parts)
        return value, slope, bend

    def wide(self, x: Array) -> Wide:
        """The values in wide numbers; a gamma that may underflow computes them so."""
        return Wide(self(x))

    def wide_derivatives(self, x: Array) -> tuple[Wide, ...]:
        """`derivatives` in wide numbers."""
        return tuple(map(Wide, self.derivatives(x)))

    def seams(self) -> Array:
        """Where it may have a kink or a jump."""
        return np.empty(0)

    def differenced(self) -> bool:
        """Whether `derivatives` are differences."""
        return any(part.differenced() for part in nested(self) if isinstance(part, Gamma))

    @quiet
    def end_powers(self) -> tuple[float, float]:
        """a and b in gamma ~ x^a at 0 and 1 - gamma ~ (1 - x)^b at 1; NaN where there is none."""
        if self.differenced():
            return np.nan, np.nan
        x = np.array([1e-60, 1e-90])
        _, first, second = self.wide_derivatives(x)
        a = 1 + doubles(x * second / first)
        b = power_at_one(self.wide_derivatives)
        return a[1] if abs(a[0] - a[1]) < 1e-10 * a[1] else np.nan, b


def _positive(gamma: Gamma, *names: str) -> None:
    for name in names:
        vars(gamma)[name] = value = as_number(f"{name} of {gamma.name}", getattr(gamma, name))
        if value <= 0:
            raise NotACopulaError(f"{name} of {gamma.name} must be positive, not {value:g}.")


@dataclass(frozen=True)
class Power(Gamma):
    """x^(1/beta); concave for beta >= 1.

    Parameters
    ----------
    beta
        Positive.

    Examples
    --------
    >>> round(float(evolve.gammas.Power(2)(0.25)), 4)
    0.5
    """

    beta: float

    name = "power"

    def __post_init__(self) -> None:
        _positive(self, "beta")

    def __call__(self, x: Any) -> Any:
        return x ** (1 / self.beta)

    def inverse(self, y: Array) -> Array:
        return y**self.beta

    def wide(self, x: Array) -> Wide:
        return self(Wide(x))

    def wide_derivatives(self, x: Array) -> tuple[Wide, ...]:
        value, power = self.wide(x), 1 / self.beta
        return value, value / x * power, value / x / x * power * (power - 1)


@dataclass(frozen=True)
class Sine(Gamma):
    """sin(pi x / 2).

    Examples
    --------
    >>> round(float(evolve.gammas.Sine()(0.25)), 4)
    0.3827
    """

    name = "sine"

    def __call__(self, x: Any) -> Any:
        return np.sin(np.pi / 2 * x)

    def inverse(self, y: Array) -> Array:
        return 2 / np.pi * np.arcsin(y)

    def end_powers(self) -> tuple[float, float]:
        return 1, 2  # its slope at 1 is cos(pi / 2), which doubles round away from 0


@dataclass(frozen=True)
class Arctan(Gamma):
    """(4 / pi) arctan x.

    Examples
    --------
    >>> round(float(evolve.gammas.Arctan()(0.25)), 4)
    0.3119
    """

    name = "arctan"

    def __call__(self, x: Any) -> Any:
        return 4 / np.pi * np.arctan(x)

    def inverse(self, y: Array) -> Array:
        return np.tan(np.pi / 4 * y)


@dataclass(frozen=True)
class Rational(Gamma):
    """(beta1 + beta2) x / (beta1 x + beta2).

    Parameters
    ----------
    beta1, beta2
        The first is at least 0, and the second positive.

    Examples
    --------
    >>> round(float(evolve.gammas.Rational(1)(0.25)), 4)
    0.4
    """

    beta1: float
    beta2: float = 1.0

    name = "rational"

    def __post_init__(self) -> None:
        _positive(self, "beta2", *(("beta1",) if self.beta1 != 0 else ()))

    def __call__(self, x: Any) -> Any:
        return (self.beta1 + self.beta2) * x / (self.beta1 * x + self.beta2)

    def inverse(self, y: Array) -> Array:
        return self.beta2 * y / (self.beta2 + self.beta1 * (1 - y))


@dataclass(frozen=True)
class Integral(Gamma):
    """The integral of a positive, decreasing f from 0 to x, over its integral from 0 to 1.

    Parameters
    ----------
    f
        A formula in x, or a callable.

    Examples
    --------
    >>> round(float(evolve.gammas.Integral("1 - x")(0.25)), 4)
    0.4375
    """

    f: Definition

    name = "integral"
    positional = 1

    @quiet
    def __post_init__(self) -> None:
        f = Function("f", self.f, _VARIABLE)
        must, values = Conditions(f"a transform by {self}", "x"), f(POINTS)
        must.everywhere(np.isfinite(values) & (values >= 0), "f must be finite and non-negative")
        must.everywhere((values > 0) | (POINTS > 0.99), "f must be positive")
        must.nowhere(
            falls_at(-values) or falls_near(lambda x: -f(x), f.seams), "f must be decreasing"
        )
        edges = np.union1d(2.0 ** np.arange(-1000, 1), f.seams)
        edges = edges[np.flatnonzero(~np.isfinite(f(edges[:-1]))).max(initial=-1) + 1 :]
        final = leaves(refine(lambda _, x: f(x), edges[None], 0.0, relative=1e-16, budget=8000))
        order = np.argsort(final.lo)
        lo, width = final.lo[order], final.width[order]
        series = legendre.legint(TO_LEGENDRE @ final.values[order].T, lbnd=-1) * width / 2
        running = np.append(0, series.sum(axis=0).cumsum())
        if not running[1] < 1e-15 * running[-1]:
            raise must.refuse("f must be integrable, but grows too fast near x = 0")
        series[0] += running[:-1]
        vars(self).update(_f=f, _table=(lo, width, series / running[-1]), _total=running[-1])

    def differenced(self) -> bool:
        return bool(vars(self)["_f"].differenced)

    def __call__(self, x: Any) -> Any:
        lo, width, series = vars(self)["_table"]
        k = np.searchsorted(lo[1:], x, side="right")
        values = legendre.legval(2 * (x - lo[k]) / width[k] - 1, series[:, k], tensor=False)
        return np.where(x <= lo[0], 0, np.where(x >= 1, 1, values))

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        slope, bend, _ = vars(self)["_f"].derivatives(x)
        return self(x), slope / vars(self)["_total"], bend / vars(self)["_total"]

    def wide_derivatives(self, x: Array) -> tuple[Wide, ...]:
        slope, bend, _ = vars(self)["_f"].wide_derivatives(x)
        return self.wide(x), slope / vars(self)["_total"], bend / vars(self)["_total"]


@dataclass(frozen=True)
class Custom(Gamma):
    """A formula in x, or a callable.

    Parameters
    ----------
    function
        It rises from 0 to 1; `Transform` checks that.

    Examples
    --------
    >>> round(float(evolve.gammas.Custom("x*(2 - x)")(0.25)), 4)
    0.4375
    """

    function: Definition

    name = "gamma"
    positional = 1

    def __post_init__(self) -> None:
        vars(self)["_f"] = Function("gamma", self.function, _VARIABLE)

    def differenced(self) -> bool:
        return bool(vars(self)["_f"].differenced)

    def seams(self) -> Array:
        return vars(self)["_f"].seams

    def __call__(self, x: Any) -> Any:
        values = vars(self)["_f"](np.asarray(x, float))
        return np.where(np.isnan(values) & ((x < 1e-30) | (x == 1)), x, values)

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        return vars(self)["_f"].derivatives(np.asarray(x, float))

    def wide(self, x: Array) -> Wide:
        return vars(self)["_f"].wide(x)

    def wide_derivatives(self, x: Array) -> tuple[Wide, ...]:
        return vars(self)["_f"].wide_derivatives(x)


def as_gamma(given: Gamma | Definition) -> Gamma:
    """A gamma from one, from the name of one without parameters, or from a function."""
    if isinstance(given, str) and given.strip().lower() in ("sine", "arctan"):
        return Sine() if given.strip().lower() == "sine" else Arctan()
    return given if isinstance(given, Gamma) else Custom(given)


@dataclass(frozen=True)
class Compose(Gamma):
    """outer(inner(x)).

    Parameters
    ----------
    outer, inner
        Gammas, formulas in x or callables.

    Examples
    --------
    >>> round(float(evolve.gammas.Compose("sine", "sqrt(x)")(0.25)), 4)
    0.7071
    """

    outer: Gamma | Definition
    inner: Gamma | Definition

    name = "compose"
    positional = 2

    def __post_init__(self) -> None:
        vars(self)["_pair"] = as_gamma(self.outer), as_gamma(self.inner)

    def differenced(self) -> bool:
        return any(part.differenced() for part in vars(self)["_pair"])

    def __call__(self, x: Any) -> Any:
        outer, inner = vars(self)["_pair"]
        return outer(inner(x))

    def inverse(self, y: Array) -> Array:
        outer, inner = vars(self)["_pair"]
        return inner.inverse(outer.inverse(y))

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        outer, inner = vars(self)["_pair"]
        y, slope, bend = inner.derivatives(x)
        value, outer_slope, outer_bend = outer.derivatives(y)
        return value, outer_slope * slope, outer_bend * slope * slope + outer_slope * bend

    def seams(self) -> Array:
        outer, inner = vars(self)["_pair"]
        return np.union1d(inner.seams(), inner.inverse(outer.seams()))

    def end_powers(self) -> tuple[float, float]:
        (a, b), (c, d) = (part.end_powers() for part in vars(self)["_pair"])
        return a * c, b * d


@dataclass(frozen=True)
class Dual(Gamma):
    """1 - gamma^-1(1 - x): the graph of gamma mirrored in the anti-diagonal.

    Parameters
    ----------
    gamma
        A gamma, a formula in x or a callable.

    Examples
    --------
    >>> round(float(evolve.gammas.Dual("sqrt(x)")(0.25)), 4)
    0.4375
    """

    gamma: Gamma | Definition

    name = "dual"
    positional = 1

    def __post_init__(self) -> None:
        vars(self)["_of"] = as_gamma(self.gamma)

    def differenced(self) -> bool:
        return bool(vars(self)["_of"].differenced())

    def __call__(self, x: Any) -> Any:
        return 1 - vars(self)["_of"].inverse(1 - x)

    def inverse(self, y: Array) -> Array:
        return 1 - vars(self)["_of"](1 - y)

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        value = self(x)
        _, slope, bend = vars(self)["_of"].derivatives(1 - value)
        return value, 1 / slope, bend / slope**3

    def seams(self) -> Array:
        return self.inverse(1 - vars(self)["_of"].seams())

    def end_powers(self) -> tuple[float, float]:
        a, b = vars(self)["_of"].end_powers()
        return 1 / b, 1 / a
