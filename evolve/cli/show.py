"""`evolve show`."""

from evolve.cli import options as o


def show(archive: o.Archive, json: o.Json = None) -> None:
    """Print what an archive holds, and how far it got."""
    import evolve
    from evolve.cli.summary import report

    with evolve.load(archive) as run:
        report(run, json)
