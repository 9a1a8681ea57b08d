"""The keywords of `read_pairs`, as flags and as keys of experiment files."""

import re
from datetime import date
from typing import Any

from evolve.errors import DataError
from evolve.setting import Setting, table

_DATE = (str, int, date)


def split_columns(_: str, given: Any) -> Any:
    """Two names from text with a comma between, as in "A,B" or "Korea, Rep.,Japan"."""
    if not isinstance(given, str):
        return given
    for comma in (",", ",(?! )"):
        if len(names := re.split(comma, given)) == 2:
            return [name.strip() for name in names]
    raise DataError(
        f"--columns takes two names or positions, not {given!r:.60}. Write A B or A,B; "
        "names that hold commas go as two words."
    )


def split_series(_: str, given: Any) -> Any:
    """Names from "A,B,C" or "A, B, C"; in "Korea, Rep.,Japan" only the bare comma parts them."""
    if not isinstance(given, str) or "," not in given:
        return given
    return [
        name.strip() for name in re.split(",(?! )" if re.search(",(?! )", given) else ",", given)
    ]


SERIES = table(
    Setting(
        "series",
        str,
        "A,B,C|all",
        "Data: many columns, in place of --columns.",
        in_file=(list, str),
        from_text=split_series,
    ),
)
"""What the commands that take many variables have beside `READING`."""

READING = table(
    Setting(
        "columns",
        tuple[str, str],
        "X Y",
        "Data: two columns, by name or position from 1; also X,Y.",
        in_file=(list, str),
        from_text=split_columns,
    ),
    Setting("returns", bool, None, "Data: take log returns (no).", negatable=True),
    Setting("date_column", str, "NAME", "Data: the dates, or none.", in_file=(str, int)),
    Setting("date_order", str, "dmy|mdy|ymd", "Data: how dates are written."),
    Setting("decimal", str, "MARK", "Data: the decimal mark."),
    Setting("separator", str, "MARK", "Data: what splits the columns."),
    Setting("encoding", str, "NAME", "Data: the text encoding."),
    Setting("sheet", str, "NAME", "Data: a sheet, or a file in a zip.", in_file=(str, int)),
    Setting("table", int, "N", "Data: which table of several."),
    Setting(
        "missing",
        list[str],
        "CODE",
        "Data: a code for a missing value, or none; repeatable.",
        in_file=(list, str, int, float),
    ),
    Setting("start", str, "DATE", "Data: the first date to use.", in_file=_DATE),
    Setting("end", str, "DATE", "Data: the last date to use.", in_file=_DATE),
)
