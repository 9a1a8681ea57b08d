"""The application to which each command adds itself."""

from typing import Annotated

import typer

from evolve.version import __version__

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,  # Rich would triple the time to `--help`
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"evolve {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Evolve a bivariate copula under the heat equation.

    Try: evolve run "clayton(theta=2)"

    Exit status: 0 done, 1 a check failed, 2 bad input.
    """
