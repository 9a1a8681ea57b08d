"""Cells as text: cleaning them, comparing them and quoting them in messages."""

import datetime
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "−–—‐‑‒"), "-") | dict.fromkeys(map(ord, "’‘´"), "'")


class Stored(str):
    """A number that its source held as a number, so that no decimal mark applies to it."""

    __slots__ = ()


def as_cell(value: object) -> str:
    """A value of a workbook or a DataFrame as text that reads back exactly."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT or value is np.ma.masked:
        return ""
    if isinstance(value, float | np.floating):
        return Stored(repr(float(value)).removesuffix(".0"))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value)


def clean(cell: str) -> str:
    """The cell without outer blanks and quotes, and with ASCII digits, dashes and blanks."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN))
    cell = cell.strip()
    if cell.startswith(("'", '"', '="')):
        cell = cell.removeprefix("=").strip("'\"").strip()
    return cell


def fold(name: str) -> str:
    """The form in which names are compared: case and the amount of blank space do not count."""
    return " ".join(clean(name).casefold().split())


def printable(text: str) -> str:
    """The text on one line, without control characters."""
    blanked = " ".join(text.split())
    return "".join(character for character in blanked if character.isprintable())


def quote(text: object) -> str:
    """A user's text as it appears in a message."""
    shown = str(text).strip()
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def listing(names: Sequence[str], limit: int = 10) -> str:
    """The first few names, quoted."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(quote, names[:limit])) + more


def count(number: int, noun: str) -> str:
    """A number with its noun: ``1 row``, ``1,500 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
