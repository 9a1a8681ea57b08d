"""The formula language: arithmetic on named variables, compiled to calls of NumPy."""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from evolve.errors import InputError
from evolve.formulas.jets import UNARY
from evolve.formulas.syntax import parse
from evolve.numerics.arrays import brief, quiet

CONSTANTS = {"pi": np.pi, "e": np.e}
_ALIASES = {"abs": "absolute", "ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


def _least(*values: Any) -> Any:
    return reduce(np.minimum, values)


def _greatest(*values: Any) -> Any:
    return reduce(np.maximum, values)


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(condition != 0, yes, no)


def _all(*conditions: Any) -> Any:
    return reduce(np.logical_and, [condition != 0 for condition in conditions])


def _any(*conditions: Any) -> Any:
    return reduce(np.logical_or, [condition != 0 for condition in conditions])


# A function, and its number of arguments; None for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in UNARY},
    **{alias: (getattr(np, name), 1) for alias, name in _ALIASES.items()},
    **dict.fromkeys(("min", "minimum"), (_least, None)),
    **dict.fromkeys(("max", "maximum"), (_greatest, None)),
    "power": (np.power, 2),
    "hypot": (np.hypot, 2),
    "where": (_where, 3),
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.And: _all,
    ast.BitAnd: _all,
    ast.Or: _any,
    ast.BitOr: _any,
}

Term: TypeAlias = Callable[[Sequence[Any]], Any] | np.generic
"""A function of the variables' values, or a constant."""


def _as_number(condition: Any) -> Any:
    return 1.0 * condition


class _Compiler:
    def __init__(self, text: str, variables: dict[str, int]) -> None:
        self.text, self.variables = text, variables

    def refuse(self, cause: str) -> InputError:
        return InputError(f"in the formula {brief(self.text)}: {cause}.")

    def call(self, node: ast.expr, function: Callable[..., Any], terms: list[Term]) -> Term:
        if any(callable(term) for term in terms):
            return lambda values: function(*[t(values) if callable(t) else t for t in terms])
        return self.constant(node, function(*terms))

    def constant(self, node: ast.expr, value: Any) -> np.generic:
        if abs(value) <= np.finfo(float).max.item():
            return np.float64(value)
        raise self.refuse(f"{brief(ast.unparse(node))} is not a finite number")

    def condition(self, node: ast.expr) -> Term | None:
        match node:
            case ast.Compare(left, operators, others) if all(
                type(operator) in _COMPARISONS for operator in operators
            ):
                sides = [self.term(side) for side in (left, *others)]
                tests = [
                    self.call(node, _COMPARISONS[type(operator)], sides[i : i + 2])
                    for i, operator in enumerate(operators)
                ]
                return self.call(node, _all, tests)
            case ast.BoolOp(operator, parts):
                return self.call(node, _LOGIC[type(operator)], [self.term(p) for p in parts])
            case ast.BinOp(left, operator, right) if type(operator) in _LOGIC:
                return self.call(node, _LOGIC[type(operator)], [self.term(left), self.term(right)])
        return None

    def uncancelled(self, node: ast.expr) -> Term | None:
        """log(1 + x) and exp(x) - 1, as books print them, by the functions that keep digits."""
        match node:
            case ast.Call(ast.Name("log" | "ln"), [ast.BinOp(ast.Constant(1), ast.Sub(), x)], []):
                return self.call(node, lambda y: np.log1p(-y), [self.term(x)])
            case ast.Call(
                ast.Name("log" | "ln"),
                [
                    ast.BinOp(ast.Constant(1), ast.Add(), x)
                    | ast.BinOp(x, ast.Add(), ast.Constant(1))
                ],
                [],
            ):
                return self.call(node, np.log1p, [self.term(x)])
            case ast.BinOp(ast.Call(ast.Name("exp"), [x], []), ast.Sub(), ast.Constant(1)):
                return self.call(node, np.expm1, [self.term(x)])
            case ast.BinOp(ast.Constant(1), ast.Sub(), ast.Call(ast.Name("exp"), [x], [])):
                return self.call(node, lambda y: -np.expm1(y), [self.term(x)])
        return None

    def term(self, node: ast.expr) -> Term:
        if (precise := self.uncancelled(node)) is not None:
            return precise
        match node:
            case ast.Constant(value) if type(value) in (int, float):
                return self.constant(node, value)
            case ast.Name(name) if name in self.variables:
                place = self.variables[name]
                return lambda values: values[place]
            case ast.Name(name) if name in CONSTANTS:
                return np.float64(CONSTANTS[name])
            case ast.Name(name):
                known = ", ".join([*self.variables, *CONSTANTS])
                raise self.refuse(f"unknown name {brief(name)}; use {known} and numbers")
            case ast.UnaryOp(sign, operand) if type(sign) in _ARITHMETIC:
                return self.call(node, _ARITHMETIC[type(sign)], [self.term(operand)])
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                terms = [self.term(left), self.term(right)]
                return self.call(node, _ARITHMETIC[type(operator)], terms)
            case ast.Call(ast.Name(name), arguments, []):
                if name not in FUNCTIONS:
                    raise self.refuse(
                        f"unknown function {brief(name)}; use min, max, abs, where or an "
                        "elementary function under NumPy's name, such as exp, log1p or arctan"
                    )
                function, count = FUNCTIONS[name]
                if len(arguments) != count if count else len(arguments) < 2:
                    raise self.refuse(f"{name} takes {count or 'two or more'} argument(s)")
                return self.call(node, function, [self.term(argument) for argument in arguments])
        condition = self.condition(node)
        if condition is None:
            raise self.refuse(
                f"{brief(ast.unparse(node))} is not allowed; use numbers, + - * / **, "
                "comparisons and plain function names"
            )
        return self.call(node, _as_number, [condition])


@quiet
def compile_formula(text: str, variables: dict[str, int]) -> Callable[..., Any]:
    """A function for `text`; `variables` maps each name to the place of its argument."""
    term = _Compiler(text, variables).term(parse(text.replace("^", "**"), "formula"))
    return lambda *values: term(values) if callable(term) else term
