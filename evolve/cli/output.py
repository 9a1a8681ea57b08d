"""Printing: plain tables for people, and strict JSON for programs."""

import errno
import math
import os
import sys
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, TextIO

WIDTH = 100  # characters of a table
_GAP = "  "
_NARROWEST = 28  # characters of a column whose text is wrapped
MOST_ROWS = 13  # with its heading and verdict, a table fits a terminal of 24 lines


def is_closed_pipe(error: BaseException | None) -> bool:
    """Whether a write failed as its reader, such as `head`, has gone. Windows calls that EINVAL."""
    if not isinstance(error, OSError) or error.filename is not None:
        return False
    return error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL)


def _write(text: str, stream: TextIO | None) -> None:
    """Once nobody reads, the text goes nowhere, and the command goes on to its files and status."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123 (slow to import)
            os.dup2(nowhere.fileno(), stream.fileno())  # or Python complains as it exits


def flush() -> None:
    """Send on what a command has written to standard output by other means."""
    _write("", sys.stdout)


def _emit(text: str, stream: TextIO | None) -> None:
    """Users' text stays text: no control character reaches the terminal."""
    plain = "".join(c if c == "\n" or c.isprintable() else ascii(c)[1:-1] for c in text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    _write(plain.encode(encoding, "backslashreplace").decode(encoding) + "\n", stream)


def say(text: str = "") -> None:
    """A line of the result, on standard output."""
    _emit(text, sys.stdout)


def tell(text: str) -> None:
    """A line that is not the result, on standard error."""
    _emit(text, sys.stderr)


def on_terminal() -> bool:
    """Whether someone is there to watch a progress bar."""
    return sys.stderr is not None and sys.stderr.isatty()


def _as_json(value: Any) -> Any:
    if getattr(getattr(value, "dtype", None), "kind", "") == "M":
        import numpy as np

        daily = (value.astype("datetime64[D]") == value).all()
        value = np.datetime_as_string(value, "D" if daily else "auto")
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return None if isinstance(value, float) and value - value != 0 else value


def say_json(result: Mapping[str, Any]) -> None:
    """One JSON object. Arrays become lists, dates ISO text, and NaN and infinities null."""
    import json

    _write(json.dumps(_as_json(result), allow_nan=False) + "\n", sys.stdout)


def cell(value: Any, digits: int = 10) -> str:
    """A value as it stands in a table."""
    value = value if isinstance(value, float) and math.isinf(value) else _as_json(value)
    return (
        "-" if value is None else f"{value:.{digits}g}" if isinstance(value, float) else str(value)
    )


def _columns(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[Sequence[str]]:
    return list(zip(header, *([cell(value) for value in row] for row in rows), strict=True))


def _fit(widths: Sequence[int]) -> bool:
    return sum(widths) + len(_GAP) * (len(widths) - 1) <= WIDTH


def fits(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bool:
    """Whether a table is narrow enough as it is."""
    return _fit([max(map(len, column)) for column in _columns(header, rows)])


def _widths(columns: Sequence[Sequence[str]]) -> list[int]:
    """Each column's width, with long text narrowed to fit, where that wraps the fewest cells."""
    widths = [max(map(len, column)) for column in columns]
    least = [max(_NARROWEST, 0, *map(len, " ".join(column).split())) for column in columns]
    while not _fit(widths) and (free := [i for i, n in enumerate(least) if widths[i] > n]):
        widths[min(free, key=lambda i: sum(len(text) >= widths[i] for text in columns[i]))] -= 1
    return widths


def _wrapped(text: str, width: int) -> list[str]:
    """Lines that end at commas, where that is enough."""
    if len(text) <= width:
        return [text]
    parts = (part.replace(" ", "\0") if len(part) < width else part for part in text.split(", "))
    lines = textwrap.wrap(", ".join(parts), width, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def say_table(header: Sequence[str], rows: Sequence[Sequence[Any]], keys: int = 1) -> None:
    """Left-aligned columns within `WIDTH`.

    Long text is wrapped. Columns that still do not fit follow in a table of their own, which
    repeats the first `keys`.
    """
    columns = _columns(header, rows)
    shown = len(columns)
    while not _fit(widths := _widths(columns[:shown])) and shown > keys + 1:
        shown -= 1
    for line in zip(*columns[:shown], strict=True):
        for parts in zip_longest(*map(_wrapped, line, widths), fillvalue=""):
            say(_GAP.join(map(str.ljust, parts, widths)).rstrip())
    if shown < len(columns):
        say()
        rest, *lines = zip(*columns[:keys], *columns[shown:], strict=True)
        say_table(rest, lines, keys)


def spread_rows(count: int) -> list[int]:
    """The indices of a few evenly spread rows, the first and the last among them."""
    stride = next((s for s in (1, 2, 5, 10) if count <= s * (MOST_ROWS - 1) + 1), -(-count // 10))
    return sorted({*range(0, count, stride), count - 1}) if count else []
