"""Opening whatever a command is given: a spec, data files, an experiment file or an archive.

A command that works on a result calls `trajectory`, and one that works on observations calls
`data`. One that works on a start calls `Experiment.of`, which takes all four.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from evolve.cli.output import on_terminal
from evolve.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from evolve.experiments.file import Experiment

_NOT_ARCHIVES = (
    *(".toml", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".xlsb", ".xlsm", ".ods"),
    *(".parquet", ".feather", ".arrow", ".dta", ".zip", ".gz", ".bz2", ".xz"),
)


def archive(source: str | Sequence[str], flags: Mapping[str, Any]) -> str | None:
    """The path, if a command that works on results should open the source as an archive.

    It does so with any file that is not named as data or as an experiment, unless a flag says
    how to read data. An archive that is missing or damaged is then reported as one.
    """
    from evolve.io.files import is_archive
    from evolve.io.tables.settings import READING, SERIES
    from evolve.spec import names_a_file

    name, *others = [source] if isinstance(source, str) else source
    if others or not names_a_file(name):
        return None
    given = [key for key, value in flags.items() if value is not None]
    is_data = name.lower().endswith(_NOT_ARCHIVES) or (READING | SERIES).keys() & given
    if is_data and not is_archive(name):
        return None
    if given:
        raise InputError(
            f"--{given[0].replace('_', '-')} does not apply to an archive, which is solved "
            "already; leave it out, or give it to `evolve run` with the archive to solve that anew."
        )
    return name


def trajectory(source: str | Sequence[str], surfaces: bool = True, **flags: Any) -> "xr.Dataset":
    """The result that a source stands for, to be used in a `with` block.

    An archive is loaded, and takes no flags. Anything else is solved in memory as the `flags` that
    are not None say, and with no `surfaces` unless they are wanted. An experiment file may be a
    sweep; the outputs that it names are not written.
    """
    import evolve
    from evolve.driver.solve import execute
    from evolve.experiments.file import Experiment

    if path := archive(source, flags):
        return evolve.load(path)
    experiment = Experiment.of(source, **flags)
    if experiment.sweep:
        from evolve.experiments.sweeps.sweep import conduct

        if not surfaces:
            experiment.settings["surfaces"] = False
        return conduct(experiment, None, False, None, None, progress=on_terminal())
    return execute(*experiment.prepared(surfaces)[:2], None, False, on_terminal())


def _time_of_decay(source: str, flags: Mapping[str, Any]) -> float | None:
    """One over the slowest rate, of a source that is to be solved and does not say for how long."""
    from evolve.experiments.file import Experiment
    from evolve.flows.flow import as_diffusivities
    from evolve.flows.registry import make_flow

    if archive(source, flags):
        return None
    experiment = Experiment.of(source, **flags)
    if experiment.sweep or experiment.settings.keys() & {"until", "times", "maturity"}:
        return None
    equation = experiment.equation()
    speeds = sorted(as_diffusivities(equation.get("diffusivity", 1.0)))  # of a slowest pair
    rate = make_flow(equation.get("flow", "heat")).gap * sum(speeds[:2]) + equation.get("pull", 0.0)
    return 1 / rate if rate > 0 else None


def trajectories(
    stack: ExitStack,
    sources: Sequence[str],
    flags: dict[str, Any],
    surfaces: bool,
    until: Callable[[float], float] | None = None,
) -> list["xr.Dataset"]:
    """The `trajectory` of each source. The flags are for those that are still to be solved.

    `until` turns the slowest time of decay into the length of a run that states none.
    """
    stored, opened = [bool(archive(source, {})) for source in sources], []
    for source, solved in zip(sources, stored, strict=True):
        own = {} if solved and not all(stored) else flags
        if until and (time := _time_of_decay(source, own)):
            own = own | {"until": until(time)}
        opened.append(stack.enter_context(trajectory(source, surfaces, **own)))
    return opened


def data(source: str | Sequence[str], **flags: Any) -> "Experiment":
    """An experiment whose `pairs` are a source's observations, and whose settings are the flags.

    Of an experiment file or an archive only the data count, since the rest describes a run.
    """
    from dataclasses import replace

    from evolve.experiments.file import Experiment
    from evolve.io.tables.settings import READING, SERIES
    from evolve.numerics.arrays import brief

    named = Experiment.of(source)
    if named.stored and named.stored.file:
        raise InputError(
            f"{named.get('source')} holds a run of many series; give their file, "
            f"{named.stored.file}, with --series or --columns."
        )
    if not named.files() or (named.stored and named.stored.pairs is None):
        raise InputError(
            f"{brief(named.get('source'))} is not a data file; name one, or draw one from it with "
            "`evolve sample`."
        )
    given = {key: value for key, value in flags.items() if value is not None}
    keys = {"source", *SERIES, *READING}
    if given.keys() & {"series", "columns"}:  # one way to choose the columns replaces the other
        keys -= {"series", "columns"}
    kept = {key: x for key, x in named.settings.items() if key in keys}
    return replace(named, settings=kept | given, sweep={})


def written(source: str) -> str:
    """The path of an archive, which an experiment file may stand for if it names one."""
    from evolve.experiments.file import Experiment

    if not source.lower().endswith(".toml"):
        return source
    if not (output := Experiment.of(source).get("output")):
        raise InputError(f"{source} names no output; give the archive that -o wrote.")
    return output
