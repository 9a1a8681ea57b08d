"""`evolve export` and `evolve compress`: an archive in another form."""

from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli import sources
from evolve.cli.output import say, say_json


@o.with_flags(o.solving(), o.many, o.reading)
def export(
    source: o.Source,
    output: Annotated[str, o.flag("--output", "OUT.csv", "The file to write.", "-o")],
    time: Annotated[
        str | None, o.flag("--time", "T", "Write the surface at this time instead.")
    ] = None,
    overwrite: o.Overwrite = None,
    json: o.Json = None,
    **flags: Any,
) -> None:
    """Write the measures of a result, or one frame, as CSV.

    A source that is no archive is evolved first, as the flags from --until on say.
    """
    import evolve
    from evolve.experiments.file import Experiment

    if not sources.archive(source, flags):
        Experiment.of(source, **flags).require_apart_from(output)
    surfaces = flags.pop("surfaces") is not False and time is not None
    with sources.trajectory(source, surfaces, **flags) as run:
        evolve.export(run, output, time=time, overwrite=bool(overwrite))
    if json:
        say_json({"output": output})
    else:
        say(f"Wrote {output}.")


def compress(archive: o.Archive, json: o.Json = None) -> None:
    """Pack a finished archive in place, losslessly."""
    import evolve
    from evolve.io.files import as_path
    from evolve.limits import size_text

    path = as_path(archive := sources.written(archive))
    before = path.stat().st_size if path.is_file() else 0
    evolve.compress(archive)
    after = path.stat().st_size
    if json:
        say_json({"bytes_before": before, "bytes_after": after})
    else:
        say(f"Packed {archive} from {size_text(before)} to {size_text(after)}.")
