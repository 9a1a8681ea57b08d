"""From lines of text to rows of cells."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from evolve.io.tables.options import BLANKS
from evolve.io.tables.values.cells import CLOCK, DATE, EMPTY, MISSING, NUMBER, Row, kinds_of

_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t\u3000])|([^ \t\u3000]+)')
_LONGEST_RECORD = 30  # lines that one quoted cell may span
_PROBE = 150  # lines tried at the head, middle and tail, to reach past long notes
_KEPT = 1000  # lines kept unsplit: the header is among them


@dataclass(frozen=True)
class Grid:
    """Rows of cells. `numbers` gives each row's line in the file, or its row in the sheet.

    `lines` is the text before splitting: all of it where blanks separate, else its start.
    """

    rows: list[Row]
    numbers: Sequence[int]
    separator: str | None = None
    lines: Sequence[str] = ()

    def place(self, row: int) -> str:
        """Where the user finds a row."""
        return f"{'line' if self.separator else 'row'} {self.numbers[row]}"


def split(lines: list[str], separator: str | None) -> Grid:
    """Split lines at `separator`, or at the one that the text declares or shows."""
    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        separator = separator or declared[1]
        lines = ["", *lines[1:]]
    found = separator or _detect(lines)
    if found is None:
        # A spreadsheet that took each line for one cell saves it inside quotes.
        unwrapped = [_unwrap(line) for line in lines]
        if found := _detect(unwrapped):
            lines = unwrapped
    return _split(lines, found or max(",;\t|", key="".join(lines[:_PROBE]).count))


def _unwrap(line: str) -> str:
    quoted = re.fullmatch(r'"(.*)"[,;]*', line)
    return quoted[1].replace('""', '"') if quoted else line


def _detect(lines: list[str]) -> str | None:
    middle = len(lines) // 2
    if len(lines) > 3 * _PROBE:
        lines = lines[:_PROBE] + lines[middle : middle + _PROBE] + lines[-_PROBE:]
    scores = {mark: _score(_split(lines, mark)) for mark in ("\t", ";", "|", ",", BLANKS)}
    most = max(rows for rows, _, _ in scores.values())
    if not most:
        return None
    fit = {mark: score[1:] for mark, score in scores.items() if score[0] > most / 2}
    if "\t" in fit and BLANKS in fit and fit["\t"][1] < fit[BLANKS][1] == 1:
        del fit["\t"]  # tabs that only align the columns
    # Commas and blanks also occur inside values, so any other mark that fits is the separator.
    for mark in ("\t", ";", "|"):
        if mark in fit:
            return mark
    return max(fit, key=fit.__getitem__)


def _score(grid: Grid) -> tuple[int, float, float]:
    """The rows with two values or more, their share of values, and their share of one width."""
    widths: Counter[int] = Counter()
    values = cells = 0
    for row in grid.rows:
        kinds = kinds_of(row)
        found = kinds.count(NUMBER) + kinds.count(DATE)
        if found >= 2 and not (grid.separator == BLANKS and _splits_at_commas(row)):
            widths[len(kinds) if grid.separator == BLANKS else len(row)] += 1
            values += found + kinds.count(MISSING) + kinds.count(CLOCK)
            cells += len(kinds) - kinds.count(EMPTY)
    rows = widths.total()
    return (rows, values / cells, max(widths.values()) / rows) if rows else (0, 0.0, 0.0)


def _splits_at_commas(words: Row) -> bool:
    return '","' in "".join(words) or sum(word.endswith(",") for word in words) > 1


def _split(lines: list[str], separator: str) -> Grid:
    if separator == BLANKS:
        words = [tuple(_words(line)) for line in lines]
        return Grid(words, range(1, len(lines) + 1), separator, lines)
    rows, numbers = [], array("q")
    index = 0
    while index < len(lines):
        line = lines[index]
        row, used = _record(lines, index, separator) if '"' in line else (line.split(separator), 1)
        rows.append(tuple(row))
        numbers.append(index + 1)
        index += used
    return Grid(rows, numbers, separator, lines[:_KEPT])


def _words(line: str) -> list[str]:
    if line.isascii() and '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]


def _record(lines: list[str], index: int, separator: str) -> tuple[list[str], int]:
    """A row with quotes and the lines it takes. A quote left open swallows no later rows."""
    line = lines[index]
    try:
        if line.count('"') % 2 == 0:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True)), 1
        following = (text + "\n" for text in lines[index : index + _LONGEST_RECORD])
        reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
        return next(reader), reader.line_num
    except csv.Error:
        return [cell.strip('"') for cell in line.split(separator)], 1
