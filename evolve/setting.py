"""A setting, declared once for Python, the flags, experiment files, sweeps and archives."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from evolve.errors import InputError

NUMBER = (int, float)


@dataclass(frozen=True)
class Setting:
    """One keyword of Python, which is also a long flag and a key of experiment files.

    Attributes
    ----------
    name
        The keyword. The flag has hyphens in place of its underscores.
    kind
        What the flag takes: `bool`, `int`, `float`, `str`, `list[str]` for a flag that may be
        repeated, or `tuple[str, str]` for two words.
    metavar, help
        What the command's help shows.
    default
        The value where none is given.
    in_file
        The types that an experiment file may give, where `kind` does not tell them.
    from_text
        Takes the name and what a flag or a file gives, and returns what Python is given.
    check
        Validates what Python is given, and returns it in one standard form.
    stored
        Takes that form and a dict for large arrays, and returns what an archive's JSON holds.
    loaded
        The inverse of `stored`.
    short
        Other spellings of the flag.
    negatable
        Whether a `bool` has a flag with ``--no-`` too.
    sweepable
        Whether a sweep may vary it.
    """

    name: str
    kind: Any
    metavar: str | None
    help: str
    default: Any = None
    in_file: tuple[type, ...] = ()
    from_text: Callable[[str, Any], Any] = lambda _, given: given
    check: Callable[[Any], Any] = lambda given: given
    stored: Callable[[Any, dict[str, Any]], Any] = lambda value, _: value
    loaded: Callable[[Any, Mapping[str, Any]], Any] = lambda value, _: value
    short: tuple[str, ...] = ()
    negatable: bool = False
    sweepable: bool = False

    @property
    def flag(self) -> str:
        """The long flag."""
        return "--" + self.name.replace("_", "-")

    @property
    def file_types(self) -> tuple[type, ...]:
        """The types that its value may have in an experiment file."""
        return self.in_file or (NUMBER if self.kind is float else (self.kind,))


def table(*settings: Setting) -> dict[str, Setting]:
    """Settings by name, in the order of the help."""
    return {setting.name: setting for setting in settings}


def from_text(settings: Mapping[str, Setting], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for those of these settings that flags or a file give."""
    return {
        name: each.from_text(name, given[name]) for name, each in settings.items() if name in given
    }


def numbers(name: str, given: Any) -> Any:
    """A list of numbers from text such as "0,0.01,0.1"; anything else as it is."""
    if not isinstance(given, str):
        return given
    try:
        return [float(part) for part in re.split(r"\s*,\s*|\s+", given.strip("[]() ,"))]
    except ValueError:
        raise InputError(
            f"{name} must be numbers with commas between, such as 0.01,0.1, not {given!r:.60}."
        ) from None


def one_or_more(name: str, given: Any) -> Any:
    """As `numbers`, but a lone number is not in a list."""
    found = numbers(name, given)
    return found[0] if isinstance(found, list) and len(found) == 1 else found


def names(_: str, given: Any) -> Any:
    """A list of names from text with commas between, or from a list of such texts."""
    if not isinstance(given, str | list):
        return given
    texts = [given] if isinstance(given, str) else given
    return [part for text in texts for part in str(text).split(",")]
