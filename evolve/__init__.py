"""Evolve a bivariate copula under the heat equation.

>>> import evolve
>>> run = evolve.solve("clayton(theta=2)", [0, 0.01, 0.1])
>>> run.tau.values.round(4)
array([0.5   , 0.3765, 0.0608])

The public names are listed once, in `__init__.pyi`, where type checkers see them too. Each is
imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module as _import_module


def _public_names() -> dict[str, str]:
    with open(__file__ + "i", encoding="utf-8") as stub:  # noqa: PTH123 (pathlib is slow to import)
        words = stub.read().replace("(", " ").split()
    return {
        words[i + 3]: words[i + 1]
        for i in range(len(words))
        if words[i : i + 3 : 2] == ["from", "import"]
    }


_MODULES = _public_names()
__all__ = sorted(_MODULES)
_COMMANDS = {"run": "solve", "rates": "decay", "plot": "plots.figure"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        hint = f"; that command is evolve.{_COMMANDS[name]} here" if name in _COMMANDS else ""
        raise AttributeError(f"module 'evolve' has no attribute {name!r}{hint}")
    members = vars(_import_module(_MODULES[name]))
    found = members[name] if name in members else _import_module(f"{_MODULES[name]}.{name}")
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return __all__
