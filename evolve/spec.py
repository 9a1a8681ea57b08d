"""The spec language, which names a copula in one line. It is parsed as data, never run."""

import ast
import inspect
import os
import re
import warnings
from collections import ChainMap
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.formula import Formula
from evolve.copulas.data.checkerboard import Checkerboard, as_matrix, holds_masses
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.multivariate.base import Multivariate
from evolve.copulas.multivariate.empirical import MultivariateEmpirical
from evolve.copulas.multivariate.registry import MULTIVARIATE, of_any_dim
from evolve.copulas.naming import Named, in_short
from evolve.copulas.registry import CONSTRUCTIONS, FAMILIES, GAMMAS
from evolve.errors import DataError, EvolveWarning, InputError, NotACopulaError, unknown
from evolve.formulas import syntax
from evolve.formulas.compiler import CONSTANTS, FUNCTIONS, compile_formula
from evolve.numerics.arrays import Array, as_array, brief
from evolve.solvers.spectral.evolved import Evolved

_REGISTRIES: tuple[dict[str, Any], ...] = ({Evolved.name: Evolved}, CONSTRUCTIONS, FAMILIES)
COPULAS: ChainMap[str, Callable[..., Any]] = ChainMap(*_REGISTRIES)  # a view, not a copy
_TALL = 8  # two columns of more rows than this are probably data
_PLAIN = 1e300  # a smaller literal needs no checking
_WORDS = {"true": True, "false": False, "inf": np.inf}
_ELSEWHERE = {"normal": "gaussian", "t": "student", "product": "independence"}


def parameters(name: str) -> list[str]:
    """The parameters that a name takes by position."""
    taken = inspect.signature(_target(name)).parameters.values()
    return [p.name for p in taken if p.kind is p.POSITIONAL_OR_KEYWORD and p.name != "self"]


def signature(name: str) -> str:
    """How a name is called, as in "student(rho, df)"."""
    return f"{name}({', '.join(parameters(name))})"


def _target(name: str) -> Callable[..., Any]:
    build = (COPULAS | GAMMAS)[name]
    return build.__init__ if isinstance(build, type) else build  # type: ignore[misc]


def _asks_for_many(name: str, arguments: list[ast.expr], keywords: list[ast.keyword]) -> bool:
    """Whether a call gives a dim, a matrix of correlations, or one table of data."""
    given = {(keyword.arg or "").lower(): keyword.value for keyword in keywords}
    if name == "empirical":
        return len(arguments) + ("data" in given) == 1 and "y" not in given
    rho = given.get("rho", arguments[0] if arguments else None)
    stored = isinstance(rho, ast.Name) and rho.id.startswith("data_")
    matrix = name in ("gaussian", "student") and (stored or isinstance(rho, ast.List | ast.Tuple))
    return matrix or "dim" in given


class _Quoted(str):
    """Text inside a spec. It never names a file: a spec from elsewhere must not read the disk."""

    __slots__ = ()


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
        if _asks_for_many(name, arguments, keywords):
            kwargs = self.by_name(name, args, kwargs)
            return lambda: of_any_dim(name, **{k: v() for k, v in kwargs.items()})
        self.bind(name, len(args), set(kwargs))
        return lambda: known[name](*(a() for a in args), **{k: v() for k, v in kwargs.items()})

    def by_name(self, name: str, args: list[Any], kwargs: dict[str, Any]) -> dict[str, Any]:
        """The arguments of a copula of many variables."""
        if name not in MULTIVARIATE:
            raise InputError(
                f"{name} has two variables and takes no dim; those that take it are "
                f"{', '.join(key for key in MULTIVARIATE if key != 'empirical')}."
            )
        parameters = inspect.signature(MULTIVARIATE[name]).parameters
        shape = inspect.Signature([p for key, p in parameters.items() if key != "origin"])
        try:
            return shape.bind(*args, **kwargs).arguments
        except TypeError as error:
            raise InputError(f"{name}: {error}; it takes {', '.join(shape.parameters)}.") from None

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
            case ast.Constant(str() as text):
                constant = _Quoted(text)
            case ast.Constant(bool() as constant):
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


def parse(text: str, arrays: Mapping[str, Array] | None = None) -> Any:
    """The copula that a spec names. An archive's spec may be longer, and refer to its `arrays`."""
    if not text.strip():
        raise InputError("the spec is empty; name a copula, such as clayton(theta=2).")
    limit = syntax.MAX_LENGTH * (1 if arrays is None else 100)
    tree = syntax.parse(text.replace("^", "**"), "spec", limit)
    return _Reader(arrays or {}).call(tree, COPULAS)()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # a spec may be too long for a name, or hold a NUL
        return False


def names_a_file(source: str, folder: Path = Path()) -> bool:
    """Whether a source is meant as a path, even if nothing is there, rather than as a spec."""
    if isinstance(source, _Quoted) or source.strip().lower() in COPULAS:
        return False
    has_suffix = re.search(r"\.[A-Za-z]\w{0,6}$", source) and not re.match(
        r"\s*\w+\(.*\)\.", source
    )
    has_folder = re.search(r"[/\\]", source) and not re.search(r"[(*]", source)
    return bool(has_suffix or has_folder) or _is_file(folder / source)


def is_table(source: object) -> bool:
    """Whether something is for `read_pairs`: a path, a frame, a Dataset or its own result."""
    if isinstance(source, str):
        return names_a_file(source)
    return isinstance(source, os.PathLike) or any(
        hasattr(source, x) for x in ("columns", "data_vars")
    )


def copula(source: Any) -> Any:
    """A copula from whatever describes one: a `Copula`, or past two variables a `Multivariate`.

    Parameters
    ----------
    source
        A spec such as ``"clayton(theta=2)"`` or ``"clayton(theta=2, dim=3)"``; a callable of
        (u, v); a matrix of values on a uniform grid, edges included, or of cell masses; data, as
        the result of `read_pairs` or `read_series`, a DataFrame, the path of a file with two
        columns of numbers, or an array of three or more columns and more rows than that; or a
        copula, which is returned as it is.

    Examples
    --------
    >>> str(copula("Gumbel(tau=0.5)"))
    'gumbel(theta=2)'
    """
    if isinstance(source, Copula | Multivariate):
        return source
    if isinstance(source, str):
        return _of_two(Path(source)) if names_a_file(source) else parse(source)
    if is_series(source):
        return _of_series(source)
    if is_table(source) and not isinstance(source, os.PathLike):
        return _of_frame(source)
    return MultivariateEmpirical(source) if _is_sample(source) else _of_two(source)


def bivariate(source: Any) -> Copula:
    """`copula`, for what works with two variables only. An array is never taken for data."""
    named = isinstance(source, Copula | Multivariate | str) or is_series(source)
    found: Copula | Multivariate = copula(source) if named else _of_two(source)
    if isinstance(found, Multivariate):
        raise InputError(
            f"this takes a copula of two variables, and {in_short(found)} has {found.dim}. "
            "Choose two of them: c.pair(0, 1) in Python, or a spec with no dim and no matrix."
        )
    return found


def is_series(source: object) -> bool:
    """Whether this came from `read_series`, without loading the readers to find out."""
    return hasattr(type(source), "complete") and hasattr(source, "costs")


def _of_series(series: Any) -> Copula | Multivariate:
    """On the rows that all the series have."""
    if len(series.names) == 2:
        return _of_two(series.pair(0, 1))
    joint = series.complete()
    if joint.costs and joint is not series:
        message = f"only the {len(joint):,} rows that all the series have are used. "
        warnings.warn(message + joint.summary().splitlines()[-1], EvolveWarning, stacklevel=3)
    return MultivariateEmpirical(joint.values, names=joint.names, origin=joint.provenance())


def _of_frame(frame: Any) -> Copula | Multivariate:
    """Of the two columns that `read_pairs` finds, or else of all the series."""
    try:
        return _of_two(frame)
    except DataError:
        from evolve.io.tables.reading import read_series

        series = None
        with suppress(InputError):
            series = read_series(frame)
        if series is None or len(series.names) < 3:
            raise
    return _of_series(series)


def _is_sample(source: Any) -> bool:
    """Whether this is a tall array that does not even roughly hold masses or values on a grid."""
    if callable(source) or not hasattr(source, "__len__"):
        return False
    table = as_array("a copula that is not a spec or a callable", source)
    if table.ndim != 2 or not 2 < table.shape[1] < len(table):
        return False
    size = np.abs(np.nan_to_num(table))
    masses = 0.5 < size.sum() < 2 and np.nansum(table) > 0.75 * size.sum()
    values = size.max() < 2 and max(size[0].max(), size[:, 0].max()) < 0.01 * size[-1, -1]
    return not (masses or values)


def _of_two(source: Any) -> Copula:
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
    tall = len(matrix) > _TALL and matrix.shape[1] == 2
    if tall and matrix[:, 0].any() and not np.isclose(matrix.sum(), 1):  # neither values nor masses
        raise NotACopulaError(
            f"an array of shape {matrix.shape} is not a copula: as cell masses it sums to "
            f"{matrix.sum():.6g}. If its rows are observations, give evolve.Empirical(*array.T)."
        )
    return Checkerboard(source) if holds_masses(matrix) else Checkerboard.from_values(source)
