"""From an experiment with lists to the blank dataset of its sweep, which defines every member."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from evolve import limits, spec
from evolve.copulas.naming import write
from evolve.driver.plan import Plan
from evolve.errors import InputError, NotACopulaError
from evolve.experiments.file import Experiment, file_keys, for_solver
from evolve.numerics.arrays import Array, brief
from evolve.spec import names_a_file
from evolve.trajectory.provenance import of_flow
from evolve.trajectory.settings import format_version, solving
from evolve.trajectory.variables import blanks, trajectory, with_arrays

Lists = dict[str, list[Any]]
Source = tuple[str, ...]  # a spec, or the names of data files

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_POWER = re.compile(r"\s*(\*\*|\^)")
_NAME = re.compile(r"[^\W\d_]\w*")
_TAKEN = re.compile(
    r"time|u|v|cdf|copula|settings|ledger|kind|finished|dimensions|failures|violations"
    r"|(data|start)(_.*)?"
)
_PROBES = 32  # members whose specs are tried before a template is called wrong
_MOST_LISTS = 24  # HDF5 allows 32 dimensions


def _value(key: str, value: Any) -> Any:
    if isinstance(value, str) and "\0" not in value:
        return str(value)
    if key in ("diffusivity", "loss") and isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(str, value))
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(number := float(value)):
                return (
                    int(number) if isinstance(value, Integral) and abs(number) < 2**53 else number
                )
    raise InputError(f"the list {key} must hold finite numbers or text, not {brief(value)}.")


def _lists(given: Mapping[str, Any]) -> Lists:
    """Each list with values of one type, as its coordinate will hold them."""
    if not given:
        raise InputError(
            "there is no list to sweep over; add a [sweep] table with a line such as "
            "theta = [1, 2], or use `evolve run`."
        )
    for key, values in given.items():
        if not isinstance(key, str) or not _NAME.fullmatch(key):
            raise InputError(f"{brief(key)} cannot name a list; use letters, digits and _.")
        listed = isinstance(values, list | tuple | range) or np.ndim(values) == 1
        if not listed or not len(values):
            raise InputError(
                f"{key} must be a list of one or more values, such as [1, 2], not {brief(values)}"
                + ("; a fixed setting goes above the line [sweep]." if key in file_keys() else ".")
            )
    count = math.prod(map(len, given.values()))
    limits.require_within("the number of members", count, limits.MAX_MEMBERS, "split the sweep")
    limits.require_within("the number of lists", len(given), _MOST_LISTS, "fix some values")
    lists = {}
    for key, values in given.items():
        plain = [_value(key, value) for value in values]
        kind = next(kind for kind in (str, float, int) if kind in set(map(type, plain)))
        lists[key], seen = list(map(kind, plain)), set()
        for value in lists[key]:
            if value in seen:
                raise InputError(f"the list {key} repeats {brief(value)}; give each value once.")
            seen.add(value)
    return lists


def _varied_settings(template: str, lists: Lists) -> list[str]:
    """The keys that are settings, once it is clear that all others are placeholders."""
    wanted = [name.strip() for name in _PLACEHOLDER.findall(template)]
    sweepable = [name for name, setting in solving().items() if setting.sweepable]
    for name in wanted:
        if name not in lists:
            raise InputError(
                f"the placeholder {brief('{' + name + '}')} has no list; the lists are "
                f"{', '.join(lists)}."
            )
    for key in lists:
        if key not in wanted and key not in sweepable:
            raise InputError(
                f"the list {key} is not used: put {{{key}}} in the source, or sweep one of the "
                f"settings {', '.join(sweepable)}."
            )
    return [key for key in lists if key not in wanted]


def _filled(template: str, member: dict[str, Any]) -> str:
    def fill(match: re.Match[str]) -> str:
        value = member[match[1].strip()]
        negative = not isinstance(value, str) and value < 0
        # -1**2 would be -(1**2).
        return f"({value})" if negative and _POWER.match(template, match.end()) else str(value)

    return _PLACEHOLDER.sub(fill, template)


def _plan(experiment: Experiment, changes: dict[str, Any]) -> Plan:
    settings = for_solver(experiment.settings | changes, changes.get("solver"))
    if "grid" in changes and settings.setdefault("surfaces", False):
        raise InputError("surfaces on different grids cannot share a dataset; leave them out.")
    try:
        return replace(experiment, settings=settings).plan()
    except InputError as error:
        member = ", ".join(f"{key} = {value}" for key, value in changes.items())
        raise type(error)(f"with {member}: {error}" if changes else str(error)) from None


def _require_readable(specs: list[str]) -> None:
    """Refuse a template that is wrong in itself. A value out of range fails its member only."""
    errors = []
    for text in specs[:: -(-len(specs) // _PROBES)] + specs[-1:]:
        try:
            spec.parse(text)
        except NotACopulaError:
            return
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _specs(
    experiment: Experiment, sources: list[Source], arrays: dict[str, Array]
) -> dict[Source, str]:
    """The spec of each source. Data are read here, once, and go into `arrays`."""
    found: dict[Source, str] = {}
    for source in dict.fromkeys(sources):
        text, *second = source
        if not found or second or ("." in text[-8:] and names_a_file(text, experiment.folder)):
            given = {"source": source if second else text}
            pairs = replace(experiment, settings=experiment.settings | given).pairs()
        else:
            pairs = None
        found[source] = text if pairs is None else write(spec.copula(pairs), arrays)
    if all(source == (text,) for source, text in found.items()):
        _require_readable(list(found.values()))
    return found


def _over(lists: Lists, texts: Iterable[str], meaning: str) -> xr.Variable:
    shape = [len(values) for values in lists.values()]
    column = np.array(list(texts), object).reshape(shape)
    return xr.Variable(list(lists), column, {"long_name": meaning})


def _plans(
    experiment: Experiment, lists: Lists, varied: list[str], admit: Callable[[int], None]
) -> dict[tuple[Any, ...], Plan]:
    """The plan of each combination of settings. What can be refused soonest comes first."""

    @cache
    def make(values: tuple[Any, ...]) -> Plan:
        return _plan(experiment, dict(zip(varied, values, strict=True)))

    plan = make(first := tuple(lists[key][0] for key in varied))
    each = plan.surface_bytes + 8 * len(plan.meanings()) * len(plan.times)
    admit(math.prod(map(len, lists.values())) * each)
    for at, key in enumerate(varied):
        for value in (lists[key][-1], *lists[key]):
            if not np.array_equal(make((*first[:at], value, *first[at + 1 :])).times, plan.times):
                raise InputError("all members need the same times; give until or times too.")
    return {values: make(values) for values in product(*(lists[key] for key in varied))}


def blank(experiment: Experiment, admit: Callable[[int], None]) -> xr.Dataset:
    """The dataset of a sweep before any member is solved. Its NaNs take no memory.

    `admit` is told the bytes of the result as soon as they are known, and may refuse them.
    """
    templates, lists = experiment.sources, _lists(experiment.sweep)
    varied = _varied_settings(" ".join(templates), lists)
    for key in ("tau", "rho"):  # natural names for a parameter, but the result has them already
        if key in lists and f"{key}0" not in lists:
            templates = [re.sub(rf"\{{\s*{key}\s*\}}", f"{{{key}0}}", t) for t in templates]
            lists = {name + "0" * (name == key): values for name, values in lists.items()}
    plans = _plans(experiment, lists, varied, admit)
    plan = next(iter(plans.values()))
    meanings = plan.meanings()
    for key in lists:
        if key in meanings or _TAKEN.fullmatch(key):
            raise InputError(
                f"a list cannot be called {key}, a name that the result uses; call the list and "
                f"its placeholder something else, such as {key}0."
            )
    members = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    sources = [tuple(_filled(template, member) for template in templates) for member in members]
    arrays: dict[str, Array] = {}
    specs = _specs(experiment, sources, arrays)

    settings = {values: each.settings(arrays) for values, each in plans.items()}
    first, *others = settings.values()
    shared = {key: x for key, x in first.items() if all(x == o.get(key, ...) for o in others)}

    grid = None if "grid" in varied else plan.grid
    shape = (*map(len, lists.values()), len(plan.times))
    nothing = blanks(meanings, shape, grid if plan.values["surfaces"] else None)
    version = max(map(format_version, settings.values()))
    provenance = of_flow("sweep", " and ".join(templates), shared, version=version)
    sweep = trajectory(plan.times, grid, nothing, meanings, provenance, lists)
    sweep["copula"] = _over(lists, map(specs.__getitem__, sources), "the member's spec")
    if varied:
        texts = {values: json.dumps(each) for values, each in settings.items()}
        own = (texts[tuple(member[key] for key in varied)] for member in members)
        sweep["settings"] = _over(lists, own, "the member's settings")
    return with_arrays(sweep, arrays)
