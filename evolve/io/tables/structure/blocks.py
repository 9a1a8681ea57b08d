"""Where the tables lie among a grid's titles, headers, notes and footers.

The longest run of rows with values shows what each column holds. The table grows from there
for as long as rows fit, and the rest of the grid is searched for further tables.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, groupby, islice, zip_longest

from evolve.io.tables.values.cells import (
    DATE,
    EMPTY,
    MISSING,
    NUMBER,
    TEXT,
    Row,
    is_compact_date,
    is_date_name,
    kinds_of,
    time_axis,
    usual_kind,
)
from evolve.io.tables.values.text import clean, fold

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum(me|a)?|gesamt|insgesamt|razem|celkem|mean|average|avg|median"
    r"|mittelwert|durchschnitt|moyenne|średnia|min(imum)?|max(imum)?|std|st(d|andard)?\.? ?dev\w*"
    r"|count|source|notes?|合計|平均|計)\.?( ?\(.*\)|:.*| \d+)?|.*:"
)
_COMMENT = ("#", "//")
_SEED = 400  # rows, evenly spaced, that show what each column holds
_FEW = 3  # rows: fewer are stray numbers in a title or a footer, not a table
_REACH = 10  # rows that may lie between a table and its header: units, rules, empty rows
_MOSTLY_DATED = 0.6  # of the rows; where a year is written once, half at most have it
_MOSTLY_COMPACT = 0.7  # of the rows; ordinary six-digit numbers seldom pass for YYYYMM
_BELOW = 50  # rows that a first row is compared with, to tell whether it is a header


@dataclass(frozen=True)
class Block:
    """One table: its data rows, the rows left out by reason, and each column's usual kind."""

    rows: list[int]
    skipped: Counter[str]
    profile: str


def find_blocks(rows: list[Row]) -> list[Block]:
    """The tables of a grid, from the top. Stray rows of numbers count only if nothing else does."""
    kinds = [kinds_of(row) for row in rows]
    valued = {
        kind: NUMBER in kind and sum(map(kind.count, (NUMBER, DATE, MISSING))) >= 2
        for kind in set(kinds)
    }
    if not any(valued.values()):
        # Such a table is of no use, but finding it lets the error name the column at fault.
        valued = {kind: NUMBER in kind and len(kind) > 1 for kind in valued}
    runs = []
    filled = (index for index, kind in enumerate(kinds) if kind)
    for is_run, run in groupby(filled, key=lambda index: valued[kinds[index]]):
        if is_run:
            runs.append(list(run))

    firsts: dict[Row, int] = {}
    echoes = {
        index
        for index, kind in enumerate(kinds)
        if TEXT in kind and not valued[kind] and firsts.setdefault(rows[index], index) != index
    }

    blocks: list[Block] = []
    taken = bytearray(len(rows))
    for seed in sorted(runs, key=len, reverse=True):
        middle = seed[len(seed) // 2]
        if taken[middle]:
            continue
        low, high = taken.rfind(1, 0, middle) + 1, taken.find(1, middle)
        block = _Search(rows, kinds, echoes, seed, low, len(rows) if high < 0 else high).block()
        if block and (not blocks or _is_table(block, blocks[0])):
            blocks.append(block)
            first, last = block.rows[0], block.rows[-1]
            taken[first : last + 1] = b"\1" * (last + 1 - first)
    blocks.sort(key=lambda block: block.rows[0])
    for block, following in zip_longest(blocks, blocks[1:]):
        stop = following.rows[0] if following else len(rows)
        _count_foot(block, kinds[block.rows[-1] + 1 : stop], following)
    return blocks


def _count_foot(block: Block, below: list[str], following: Block | None) -> None:
    """Count the rows under a table that have numbers where it has, so that none is lost unseen."""
    reason = "summary row"
    for kinds in filter(None, below):
        if (NUMBER, NUMBER) in zip(kinds, block.profile, strict=False):
            block.skipped[reason] += 1
        elif following:
            break  # the next table's title or header
        else:
            reason = "below the table"


def _is_table(block: Block, main: Block) -> bool:
    """Whether a block is more than a few numbers in the title or footer of the main table."""
    alike = block.profile == main.profile
    return len(block.rows) >= _FEW or (alike and DATE in main.profile)


@dataclass
class _Search:
    """The search for the table around `seed`, within the rows from `low` up to `high`.

    `echoes` are the rows of text that repeat an earlier row.
    """

    rows: list[Row]
    kinds: list[str]
    echoes: set[int]
    seed: list[int]
    low: int
    high: int
    verdicts: dict[str, bool] = field(default_factory=dict)

    @cached_property
    def sample(self) -> list[int]:
        return self.seed[:: len(self.seed) // _SEED + 1]

    @cached_property
    def profile(self) -> str:
        kinds = [self.kinds[row] for row in self.sample]
        width = max(map(len, kinds))
        columns = zip(*(kind.ljust(width, EMPTY) for kind in kinds), strict=True)
        return "".join(map(usual_kind, columns))

    @cached_property
    def key(self) -> int | None:
        """The column of dates that marks a data row, if it comes before the numbers."""
        first = self.profile.find(NUMBER)
        if DATE in self.profile[: max(first, 1)]:
            key = self.profile.index(DATE)
            written = sum(bool(self.cell(row, key).strip()) for row in self.sample)
            return key if written > _MOSTLY_DATED * len(self.sample) or self.other_keys else None
        compact = sum(is_compact_date(self.cell(row, first)) for row in self.sample)
        return first if first >= 0 and compact > _MOSTLY_COMPACT * len(self.sample) else None

    @cached_property
    def other_keys(self) -> list[int]:
        """The columns of dates that start further series on the right."""

        def is_dated(i: int) -> bool:
            if self.profile[i] != NUMBER:
                return self.profile[i] == DATE
            cells = [cell for row in self.sample if (cell := self.cell(row, i).strip())]
            return all(map(is_compact_date, cells))

        after = range(self.profile.find(NUMBER) + 1, self.profile.rfind(NUMBER))
        return list(filter(is_dated, after))

    @cached_property
    def numeric(self) -> list[int]:
        return [i for i, kind in enumerate(self.profile) if kind == NUMBER and i != self.key]

    def cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if 0 <= column < len(self.rows[row]) else ""

    def values(self, row: int) -> str:
        """The kinds of a row's cells in the numeric columns."""
        kinds = self.kinds[row]
        return "".join(kinds[i] for i in self.numeric if i < len(kinds))

    def is_summary(self, row: int) -> bool:
        label = next((cell for cell in self.rows[row] if cell.strip()), "")
        return _SUMMARY.fullmatch(fold(label)) is not None

    def is_note(self, row: int) -> bool:
        first = self.rows[row][0].lstrip()
        return self.kinds[row] == TEXT or (
            first.startswith(_COMMENT) and self.kinds[row][0] == TEXT
        )

    def is_record(self, row: int) -> bool:
        """Whether a row starts with numbers as the table's rows do, whatever follows them."""
        return self.kinds[row].startswith(2 * NUMBER) and self.profile.startswith(2 * NUMBER)

    def is_heading(self, row: int) -> bool:
        values = self.values(row)
        if self.is_record(row) or (
            self.key is not None and NUMBER in values and TEXT not in values
        ):
            return False
        return values.count(TEXT) >= min(2, len(self.numeric)) or (
            TEXT in values and NUMBER not in values
        )

    def is_headed(self, row: int, reach: int = _REACH) -> bool:
        return any(map(self.is_heading, range(max(self.low, row - reach), row)))

    def fits(self, row: int) -> bool:
        kinds = self.kinds[row]
        if kinds not in self.verdicts:
            if self.key is not None:
                ended = kinds[self.key : self.key + 1] in (EMPTY, MISSING)
                keys = self.other_keys if ended else [self.key]
                self.verdicts[kinds] = any(kinds[i : i + 1] == self.profile[i] for i in keys)
            else:
                values = self.values(row)
                filled = NUMBER in values or values.count(MISSING) >= 2
                self.verdicts[kinds] = filled and TEXT not in values and DATE not in values
        return self.verdicts[kinds] and len(self.rows[row]) > 1

    def is_spoilt(self, row: int) -> bool:
        """Whether a row at the table's edge is a data row with a fault, to be reported."""
        if NUMBER not in self.values(row) or self.is_summary(row) or self.is_note(row):
            return False
        if self.key is None:
            whole = len(self.kinds[row]) == len(self.profile)
            return self.is_record(row) or (whole and len(self.rows[row][0].split()) < 3)
        label = self.cell(row, self.key)
        return sum(map(str.isdigit, label)) > max(3, sum(map(str.isalpha, label)))

    def breaks(self, before: int, after: int) -> bool:
        """Whether the rows between two that fit start another table."""
        gap = range(before + 1, after)
        apart = any(not self.kinds[row] or self.is_note(row) for row in gap)
        headings = [row for row in gap if self.is_heading(row) and not self.is_note(row)]
        if apart and self.key is not None and not headings:
            return self.kinds[after - 1].startswith((TEXT + NUMBER, EMPTY + NUMBER)) and not (
                self.is_summary(after - 1) or self.is_spoilt(after - 1)
            )
        if not headings or apart or len(headings) > 1:
            return bool(headings)
        if headings[0] in self.echoes:
            return False  # the header again, where files or pages were joined
        if self.key is not None:
            label = self.cell(headings[0], self.key)
            if is_date_name(label) or not label.strip():
                return True
        # A few stray numbers may stand above the header, but then nothing heads them.
        above = list(islice(filter(self.fits, range(before, self.low - 1, -1)), _FEW))
        return len(above) < _FEW and not any(map(self.is_heading, range(self.low, above[-1])))

    def block(self) -> Block | None:
        half = len(self.seed) // 2
        start = next(filter(self.fits, chain(self.seed[half:], self.seed[half::-1])), None)
        if start is None or not self.numeric or not self.low <= start < self.high:
            return None
        first = last = start
        for row in filter(self.fits, range(start - 1, self.low - 1, -1)):
            if row < first - 1 and self.breaks(row, first):
                break
            first = row
        for row in filter(self.fits, range(start + 1, self.high)):
            if row > last + 1 and self.breaks(last, row):
                break
            last = row
        return self.trim(first, last)

    def trim(self, first: int, last: int) -> Block:
        """Settle the table's first and last rows, and leave out the notes between them."""
        if (first < last and self.is_time_axis(first)) or (
            not self.is_headed(first) and self.is_numeric_header(first, last)
        ):
            first += 1
        top = first
        while top > self.low and self.is_spoilt(top - 1) and not self.is_time_axis(top - 1):
            top -= 1
        if self.is_headed(top, reach=_REACH if first - top >= _FEW else 1):
            first = top
        while last > first and (not self.kinds[last] or self.is_summary(last)):
            last -= 1
        while last + 1 < self.high and self.is_spoilt(last + 1):
            last += 1

        rows, skipped = [], Counter[str]()
        for row in range(first, last + 1):
            if self.fits(row):
                rows.append(row)
            elif not self.kinds[row]:
                if len(self.rows[row]) > 1:
                    rows.append(row)
            elif self.is_note(row):
                skipped["note"] += 1
            elif row in self.echoes and self.rows[row] in self.rows[max(first - _REACH, 0) : first]:
                skipped["repeated header"] += 1
            elif self.is_summary(row):
                skipped["summary row"] += 1
            else:
                rows.append(row)
        return Block(rows or [first], skipped, self.profile)

    def is_time_axis(self, row: int) -> bool:
        """Whether the row names its columns by years or dates, as the row below does not."""
        return bool(time_axis(self.rows[row])) and not time_axis(self.rows[row + 1])

    def is_numeric_header(self, first: int, last: int) -> bool:
        """Whether the first row is a header like ``,0,1``, ``1M,3M`` or ``Land,2024``."""
        if self.key is not None or last - first < _FEW:
            return False
        below = range(first + 1, min(first + _BELOW, last + 1))
        if self.kinds[first].startswith(EMPTY):
            return all(self.cell(row, 0).strip() for row in below)

        def is_tenor(row: int) -> bool:
            return any(clean(self.cell(row, i)).endswith("M") for i in self.numeric)

        if is_tenor(first) and not any(map(is_tenor, below)):
            return True

        def is_whole(row: int) -> bool:
            return all(clean(self.cell(row, i)).isdecimal() for i in self.numeric)

        if not is_whole(first) or any(map(is_whole, below)):
            return False
        names = [clean(self.cell(first, i)) for i in self.numeric]
        return self.profile[0] == TEXT or names == [str(i) for i in range(len(names))]
