"""The one table of a run's settings.

Each line is a keyword of `solve`, a flag, a key of experiment files and sweeps, and an entry of
the archive. A solver, or a scheme, declares its own options in its own file.
"""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from evolve import limits
from evolve.copulas.base import Copula
from evolve.copulas.margins import is_data, is_sample, margin_text
from evolve.copulas.naming import name_array, write
from evolve.copulas.risk.measures import as_loss
from evolve.errors import InputError, unknown
from evolve.flows.flow import as_diffusivities, as_target
from evolve.flows.registry import FLOWS, as_flow
from evolve.numerics.arrays import Array, as_count, as_number, brief
from evolve.setting import NUMBER, Setting, names, numbers, one_or_more, table
from evolve.solvers.registry import SOLVERS
from evolve.spec import parse

POLICIES = ("raise", "warn")


def _one_of(kind: str, known: Iterable[str], given: object) -> str:
    if not isinstance(given, str) or given.lower() not in known:
        raise unknown(kind, given, known)
    return given.lower()


def _grid(given: object) -> int:
    grid = as_count("grid", given, 2)
    way_out = "use a smaller one, as tau and rho do not need it"
    limits.require_within("the grid", grid, limits.MAX_GRID, way_out)
    return grid


def as_maturity(given: object) -> float | None:
    """A maturity that is not negative, or None for a forward run."""
    maturity = None if given is None else as_number("maturity", given)
    if maturity is not None and maturity < 0:
        raise InputError(f"the maturity must not be negative, but is {maturity:g}.")
    return maturity


def _unit(given: object) -> str | None:
    if given is None or (isinstance(given, str) and re.fullmatch(r"\w[\w ]{0,29}", given)):
        return given
    raise InputError(f'unit must be a word or two, such as "years", not {brief(given)}.')


def _tracked(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _margins(given: Any) -> tuple[Any, ...]:
    pair = list(given) if isinstance(given, list | tuple) else [given]
    if len(pair) not in (1, 2):
        raise InputError(f"margins must be one distribution or two, not {len(pair)}.")
    return tuple((pair * 2)[:2])


def _target(text: str, arrays: Mapping[str, Array]) -> Copula:
    if "<python " in text:
        raise InputError(
            "the target of this run was a Python callable, which an archive cannot hold; run it "
            "again from Python, with the target as a formula if you can."
        )
    return parse(text, arrays)


TIMES = table(
    Setting("until", float, "T", "The last time (0.25, or the maturity).", 0.25),
    Setting("steps", int, "N", "Frames after the first (50).", 50),
    Setting("spacing", str, "linear|log", "Of the frames (linear).", "linear"),
    Setting(
        "times",
        str,
        "T,T,...",
        "Exactly these times instead.",
        in_file=(list, str, *NUMBER),
        from_text=numbers,
    ),
)
"""The two ways to give the output times."""

EQUATION = table(
    Setting(
        "flow",
        str,
        "NAME|FORMULA",
        f'{", ".join(FLOWS)}, or your own coefficient such as "u*(1-u)" (heat).',
        "heat",
        check=as_flow,
        stored=lambda flow, arrays: flow if isinstance(flow, str) else name_array(flow, arrays),
        loaded=lambda text, arrays: arrays.get(text, text),
        sweepable=True,
    ),
    Setting(
        "diffusivity",
        str,
        "K|KU,KV|data",
        "For all axes, or each; with data, t counts observations (1).",
        1.0,
        in_file=(list, str, *NUMBER),
        from_text=lambda name, given: given if is_data(given) else one_or_more(name, given),
        check=as_diffusivities,
        sweepable=True,
    ),
    Setting(
        "target",
        str,
        "SOURCE",
        "The copula to pull towards: a spec or a data file.",
        check=as_target,
        stored=lambda target, arrays: target and write(target, arrays),
        loaded=_target,
        sweepable=True,
    ),
    Setting(
        "pull",
        float,
        "RATE",
        "How often the pair is drawn afresh from the target (0).",
        0.0,
        check=partial(as_number, "pull"),
        sweepable=True,
    ),
)
"""What makes a `Flow`."""

RUN = table(
    Setting(
        "maturity",
        float,
        "T",
        "Run backward from the source at T.",
        check=as_maturity,
        sweepable=True,
    ),
    *EQUATION.values(),
    Setting("unit", str, "NAME", "What the times count, for tables and figures.", check=_unit),
    Setting(
        "grid",
        int,
        "N",
        "Cells along each axis (128; fewer for more variables).",
        128,
        check=_grid,
        sweepable=True,
    ),
    Setting(
        "solver",
        str,
        "|".join(SOLVERS),
        "The solver (spectral).",
        "spectral",
        check=partial(_one_of, "solver", SOLVERS),
        sweepable=True,
    ),
    Setting(
        "on_violation",
        str,
        "|".join(POLICIES),
        "Stop at a failed check, or record it (raise).",
        "raise",
        check=partial(_one_of, "on_violation", POLICIES),
    ),
    Setting(
        "track",
        list[str],
        "NAME,...",
        "More measures: beta, gamma, tails, lambda(Q), pearson, var(Q), es(Q).",
        (),
        in_file=(list, str),
        from_text=names,
        check=_tracked,
    ),
    Setting(
        "margins",
        tuple[str, str],
        "X Y",
        'Of scipy.stats, such as "t(df=4)", or data; one serves both (norm).',
        "norm",
        in_file=(list, str),
        check=_margins,
        stored=lambda pair, arrays: [
            name_array(np.asarray(x, float), arrays) if is_sample(x) else margin_text(x)
            for x in pair
        ],
        loaded=lambda pair, arrays: [arrays.get(text, text) for text in pair],
    ),
    Setting(
        "loss",
        tuple[float, float],
        "W1 W2",
        "The loss of var and es is W1 X + W2 Y (1 1).",
        (1, 1),
        in_file=(list, str),
        from_text=numbers,
        check=as_loss,
        sweepable=True,
    ),
    Setting(
        "surfaces",
        bool,
        None,
        "Keep the cdf of each frame (yes).",
        True,
        check=bool,
        negatable=True,
    ),
)
"""What every solver takes."""

FORMAT_1 = (
    *("grid", "solver", "maturity", "diffusivity", "surfaces", "on_violation", "track", "margins"),
    *("scheme", "dt", "allow_unstable"),
)
"""An archive always holds these. It holds another only where that is set, so that a reader of
format 1 can go on with any run that it would have solved in the same way."""


def format_version(settings: Mapping[str, Any], dim: int = 2) -> int:
    """2 for a run that a reader of format 1 would take for a plain heat flow of two variables."""
    plain = settings.keys() <= set(FORMAT_1) and settings.get("scheme") != "compact"
    return 1 if plain and dim == 2 else 2


def solver_options() -> dict[str, Setting]:
    """The options of all solvers and schemes."""
    return {name: each for solver in SOLVERS.values() for name, each in solver.options().items()}


def solving() -> dict[str, Setting]:
    """All the settings of a run, but for its times."""
    return RUN | solver_options()


def restored(settings: Mapping[str, Any], arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The keywords of `solve`, from the settings and the arrays that a trajectory holds."""
    known = solving()
    return {key: known[key].loaded(x, arrays) if key in known else x for key, x in settings.items()}
