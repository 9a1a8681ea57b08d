"""The command line: it parses, calls the library and prints.

Nothing heavy is imported until a command runs, so that `--help` is immediate.
"""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from evolve.cli.commands import COMMANDS, application
from evolve.cli.options import with_columns_apart, with_pairs_apart, with_ranges_joined
from evolve.cli.output import flush, is_closed_pipe, tell
from evolve.errors import CheckError, EvolveWarning, InputError
from evolve.wording import naming_flags

_GC_THRESHOLD = 50_000  # imports make many objects and no garbage
_INTERRUPTED = 130  # the shell's status for Ctrl-C


def _fail(message: object, status: int) -> int:
    tell(f"error: {message}")
    return status


def _refuse(message: object, arguments: list[str], otherwise: str = "") -> int:
    """Fail for bad input, with the command that was probably meant."""
    from evolve.cli.advice import meant

    line = meant(arguments, [command.__name__ for command in COMMANDS])
    return _fail("\n".join(filter(None, (str(message), f"Try: {line}" if line else otherwise))), 2)


def _warn(told: set[str], message: Warning | str, *_: object, **__: object) -> None:
    if (text := str(message)) not in told:
        told.add(text)
        tell(f"warning: {text}")


def _unneeded(arguments: Sequence[str]) -> set[str]:
    """Slow packages that xarray and pandas import if they are there, and this command won't use."""
    if "IPython" in sys.modules:  # under %run, they would remember it after the command
        return set()
    on_cluster = any(word.startswith("--scheduler") for word in arguments)
    reads = any(_is_there(word) or _is_there(word.partition("=")[2]) for word in arguments)
    return {*(() if on_cluster else ("dask", "distributed")), *(() if reads else ("pyarrow",))}


def _is_there(name: str) -> bool:
    return os.path.exists(os.path.expanduser(name))  # noqa: PTH110, PTH111 - a Path may raise


class _Hiding(PathFinder):
    """Makes some packages look absent."""

    hidden: Collection[str] = ()

    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname in cls.hidden:
            return None
        return super().find_spec(fullname, path, target)


@contextmanager
def _quick_start_and_exit() -> Iterator[None]:
    """For a process that is the command's own. It is undone for a notebook's `%run`."""

    def swap(old: Any, new: Any) -> None:
        sys.meta_path[:] = [new if finder is old else finder for finder in sys.meta_path]

    thresholds = gc.get_threshold()
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)
    _Hiding.hidden = _unneeded(sys.argv[1:])
    swap(PathFinder, _Hiding)
    try:
        yield
    finally:
        swap(_Hiding, PathFinder)
        gc.set_threshold(*thresholds)


def _invoke(arguments: list[str]) -> int:
    """A command's status. One that writes until its reader has all that it wants is done."""
    app = application(next((word for word in arguments if word[:1] != "-"), ""))
    streams, status = (sys.stdout, sys.stderr), 0
    try:
        words = with_ranges_joined(with_pairs_apart(with_columns_apart(arguments)))
        status = app(words, prog_name="evolve", standalone_mode=False) or 0
    except (OSError, SystemExit) as error:
        # At a broken pipe, the parser wraps both streams and exits.
        if not is_closed_pipe(error if isinstance(error, OSError) else error.__context__):
            raise
        sys.stdout, sys.stderr = streams
    flush()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0 done, 1 a check failed, 2 bad input."""
    own_process = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    quick = _quick_start_and_exit() if own_process else nullcontext()
    with quick, naming_flags(), warnings.catch_warnings():
        warnings.simplefilter("default", EvolveWarning)
        warnings.showwarning = partial(_warn, set())
        try:
            status = _invoke(arguments)
        except CheckError as error:
            return _fail(error, 1)
        except InputError as error:
            return _refuse(error, arguments)
        except MemoryError:
            return _fail("out of memory; use a smaller grid, fewer frames, or -o to stream.", 2)
        except OSError as error:
            return _fail(f"{error.filename or 'output'}: {error.strerror or error}.", 2)
        except Exception as error:
            if not hasattr(error, "format_message"):  # not one of the parser's
                raise
            command = getattr(getattr(error, "ctx", None), "command_path", "evolve")
            return _refuse(error.format_message(), arguments, f"See `{command} --help`.")
    if status == _INTERRUPTED:
        tell("interrupted; `evolve resume` completes an unfinished archive.")
    return status
