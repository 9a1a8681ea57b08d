"""Exact derivatives of anything written with NumPy's functions, by forward differentiation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from evolve.numerics.arrays import Array

# The first and second derivatives, from the argument x and the value y.
RULES: dict[str, Callable[[Array, Array], tuple[Any, Any]]] = {
    "negative": lambda x, y: (-1.0, 0.0),
    "positive": lambda x, y: (1.0, 0.0),
    "absolute": lambda x, y: (np.where(x < 0, -1.0, 1.0), 0.0),
    "sign": lambda x, y: (0.0, 0.0),
    "floor": lambda x, y: (0.0, 0.0),
    "ceil": lambda x, y: (0.0, 0.0),
    "square": lambda x, y: (2 * x, 2.0),
    "sqrt": lambda x, y: (0.5 / y, -0.25 / (x * y)),
    "cbrt": lambda x, y: (1 / (3 * y * y), -2 / (9 * x * y * y)),
    "exp": lambda x, y: (y, y),
    "exp2": lambda x, y: (np.log(2) * y, np.log(2) ** 2 * y),
    "expm1": lambda x, y: (np.exp(x), np.exp(x)),
    "log": lambda x, y: (1 / x, -1 / x**2),
    "log2": lambda x, y: (1 / (np.log(2) * x), -1 / (np.log(2) * x**2)),
    "log10": lambda x, y: (1 / (np.log(10) * x), -1 / (np.log(10) * x**2)),
    "log1p": lambda x, y: (1 / (1 + x), -1 / (1 + x) ** 2),
    "sin": lambda x, y: (np.cos(x), -y),
    "cos": lambda x, y: (-np.sin(x), -y),
    "tan": lambda x, y: (1 + y * y, 2 * y * (1 + y * y)),
    "arcsin": lambda x, y: ((1 - x * x) ** -0.5, x * (1 - x * x) ** -1.5),
    "arccos": lambda x, y: (-((1 - x * x) ** -0.5), -x * (1 - x * x) ** -1.5),
    "arctan": lambda x, y: (1 / (1 + x * x), -2 * x / (1 + x * x) ** 2),
    "sinh": lambda x, y: (np.cosh(x), y),
    "cosh": lambda x, y: (np.sinh(x), y),
    "tanh": lambda x, y: (np.cosh(x) ** -2, -2 * y * np.cosh(x) ** -2),
    "arcsinh": lambda x, y: ((x * x + 1) ** -0.5, -x * (x * x + 1) ** -1.5),
    "arccosh": lambda x, y: ((x * x - 1) ** -0.5, -x * (x * x - 1) ** -1.5),
    "arctanh": lambda x, y: (1 / (1 - x * x), 2 * x / (1 - x * x) ** 2),
}
UNARY = tuple(RULES)
COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}


def _times(factor: Any, change: Any) -> Any:
    """The product, where no change stays no change even under an infinite factor."""
    if np.ndim(change) == 0:
        return 0.0 if change == 0 else factor * change
    product = factor * change
    return np.where(change == 0, 0.0, product) if np.isnan(product).any() else product


class Jet(NDArrayOperatorsMixin):
    """A value, its derivatives along two directions a and b, and its mixed second derivative."""

    def __init__(self, value: Any, a: Any = 0.0, b: Any = 0.0, ab: Any = 0.0) -> None:
        self.value, self.a, self.b, self.ab = value, a, b, ab

    @property
    def parts(self) -> tuple[Any, Any, Any, Any]:
        return self.value, self.a, self.b, self.ab

    def chain(self, value: Any, slope: Any, bend: Any) -> "Jet":
        """The jet of g(self), given g and its first two derivatives at `self.value`."""
        mixed = _times(slope, self.ab) + _times(bend, _times(self.a, self.b))
        return Jet(value, _times(slope, self.a), _times(slope, self.b), mixed)

    def __bool__(self) -> bool:
        raise TypeError("a jet has no truth value")

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError("converting a jet would lose its derivatives")

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where and len(args) == 3:
            return _choose(args[0], lift(args[1]), lift(args[2]))
        if function is np.clip and len(args) == 3:
            return np.minimum(np.maximum(args[0], args[1]), args[2])
        return NotImplemented

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method != "__call__" or kwargs:
            return NotImplemented
        name, jets = ufunc.__name__, [lift(item) for item in inputs]
        if name in RULES:
            value = ufunc(self.value)
            return self.chain(value, *RULES[name](self.value, value))
        if name in COMPARISONS:
            return ufunc(*(jet.value for jet in jets))
        return _BINARY[name](*jets) if name in _BINARY else NotImplemented


def lift(item: Any) -> Jet:
    """A constant as a jet; a jet as it is."""
    return item if isinstance(item, Jet) else Jet(item)


def _choose(condition: Array, x: Jet, y: Jet) -> Jet:
    return Jet(*(np.where(condition, p, q) for p, q in zip(x.parts, y.parts, strict=True)))


def _multiply(x: Jet, y: Jet) -> Jet:
    return Jet(
        x.value * y.value,
        _times(y.value, x.a) + _times(x.value, y.a),
        _times(y.value, x.b) + _times(x.value, y.b),
        _times(y.value, x.ab) + _times(x.a, y.b) + _times(x.b, y.a) + _times(x.value, y.ab),
    )


def _divide(x: Jet, y: Jet) -> Jet:
    value = np.divide(x.value, y.value)
    a, b = (x.a - _times(value, y.a)) / y.value, (x.b - _times(value, y.b)) / y.value
    return Jet(
        value, a, b, (x.ab - _times(a, y.b) - _times(b, y.a) - _times(value, y.ab)) / y.value
    )


def _power(x: Jet, y: Jet) -> Any:
    if any(np.any(part) for part in y.parts[1:]):
        return np.exp(y * np.log(x))
    base, p = x.value, np.asarray(y.value, dtype=float)
    return x.chain(base**p, _times(base ** (p - 1), p), _times(base ** (p - 2), p * (p - 1)))


_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "add": lambda x, y: Jet(*(p + q for p, q in zip(x.parts, y.parts, strict=True))),
    "subtract": lambda x, y: Jet(*(p - q for p, q in zip(x.parts, y.parts, strict=True))),
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "minimum": lambda x, y: _choose((x.value <= y.value) | np.isnan(x.value), x, y),
    "maximum": lambda x, y: _choose((x.value > y.value) | np.isnan(x.value), x, y),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
}
