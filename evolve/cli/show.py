"""`evolve show`."""

from typing import Any

from evolve.cli import options as o
from evolve.cli import sources


@o.with_flags(o.many, o.reading)
def show(source: o.Source, json: o.Json = None, **flags: Any) -> None:
    """Print what an archive holds, and how far it got.

    Any other source is evolved as `evolve run` would evolve it, and nothing is written.
    """
    from evolve.cli.summary import report

    with sources.trajectory(source, surfaces=False, **flags) as run:
        report(run, json)
