"""`evolve export` and `evolve compress`: an archive in another form."""

from typing import Annotated

from evolve.cli import options as o
from evolve.cli.output import say, say_json


def export(
    archive: o.Archive,
    output: Annotated[str, o.flag("--output", "OUT.csv", "The file to write.", "-o")],
    time: Annotated[
        str | None, o.flag("--time", "T", "Write the surface at this time instead.")
    ] = None,
    overwrite: o.Overwrite = None,
    json: o.Json = None,
) -> None:
    """Write an archive's measures, or one frame, as CSV."""
    import evolve

    evolve.export(archive, output, time=time, overwrite=bool(overwrite))
    if json:
        say_json({"output": output})
    else:
        say(f"Wrote {output}.")


def compress(archive: o.Archive, json: o.Json = None) -> None:
    """Pack a finished archive in place, losslessly."""
    import evolve
    from evolve.io.files import as_path
    from evolve.limits import size_text

    path = as_path(archive)
    before = path.stat().st_size if path.is_file() else 0
    evolve.compress(archive)
    after = path.stat().st_size
    if json:
        say_json({"bytes_before": before, "bytes_after": after})
    else:
        say(f"Packed {archive} from {size_text(before)} to {size_text(after)}.")
