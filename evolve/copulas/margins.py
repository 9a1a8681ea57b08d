"""Marginal distributions behind one interface, from objects or from text such as "t(df=4)"."""

import ast
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.contract import Law
from evolve.copulas.split import Split
from evolve.errors import InputError
from evolve.formulas.compiler import compile_formula
from evolve.formulas.syntax import parse
from evolve.numerics.arrays import EPS, Array, as_array, brief

_ALIASES = {"normal": "norm", "gaussian": "norm", "student": "t", "exponential": "expon"}
DATA = "data"
"""As a margin: the distribution of that column of the data."""

_ROUNDING = 8 * EPS  # of a point, by the few operations that bring it to standard form
_NO_TEXT = "<python"
_EXAMPLES = "such as norm, t(df=4) or lognorm(s=0.5)"


def is_data(given: Any) -> bool:
    """Whether a margin is given as that of the data."""
    return isinstance(given, str) and given.strip().lower() == DATA


def is_sample(given: Any) -> bool:
    """Whether a margin is given as an array of observations."""
    if isinstance(given, list):
        return all(isinstance(value, Real) for value in given)
    return hasattr(given, "__array__") and not hasattr(given, "cdf") and np.ndim(given) > 0


def _from_text(text: str) -> Any:
    from scipy import stats

    if is_data(text):
        raise InputError(
            f'the margin "{DATA}" needs a copula that comes from data; start from a data file, '
            f"or name a margin of scipy.stats, {_EXAMPLES}."
        )
    if text.startswith(_NO_TEXT):
        raise InputError(
            f"the margin {text} was a Python object, which an archive cannot hold; run it again "
            "with evolve.solve, or name a margin of scipy.stats."
        )

    arguments: list[ast.expr] = []
    keywords: list[ast.keyword] = []
    match parse(text, "margin"):
        case ast.Name(name):
            pass
        case ast.Call(ast.Name(name), arguments, keywords):
            pass
        case _:
            name = ""
    family = vars(stats).get(_ALIASES.get(name.lower(), name.lower()))
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise InputError(f"the margin {brief(text)} is not one of scipy.stats, {_EXAMPLES}.")

    def number(node: ast.expr) -> float:
        return float(compile_formula(ast.unparse(node), {})())

    try:
        return family(*map(number, arguments), **{str(k.arg): number(k.value) for k in keywords})
    except TypeError:
        takes = ", ".join(filter(None, [family.shapes, "loc", "scale"]))
        raise InputError(f"the margin {brief(text)} takes the parameters {takes}.") from None


class Observed:
    """The distribution that gives each of some observations the same probability."""

    def __init__(self, values: Any) -> None:
        found = as_array("a margin's observations", values)
        if found.ndim != 1 or not len(found) or not np.isfinite(found).all():
            raise InputError(
                "a margin's observations must be one column of finite numbers; drop those that "
                "are missing."
            )
        self.values = np.sort(found)
        self._shares = np.arange(1, len(found)) / len(found)

    def cdf(self, x: Array) -> Array:
        return np.searchsorted(self.values, x, side="right") / len(self.values)

    def pmf(self, x: Array) -> Array:
        return self.cdf(x) - np.searchsorted(self.values, x) / len(self.values)

    def ppf(self, p: Array) -> Array:
        return self.values[np.searchsorted(self._shares, p)]


class Margin:
    """A distribution on the line, by the names of SciPy's frozen distributions.

    `distribution` is the object that was given: frozen or not, of SciPy's older or newer kind,
    or anything else with `cdf` and `ppf`.
    """

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution

    def _method(self, *names: str) -> Callable[..., Any] | None:
        return next(filter(callable, (getattr(self.distribution, x, None) for x in names)), None)

    def _call(self, names: tuple[str, ...], *arguments: ArrayLike) -> Array:
        if (method := self._method(*names)) is None:
            raise InputError(f"the margin {self} has no method {names[0]}; use one that has.")
        with np.errstate(all="ignore"):
            return np.asarray(method(*(np.asarray(x, float) for x in arguments)), dtype=float)

    def cdf(self, x: ArrayLike) -> Array:
        """P(X <= x)."""
        return self._probability(("cdf",), x, 0)

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x)."""
        names = ("sf", "ccdf")
        return self._probability(names, x, 1) if self._method(*names) else 1 - self.cdf(x)

    def _probability(self, names: tuple[str, ...], x: ArrayLike, end: int) -> Array:
        """The mass towards one end. SciPy's `truncate` gives NaN within rounding of that end."""
        found = self._call(names, x)
        if (lost := np.isnan(found)).any():
            last = float(self.ppf(end))
            near = _ROUNDING * max(abs(last), abs(self.median))
            found = np.where(lost & (np.abs(np.subtract(x, last)) < near), 0, found)
        return found

    def ppf(self, p: ArrayLike) -> Array:
        """The least x with `cdf(x) >= p`."""
        return self._call(("ppf", "icdf"), p)

    def isf(self, p: ArrayLike) -> Array:
        """The least x with `sf(x) <= p`."""
        if self._method("isf", "iccdf"):
            return self._call(("isf", "iccdf"), p)
        return self.ppf(np.subtract(1, p))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density."""
        if self._method("logpdf"):
            return self._call(("logpdf",), x)
        return np.log(self._call(("pdf",), x))

    def pmf(self, x: ArrayLike) -> Array:
        """P(X = x)."""
        return self._call(("pmf",), x)

    def table(self) -> tuple[Array, Array] | None:
        """Its values in ascending order, and weights, if it was made from a list of them."""
        if isinstance(self.distribution, Observed):
            return np.unique(self.distribution.values, return_counts=True)
        family: Any = getattr(self.distribution, "dist", self.distribution)
        if not hasattr(family, "xk"):  # as SciPy's rv_discrete(values=...) has
            return None
        return family.xk + (self.median - family.ppf(0.5)), family.pk

    def split(self, x: Array) -> Split:
        """`cdf` and `sf` together; each is asked only where it is the smaller."""
        upper, tail = x > self.median, np.empty(x.shape)
        tail[upper], tail[~upper] = self.sf(x[upper]), self.cdf(x[~upper])
        return Split(np.where(upper, 1 - tail, tail), np.where(upper, tail, 1 - tail))

    def quantile(self, u: Split) -> Array:
        """`ppf` in the lower half, and `isf` in the upper."""
        upper, x = u.below > u.above, np.empty(u.below.shape)
        x[upper], x[~upper] = self.isf(u.above[upper]), self.ppf(u.below[~upper])
        return x

    @cached_property
    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        """The mean; infinite or NaN where there is none."""
        return float(self._call(("mean",)))

    def std(self) -> float:
        """The standard deviation; infinite or NaN where there is none."""
        return self._std

    @cached_property
    def _std(self) -> float:
        return float(self._call(("std", "standard_deviation")))

    @cached_property
    def discrete(self) -> bool:
        """Whether its mass lies in atoms."""
        # SciPy's newer continuous distributions have a pmf too, which for some never returns.
        if not (self._method("pmf") and self._method("pdf")):
            return bool(self._method("pmf"))
        return bool(not self._call(("pdf",), self.median) < np.inf and self.pmf(self.median))

    def __str__(self) -> str:
        return margin_text(self.distribution)


def margin(given: Any) -> Margin:
    """The margin that an object is, or that a text names."""
    if isinstance(given, Margin):
        return given
    given = Observed(given) if is_sample(given) else given
    found = Margin(_from_text(given) if isinstance(given, str) else given)
    try:
        valid = bool(np.isfinite(found.median)) and callable(found.distribution.cdf)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "a margin must be one distribution with all its parameters, or the name of one in "
            f"scipy.stats, {_EXAMPLES}, not {brief(given)}."
        ) from None
    if not valid:
        raise InputError(f"the margin {found} has a parameter out of range.")
    return found


def margins_of(copula: Law, given: Sequence[Any]) -> tuple[Margin, ...]:
    """Two margins for a copula, whose own data serve where one is "data"."""
    if any(map(is_data, given)) and (columns := copula.observed()):
        given = [
            _of_column(column.tobytes()) if is_data(each) else each
            for each, column in zip(given, columns, strict=True)
        ]
    return tuple(map(margin, given))


@lru_cache(maxsize=2)
def _of_column(content: bytes) -> Margin:
    """One margin for all the frames of a run."""
    return margin(np.frombuffer(content))


def continuous_margin(given: Any) -> Margin:
    """As `margin`, for uses that need a density."""
    if is_data(given) or (given := margin(given)).discrete:
        raise InputError(f"the margin {given} has no density; use a continuous one.")
    return given


def margin_text(given: Any) -> str:
    """The text that names a margin. Where no text would give it back, one that is refused."""
    if isinstance(given, str | Margin):
        return str(given)
    if isinstance(given, Observed) or is_sample(given):
        return DATA
    from scipy import stats

    family = getattr(given, "dist", given)
    if type(family) is not type(vars(stats).get(str(getattr(family, "name", "")), stats)):
        return f"{_NO_TEXT} {type(family).__name__}>"
    parts = [repr(np.asarray(value, float).tolist()) for value in getattr(given, "args", ())]
    for key, value in getattr(given, "kwds", {}).items():
        parts.append(f"{key}={np.asarray(value, float).tolist()!r}")
    return f"{family.name}({', '.join(parts)})"


def quantile_edges(distribution: Margin) -> Array:
    """Panels on the line that hold all but 1e-16 of a distribution at each end."""
    tail = np.array([1e-16, 1e-12, 1e-9, 3e-7, 3e-5, 1e-3, 0.02, 0.16])
    edges = np.unique([*distribution.ppf(tail), distribution.median, *distribution.isf(tail)])
    return edges[np.isfinite(edges)]
