"""TOML as editors save it, with errors that name the usual slips."""

import re
import tomllib
from pathlib import Path
from typing import Any

from evolve.errors import InputError

BACKSLASH = "In a path, write / in place of each backslash."

_MAX_BYTES = 2**24
_SLIPS = {
    r"\\": BACKSLASH,
    "[\u2018-\u201f]": 'Use straight quotes ("), not curly ones.',
    r"[^\S \t]|\u200b": "The line has a no-break or invisible space; type it again.",
    r"^\s*```": "Remove the line of backticks.",
    r"=\s*\d+,\d": "Write decimals with a point, and lists in [brackets].",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"(?<![\w.])\.\d": "Write 0.5, not .5.",
}


def _advice(text: str, error: Exception) -> str:
    lines, place = text.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1]
    found = (advice for slip, advice in _SLIPS.items() if re.search(slip, line))
    return next(found, "Write each line as key = value, with text in quotes.")


def read_toml(path: Path) -> dict[str, Any]:
    """A file in UTF-8 or UTF-16. Comments may be in any code page, since nothing reads them."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the experiment file {path}: {error.strerror}; check the path."
        ) from None
    if len(raw) > _MAX_BYTES:
        raise InputError(f"{path} is too large for an experiment file, at over 16 MB.")
    wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        table = None if "\0" in text else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_advice(text, error)}") from None
    if table is None or "\ufffd" in repr(table):
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8.")
    return table
