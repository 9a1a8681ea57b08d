"""Arguments and flags that several commands share.

A flag that an experiment file may set has the default None, so that it overrides only if given.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any

import typer

from evolve.io.tables.settings import READING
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


def solving():
    from typing import get_args

    for n, a in SOLVING.items():
        k, o = get_args(a)
        yield Setting(
            n,
            get_args(k)[0],
            o.metavar,
            o.help,
            short=("-o",) * (n == "output"),
            negatable=n in ("surfaces", "overwrite"),
        )
