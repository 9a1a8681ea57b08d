"""The commands, in the order of the help, and the application that holds them."""

from typing import Annotated

import typer

from evolve.cli import options
from evolve.cli.check import check
from evolve.cli.converge import converge
from evolve.cli.dynamic import dynamic
from evolve.cli.examples import epilog
from evolve.cli.export import compress, export
from evolve.cli.families import families
from evolve.cli.fit import fit
from evolve.cli.forecast import forecast
from evolve.cli.history import history
from evolve.cli.plot import plot
from evolve.cli.rates import rates
from evolve.cli.resume import resume
from evolve.cli.run import run
from evolve.cli.sample import sample
from evolve.cli.show import show
from evolve.cli.sweep import sweep
from evolve.errors import InputError, unknown
from evolve.version import __version__

Topic = Annotated[
    str | None, typer.Argument(metavar="[COMMAND]", help="Or a family.", show_default=False)
]


def help(topic: Topic = None) -> None:
    """Show the flags of a command, with an example."""
    names = [command.__name__ for command in COMMANDS]
    if topic is None or topic in names:
        words = [topic] if topic else []
        application(topic or "")([*words, "--help"], prog_name="evolve", standalone_mode=False)
        return
    try:
        families(topic)
    except InputError:
        raise unknown("command", topic, names) from None


COMMANDS: tuple[options.Command, ...] = (
    *(run, show, check, families, sample, rates, converge, plot),
    *(fit, history, forecast, dynamic, resume, sweep, export, compress, help),
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"evolve {__version__}")
        raise typer.Exit


def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Evolve a copula under the heat equation and other flows.

    Try: evolve run "clayton(theta=2)"

    `evolve help COMMAND` shows a command's flags, with an example.

    Exit status: 0 done, 1 a check failed, 2 bad input.
    """


def application(chosen: str | None = None) -> typer.Typer:
    """The commands. If one is `chosen`, the others go without the flags that need NumPy to list."""
    app = typer.Typer(
        callback=_main,
        add_completion=False,
        rich_markup_mode=None,  # Rich would triple the time to `--help`
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for command in COMMANDS:
        name = command.__name__
        app.command(epilog=epilog(name))(options.declared(command, chosen in (None, name)))
    return app
