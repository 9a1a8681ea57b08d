"""What `help` shows is enough to make the call. test_docs.py runs the examples."""

import doctest
import inspect
import re
from functools import cache

import pytest

import evolve
from evolve.copulas.contract import Law
from evolve.copulas.naming import Named

# What a subclass states is its contract with the package, and is not for users to call.
CONTRACTS = {
    evolve.Copula: {*dir(Law), *dir(Named)},
    evolve.Multivariate: {*evolve.Multivariate.__abstractmethods__, "grid_values", *dir(Named)},
    evolve.Joint: set(),
}
PUBLIC = {
    f"{prefix}{name}": getattr(module, name)
    for module, prefix in ((evolve, ""), (evolve.plots, "plots."), (evolve.gammas, "gammas."))
    for name in module.__all__
    if callable(getattr(module, name))
} | {
    f"{kind.__name__}.{name}": method
    for kind, contract in CONTRACTS.items()
    for name, method in inspect.getmembers(kind, callable)
    if name[0] != "_" and name not in contract
}
SECTION = re.compile(r"^(?:Parameters|Attributes)\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", re.S | re.M)
ENTRY = re.compile(r"^([*\w][*\w, \n]*?)(?: :.*)?\n +\S", re.M)  # names, and text beneath them


def parameters(value):
    """Those that a caller can name, and a function's `*args` and `**kwargs`."""
    is_class = inspect.isclass(value)
    return {
        name
        for name, p in inspect.signature(value.__init__ if is_class else value).parameters.items()
        if name != "self" and name[0] != "_"
        if not (is_class and p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    }


def described(value):
    entries = ENTRY.findall("\n".join(SECTION.findall(inspect.cleandoc(value.__doc__))))
    return set(re.findall(r"\w+", " ".join(entries)))


@cache
def with_examples(module):
    """The docstrings of a module in which doctest finds something to run."""
    return {
        test.docstring
        for test in doctest.DocTestFinder().find(module)
        if any(doctest.SKIP not in x.options for x in test.examples)
    }


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_described_and_there_is_an_example(name):
    value = PUBLIC[name]
    assert parameters(value) - described(value) == set()
    assert value.__doc__ in with_examples(inspect.getmodule(inspect.unwrap(value)))
