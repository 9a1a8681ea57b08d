"""Numbers that neither overflow nor forget how far they are from 1, made of doubles alone.

A generator as books print it may pass 1e308, as t^-200 does, or take the logarithm of 1 - 1e-20.
`Wide` stands in for an array in anything written with NumPy's functions, on any machine. Sums,
products and quotients keep 32 digits. Other functions keep a double's 16: of their distance
from 1, where that is small.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from evolve.formulas.jets import COMPARISONS, RULES
from evolve.numerics.arrays import Array, quiet

_LOG2 = (0.6931471805599453, 2.3190468138462996e-17)  # the nearest double, and what it misses
_SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact
_LINEAR = -200  # below this exponent, a smooth function of x is its tangent at 0


def _finite(x: Array) -> Array:
    return np.where(np.isfinite(x), x, 0)


def _exact_sum(a: Array, b: Array) -> tuple[Array, Array]:
    total = a + b
    share = total - a
    return total, _finite((a - (total - share)) + (b - share))


def _exact_product(a: Array, b: Array) -> tuple[Array, Array]:
    a_top, b_top = (_SPLITTER * x - (_SPLITTER * x - x) for x in (a, b))
    a_rest, b_rest, product = a - a_top, b - b_top, a * b
    return product, a_top * b_top - product + a_top * b_rest + a_rest * b_top + a_rest * b_rest


class Wide(NDArrayOperatorsMixin):
    """(high + low) 2^(exponent + far), where `low` is what rounding took from `high`.

    `far` is an exponent too large to count in ones. It cancels in a quotient of like numbers.
    """

    def __init__(self, high: Any, low: Any = 0.0, exponent: Any = 0.0, far: Any = 0.0) -> None:
        total, rest = _exact_sum(np.asarray(high, float), _finite(low))
        self.high, shift = np.frexp(total)
        self.low, self.exponent = np.ldexp(rest, -shift), exponent + shift
        self.far = np.where(total == 0, -1e305, np.where(np.isfinite(total), far, 1e305))

    @property
    def tiny(self) -> Array:
        """Where a smooth function of it is its tangent at 0."""
        return self.exponent + self.far < _LINEAR

    @property
    def ndim(self) -> int:
        return np.ndim(self.high)

    @quiet
    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(_parts(self)[0])

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.where and len(args) == 3:
            return _choose(args[0], widen(args[1]), widen(args[2]))
        if function is np.clip and len(args) == 3:
            return np.minimum(np.maximum(args[0], args[1]), args[2])
        return function(self.high) if function in (np.ndim, np.shape, np.any) else NotImplemented

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method != "__call__" or kwargs:
            return NotImplemented
        name, numbers = ufunc.__name__, [widen(item) for item in inputs]
        if name in _OPERATIONS:
            return _OPERATIONS[name](*numbers)
        if name in COMPARISONS:
            x, y = numbers
            return ufunc(np.where(np.isinf(x.high) & (x.high == y.high), 0, (x - y).high), 0)
        if name in ("isnan", "isfinite"):
            return ufunc(self.high)
        return _smooth(ufunc, self) if name in RULES else NotImplemented


def widen(item: Any) -> Wide:
    """Doubles as wide numbers; wide numbers as they are."""
    return item if isinstance(item, Wide) else Wide(item)


def doubles(item: Any) -> Array:
    """Wide numbers rounded to doubles; doubles as they are."""
    return np.asarray(item, float)


def _choose(condition: Array, x: Wide, y: Wide) -> Wide:
    pairs = (x.high, y.high), (x.low, y.low), (x.exponent, y.exponent), (x.far, y.far)
    return Wide(*(np.where(condition, p, q) for p, q in pairs))


def _parts(x: Wide, exponent: Any = 0.0, far: Any = 0.0) -> tuple[Array, Array]:
    """The two parts of x, in units of 2^(exponent + far)."""
    shift = np.fmin(np.fmax((x.far - far) + (x.exponent - exponent), -4000), 4000).astype(np.int32)
    return np.ldexp(x.high, shift), np.ldexp(x.low, shift)


def _add(x: Wide, y: Wide) -> Wide:
    larger = (x.far - y.far) + (x.exponent - y.exponent) > 0
    unit = np.where(larger, x.exponent, y.exponent), np.where(larger, x.far, y.far)
    (a, a_low), (b, b_low) = _parts(x, *unit), _parts(y, *unit)
    total, rest = _exact_sum(a, b)
    return Wide(total, rest + (a_low + b_low), *unit)


def _multiply(x: Wide, y: Wide) -> Wide:
    product, rest = _exact_product(x.high, y.high)
    return Wide(
        product, rest + (x.high * y.low + x.low * y.high), x.exponent + y.exponent, x.far + y.far
    )


def _divide(x: Wide, y: Wide) -> Wide:
    ratio = x.high / y.high
    product, rest = _exact_product(ratio, y.high)
    missed = (x.high - product - rest) + (x.low - ratio * y.low)
    return Wide(ratio, missed / y.high, x.exponent - y.exponent, x.far - y.far)


def _exp(x: Wide) -> Wide:
    high, low = _parts(x)
    halvings = np.rint(high / _LOG2[0])
    whole, rest = _exact_product(halvings, np.asarray(_LOG2[0]))
    left = (high - whole) + (low - rest - halvings * _LOG2[1])
    near = np.abs(halvings) < 2.0**48
    beyond = np.where(np.abs(halvings) < 1e300, 1, np.exp(high))
    rise, exponent = np.where(near, np.expm1(left), 0), np.where(near, halvings, 0)
    return Wide(beyond, rise, exponent, halvings - exponent)


def _log(x: Wide) -> Wide:
    small = x.high < 0.7  # so that a number near 1 has no power of two to cancel
    twos = np.where(np.isfinite(x.high) & (x.high > 0), x.exponent + x.far - small, 0)
    whole, rest = _exact_product(twos, np.asarray(_LOG2[0]))
    total, missed = _exact_sum(whole, np.log(x.high * (1 + small)))
    return Wide(total, missed + rest + twos * _LOG2[1] + x.low / x.high)


def _power(x: Wide, y: Wide) -> Wide:
    sign = np.where(x.high < 0, np.power(-1.0, np.asarray(y)), 1)
    return _choose(y.high == 0, Wide(1.0), _exp(y * _log(abs(x))) * sign)


def _smooth(function: np.ufunc, x: Wide) -> Wide:
    """A function of the double nearest to x, moved along its tangent by the rest."""
    high, low = (np.where(x.tiny, 0, part) for part in _parts(x))
    value = function(high)
    slope = _finite(np.asarray(RULES[function.__name__](high, value)[0]))
    return value + slope * _choose(x.tiny, x, Wide(_finite(low)))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _add,
    "subtract": lambda x, y: x + -y,
    "multiply": _multiply,
    "divide": _divide,
    "power": _power,
    "negative": lambda x: Wide(-x.high, -x.low, x.exponent, x.far),
    "positive": lambda x: x,
    "absolute": lambda x: _choose(x.high < 0, -x, x),
    "sign": lambda x: Wide(np.sign(x.high)),
    "minimum": lambda x, y: _choose((x <= y) | np.isnan(x), x, y),
    "maximum": lambda x, y: _choose((x >= y) | np.isnan(x), x, y),
    "square": lambda x: x * x,
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: np.sign(x) * abs(x) ** (1 / Wide(3.0)),
    "hypot": lambda x, y: (x * x + y * y) ** 0.5,
    "exp": _exp,
    "exp2": lambda x: _exp(x * Wide(*_LOG2)),
    "expm1": lambda x: _choose(x.tiny, x, _exp(x) - 1),
    "sinh": lambda x: (np.expm1(x) - np.expm1(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": lambda x: -np.sign(x) / (1 + 2 / np.expm1(-2 * abs(x))),
    "log": _log,
    "log2": lambda x: _log(x) / Wide(*_LOG2),
    "log10": lambda x: _log(x) / np.log(10),
    "log1p": lambda x: _choose(x.tiny, x, _log(1 + x)),
}
