"""Arguments and flags that several commands share.

A flag that an experiment file may set has the default None, so that it overrides only if given.
"""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., Any])


def flag(name: str, metavar: str | None, text: str, *short: str) -> Any:
    """An option with no default shown but what its text says."""
    return typer.Option(name, *short, metavar=metavar, help=text, show_default=False)


def argument(metavar: str, text: str) -> Any:
    """A required argument."""
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def with_flags(*groups: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command these flags too. They arrive in its ``**`` parameter."""

    def add(command: Command) -> Command:
        shared = {name: kind for group in groups for name, kind in group.items()}
        *own, rest = inspect.signature(command).parameters.values()
        more = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in shared.items()
        ]
        vars(command)["__signature__"] = inspect.Signature([*own, *more])
        del command.__annotations__[rest.name]
        command.__annotations__.update(shared)
        return command

    return add


def given(arguments: Mapping[str, Any], but: Collection[str] = ()) -> dict[str, Any]:
    """Those of a command's arguments, `reading` among them, that are not None."""
    flat = {**arguments, **arguments["reading"]}
    return {key: x for key, x in flat.items() if x is not None and key not in (*but, "reading")}


Source = Annotated[
    str,
    argument("SOURCE", 'A spec such as "clayton(theta=2)", a data file, or a .toml experiment.'),
]
Archive = Annotated[str, argument("ARCHIVE", "An archive, as -o writes one.")]
Data = Annotated[str, argument("DATA", "A CSV, TSV, text or Excel file.")]

Until = Annotated[float | None, flag("--until", "T", "The last time (0.25, or the maturity).")]
Steps = Annotated[int | None, flag("--steps", "N", "Frames after the first (50).")]
Spacing = Annotated[str | None, flag("--spacing", "linear|log", "Of the frames (linear).")]
Times = Annotated[str | None, flag("--times", "T,T,...", "Exactly these times instead.")]
Maturity = Annotated[float | None, flag("--maturity", "T", "Run backward from the source at T.")]
Diffusivity = Annotated[str | None, flag("--diffusivity", "K|KU,KV", "For both axes, or each (1).")]
Grid = Annotated[int | None, flag("--grid", "N", "Cells along each axis (128).")]
Solver = Annotated[str | None, flag("--solver", "spectral|fd", "The solver (spectral).")]
Scheme = Annotated[
    str | None, flag("--scheme", "NAME", "For fd: crank-nicolson (default), implicit or explicit.")
]
Dt = Annotated[
    float | None, flag("--dt", "DT", "For fd: the step, used as it is (chosen for you).")
]
AllowUnstable = Annotated[
    bool | None, flag("--allow-unstable", None, "For fd: accept an unstable explicit step.")
]
OnViolation = Annotated[
    str | None,
    flag("--on-violation", "raise|warn", "Stop at a failed check, or record it (raise)."),
]
Track = Annotated[
    list[str] | None,
    flag("--track", "NAME,...", "More measures: beta, gamma, tails, lambda(Q), pearson."),
]
Margins = Annotated[
    tuple[str, str] | None, flag("--margins", "X Y", 'Two of scipy.stats, such as norm "t(df=4)".')
]
Surfaces = Annotated[
    bool | None, flag("--surfaces/--no-surfaces", None, "Keep the cdf of each frame (yes).")
]

Columns = Annotated[
    tuple[str, str] | None,
    flag("--columns", "X Y", "Data: two columns, by name or position from 1."),
]
Returns = Annotated[
    bool | None, flag("--returns/--no-returns", None, "Data: take log returns (no).")
]
DateColumn = Annotated[str | None, flag("--date-column", "NAME", "Data: the dates, or none.")]
DateOrder = Annotated[
    str | None, flag("--date-order", "dmy|mdy|ymd", "Data: how dates are written.")
]
Decimal = Annotated[str | None, flag("--decimal", "MARK", "Data: the decimal mark.")]
Separator = Annotated[str | None, flag("--separator", "MARK", "Data: what splits the columns.")]
Encoding = Annotated[str | None, flag("--encoding", "NAME", "Data: the text encoding.")]
Sheet = Annotated[str | None, flag("--sheet", "NAME", "Data: the sheet of a workbook.")]
Table = Annotated[int | None, flag("--table", "N", "Data: which table of several.")]

Output = Annotated[str | None, flag("--output", "OUT.h5", "Write an archive.", "-o")]
Overwrite = Annotated[
    bool | None, flag("--overwrite/--no-overwrite", None, "Replace existing files (no).")
]
Compress = Annotated[
    bool | None, flag("--compress", None, "Pack the finished archive, losslessly.")
]
Plot = Annotated[str | None, flag("--plot", "OUT.png", "Draw a figure: .png, .pdf or .svg.")]
Json = Annotated[bool | None, flag("--json", None, "Print one JSON object and nothing else.")]

SOLVING = {
    "until": Until,
    "steps": Steps,
    "spacing": Spacing,
    "times": Times,
    "maturity": Maturity,
    "diffusivity": Diffusivity,
    "grid": Grid,
    "solver": Solver,
    "scheme": Scheme,
    "dt": Dt,
    "allow_unstable": AllowUnstable,
    "on_violation": OnViolation,
    "track": Track,
    "margins": Margins,
    "surfaces": Surfaces,
    "output": Output,
    "overwrite": Overwrite,
    "compress": Compress,
    "plot": Plot,
    "json": Json,
}
READING = {
    "columns": Columns,
    "returns": Returns,
    "date_column": DateColumn,
    "date_order": DateOrder,
    "decimal": Decimal,
    "separator": Separator,
    "encoding": Encoding,
    "sheet": Sheet,
    "table": Table,
}
