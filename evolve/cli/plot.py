"""`evolve plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, on_terminal, say
from evolve.errors import InputError, unknown

if TYPE_CHECKING:
    import xarray as xr

KINDS = {
    "overview": ("--time",),
    "decay": (),
    "history": (),
    "tau-rho": (),
    "violation": (),
    "density": ("--time",),
    "cdf": ("--time",),
    "level-curves": ("--time",),
    "contours": ("--time", "--margins"),
    "samples": ("--time", "--margins", "-n", "--seed"),
    "quantile-dependence": ("--time", "--tail"),
}
"""The kinds of still figure, and the flags that each takes."""

_KEYWORDS = {"--margins": "margins", "-n": "n", "--seed": "rng", "--tail": "tail"}
_MOVING = (".gif", ".html", ".htm")

Source = Annotated[
    str, o.argument("ARCHIVE|SPEC", 'An archive, or a spec such as "clayton(theta=2)".')
]
Output = Annotated[str, o.flag("--output", "OUT", "A .png, .pdf, .svg, .gif or .html file.", "-o")]
Kind = Annotated[str | None, o.flag("--kind", "KIND", f"{', '.join(KINDS)} (overview).")]
Times = Annotated[
    str | None, o.flag("--time", "T,T,...", "The times or dates to draw.", "-t", "--times")
]
Members = Annotated[
    list[str] | None, o.flag("--member", "KEY=VALUE", "Of a sweep, only these; may be repeated.")
]


def _refuse_unused(given: dict[str, Any], why: str) -> None:
    for flag, value in given.items():
        if value is not None:
            raise InputError(f"{flag} does not apply to {why}; leave it out.")


def _label(value: Any) -> Any:
    """What is compared of a swept value, so that 2 chooses 2.0."""
    try:
        return float(value)
    except ValueError:
        return value


def _chosen(run: "xr.Dataset", members: list[str]) -> "xr.Dataset":
    for member in members:
        key, equals, value = (part.strip() for part in member.partition("="))
        if not (keys := [str(dim) for dim in run["tau"].dims if dim != "time"]):
            raise InputError("--member chooses among the runs of a sweep, and here is only one.")
        if not equals:
            raise InputError(f"write --member as KEY=VALUE, with a key among {', '.join(keys)}.")
        if key not in keys:
            raise unknown("key", key, keys)
        values = run[key].values.tolist()
        if _label(value) not in (labels := [_label(x) for x in values]):
            raise unknown(f"value of {key}", value, [cell(x, 15) for x in values])
        run = run.isel({key: labels.index(_label(value))})
    return run


def _loaded(path: str) -> "xr.Dataset":
    import evolve

    if Path(path).suffix.lower() in (".toml", ".csv", ".tsv", ".txt", ".xls", ".xlsx"):
        raise InputError(
            f"{path} is not an archive; make one with `evolve run` and -o OUT.h5, then plot that."
        )
    return evolve.load(path)


def _solved(spec: str, flow: dict[str, Any], surfaces: bool) -> "xr.Dataset":
    from evolve.driver.solve import execute
    from evolve.experiments.file import Experiment

    experiment = Experiment.of(spec, surfaces=surfaces, **flow)
    return execute(experiment.plan(), experiment.start()[0], None, False, on_terminal())


def _times(run: "xr.Dataset", text: str | None) -> list[Any] | None:
    from evolve.setting import numbers

    if text is not None and run["time"].dtype.kind == "M":
        return [part.strip() for part in text.split(",")]
    return numbers("--time", text)


@o.with_flags(o.solving("until", "steps", "spacing", "maturity", "equation", "margins"))
def plot(
    source: Source,
    output: Output,
    kind: Kind = None,
    time: Times = None,
    member: Members = None,
    n: Annotated[int | None, o.flag("-n", "N", "For samples: how many (2000).")] = None,
    seed: Annotated[int | None, o.flag("--seed", "N", "For samples: their seed (0).")] = None,
    tail: Annotated[
        str | None, o.flag("--tail", "upper|lower", "For quantile-dependence (upper).")
    ] = None,
    dpi: Annotated[float | None, o.flag("--dpi", "N", "Dots per inch (150 in a PNG).")] = None,
    overwrite: o.Overwrite = None,
    **flow: Any,
) -> None:
    """Draw a figure, an animation or a report.

    The suffix of OUT gives the format: .png, .pdf or .svg for a figure of one --kind, .gif for the
    flow, and .html for a report with a time slider and the verdicts. A spec is evolved first, as
    the flags from --until on say.
    """
    margins = flow.pop("margins")
    flow_flags = {f"--{key}": value for key, value in flow.items()}
    given = {"--time": time, "--margins": margins, "-n": n, "--seed": seed, "--tail": tail}
    name = "overview" if kind is None else kind.strip().lower().replace("_", "-")
    if name not in KINDS:
        raise unknown("kind", kind, KINDS)
    from evolve import plots
    from evolve.experiments.file import names_a_file
    from evolve.plots.kinds import draw
    from evolve.plots.saving import STILL, require_target

    replacing, stored = bool(overwrite), names_a_file(source)
    suffix = require_target(output, (*STILL, *_MOVING), replacing)
    if moving := suffix in _MOVING:
        _refuse_unused(given | {"--kind": kind, "--dpi": dpi}, f"a {suffix} file")
    _refuse_unused({k: x for k, x in given.items() if k not in KINDS[name]}, f"--kind {name}")
    if stored:
        _refuse_unused(flow_flags, "an archive, which is solved already")
        if Path(source).expanduser().resolve() == Path(output).expanduser().resolve():
            raise InputError("the archive and the figure need different names.")
    if name == "violation" and not stored:  # the spec itself is checked, and may be no copula
        _refuse_unused(flow_flags | {"--member": member}, "the check of a spec")
        plots.save(draw(name, source), output, replacing, dpi=dpi)
    else:
        with _loaded(source) if stored else _solved(source, flow, name == "overview") as whole:
            run = _chosen(whole, member or [])
            if moving:
                (plots.animate if suffix == ".gif" else plots.report)(run, output, replacing)
            else:
                options = {key: given[k] for k, key in _KEYWORDS.items() if given[k] is not None}
                figure = draw(name, run, _times(run, time), **options)
                plots.save(figure, output, replacing, dpi=dpi)
    say(f"Wrote {output}.")
