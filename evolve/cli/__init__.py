"""The command line: it parses, calls the library and prints.

Nothing heavy is imported until a command runs, so that `--help` is immediate.
"""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from evolve.cli.commands import application
from evolve.cli.output import tell
from evolve.errors import CheckError, EvolveWarning, InputError

_GC_THRESHOLD = 50_000  # imports make many objects and no garbage
_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _fail(message: object, status: int) -> int:
    tell(f"error: {message}")
    return status


def _warn(told: set[str], message: Warning | str, *_: object, **__: object) -> None:
    if (text := str(message)) not in told:
        told.add(text)
        tell(f"warning: {text}")


class _WithoutDask(PathFinder):
    """Makes Dask look absent. If it is there, xarray takes half a second to import it."""

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname in ("dask", "distributed"):
            return None
        return super().find_spec(fullname, path, target)


def _speed_up_start_and_exit() -> None:
    """Shorten the start and the end of a process that is the command's own."""
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)
    if not any(word.startswith("--scheduler") for word in sys.argv):
        sys.meta_path[:] = [_WithoutDask if f is PathFinder else f for f in sys.meta_path]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0 done, 1 a check failed, 2 bad input."""
    if arguments is None:
        _speed_up_start_and_exit()
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with warnings.catch_warnings():
        warnings.simplefilter("default", EvolveWarning)
        warnings.showwarning = partial(_warn, set())
        try:
            app = application(next((word for word in arguments if word[:1] != "-"), ""))
            status = app(arguments, prog_name="evolve", standalone_mode=False)
            sys.stdout.flush()
        except CheckError as error:
            return _fail(error, 1)
        except InputError as error:
            return _fail(error, 2)
        except MemoryError:
            return _fail("out of memory; use a smaller grid, fewer frames, or -o to stream.", 2)
        except BrokenPipeError:  # the reader, such as `head`, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except OSError as error:
            return _fail(f"{error.filename or 'output'}: {error.strerror or error}.", 2)
        except Exception as error:
            if not hasattr(error, "format_message"):  # not one of the parser's
                raise
            command = getattr(getattr(error, "ctx", None), "command_path", "evolve")
            return _fail(f"{error.format_message()}\nSee `{command} --help`.", 2)
    if status == _INTERRUPTED:
        tell("interrupted; `evolve resume` completes an unfinished archive.")
    return status or 0
