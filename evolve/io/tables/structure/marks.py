"""Words that a table uses for a missing number, such as MM, found by where they stand."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from evolve.io.tables.values.cells import DATE, NUMBER, TEXT, Row, kind_of, kinds_of

_BLANK = "NA"
_EVIDENCE = 5000  # rows, evenly spaced, that are searched
_HABIT = 3  # cells: a word that is rarer is a slip, to be reported as one
_LONGEST = 12  # characters: a mark is a word or two


def find_marks(rows: Sequence[Row]) -> set[str]:
    """The words that recur in columns which otherwise hold varied numbers.

    The first column gives no evidence, as it also holds titles and the labels of totals.
    """
    records = [row for row in rows[:: len(rows) // _EVIDENCE + 1] if _has_values(row)]
    forms = Counter((len(row), kind_of(row[0])) for row in records)
    usual = max(forms, key=forms.__getitem__, default=None)
    records = [row for row in records if (len(row), kind_of(row[0])) == usual]
    worded = {i for kinds in set(map(kinds_of, records)) for i, k in enumerate(kinds) if k == TEXT}
    words: Counter[str] = Counter()
    for column in worded - {0}:
        words += _words_among_numbers(row[column] for row in records)
    if records and len(records) < len(records[0]):  # the series may stand in the rows
        for row in records:
            words |= _words_among_numbers(row[1:])
    habits = (word for word, times in words.items() if times >= _HABIT and len(word) <= _LONGEST)
    return {word for word in habits if not any(map(str.isdigit, word))}


def _words_among_numbers(line: Iterable[str]) -> Counter[str]:
    cells = Counter(map(str.strip, line))
    words = Counter({cell: times for cell, times in cells.items() if kind_of(cell) == TEXT})
    varied = sum(kind_of(cell) == NUMBER for cell in cells) > max(len(words), 2)
    return words if varied else Counter()


def blank_marks(cells: Sequence[str], marks: Collection[str]) -> list[str]:
    """The cells, with a well-known mark for a missing value in place of each of `marks`."""
    return [_BLANK if cell.strip() in marks else cell for cell in cells]


def blank_rows(rows: list[Row], marks: Collection[str]) -> list[Row]:
    """The rows with their marks blanked, but for headers: MM is also the name of the month."""
    return [
        tuple(blanked) if _has_values(row) or TEXT not in kinds_of(blanked[1:]) else row
        for row, blanked in ((row, blank_marks(row, marks)) for row in rows)
    ]


def _has_values(row: Row) -> bool:
    kinds = kinds_of(row)
    return NUMBER in kinds or DATE in kinds
