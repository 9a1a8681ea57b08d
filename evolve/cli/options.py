"""Arguments and flags that several commands share.

A flag that an experiment file may set has the default None, so that it overrides only if given.
"""

import inspect
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any

import typer

from evolve.experiments.outputs import WRITING
from evolve.io.tables.settings import READING, SERIES, split_columns
from evolve.setting import Setting

Command = Callable[..., Any]
Flags = Callable[[], Iterable[Setting]]
"""Lists some settings. It is called only for the command that runs, since it may import NumPy."""

_SHARED: dict[Command, tuple[Flags, ...]] = {}


def flag(name: str, metavar: str | None, text: str, *short: str) -> Any:
    """An option with no default shown but what its text says."""
    return typer.Option(name, *short, metavar=metavar, help=text, show_default=False)


def argument(metavar: str, text: str) -> Any:
    """A required argument."""
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def with_flags(*groups: Flags) -> Callable[[Command], Command]:
    """Give a command a flag for each setting of these groups, in its ``**`` parameter."""

    def add(command: Command) -> Command:
        _SHARED[command] = groups
        return command

    return add


def _parameter(setting: Setting) -> inspect.Parameter:
    name = f"{setting.flag}/--no-{setting.flag[2:]}" if setting.negatable else setting.flag
    option = flag(name, setting.metavar, setting.help, *setting.short)
    kind: Any = Annotated[setting.kind | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(
        setting.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
    )


def declared(command: Command, in_full: bool) -> Command:
    """The command with a signature from which Typer reads its flags; if not `in_full`, none."""
    parameters = []
    if in_full:
        own = inspect.signature(command).parameters.values()
        parameters = [parameter for parameter in own if parameter.kind != parameter.VAR_KEYWORD]
        parameters += [_parameter(each) for group in _SHARED.get(command, ()) for each in group()]

    def call(**arguments: Any) -> Any:
        return command(**arguments)

    call.__name__, call.__doc__ = command.__name__, command.__doc__
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(call)["__signature__"] = inspect.Signature(parameters)
    return call


def reading() -> Iterable[Setting]:
    """How a data file is read."""
    return READING.values()


def many() -> Iterable[Setting]:
    """The choice of many series, for a command that calls `Experiment.data`."""
    return SERIES.values()


def with_columns_apart(arguments: list[str]) -> list[str]:
    """The arguments with ``--columns A,B`` written as ``--columns A B``.

    A word is split only if no second name follows it, so that names may hold commas.
    """
    words = [w for x in arguments for w in (x.split("=", 1) if x.startswith("--columns=") else [x])]
    for at in reversed([i + 1 for i, word in enumerate(words[:-1]) if word == "--columns"]):
        following = "".join(words[at + 1 : at + 2])
        is_flag = re.fullmatch(r"--.*|-[a-z][^ ]*", following)
        is_file = "," in words[at] and os.path.isfile(following)  # noqa: PTH113  (never raises)
        if at + 1 == len(words) or is_flag or is_file:
            words[at : at + 1] = split_columns("--columns", words[at])
    return words


def with_pairs_apart(arguments: list[str]) -> list[str]:
    """The arguments with ``--loss W1,W2`` and ``--margins X,Y`` split, and a lone margin twice."""
    flags = ("--loss", "--margins")
    words = [w for x in arguments for w in (x.split("=", 1) if x.split("=")[0] in flags else [x])]
    for at in reversed([i + 1 for i, word in enumerate(words[:-1]) if word in flags]):
        parts = [part.strip() for part in re.split(r",(?![^(]*\))", words[at])]
        if len(parts) == 2:
            words[at : at + 1] = filter(None, parts)
        elif words[at - 1] == "--margins" and "".join(words[at + 1 : at + 2])[:1] in ("", "-"):
            words.insert(at, words[at])
    return words


def with_ranges_joined(arguments: list[str]) -> list[str]:
    """The arguments with ``--given-u LOW HIGH`` written as ``--given-u LOW,HIGH``."""
    words = list(arguments)
    for at in reversed(range(len(words) - 2)):
        if words[at] in ("--given-u", "--given-v") and re.fullmatch(
            r"[\d.][\d.e-]*", words[at + 2]
        ):
            words[at + 1 : at + 3] = [f"{words[at + 1].rstrip(',')},{words[at + 2]}"]
    return words


def solving(*chosen: str) -> Flags:
    """Some settings of a run, or all of them. "equation" stands for all that make its flow."""

    def listed() -> Iterable[Setting]:
        from evolve.trajectory import settings

        wanted = {*chosen, *(settings.EQUATION if "equation" in chosen else ())}
        known = settings.TIMES | settings.solving()
        return [each for name, each in known.items() if name in wanted or not chosen]

    return listed


def writing(*chosen: str) -> Flags:
    """Some of the outputs, or all of them."""
    return lambda: [WRITING[name] for name in chosen or WRITING]


def given(arguments: Mapping[str, Any], but: Collection[str] = ()) -> dict[str, Any]:
    """Those of a command's arguments, its `flags` among them, that are not None."""
    flat = {**arguments, **arguments["flags"]}
    return {key: x for key, x in flat.items() if x is not None and key not in (*but, "flags")}


Source = Annotated[
    list[str],
    argument("SOURCE", 'A spec such as "clayton(theta=2)", data files, a .toml or an archive.'),
]
Archive = Annotated[str, argument("ARCHIVE", "An archive, as -o writes one.")]
Data = Annotated[list[str], argument("DATA", "A file with two series, or two files with one each.")]

Overwrite = Annotated[
    bool | None, flag("--overwrite/--no-overwrite", None, WRITING["overwrite"].help)
]
Json = Annotated[bool | None, flag("--json", None, WRITING["json"].help)]
