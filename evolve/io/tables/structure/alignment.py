"""Text in columns of fixed width, where a word's place on its line tells its column."""

import re
from collections.abc import Sequence
from itertools import pairwise

from evolve.io.tables.values.cells import Row

Span = tuple[int, int]

_WORD = re.compile(r"\S+")


def column_spans(lines: Sequence[str], width: int) -> list[Span]:
    """The characters that each column covers in the full lines; nothing unless they line up."""
    full = [spans for spans in map(_spans, lines) if len(spans) == width]
    columns = [(min(a for a, _ in c), max(b for _, b in c)) for c in zip(*full, strict=True)]
    apart = all(left[1] < right[0] for left, right in pairwise(columns))
    # Single blanks line up by accident wherever the numbers have one length.
    padded = any("  " in line for line in lines) and not any("\t" in line for line in lines)
    return columns if apart and padded and len(full) > 1 else []


def place_words(line: str, columns: Sequence[Span]) -> Row | None:
    """The line's words in their columns, or None unless each overlaps a column of its own."""
    if not columns:
        return None
    row = [""] * len(columns)
    for start, end in _spans(line):
        overlaps = [min(end, b) - max(start, a) for a, b in columns]
        column = overlaps.index(max(overlaps))
        if overlaps[column] <= 0 or row[column]:
            return None
        row[column] = line[start:end]
    return tuple(row)


def _spans(line: str) -> list[Span]:
    return [word.span() for word in _WORD.finditer(line)]
