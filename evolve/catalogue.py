"""Every name of the spec language, with its formula, its range and an example."""

import inspect
from typing import NamedTuple

from evolve.copulas.registry import FAMILIES, GAMMAS
from evolve.spec import COPULAS, signature

_EXAMPLES = {
    "formula": ("any function of u and v that is a copula", '"u*v/(u+v-u*v)"'),
    "archimedean": ("phi^[-1](phi(u) + phi(v))", '"(1-t)**2"'),
    "generalized_archimedean": (
        "phi^[-1](phi(min(u,v)) + psi(max(u,v)))",
        'phi="3*(1-t)", psi="1-t"',
    ),
    "extreme_value": ("(uv)^A(ln v / ln uv)", '"1-t*(1-t)/2"'),
    "sklar": ("H(F^-1(u), G^-1(v))", '"1/(1+exp(-x)+exp(-y))"'),
    "transform": ("gamma^-1(C(gamma(u), gamma(v)))", "frank(theta=5.7363), gamma=power(beta=3)"),
    "survival": ("the copula of (1-U, 1-V)", "clayton(theta=2)"),
    "rotate": ("anticlockwise; 90 gives (1-V, U)", "gumbel(theta=2), 90"),
    "reflect": ('the copula of (1-U, V) for "u", of (U, 1-V) for "v"', 'clayton(theta=2), "v"'),
    "transpose": ("the copula of (V, U)", "marshall_olkin(alpha=0.3, beta=0.7)"),
    "mixture": ("a weighted sum", "[comonotone(), countermonotone()], weights=[0.7, 0.3]"),
    "ordinal_sum": (
        "copulas in squares along the diagonal",
        "[frank(theta=-5), independence()], intervals=[[0, 0.5], [0.7, 1]]",
    ),
    "khoudraji": (
        "C1(u^(1-a), v^(1-b)) C2(u^a, v^b)",
        "independence(), gumbel(theta=4), a=0.4, b=0.95",
    ),
    "shuffle": ("strips of the diagonal, reordered", "[2, 3, 1], flips=[false, true, false]"),
    "checkerboard": ("a mass in each cell", "[[0.4, 0.1], [0.1, 0.4]]"),
    "grid": ("values on the nodes, interpolated", "[[0, 0, 0], [0, 0.1, 0.5], [0, 0.5, 1]]"),
    "empirical": ("the copula of paired observations", "[1, 2, 2, 4, 5], [2, 1, 3, 5, 3]"),
    "empirical_beta": (
        "the same, smoothed by the beta laws of their ranks",
        "[1, 2, 2, 4, 5], [2, 1, 3, 5, 3]",
    ),
    "evolved": ("the copula after a time t of the flow", "clayton(theta=2), t=0.01"),
    "power": ("x^(1/beta)", "beta=3"),
    "sine": ("sin(pi x / 2)", ""),
    "arctan": ("(4 / pi) arctan x", ""),
    "rational": ("(beta1 + beta2) x / (beta1 x + beta2)", "beta1=1, beta2=0.5"),
    "integral": ("the normalised integral of a decreasing f", '"exp(-2*t)"'),
    "compose": ("outer(inner(x))", "sine(), power(beta=2)"),
    "dual": ("1 - gamma^-1(1 - x)", "arctan()"),
    "gamma": ("any formula in x", '"x*(3-x)/2"'),
}


class Entry(NamedTuple):
    """One line of the catalogue. `kind` is "family", "construction" or "gamma"."""

    kind: str
    name: str
    formula: str
    range: str
    example: str


def _families() -> list[Entry]:
    # A class that holds many comes after those that hold one.
    variants = [variant for family in FAMILIES.values() for variant in family.variants()]
    return [
        Entry(
            "family",
            variant.call or signature(variant.name),
            variant.formula,
            ", ".join(allowed.describe(key) for key, allowed in variant.ranges.items()),
            str(variant.build(**variant.example)),
        )
        for variant in sorted(variants, key=lambda variant: variant.group)
    ]


def entries() -> list[Entry]:
    """The families, then the constructions, then the gammas of `transform`."""
    others = {name: "construction" for name in COPULAS if name not in FAMILIES}
    return _families() + [
        Entry(kind, signature(name), _EXAMPLES[name][0], "", f"{name}({_EXAMPLES[name][1]})")
        for name, kind in (others | dict.fromkeys(GAMMAS, "gamma")).items()
    ]


def description(name: str) -> str:
    """What a name is, from the head of its docstring."""
    return (inspect.getdoc((COPULAS | GAMMAS)[name]) or "").partition("\n\n")[0]
