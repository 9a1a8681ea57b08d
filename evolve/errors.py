"""The exceptions and warnings that evolve raises."""

from collections.abc import Iterable
from difflib import get_close_matches

from evolve.wording import worded


class _Worded(Exception):
    """Its message names flags on the command line, and keywords in Python."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(worded(each) if isinstance(each, str) else each for each in args))


class InputError(_Worded, ValueError):
    """Bad input. The message names the cause and the way out; the command line exits 2."""


class NotACopulaError(InputError):
    """The input is well formed, but what it describes is not a copula."""

    def __init__(self, message: str, candidate: object = None) -> None:
        super().__init__(message)
        self.candidate = candidate


class DataError(InputError):
    """A table cannot be read, or its columns cannot make a copula."""


class ArchiveError(InputError):
    """An archive cannot be opened or written."""


class DamagedArchiveError(ArchiveError):
    """An archive is not as it was written: truncated, or changed."""


class LimitError(InputError):
    """The work asked for is past a stated limit, or cannot fit in memory or on disk."""


class CheckError(_Worded, RuntimeError):
    """A check failed; the command line exits 1."""


class EvolveWarning(_Worded, UserWarning):
    """Something that the user should know, although the work goes on."""


def unknown(kind: str, name: object, known: Iterable[str], meant: str | None = None) -> InputError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    names = list(known)
    near = [meant] if meant else get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
