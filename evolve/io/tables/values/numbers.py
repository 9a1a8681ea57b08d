"""Numbers as people write them, and the marks for a missing one."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from evolve.errors import DataError
from evolve.io.tables.values.text import Stored, clean, quote

Floats: TypeAlias = NDArray[np.float64]

EXACT_INTEGERS = 2**53  # from here on, doubles cannot tell neighbouring integers apart

_MISSING = re.compile(
    r"[\W_]*|[-+]?nan|<na>|n\.? ?/?[acdv]\.?|#n/a( n/a)?|#(na|nv|n/d|bezug!|wert!|name\?)"
    r"|#(value|ref|num|null|div/0)!|null|none|nil|nat|missing|\\n|k\. ?a\.|n\.b\.|b\.?d\.?"
    r"|no data|not available|\(na\)|\[x\]|: ?@?[a-z]{1,3}|ー|欠測|欠損|休場|なし",
    re.IGNORECASE,
)
_SIGNS = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺\\円]|zł|Kč|Ft|kr\.?|Fr\."
_CODES = "USD|EUR|JPY|GBP|CHF|PLN|CZK|HUF|SEK|NOK|DKK|CAD|AUD|CNY"  # apart: 1USD is a name
# What follows a number to call it estimated, provisional and so on. "bn" would be a scale.
_FLAG = r" ?[*#†‡]+| ?\([a-zA-Z]{1,2}\)| ?\[[a-z]{1,2}\]| (?!bn)[bcdefinprsuz]{1,3}| [EPR]"
_LETTER = r"(?<=\.[0-9])[AC-Is]|(?<=\.[0-9]{2})[AC-Is]"  # only after decimals: 5D is a name
_NUMBER = re.compile(
    rf"(?P<lead>(?:[-+▲△(] ?)?(?:(?:(?:{_SIGNS}) ?|(?:{_CODES}) )[-+(]?)?)"
    r"(?P<digits>[0-9](?:[0-9.,' ]*[0-9])?\.?|[.,][0-9]+)"
    r"(?:[eEdD](?P<power>[-+]?[0-9]{1,4}))?"
    rf"(?P<trail>\)?(?: ?(?P<scale>[%‰kKMB]))?(?: ?(?:{_SIGNS})| (?:{_CODES}))?[-)]?)"
    rf"(?:{_FLAG}|{_LETTER})?"
)
_POWERS = {None: 0, "%": -2, "‰": -3, "k": 3, "K": 3, "M": 6, "B": 9}
_NEARLY_ALL = 0.9  # of the telling cells: the few others are faults, to be reported
_INFINITY = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    return re.compile(rf"(?:[0-9]*|{grouped}|{lakhs})(?:[{decimal}][0-9]*)?")


_DIGITS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_BARE = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
PLAIN = {
    mark: re.compile(rf" *[-+]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)? *")
    for mark in ".,"
}


class Numbers(NamedTuple):
    """A column's values, NaN where missing, with the decimal mark and any doubt about it."""

    values: Floats
    decimal: str | None
    doubt: str | None = None


def is_missing(cell: str) -> bool:
    """Whether a cleaned cell marks a missing value."""
    return "∞" not in cell and _MISSING.fullmatch(cell) is not None


def to_float(cell: str, decimal: str) -> float | None:
    """The cell's value under one decimal mark: NaN if it is missing, None if it is no number.

    Every value comes from one correctly rounded conversion of its digits, so that ``1.1%``
    and ``0.011`` are the same double.
    """
    if isinstance(cell, Stored):
        return float(cell)
    if PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    cell = clean(cell)
    if _INFINITY.fullmatch(cell):
        return -np.inf if cell.startswith("-") else np.inf
    if _MISSING.fullmatch(cell):
        return np.nan
    match = _NUMBER.fullmatch(cell)
    if not match or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    marks = match["lead"] + match["trail"]
    if marks.count("(") != marks.count(")"):
        return None
    sign = "-" if any(mark in marks for mark in "-▲△(") else ""
    power = int(match["power"] or 0) + _POWERS[match["scale"]]
    return float(f"{sign}{match['digits'].translate(_BARE[decimal])}e{power}")


def decimal_shown(cells: Iterable[str]) -> str | None:
    """The decimal mark that nearly all the telling cells require, if there are any."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        point, comma = to_float(cell, "."), to_float(cell, ",")
        if (point is None) != (comma is None):
            votes["." if comma is None else ","] += 1
    best = max(votes, key=votes.__getitem__)
    return best if votes[best] > _NEARLY_ALL * sum(votes.values()) else None


def parse_numbers(
    cells: Sequence[str],
    name: str,
    where: Callable[[int], str],
    *,
    decimal: str | None,
    likely: str | None,
    usual: str,
    returns: bool,
) -> Numbers:
    """Read a column.

    `decimal` is the user's word. Without it the column's own cells decide, and where they fit
    both marks, `likely` does: the mark of the rest of the table. `usual` is the last resort,
    taken only where the ranks do not depend on it.
    """
    endings = {cell.rstrip()[-1:] for cell in cells}
    if "B" in endings and not endings.isdisjoint("ACDEFGHI"):  # a flag like those, not billions
        cells = [cell.rstrip().removesuffix("B") if "B" in cell else cell for cell in cells]
    first = decimal or likely or "."
    values = [to_float(cell, first) for cell in cells]
    if None not in values and (decimal or likely):
        return Numbers(np.array(values, dtype=np.float64), first)
    second = "," if first == "." else "."
    row = values.index(None) if None in values else None
    if row is not None and (decimal or to_float(cells[row], second) is None):
        raise _not_a_number(cells[row], name, where(row), first)
    others = [to_float(cell, second) for cell in cells]
    if row is None and None in others:
        return Numbers(np.array(values, dtype=np.float64), first)
    if row is None:
        point, comma = np.array(values, dtype=np.float64), np.array(others, dtype=np.float64)
        return _settle(point, comma, cells, name, where, usual, returns)
    if None not in others:
        # Against the rest of the table, the other mark may not rescale cells like 1.234.
        pairs = zip(values, others, strict=True)
        if not likely or not any(a and b and abs(a - b) > 0 for a, b in pairs):
            return Numbers(np.array(others, dtype=np.float64), second)
    elif others.count(None) < values.count(None):
        row, first = others.index(None), second
    raise _not_a_number(cells[row], name, where(row), first)


def _not_a_number(cell: str, name: str, place: str, decimal: str) -> DataError:
    found = f"{place}: column {quote(name)} holds {quote(cell)}, which is not a number"
    if to_float(cell, "," if decimal == "." else ".") is None:
        return DataError(
            f"{found}. Correct the cell, give --missing {quote(cell)} if it marks a missing "
            "value, or choose other columns."
        )
    return DataError(
        f"{found} where the decimal mark is {decimal!r}. "
        "Write the column in one way, or give the right --decimal."
    )


def _settle(
    point: Floats,
    comma: Floats,
    cells: Sequence[str],
    name: str,
    where: Callable[[int], str],
    usual: str,
    returns: bool,
) -> Numbers:
    """Choose between two readings of a column like ``1,234``, if the choice cannot matter."""
    present = ~np.isnan(point)
    differs = present & (point != comma)
    if not differs.any():
        return Numbers(point, None)
    row = int(differs.argmax())
    doubt = (
        f"{where(row)}: {quote(cells[row])} in column {quote(name)} may be "
        f"{point[row]:.12g} or {comma[row]:.12g}"
    )
    flag = "--decimal . or --decimal ,"
    a, b = point[present], comma[present]
    if returns:
        harmless = np.allclose(a, b * (point[row] / comma[row]), rtol=1e-12, atol=0)
    else:
        order = np.argsort(a)
        harmless = np.array_equal(np.sign(np.diff(a[order])), np.sign(np.diff(b[order])))
    if not harmless:
        raise DataError(f"{doubt}. Say which with {flag}")
    if "," not in cells[row]:
        return Numbers(point, ".")
    values = point if usual == "." else comma
    read = f"It is read as {values[row]:.12g}, which leaves the copula the same"
    return Numbers(values, usual, f"{doubt}. {read}; {flag} settles it.")
