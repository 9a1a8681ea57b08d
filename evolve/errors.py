"""The exceptions and warnings that evolve raises."""

from collections.abc import Iterable
from difflib import get_close_matches

from evolve.wording import worded


class _Worded(Exception):
    """Its message names flags on the command line, and keywords in Python."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(worded(each) if isinstance(each, str) else each for each in args))


class InputError(_Worded, ValueError):
    """Bad input. The message names the cause and the way out; the command line exits 2.

    Examples
    --------
    >>> try:
    ...     evolve.copula("joe")
    ... except evolve.InputError as error:
    ...     print(error)
    joe needs its theta, as in joe(theta=3).
    """


class NotACopulaError(InputError):
    """The input is well formed, but what it describes is not a copula.

    Parameters
    ----------
    message
        The condition that fails, and where.
    candidate
        What was refused, if it could be built, for `evolve.check` to examine.

    Examples
    --------
    >>> try:
    ...     evolve.FGM(theta=2)
    ... except evolve.NotACopulaError as error:
    ...     print(error.candidate)
    fgm(theta=2)
    """

    def __init__(self, message: str, candidate: object = None) -> None:
        super().__init__(message)
        self.candidate = candidate


class DataError(InputError):
    """A table cannot be read, or its columns cannot make a copula.

    Examples
    --------
    >>> try:
    ...     evolve.read_pairs("absent.csv")
    ... except evolve.DataError as error:
    ...     print(error)
    absent.csv: there is no file 'absent.csv'. Check the path.
    """


class ArchiveError(InputError):
    """An archive cannot be opened or written.

    Examples
    --------
    >>> run = evolve.solve("fgm(1)", [0.1], grid=4)
    >>> evolve.save(run, "taken.h5")
    >>> try:
    ...     evolve.save(run, "taken.h5")
    ... except evolve.ArchiveError as error:
    ...     print(error)
    taken.h5 already exists; choose another name, or replace it with overwrite=True.
    """


class DamagedArchiveError(ArchiveError):
    """An archive is not as it was written: truncated, or changed."""


class LimitError(InputError):
    """The work asked for is past a stated limit, or cannot fit in memory or on disk.

    Examples
    --------
    >>> try:
    ...     evolve.solve("fgm(1)", grid=10**6)
    ... except evolve.LimitError as error:
    ...     print(str(error).partition(";")[0])
    the grid would be 1,000,000, past the limit of 16,384
    """


class CheckError(_Worded, RuntimeError):
    """A check failed; the command line exits 1.

    Examples
    --------
    >>> issubclass(evolve.ViolationError, evolve.CheckError)
    True
    """


class EvolveWarning(_Worded, UserWarning):
    """Something that the user should know, although the work goes on.

    Examples
    --------
    To stop at any of them, make them errors:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=evolve.EvolveWarning):
    ...     round(evolve.Clayton(2).kendall_tau(), 9)
    0.5
    """


def unknown(kind: str, name: object, known: Iterable[str], meant: str | None = None) -> InputError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    names = list(known)
    near = [meant] if meant else get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
