"""A table whose header comes again further down, with columns added, removed or moved."""

from dataclasses import replace

from evolve.io.tables.sources.splitting import Grid
from evolve.io.tables.values.cells import TEXT, Row, is_date_name, kind_of, kinds_of
from evolve.io.tables.values.text import fold


def follow_headers(grid: Grid) -> tuple[Grid, list[int]]:
    """The grid with each section's cells under one header, and the headers that were emptied."""
    starts = [i for i, row in enumerate(grid.rows) if row and row[0].lstrip()[:1].isalpha()]
    names = {grid.rows[i][0] for i in starts}
    names = {name for name in names if kind_of(name) == TEXT}
    dated = set(filter(is_date_name, names))
    heads = [
        i
        for i in starts
        if grid.rows[i][0] in dated
        or (grid.rows[i][0] in names and TEXT in kinds_of(grid.rows[i])[1:])
    ]
    chains: list[list[range]] = []
    for head, stop in zip(heads, [*heads[1:], len(grid.rows)], strict=False):
        section = range(head, stop)
        if grid.rows[head][0] in dated and len(section) > 1:
            if chains and _continues(grid.rows, chains[-1][-1], section):
                chains[-1].append(section)
            else:
                chains.append([section])
    chains = [chain for chain in chains if len(chain) > 1]
    if not chains:
        return grid, []
    rows = list(grid.rows)
    for chain in chains:
        _merge(rows, chain)
    return replace(grid, rows=rows), [section[0] for chain in chains for section in chain[1:]]


def _keys(header: Row) -> list[str]:
    return [fold(label) for label in header[: len(kinds_of(header))]]


def _is_data(row: Row) -> bool:
    return len(row) > 1 and any(map(str.isdigit, row[0]))


def _continues(rows: list[Row], above: range, below: range) -> bool:
    """Whether a section follows at once on another, with new dates for some of its columns."""
    old, new = _keys(rows[above[0]]), _keys(rows[below[0]])
    return (
        above.stop == below.start
        and all(_is_data(rows[row]) for row in (above[1], above[-1], below[1]))
        and old[0] == new[0]
        and all(len(set(keys)) == len(keys) for keys in (old, new))
        and len(set(old) & set(new)) > 2
        and all(rows[row][:1] != rows[below[1]][:1] for row in above[:-1])
    )


def _merge(rows: list[Row], chain: list[range]) -> None:
    labels: dict[str, str] = {}
    for section in chain:
        for key, label in zip(_keys(rows[section[0]]), rows[section[0]], strict=False):
            labels.setdefault(key, label)
    for section in chain:
        keys = _keys(rows[section[0]])
        rows[section[0]] = ()
        for index in section[1:]:
            if len(row := rows[index]) > 1:
                cells = dict(zip(keys, row, strict=False))
                # Surplus cells stay at the end, where the check of widths finds them.
                surplus = filter(str.strip, row[len(keys) :])
                rows[index] = (*(cells.get(key, "") for key in labels), *surplus)
    rows[chain[0][0]] = tuple(labels.values())
