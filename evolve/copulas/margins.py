"""Marginal distributions from `scipy.stats`, as objects or as text such as "t(df=4)"."""

import ast
from typing import Any

import numpy as np

from evolve.errors import InputError
from evolve.formulas.compiler import compile_formula
from evolve.formulas.syntax import parse
from evolve.numerics.arrays import BELOW_ONE, Array, brief
from evolve.numerics.quadrature import refine, totals

_ALIASES = {"normal": "norm", "gaussian": "norm", "student": "t", "exponential": "expon"}
_EXAMPLES = "such as norm, t(df=4) or lognorm(s=0.5)"


def _from_text(text: str) -> Any:
    from scipy import stats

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


def margin(given: Any) -> Any:
    """A frozen distribution of `scipy.stats`, from one or from its name."""
    found = _from_text(given) if isinstance(given, str) else given
    try:
        valid = bool(np.isfinite(found.ppf(0.5)))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"a margin must be a frozen distribution of scipy.stats or its name, {_EXAMPLES}, "
            f"not {brief(given)}."
        ) from None
    if not valid:
        raise InputError(f"the margin {margin_text(found)} has a parameter out of range.")
    return found


def continuous_margin(given: Any) -> Any:
    """As `margin`, for uses that need a density."""
    found = margin(given)
    if not hasattr(found, "pdf"):
        raise InputError(f"the margin {margin_text(found)} has no density; use a continuous one.")
    return found


def margin_text(given: Any) -> str:
    """The text that names a margin."""
    if isinstance(given, str):
        return given
    parts = [repr(float(value)) for value in getattr(given, "args", ())]
    parts += [f"{key}={float(value)!r}" for key, value in getattr(given, "kwds", {}).items()]
    return f"{getattr(getattr(given, 'dist', given), 'name', 'custom')}({', '.join(parts)})"


def quantile_edges(distribution: Any) -> Array:
    """Panels on the line that hold all but 1e-16 of a distribution at each end."""
    tail = np.array([1e-16, 1e-12, 1e-9, 3e-7, 3e-5, 1e-3, 0.02, 0.16])
    return np.unique([*distribution.ppf(tail), distribution.median(), *distribution.isf(tail)])


def cell_means(distribution: Any, edges: Array) -> Array:
    """The mean of the centred quantile function between each pair of edges in [0, 1]."""
    centre, cells = distribution.mean(), np.column_stack([edges[:-1], edges[1:]])

    def centred(_: Array, p: Array) -> Array:
        return distribution.ppf(np.clip(p, 1 - BELOW_ONE, BELOW_ONE)) - centre

    levels = refine(centred, cells, 1e-14 * distribution.std(), budget=100)
    return totals(levels, len(cells))[0] / np.diff(edges)
