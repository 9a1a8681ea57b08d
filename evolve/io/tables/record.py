"""How observations were read, in words for people and as a record for JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolve.display import html_table
from evolve.io.tables.values.text import count, printable


def summarise(data: Any, series: str, size: str) -> str:
    """The summary of `Pairs` or `Series`, given words for which series they are and how long."""
    record = describe(data, ())  # data from an archive may have kept only their first and last date
    first, last = record["first_date"], record["last_date"]
    sheet, member = data.detected.get("sheet"), data.detected.get("member")
    source = ", ".join(filter(None, (data.name, member, sheet and f"sheet {sheet}")))
    when = f"{first} to {last}" if first else "in row order (no dates)"
    lines = [
        f"{source}: {'log returns of ' if data.returns else ''}{series}",
        f"{size} from {count(data.rows_used, 'row')}, {when}",
    ]
    if data.dropped:
        reasons = ", ".join(f"{reason} ({n:,})" for reason, n in data.dropped.items())
        lines.append(f"{count(sum(data.dropped.values()), 'row')} dropped: {reasons}")
    return "\n".join(map(printable, lines))


def as_html(data: Any) -> str:
    """The summary of `Pairs` or `Series` for a notebook, with the warnings that reading gave."""
    source, *lines = data.summary().splitlines()
    read = [("read" if i == 0 else "", line) for i, line in enumerate(lines)]
    return html_table(source, [*read, *(("warning", text) for text in data.warnings)])


def describe(data: Any, columns: Sequence[str]) -> dict[str, Any]:
    """The provenance of `Pairs` or `Series`."""
    first, last = _span(data.dates)
    return {
        "file": data.name,
        "checksum": data.checksum,
        "columns": list(columns),
        "returns": data.returns,
        "rows_used": data.rows_used,
        "dropped": dict(data.dropped),
        "first_date": first,
        "last_date": last,
        **data.detected,
    }


def _span(dates: Any) -> tuple[str | None, str | None]:
    if dates is None:
        return None, None
    ends = dates[[0, -1]]
    days = ends.astype("datetime64[D]")
    first, last = np.datetime_as_string(days if (days == ends).all() else ends)
    return str(first), str(last)
