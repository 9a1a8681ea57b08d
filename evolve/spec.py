"""The spec language, which names a copula in one line. It is parsed as data, never run."""

import ast
import inspect
import os
from collections import ChainMap
from collections.abc import Callable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.formula import Formula
from evolve.copulas.data.checkerboard import Checkerboard, as_matrix, holds_masses
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.naming import Named
from evolve.copulas.registry import CONSTRUCTIONS, FAMILIES, GAMMAS
from evolve.errors import InputError, unknown
from evolve.formulas import syntax
from evolve.formulas.compiler import CONSTANTS, FUNCTIONS, compile_formula
from evolve.numerics.arrays import Array, brief
from evolve.solvers.spectral.evolved import Evolved

_REGISTRIES: tuple[dict[str, Any], ...] = ({Evolved.name: Evolved}, CONSTRUCTIONS, FAMILIES)
COPULAS: ChainMap[str, Callable[..., Any]] = ChainMap(*_REGISTRIES)  # a view, not a copy
_PLAIN = 1e300  # a smaller literal needs no checking
_WORDS = {"true": True, "false": False, "inf": np.inf}
_ELSEWHERE = {"normal": "gaussian", "t": "student", "product": "independence"}


def signature(name: str) -> str:
    """How a name is called, as in "student(rho, df)"."""
    parameters = inspect.signature(_target(name)).parameters.values()
    names = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD and p.name != "self"]
    return f"{name}({', '.join(names)})"


def _target(name: str) -> Callable[..., Any]:
    build = (COPULAS | GAMMAS)[name]
    return build.__init__ if isinstance(build, type) else build  # type: ignore[misc]


class _Reader:
    """Turns a tree into a function that builds it, so that all of it is read before any work."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self.arrays = arrays

    def call(self, node: ast.expr, known: Mapping[str, Callable[..., Any]]) -> Callable[[], Any]:
        arguments: list[ast.expr] = []
        keywords: list[ast.keyword] = []
        match node:
            case ast.Name(name):
                pass
            case ast.Call(ast.Name(name), arguments, keywords):
                pass
            case _:
                raise InputError(
                    f"{brief(ast.unparse(node))} is not a spec. Write one such as "
                    'clayton(theta=2), or formula("u*v") for a formula.'
                )
        if name.lower() not in known:
            raise unknown("copula", name[:60], COPULAS, _ELSEWHERE.get(name.lower()))
        name = name.lower()
        args = [self.value(argument) for argument in arguments]
        kwargs = {(keyword.arg or "**").lower(): self.value(keyword.value) for keyword in keywords}
        if len(kwargs) < len(keywords):
            raise InputError(f"{name} is given a parameter twice; give each one once.")
        self.bind(name, len(args), set(kwargs))
        return lambda: known[name](*(a() for a in args), **{k: v() for k, v in kwargs.items()})

    def bind(self, name: str, count: int, keys: set[str]) -> None:
        shape = inspect.signature(_target(name))
        given = [None] * (count + ("self" in shape.parameters))
        try:
            if "origin" in keys:
                raise TypeError("got an unexpected keyword argument 'origin'")
            shape.bind(*given, **dict.fromkeys(keys))
        except TypeError as error:
            raise InputError(f"{name}: {error}; write {signature(name)}.") from None

    def value(self, node: ast.expr) -> Callable[[], Any]:
        constant: Any
        match node:
            case ast.Constant(str() | bool() as constant):
                pass
            case ast.List(items) | ast.Tuple(items):
                parts = [self.value(item) for item in items]
                return lambda: [part() for part in parts]
            case ast.Name(name) if name in self.arrays:
                constant = self.arrays[name]
            case ast.Name(name) if name.lower() in _WORDS:
                constant = _WORDS[name.lower()]
            case ast.UnaryOp(ast.USub(), ast.Name("inf")):
                constant = -np.inf
            case ast.Name(name) if name.lower() == "nan":
                constant = np.nan  # refused by whatever receives it, under that parameter's name
            case ast.Name(name) | ast.Call(ast.Name(name)) if name.lower() in COPULAS | GAMMAS:
                return self.call(node, COPULAS | GAMMAS)
            case ast.Name(name) | ast.Call(ast.Name(name)) if name not in FUNCTIONS | CONSTANTS:
                raise unknown("name", name[:60], COPULAS | GAMMAS)
            case _:
                constant = self.number(node)
        return lambda: constant

    def number(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as literal) if literal < _PLAIN:
                return float(literal)
        text = ast.unparse(node)
        try:
            return float(compile_formula(text, {})())
        except InputError as error:
            cause = str(error).partition(": ")[2] or str(error)
            raise InputError(
                f"{brief(text)} in the spec is not a number: {cause} A formula goes in quotes."
            ) from None


def parse(text: str, arrays: Mapping[str, Array] | None = None) -> Copula:
    """The copula that a spec names. An archive's spec may be longer, and refer to its `arrays`."""
    if not text.strip():
        raise InputError("the spec is empty; name a copula, such as clayton(theta=2).")
    limit = syntax.MAX_LENGTH * (1 if arrays is None else 100)
    tree = syntax.parse(text.replace("^", "**"), "spec", limit)
    return _Reader(arrays or {}).call(tree, COPULAS)()


def is_table(source: object) -> bool:
    """Whether something is for `read_pairs`: a path, a frame, a Dataset or its own result."""
    return isinstance(source, os.PathLike) or any(
        hasattr(source, x) for x in ("columns", "data_vars")
    )


def copula(source: Any) -> Copula:
    """A copula from whatever describes one.

    Parameters
    ----------
    source
        A spec such as ``"clayton(theta=2)"``; a callable of (u, v); a matrix of values on a
        uniform grid, edges included, or of cell masses; data, as the result of `read_pairs`, a
        DataFrame or a `pathlib.Path`; or a copula, which is returned as it is.

    Examples
    --------
    >>> str(copula("Gumbel(tau=0.5)"))
    'gumbel(theta=2)'
    """
    if isinstance(source, Copula):
        return source
    if isinstance(source, str):
        return parse(source)
    if isinstance(source, type):
        raise InputError(f"{source.__name__} is a class; call it with its parameters.")
    if isinstance(source, Number | Named | None):
        raise InputError(
            f"this needs a copula such as clayton(theta=2), not {brief(source)}; give a spec, "
            "data, a matrix or a function of (u, v)."
        )
    if callable(source):
        return Formula(source)
    if is_table(source):
        from evolve.io.tables.pairs import Pairs
        from evolve.io.tables.reading import read_pairs

        pairs = source if isinstance(source, Pairs) else read_pairs(source)
        return Empirical(pairs.x, pairs.y, origin=pairs.provenance())
    matrix = as_matrix("a copula that is not a spec or a callable", source, 1)
    return Checkerboard(source) if holds_masses(matrix) else Checkerboard.from_values(source)
