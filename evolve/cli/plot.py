"""`evolve plot`."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import cell, say
from evolve.cli.sources import trajectories
from evolve.errors import InputError, unknown

if TYPE_CHECKING:
    import xarray as xr

KINDS = {
    "overview": ("--time",),
    "decay": ("--measure",),
    "scaled-decay": ("--measure",),
    "history": ("--measure",),
    "tracked": ("--measure",),
    "tau-rho": (),
    "violation": (),
    "density": ("--time",),
    "cdf": ("--time",),
    "surface": ("--time",),
    "level-curves": ("--time",),
    "contours": ("--time", "--margins"),
    "samples": ("--time", "--margins", "-n", "--seed"),
    "quantile-dependence": ("--time", "--tail"),
    "matrix": ("--time", "--measure"),
    "multiples": ("--measure",),
}
"""The kinds of still figure, and the flags that each takes."""

_KEYWORDS = {
    "--margins": "margins",
    "-n": "n",
    "--seed": "rng",
    "--tail": "tail",
    "--measure": "measure",
}
_INCHES = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4}
_DECAYS = 5  # times the slowest time of decay: as long as the heat flow's default run
_MOVING = (".gif", ".html", ".htm")
_SOLVING = ("until", "steps", "spacing", "maturity", "equation", "margins", "loss", "track")

Sources = Annotated[
    list[str],
    o.argument(
        "SOURCE...", "Archives, specs, data files or experiment files; several are compared."
    ),
]
Size = Annotated[str | None, o.flag("--size", "W|WxH", "In inches, as 3.4 for a column, or 85mm.")]
Title = Annotated[str | None, o.flag("--title", "TEXT", 'In place of its own; "" for none.')]
Labels = Annotated[list[str] | None, o.flag("--label", "TEXT", "One for each run, in order.")]
Colours = Annotated[list[str] | None, o.flag("--color", "COLOR", "One for each run, in order.")]
Measure = Annotated[
    str | None, o.flag("--measure", "NAME", 'Which to draw, such as rho or "lambda(0.95)".')
]
Pair = Annotated[tuple[str, str] | None, o.flag("--pair", "A B", "Of many series, only these two.")]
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


def _paired(run: "xr.Dataset", pair: tuple[str, str] | None) -> "xr.Dataset":
    from evolve.trajectory.pairs import pair_names

    if pair is None:
        return run
    if not (pairs := [sorted(map(str, names)) for names in pair_names(run)]):
        raise InputError("--pair chooses among many series, and here are only two.")
    for name in pair:
        if name not in (series := sorted({each for names in pairs for each in names})):
            raise unknown("series", name, series)
    if sorted(pair) not in pairs:
        raise InputError("--pair needs two different series.")
    return run.isel(pair=pairs.index(sorted(pair)))


def _size(text: str | None, sources: list[str]) -> list[float] | None:
    """A height that was given after a blank has landed among the sources, and is taken back."""
    if text is None:
        return None
    unit = next((name for name in _INCHES if name in text.lower()), "in")
    for height in [word for word in sources if re.fullmatch(r"\d+\.?\d*", word)][:1]:
        sources.remove(height)
        text += f",{height}"
    sides = re.sub(f"{unit}|[][()]", "", text.lower()).strip(" ,")
    try:
        return [float(side) * _INCHES[unit] for side in re.split(r"[\sx×,]+", sides)]
    except ValueError:
        raise InputError(
            f"--size must be numbers in inches, as 3.4 or 3.4x2.6, or as 85mm; not {text!r:.60}."
        ) from None


def _until(time_of_decay: float) -> float:
    return float(f"{_DECAYS * time_of_decay:.2g}")


def _times(run: "xr.Dataset", text: str | None) -> list[Any] | None:
    from evolve.setting import numbers

    if text is not None and run["time"].dtype.kind == "M":
        return [part.strip() for part in text.split(",")]
    return numbers("--time", text)


@o.with_flags(o.solving(*_SOLVING, "solver", "grid"), o.many, o.reading)
def plot(
    sources: Sources,
    output: Output,
    kind: Kind = None,
    time: Times = None,
    size: Size = None,
    title: Title = None,
    label: Labels = None,
    color: Colours = None,
    measure: Measure = None,
    member: Members = None,
    pair: Pair = None,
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
    flow, and .html for a report that opens with the findings. A source that is no archive is
    evolved first, as the flags from --until on say.
    """
    name = "overview" if kind is None else kind.strip().lower().replace("_", "-")
    if name not in KINDS:
        raise unknown("kind", kind, KINDS)
    # Margins are those of the figure, unless it has none and a tracked measure needs them.
    margins = None if flow["track"] and "--margins" not in KINDS[name] else flow.pop("margins")
    given = {"--time": time, "--margins": margins, "-n": n, "--seed": seed, "--tail": tail}
    given["--measure"] = measure
    from evolve import plots
    from evolve.plots.comparison import differences
    from evolve.plots.saving import STILL, require_target
    from evolve.spec import names_a_file

    replacing, inches = bool(overwrite), _size(size, sources := list(sources))
    suffix = require_target(output, (*STILL, *_MOVING), replacing)
    if suffix in _MOVING:
        unused = {"--kind": kind, "--dpi": dpi, "--size": None if suffix == ".gif" else size}
        _refuse_unused(given | unused, f"a {suffix} file")
    _refuse_unused({k: x for k, x in given.items() if k not in KINDS[name]}, f"--kind {name}")
    for source in filter(names_a_file, sources):
        if Path(source).expanduser().resolve() == Path(output).expanduser().resolve():
            raise InputError("the source and the figure need different names.")
    if name == "violation" and len(sources) == 1 and not names_a_file(sources[0]):
        # The spec itself is checked, and may be no copula.
        flags = {f"--{key}": value for key, value in flow.items()}
        _refuse_unused(flags | {"--member": member, "--pair": pair}, "the check of a spec")
        drawn = plots.figure(sources[0], name, size=inches, title=title)
        plots.save(drawn, output, replacing, dpi=dpi)
        return say(f"Wrote {output}.")
    with ExitStack() as stack:
        until = _until if name.endswith("decay") else None
        opened = trajectories(stack, sources, flow, "--time" in KINDS[name], until)
        runs = [_paired(_chosen(run, member or []), pair) for run in opened]
        typed = len(set(sources)) > 1 and not any(map(names_a_file, sources))  # tau=0.5 stays so
        if not label and all(x["tau"].ndim == 1 for x in runs) and (typed or not differences(runs)):
            label = sources
        look: dict[str, Any] = {"label": label or None, "color": color or None, "title": title}
        if suffix == ".gif":
            plots.animate(runs, output, replacing, size=inches, **look)
        elif suffix in _MOVING:
            plots.report(runs, output, replacing, **look)
        else:
            options: Any = {key: given[k] for k, key in _KEYWORDS.items() if given[k] is not None}
            times = _times(runs[0], time)
            drawn = plots.figure(runs, name, times=times, size=inches, **look, **options)
            plots.save(drawn, output, replacing, dpi=dpi)
    say(f"Wrote {output}.")
