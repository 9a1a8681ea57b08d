"""Printing: plain tables for people, and strict JSON for programs."""

import errno
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TextIO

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
    value = _as_json(value)
    return (
        "-" if value is None else f"{value:.{digits}g}" if isinstance(value, float) else str(value)
    )


def say_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Left-aligned columns, two blanks apart."""
    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(map(str.ljust, line, widths)).rstrip())


def spread_rows(count: int) -> list[int]:
    """The indices of a few evenly spread rows, the first and the last among them."""
    stride = next((s for s in (1, 2, 5, 10) if count <= s * (MOST_ROWS - 1) + 1), -(-count // 10))
    return sorted({*range(0, count, stride), count - 1}) if count else []
