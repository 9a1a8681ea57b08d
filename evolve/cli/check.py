"""`evolve check`."""

from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import say, say_json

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


def _of_spec(text: str) -> tuple[dict[str, Any], str, str]:
    import evolve

    report = evolve.check(text)
    return vars(report), f"{text} is a copula: {report}.", f"{text} is NOT a copula:"


def check(
    target: Annotated[str, o.argument("SPEC|ARCHIVE", "What to check.")], json: o.Json = None
) -> int:
    """Check that a spec is a copula, or an archive whole.

    For a spec: its margins and cell volumes. For an archive: its checksums, and the same check
    again on every stored frame. Exits 1 if anything fails.
    """
    from evolve.experiments.file import names_a_file

    found, passed, failed = (_of_archive if names_a_file(target) else _of_spec)(target)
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
