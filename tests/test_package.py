"""The shape of the package, and the names that programs rely on."""

import inspect
import re

from typer.main import get_command

import evolve
from evolve.cli.commands import application


def test_every_public_name_loads_and_is_documented():
    found = {name: getattr(evolve, name) for name in evolve.__all__}
    assert [name for name, value in found.items() if not value.__doc__] == []


def interface():
    """Each public name and method with its parameters, and each command with its flags."""

    def parameters(function):
        return [name for name in inspect.signature(function).parameters if name != "self"]

    def inherited(kind):
        bases = {evolve.Copula, evolve.Multivariate} & set(kind.__mro__[1:])
        return {member for base in bases for member in dir(base)}

    found = {}
    for module, prefix in ((evolve, ""), (evolve.plots, "plots."), (evolve.gammas, "gammas.")):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) and not issubclass(value, BaseException):
                found[prefix + name] = parameters(value.__init__)
                for member, function in inspect.getmembers(value, callable):
                    if member[0] != "_" and member not in inherited(value):
                        found[f"{prefix}{name}.{member}"] = parameters(function)
            else:
                found[prefix + name] = parameters(value) if inspect.isfunction(value) else []
    for name, command in get_command(application()).commands.items():
        flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        found[f"evolve {name}"] = [flag for flag in flags if flag.startswith("-")]
    return found


def test_nothing_that_was_released_has_gone(root):
    """Add what is new to interface.txt. Never take anything from it."""
    now = interface()
    for line in (root / "tests/data/interface.txt").read_text().splitlines():
        name, _, words = line.partition(":")
        in_order = sorted if name.startswith("evolve ") else list  # flags have no order
        kept = [word for word in now[name] if word in words.split()]
        assert in_order(kept) == in_order(words.split()), name


def test_every_public_name_is_recorded(root):
    lines = (root / "tests/data/interface.txt").read_text().splitlines()
    recorded = {line.partition(":")[0] for line in lines}
    assert {*evolve.__all__, *(f"plots.{name}" for name in evolve.plots.__all__)} <= recorded


def test_the_reference_gives_the_true_parameters(root):
    calls = re.findall(r"`((?:gammas\.)?\w+)\(([\w, *]*)\)`", (root / "docs/api.md").read_text())
    now = interface()
    shown = {name: re.findall(r"\w+", listed) for name, listed in calls if name in now}
    assert len(shown) > 50
    assert shown == {name: now[name] for name in shown}
