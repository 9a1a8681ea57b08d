"""What the user may say about a table, checked once."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from evolve.errors import DataError
from evolve.io.tables.values.text import quote

BLANKS = " "  # as a separator, any run of blanks and tabs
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

    columns: tuple[str | int, ...] | None = None
    returns: bool = False
    date_column: str | int | None = None
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    table: int | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        """The options among a function's arguments."""
        stated = {key: given[key] for key in cls.__annotations__ if given.get(key) is not None}
        return cls(**stated | {key: _CHECKS[key](x) for key, x in stated.items() if key in _CHECKS})


def position(key: object) -> int | None:
    """The number that an integer or a string of digits stands for."""
    if isinstance(key, Integral):
        return int(key)
    text = str(key).strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def _columns(columns: Any) -> tuple[str | int, ...]:
    several = isinstance(columns, Iterable) and not isinstance(columns, str)
    keys = list(columns) if several else [columns]
    if len(keys) != 2:
        raise DataError(f"--columns takes two names or positions, not {len(keys)}.")
    return tuple(map(_key, keys))


def _key(key: object) -> str | int:
    """A name or a position. A tuple stands for the labels of a column under several headers."""
    if isinstance(key, Integral):
        return int(key)
    return " ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def _date_order(order: Any) -> str:
    if str(order).lower() not in ("dmy", "mdy", "ymd"):
        raise DataError(f"--date-order is dmy, mdy or ymd, not {quote(order)}.")
    return order.lower()


def _decimal(decimal: Any) -> str:
    if str(decimal).lower() not in _DECIMALS:
        raise DataError(f"--decimal is '.' or ',', not {quote(decimal)}.")
    return _DECIMALS[decimal.lower()]


def _separator(separator: Any) -> str:
    mark = _SEPARATORS.get(str(separator).lower(), str(separator))
    if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
        raise DataError(
            f"--separator is one punctuation mark, 'tab' or 'space', not {quote(separator)}."
        )
    return mark


def _encoding(encoding: Any) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise DataError(
            f"unknown --encoding {quote(encoding)}. Try utf-8, utf-16, cp1252, cp1250 or cp932."
        ) from None
    return codecs.lookup(encoding).name


def _table(table: Any) -> int:
    number = position(table)
    if not number or number < 0:
        raise DataError(f"--table is a position, counted from 1, not {quote(table)}.")
    return number


_CHECKS = {
    "columns": _columns,
    "returns": bool,
    "date_order": _date_order,
    "decimal": _decimal,
    "separator": _separator,
    "encoding": _encoding,
    "table": _table,
}
