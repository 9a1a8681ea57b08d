"""An experiment: a source and settings, from a TOML file, from flags, or from both."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evolve import spec
from evolve.copulas.base import Copula
from evolve.driver.plan import Plan, as_maturity, spaced_times
from evolve.errors import InputError, unknown
from evolve.experiments.toml import BACKSLASH, read_toml
from evolve.io.files import PathLike, as_path
from evolve.io.tables.settings import READING
from evolve.numerics.arrays import brief

_NUMBER = (int, float)
_TIMES = {"until": _NUMBER, "steps": int, "spacing": str, "times": (list, str, *_NUMBER)}
_SOLVE = {
    "maturity": _NUMBER,
    "grid": int,
    "solver": str,
    "scheme": str,
    "dt": _NUMBER,
    "allow_unstable": bool,
    "diffusivity": (list, str, *_NUMBER),
    "surfaces": bool,
    "track": (list, str),
    "margins": (list, str),
    "on_violation": str,
}
_READ = {name: setting.file_types for name, setting in READING.items()}
_WRITE = {"output": str, "overwrite": bool, "compress": bool, "plot": str, "json": bool}
_OTHER = {"source": str, "no_surfaces": bool, "workers": int}
KEYS: dict[str, Any] = _OTHER | _TIMES | _SOLVE | _READ | _WRITE
"""The keys of an experiment file, which are the long flags, and the types of their values."""

_WORDS = {
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    bool: "true or false",
}


def numbers(name: str, given: Any) -> Any:
    """A list of numbers from text such as "0,0.01,0.1"; anything else as it is."""
    if not isinstance(given, str):
        return given
    try:
        return [float(part) for part in re.split(r"\s*,\s*|\s+", given.strip("[]() ,"))]
    except ValueError:
        raise InputError(
            f"{name} must be numbers with commas between, such as 0.01,0.1, not {brief(given)}."
        ) from None


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # a spec may be too long for a name, or hold a NUL
        return False


def names_a_file(source: str, folder: Path = Path()) -> bool:
    """Whether a source is meant as a path, even if nothing is there, rather than as a spec."""
    if source.strip().lower() in spec.COPULAS:
        return False
    has_suffix = re.search(r"\.[A-Za-z]\w{0,6}$", source) and not re.match(
        r"\s*\w+\(.*\)\.", source
    )
    has_folder = re.search(r"[/\\]", source) and not re.search(r"[(*]", source)
    return bool(has_suffix or has_folder) or _is_file(folder / source)


def _typed(table: dict[str, Any], where: str) -> dict[str, Any]:
    """The settings under their Python names, each known and of the right type."""
    settings: dict[str, Any] = {}
    for given, value in table.items():
        key = given.strip().lower().replace("-", "_")
        if key == "scheduler":  # a file from elsewhere must not choose where data are sent
            raise InputError(f"{where} may not name a scheduler; give it with --scheduler.")
        if key not in KEYS:
            raise unknown(f"key in {where}:", given, [name.replace("_", "-") for name in KEYS])
        kinds = KEYS[key] if isinstance(KEYS[key], tuple) else (KEYS[key],)
        value = list(value) if isinstance(value, tuple) else value
        if not isinstance(value, kinds) or (isinstance(value, bool) and bool not in kinds):
            wanted = " or ".join(_WORDS[k] for k in kinds if not (k is int and float in kinds))
            unquote = "; write it without quotes" * (isinstance(value, str) and list not in kinds)
            raise InputError(f"{given} in {where} must be {wanted}, not {brief(value)}{unquote}.")
        is_path = key in ("output", "plot") or (key == "source" and names_a_file(value))
        if is_path and re.search(r"[\0-\x1f]", value):
            raise InputError(f"{given} in {where} reads as {brief(value)}. {BACKSLASH}")
        key, value = ("surfaces", not value) if key == "no_surfaces" else (key, value)
        if key in settings:
            raise InputError(f"{given} is set twice in {where}; keep one.")
        settings[key] = value
    return settings


@dataclass(frozen=True)
class Experiment:
    """What to run and where to put it.

    Input paths are relative to `folder`, and output paths to the working directory. `sweep` holds
    the lists of the file's [sweep] table.
    """

    settings: dict[str, Any]
    folder: Path = Path()
    sweep: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, source: PathLike, **flags: Any) -> "Experiment":
        """From a spec, a data file or an experiment file. Flags that are not None override it."""
        flags = {key: value for key, value in flags.items() if value is not None}
        if not str(source).lower().endswith(".toml"):
            return cls({"source": str(source)} | flags)
        path = as_path(source)
        table = read_toml(path)
        sweep = table.pop(next((key for key in table if key.lower() == "sweep"), "sweep"), {})
        settings = _typed(table, str(path))
        if "source" not in settings:
            raise InputError(
                f'{path} has no source; add a line such as source = "clayton(theta=2)".'
            )
        if not isinstance(sweep, dict):
            raise InputError(f"sweep in {path} must be a table of lists, under the line [sweep].")
        if flags.keys() & _TIMES.keys():  # one way to give the times replaces the other
            for key in _TIMES if "times" in flags else ("times",):
                settings.pop(key, None)
        if str(flags.get("solver", "")).lower() == "spectral":
            for key in ("scheme", "dt", "allow_unstable"):
                settings.pop(key, None)
        return cls(settings | flags, path.parent, sweep)

    def get(self, key: str, default: Any = None) -> Any:
        """One setting."""
        return self.settings.get(key, default)

    def _pick(self, keys: dict[str, Any]) -> dict[str, Any]:
        return {key: self.settings[key] for key in keys if key in self.settings}

    def pairs(self) -> Any:
        """The data, as `read_pairs` gives them; None where the source is a spec."""
        source, options = self.settings["source"], self._pick(_READ)
        if names_a_file(source, self.folder):
            from evolve.io.tables.reading import read_pairs

            if source.lower().endswith((".h5", ".hdf5", ".nc")):
                raise InputError(f"{source} is an archive, not a source; see `evolve show`.")
            return read_pairs(self.folder / as_path(source), **options)
        if used := [key for key, value in options.items() if value]:
            flag = used[0].replace("_", "-")
            raise InputError(
                f"--{flag} is for a data file, and {brief(source)} is none; leave it out."
            )
        return None

    def start(self) -> tuple[Copula, Any]:
        """The copula, and the data that it comes from if it does."""
        if self.sweep:
            raise InputError("this experiment has a [sweep] table; run it with `evolve sweep`.")
        pairs = self.pairs()
        return spec.copula(self.settings["source"] if pairs is None else pairs), pairs

    def plan(self) -> Plan:
        """The validated settings. The times end at the maturity, if there is one, or at 0.25."""
        options, timing = self._pick(_SOLVE), self._pick(_TIMES)
        if isinstance(rates := numbers("diffusivity", options.get("diffusivity")), list):
            options["diffusivity"] = rates[0] if len(rates) == 1 else rates
        if isinstance(track := options.get("track", []), str | list):
            names = [track] if isinstance(track, str) else track
            options["track"] = [part for name in names for part in str(name).split(",")]
        if "times" not in timing:
            maturity = as_maturity(options.get("maturity"))
            until = timing.get("until", 0.25 if maturity is None else maturity)
            spacing = timing.get("spacing", "linear")
            times = spaced_times(
                until, timing.get("steps", 50), spacing, backward=until == maturity
            )
        elif len(timing) > 1:
            raise InputError("give either times, or until, steps and spacing, but not both.")
        else:
            times = numbers("times", timing["times"])
        return Plan.make(times, **options)
