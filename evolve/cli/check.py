"""`evolve check`."""

from typing import TYPE_CHECKING, Any

from evolve.cli import options as o
from evolve.cli import sources
from evolve.cli.output import say, say_json

if TYPE_CHECKING:
    from evolve.experiments.file import Experiment

_MOST_PROBLEMS = 10  # every frame may fail, and the first few tell the story


def _of_archive(path: str) -> tuple[dict[str, Any], str, str]:
    import evolve

    audit = evolve.verify(path)
    passed = f"{path} is whole: every checksum matches"
    if audit.surfaces:
        passed += f", and all {audit.surfaces} stored surfaces are copulas"
        passed += f" (smallest volume {audit.min_volume:.3g})."
    else:
        passed += ". It holds no whole surface to check again."
    return vars(audit), passed, f"{path} FAILED:"


def _of_start(experiment: "Experiment") -> tuple[dict[str, Any], str, str]:
    import evolve

    pairs = experiment.data()
    report = evolve.check(experiment.get("source") if pairs is None else pairs)
    name = experiment.get("source") if pairs is None else f"{pairs.summary()}\nThe start"
    return vars(report), f"{name} is a copula: {report}.", f"{name} is NOT a copula:"


def _of_sweep(experiment: "Experiment") -> tuple[dict[str, Any], str, str]:
    import evolve
    from evolve.experiments.sweeps.members import blank
    from evolve.trajectory.variables import arrays_of

    members = blank(experiment, lambda _: None)
    specs, arrays = dict.fromkeys(members["copula"].values.flat), arrays_of(members)
    problems = [
        f"{text}: {problem}"
        for text in specs
        if not any(name in text for name in arrays)  # data that could be read have a copula
        for problem in evolve.check(text).problems
    ]
    found = {"starts": len(specs), "problems": problems}
    return found, f"All {len(specs)} starts are copulas.", "Some starts are NOT copulas:"


@o.with_flags(o.many, o.reading)
def check(source: o.Source, json: o.Json = None, **flags: Any) -> int:
    """Check that a start is a copula, or an archive whole.

    For a spec, data or an experiment file: the margins and cell volumes of each start. For an
    archive: its checksums, and the same check again on every stored frame. Exits 1 if anything
    fails.
    """
    from evolve.experiments.file import Experiment

    if path := sources.archive(source, flags):
        found, passed, failed = _of_archive(path)
    else:
        experiment = Experiment.of(source, **flags)
        found, passed, failed = (_of_sweep if experiment.sweep else _of_start)(experiment)
    problems = found["problems"]
    if json:
        say_json({"ok": not problems} | found)
    else:
        say(failed if problems else passed)
        for problem in problems[:_MOST_PROBLEMS]:
            say(f"  - {problem}")
        if len(problems) > _MOST_PROBLEMS:
            say(f"  and {len(problems) - _MOST_PROBLEMS} more; --json gives them all")
    return 1 if problems else 0
