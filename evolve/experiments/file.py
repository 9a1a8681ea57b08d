"""An experiment: a source and settings, from a TOML file, from flags, or from both."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evolve import spec
from evolve.analysis.forecasting.clock import calibrated
from evolve.copulas.base import Copula
from evolve.copulas.margins import is_data
from evolve.driver.plan import Plan, output_times
from evolve.errors import InputError, unknown
from evolve.experiments.outputs import WRITING
from evolve.experiments.toml import BACKSLASH, read_toml
from evolve.io.files import PathLike, as_path, is_archive
from evolve.io.tables.settings import READING, SERIES
from evolve.numerics.arrays import brief
from evolve.setting import Setting, from_text, table
from evolve.solvers.registry import SOLVERS
from evolve.spec import names_a_file
from evolve.trajectory.settings import EQUATION, TIMES, solver_options, solving

if TYPE_CHECKING:
    from evolve.experiments.stored import Stored

_OWN = table(
    Setting(
        "source", str, None, "A spec, a data file, or a list of two files.", in_file=(str, list)
    ),
    Setting("no_surfaces", bool, None, "As the flag."),
    Setting("workers", int, "N", "Cores of this machine to use (all)."),
)
"""The keys of an experiment file that are no setting of a run, of its data or of its outputs."""

_WORDS = {
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    bool: "true or false",
    date: "a date",
}


def file_keys() -> dict[str, Setting]:
    """The keys of an experiment file, which are the long flags."""
    return _OWN | TIMES | solving() | SERIES | READING | WRITING


def _typed(found: dict[str, Any], where: str) -> dict[str, Any]:
    """The settings under their Python names, each known and of the right type."""
    settings: dict[str, Any] = {}
    keys = file_keys()
    for given, value in found.items():
        key = given.strip().lower().replace("-", "_")
        if key == "scheduler":  # a file from elsewhere must not choose where data are sent
            raise InputError(f"{where} may not name a scheduler; give it with --scheduler.")
        if key not in keys:
            raise unknown(f"key in {where}:", given, [name.replace("_", "-") for name in keys])
        kinds = keys[key].file_types
        value = list(value) if isinstance(value, tuple) else value
        if not isinstance(value, kinds) or (isinstance(value, bool) and bool not in kinds):
            wanted = " or ".join(_WORDS[k] for k in kinds if not (k is int and float in kinds))
            unquote = "; write it without quotes" * (isinstance(value, str) and list not in kinds)
            raise InputError(f"{given} in {where} must be {wanted}, not {brief(value)}{unquote}.")
        text = " ".join(map(str, value)) if isinstance(value, list) else str(value)
        is_path = key in ("output", "plot") or (key == "source" and names_a_file(text))
        if is_path and re.search(r"[\0-\x1f]", text):
            raise InputError(f"{given} in {where} reads as {brief(value)}. {BACKSLASH}")
        key, value = ("surfaces", not value) if key == "no_surfaces" else (key, value)
        if key in settings:
            raise InputError(f"{given} is set twice in {where}; keep one.")
        settings[key] = value
    return settings


def _source(given: PathLike | Sequence[PathLike]) -> str | list[str]:
    """One source as text, and several, which must be data files, as a list."""
    names = [str(each) for each in (given if isinstance(given, list | tuple) else [given])]
    if not names or (len(names) > 1 and any(name.lower().endswith(".toml") for name in names)):
        raise InputError(f"give one source, or two data files, not {brief(names)}.")
    return names if len(names) > 1 else names[0]


def for_solver(settings: dict[str, Any], name: object) -> dict[str, Any]:
    """The settings without the options that only other solvers have, if `name` names one."""
    solver = SOLVERS.get(str(name).lower())
    others = solver_options().keys() - solver.options() if solver else ()
    return {key: value for key, value in settings.items() if key not in others}


def _overridden(settings: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    if flags.keys() & {"series", "columns"}:  # one way to choose the columns replaces the other
        settings = {key: x for key, x in settings.items() if key not in ("series", "columns")}
    if "diffusivity" in flags:  # the unit of time goes with it
        settings = {key: value for key, value in settings.items() if key != "unit"}
    if flags.keys() & TIMES.keys():  # one way to give the times replaces the other
        replaced = TIMES if "times" in flags else ("times",)
        settings = {key: value for key, value in settings.items() if key not in replaced}
    return for_solver(settings, flags.get("solver")) | flags


def _stored(path: Path) -> "Stored":
    from evolve.experiments.stored import Stored  # h5py is slow to import

    return Stored.of(path)


@dataclass(frozen=True)
class Experiment:
    """What to run and where to put it.

    Input paths are relative to `folder`, and output paths to the working directory. `sweep` holds
    the lists of the file's [sweep] table, and `stored` what an archive offers as a source.
    """

    settings: dict[str, Any]
    folder: Path = Path()
    sweep: dict[str, Any] = field(default_factory=dict)
    stored: "Stored | None" = None

    @classmethod
    def of(cls, source: PathLike | Sequence[PathLike], **flags: Any) -> "Experiment":
        """From a spec, data, an experiment file or an archive. Flags override it, unless None."""
        flags = {key: value for key, value in flags.items() if value is not None}
        source = _source(source)
        if isinstance(source, str) and names_a_file(source) and is_archive(source):
            stored = _stored(as_path(source))
            settings = _overridden(stored.settings | {"source": source}, flags)
            if flags.keys() & {"steps", "spacing"} and "times" in stored.settings:
                settings.setdefault("until", float(stored.settings["times"][-1]))
            return cls(settings, stored=stored)
        if isinstance(source, list) or not source.lower().endswith(".toml"):
            return cls({"source": source} | flags)
        path = as_path(source)
        found = read_toml(path)
        sweep = found.pop(next((key for key in found if key.lower() == "sweep"), "sweep"), {})
        settings = _typed(found, str(path))
        if "source" not in settings:
            raise InputError(
                f'{path} has no source; add a line such as source = "clayton(theta=2)".'
            )
        settings["source"] = _source(settings["source"])
        if not isinstance(sweep, dict):
            raise InputError(f"sweep in {path} must be a table of lists, under the line [sweep].")
        return cls(_overridden(settings, flags), path.parent, sweep)

    def get(self, key: str, default: Any = None) -> Any:
        """One setting."""
        return self.settings.get(key, default)

    @property
    def sources(self) -> list[str]:
        """The spec, or the name of each data file."""
        source = self.settings["source"]
        return [source] if isinstance(source, str) else list(source)

    def files(self) -> list[Path]:
        """The data files; none where the source is a spec."""
        others = [name for name in self.sources if not names_a_file(name, self.folder)]
        if others and len(self.sources) > 1:
            raise InputError(
                f"{brief(others[0])} is not a data file. Give one source or two data files, and "
                "put quotes around a spec or a name that has blanks."
            )
        return [] if others else [self.folder / as_path(name) for name in self.sources]

    def require_apart_from(self, output: PathLike) -> None:
        """Refuse to write over one of the data files."""
        if as_path(output).resolve() in map(Path.resolve, self.files()):
            raise InputError(f"{output} is the source; choose another name.")

    def _read(self, files: list[Path]) -> Any:
        from evolve.io.tables.reading import read_pairs, read_series

        for file in filter(is_archive, files):
            raise InputError(f"{file.name} is an archive; here only a data file will do.")
        options = from_text(SERIES | READING, self.settings)
        if options.keys() >= {"series", "columns"}:
            raise InputError("give either --columns for one pair or --series for many, not both.")
        return (read_series if "series" in options else read_pairs)(files, **options)

    def pairs(self) -> Any:
        """The data, for what takes two variables only."""
        if "series" in self.settings:
            raise InputError("this takes two variables; give --columns in place of --series.")
        return self.data()

    def data(self) -> Any:
        """A `Series` if `series` is set, or else `Pairs`; None where the source is a spec."""
        source, options = self.settings["source"], from_text(SERIES | READING, self.settings)
        if (files := self.files()) and not self.stored:
            return self._read(files)
        used = [key for key, value in options.items() if value]
        if used and not names_a_file(str(self.get("target", "")), self.folder):
            flag = used[0].replace("_", "-")
            raise InputError(
                f"--{flag} is for a data file, and {brief(source)} is none; leave it out."
            )
        return self.stored.pairs if self.stored else None

    def _start(self, read: Callable[[], Any], make: Callable[[Any], Any]) -> tuple[Any, Any]:
        if self.sweep:
            raise InputError("this experiment has a [sweep] table; run it with `evolve sweep`.")
        data = read()
        if self.stored:
            return make(self.stored.copula), data
        data = data.complete() if data and "series" in self.settings else data
        return make(self.settings["source"] if data is None else data), data

    def start(self) -> tuple[Copula, Any]:
        """The copula of two variables, and the data that it comes from if it does."""
        return self._start(self.pairs, spec.bivariate)

    @cached_property
    def _flow_keywords(self) -> dict[str, Any]:
        """Those of the equation, and what else follows from a diffusivity that the data set."""
        keywords = from_text(EQUATION, self.settings)
        target = keywords.get("target")
        if isinstance(target, str) and names_a_file(target, self.folder):
            keywords["target"] = self._read([self.folder / as_path(target)])
        if is_data(keywords.get("diffusivity")):
            start = self._start(self.data, spec.copula)[0]
            keywords |= calibrated(start, self.settings | keywords)
        return keywords

    def equation(self) -> dict[str, Any]:
        """The keywords that make its flow."""
        return {key: x for key, x in self._flow_keywords.items() if key in EQUATION}

    def plan(self, dim: int = 2) -> Plan:
        """The validated settings, for a start of so many variables."""
        options = from_text(solving(), self.settings) | self._flow_keywords
        timing = {"until": options.pop("until", None)} | from_text(TIMES, self.settings)
        times = output_times(timing, options.get("maturity"))
        return Plan.make(times, dim, **options)

    def prepared(self, surfaces: bool = True) -> tuple[Plan, Any, Any]:
        """The plan, the copula of any number of variables, and its data if it has any.

        Two variables have their check without `surfaces`, so they need not keep any.
        """
        two = self if surfaces else replace(self, settings=self.settings | {"surfaces": False})
        if self.files() and not self.stored and "series" not in self.settings:
            return two.plan(), *self.start()  # bad settings are refused before a long read
        copula, data = self._start(self.data, spec.copula)
        return (two if copula.dim == 2 else self).plan(copula.dim), copula, data
