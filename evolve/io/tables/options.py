"""What the user may say about a table, checked once."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from evolve.errors import DataError
from evolve.io.tables.text import quote

BLANKS = " "
_SEPARATORS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    **dict.fromkeys(("space", "blank", "blanks", "whitespace"), BLANKS),
}
_DECIMALS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_pairs`, each in one spelling."""

    columns: tuple[str | int, ...] | None
    returns: bool
    date_column: str | int | None
    date_order: str | None
    decimal: str | None
    separator: str | None
    encoding: str | None
    sheet: str | int | None
    table: int | None


def check_columns(columns: object) -> tuple[str | int, ...] | None:
    """Two names or positions. A tuple stands for the labels of a column under several headers."""
    if columns is None:
        return None
    several = isinstance(columns, Iterable) and not isinstance(columns, str)
    keys = list(columns) if several else [columns]  # type: ignore[call-overload]
    if len(keys) != 2:
        raise DataError(f"--columns takes two names or positions, not {len(keys)}.")
    return tuple(_key(key) for key in keys)


def _key(key: object) -> str | int:
    if isinstance(key, Integral):
        return int(key)
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def check_date_order(order: str | None) -> str | None:
    """One of dmy, mdy and ymd."""
    if order is None:
        return None
    if str(order).lower() not in ("dmy", "mdy", "ymd"):
        raise DataError(f"--date-order is dmy, mdy or ymd, not {quote(order)}.")
    return order.lower()


def check_decimal(decimal: str | None) -> str | None:
    """A point or a comma."""
    if decimal is None:
        return None
    if str(decimal).lower() not in _DECIMALS:
        raise DataError(f"--decimal is '.' or ',', not {quote(decimal)}.")
    return _DECIMALS[decimal.lower()]


def check_separator(separator: str | None) -> str | None:
    """One character; a blank stands for any run of blanks and tabs."""
    if separator is None:
        return None
    mark = _SEPARATORS.get(str(separator).lower(), str(separator))
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
        raise DataError(
            f"--separator is one punctuation mark, 'tab' or 'space', not {quote(separator)}."
        )
    return mark


def check_encoding(encoding: str | None) -> str | None:
    """The standard name of a text encoding."""
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise DataError(
            f"unknown --encoding {quote(encoding)}. Try utf-8, utf-16, cp1252, cp1250 or cp932."
        ) from None
    return codecs.lookup(encoding).name


def check_table(table: object) -> int | None:
    """A position, counted from 1."""
    if table is None:
        return None
    number = position(table)
    if not number or number < 0:
        raise DataError(f"--table is a position, counted from 1, not {quote(table)}.")
    return number


def position(key: object) -> int | None:
    """The number that an integer or a string of digits stands for."""
    if isinstance(key, Integral):
        return int(key)
    text = str(key).strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None
