"""What the user may say about a table, checked once."""

import codecs
import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from evolve.errors import DataError
from evolve.io.tables.settings import READING
from evolve.io.tables.values.numbers import to_float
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
_ISO_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d(:\d\d(\.\d{1,6})?)?)?)?)?)?")
_DECIMALS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_pairs`, each in one spelling.

    `wanted` is the number of columns to find where none are named, or None for all, and `flag`
    is what names them.
    """

    columns: tuple[str | int, ...] | None = None
    returns: bool = False
    date_column: str | int | None = None
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    table: int | None = None
    missing: tuple[str | float, ...] = ()
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    wanted: int | None = 2
    flag: str = "--columns"

    @property
    def codes(self) -> list[float]:
        """The numbers that the user says are missing values."""
        return [code for code in self.missing if isinstance(code, float)]

    @property
    def marks(self) -> set[str]:
        """The words that the user says are missing values."""
        return {mark for mark in self.missing if isinstance(mark, str)} - {"none"}

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        """The options among a function's arguments."""
        stated = {key: given[key] for key in READING if given.get(key) is not None}
        stated |= {key: _CHECKS[key](value) for key, value in stated.items() if key in _CHECKS}
        if "start" in stated and "end" in stated and stated["start"] >= after(stated["end"]):
            raise DataError(
                f"--start, {stated['start']}, is after --end, {stated['end']}. Swap them."
            )
        return cls(**stated)


def after(period: np.datetime64) -> np.datetime64:
    """The first moment after a year, a month, a day or whatever unit a date is given in."""
    unit, _ = np.datetime_data(period.dtype)
    return period + np.timedelta64(1, unit)  # type: ignore[call-overload]


def position(key: object) -> int | None:
    """The number that an integer or a string of digits stands for."""
    if isinstance(key, Integral):
        return int(key)
    text = str(key).strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def column_keys(columns: Any) -> tuple[str | int, ...]:
    """Names and positions, from one or several."""
    return tuple(map(_key, _several(columns)))


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _columns(columns: Any) -> tuple[str | int, ...]:
    keys = column_keys(columns)
    if len(keys) != 2:
        raise DataError(f"--columns takes two names or positions, not {len(keys)}.")
    return keys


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


def _missing(missing: Any) -> tuple[str | float, ...]:
    """Each as a number if it is one, and else as a word."""
    stated: list[str | float] = []
    for text in (str(item).strip() for item in _several(missing)):
        readings = (to_float(text, mark) for mark in ".,")
        word = "none" if text.lower() == "none" else text
        stated.append(next((x for x in readings if x is not None and not np.isnan(x)), word))
    return tuple(stated)


def _date(flag: str, given: Any) -> np.datetime64:
    """A date in the unit that it is written in, so that "2012" stands for the whole year."""
    if isinstance(given, datetime.datetime) and given.tzinfo:
        midnight = given.time() == datetime.time()  # daily data keep their local day
        given = (given if midnight else given.astimezone(datetime.UTC)).replace(tzinfo=None)
    text = re.sub(r"^(\d{4})/?(\d\d)/?(\d\d)$", r"\1-\2-\3", str(given).strip())
    text = re.sub(r"(?<=\.\d{6})\d+$", "", text.zfill(4) if text.isdecimal() else text)
    with suppress(ValueError):
        if _ISO_DATE.fullmatch(text):
            return np.datetime64(text)
    raise DataError(
        f"{flag} is a date such as 2024-01-31, 2024-01 or '2024-01-31 09:30', not {quote(given)}."
    )


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "columns": _columns,
    "returns": bool,
    "date_order": _date_order,
    "decimal": _decimal,
    "separator": _separator,
    "encoding": _encoding,
    "table": _table,
    "missing": _missing,
    "start": partial(_date, "--start"),
    "end": partial(_date, "--end"),
}
