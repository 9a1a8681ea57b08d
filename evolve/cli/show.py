"""`evolve show`."""

from evolve.cli import options as o
from evolve.cli.app import app
from evolve.cli.summary import report


@app.command()
def show(archive: o.Archive, json: o.Json = None) -> None:
    """Print what an archive holds, and how far it got."""
    import evolve

    with evolve.load(archive) as run:
        report(run, json)
