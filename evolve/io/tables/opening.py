"""From whatever holds data to its columns: the right file of a zip, sheet and table."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from evolve.errors import DataError
from evolve.io.tables.extracting import Extract, Variable, extract
from evolve.io.tables.options import Options
from evolve.io.tables.recognising import is_frame
from evolve.io.tables.sources.decoding import to_utf8
from evolve.io.tables.sources.files import is_workbook, read_file, unpack
from evolve.io.tables.sources.frames import as_frame, stored_frame
from evolve.io.tables.sources.splitting import split
from evolve.io.tables.sources.workbook import find_sheet, read_sheets
from evolve.io.tables.structure.bulk import Irregular, sampled_table
from evolve.io.tables.structure.columns import Choice, choose
from evolve.io.tables.structure.frames import frame_table
from evolve.io.tables.structure.long import widen
from evolve.io.tables.structure.table import Table, tables_in
from evolve.io.tables.structure.wide import dates_across, transpose
from evolve.io.tables.values.text import count, listing, printable, quote

_SIZEABLE = 0.1  # of the longest table or file: one that is shorter is a summary or a legend
_DOCUMENTS = (b"<!doctype", b"<html", b"<?xml", b"{", b"%pdf")


class _Unfit(DataError):
    """The content has no table with the columns, as against a fault in such a table."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Start the message of any DataError with the name of its file, if there is one."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{printable(name)}: {error}" if name else str(error)) from None


def open_source(source: Any, options: Options) -> Extract:
    """The columns of a file or a frame, or one column from each of a list of them."""
    first = source[0] if isinstance(source, list | tuple) and source else None
    if not (isinstance(first, str | os.PathLike | pd.Series) or is_frame(first)):
        return _open(source, options)
    if len(source) == 1:
        return _open(source[0], options)
    wanted = len(options.columns) if options.columns else options.wanted or len(source)
    if len(source) != wanted:
        raise DataError(
            f"there are {len(source)} sources for {wanted} series. Give one source that holds "
            "them all, or one for each."
        )
    keys = [(key,) for key in options.columns] if options.columns else [None] * wanted
    each = zip(source, keys, strict=True)
    return _together([_open(one, replace(options, columns=key, wanted=1)) for one, key in each])


def _together(parts: Sequence[Extract]) -> Extract:
    """One variable from each source, with names and places that say which."""
    labels = [Path(part.name).stem for part in parts]
    if len(set(labels)) < len(labels):
        labels = [f"{label} {number}" for number, label in enumerate(labels, 1)]
    alike = len({part.variables[0].name for part in parts}) < len(parts)

    def told_apart(variable: Variable, part: Extract, label: str) -> Variable:
        notes = filter(None, (*part.notes, *variable.notes))
        return replace(
            variable,
            name=f"{label} {variable.name}" if alike else variable.name,
            where=lambda row: f"{printable(part.name)}, {variable.where(row)}",
            notes=tuple(f"{printable(part.name)}: {note}" for note in notes),
        )

    files = [{"file": p.name, "column": p.variables[0].name, "checksum": p.checksum} for p in parts]
    sums = [part.checksum for part in parts]
    return Extract(
        [told_apart(p.variables[0], p, label) for p, label in zip(parts, labels, strict=True)],
        sum((part.skipped for part in parts), Counter()),
        (),
        parts[0].detected | {"files": files},
        " and ".join(part.name for part in parts),
        hashlib.sha256("".join(sums).encode()).hexdigest() if all(sums) else "",
        len(parts),
    )


def _open(source: Any, options: Options) -> Extract:
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))  # noqa: PTH111  (pathlib raises on ~unknown)
        with naming(path.name or str(path)):
            data = read_file(path)
            found = _from_members(unpack(data), options)
        return replace(found, name=path.name, checksum=hashlib.sha256(data).hexdigest())
    frame = as_frame(source)
    if frame is None:
        raise DataError(
            "the data must be a path, a frame of pandas, polars, Arrow or xarray, or a list of "
            f"two of these, not {type(source).__name__}."
        )
    if options.columns and set(options.columns) <= set(frame.columns):
        options = replace(options, columns=tuple(map(str, options.columns)))
    with naming(""):
        return _from_tables([frame_table(frame, options.marks)], options)


def _from_members(members: dict[str, bytes], options: Options) -> Extract:
    """The columns of the only sizeable file that has them."""
    if len(members) == 1:
        return _from_content(next(iter(members.values())), options)
    if options.sheet is not None and not any(map(is_workbook, members.values())):
        name = find_sheet(list(members), options.sheet)
        members, options = {name: members[name]}, replace(options, sheet=None)
    found: dict[str, Extract] = {}
    errors = []
    names = sorted(members, key=lambda name: len(members[name]), reverse=True)
    for name in names:
        # Without names for the columns, any small table would fit.
        longest = next(iter(found), name) if options.columns else names[0]
        if len(members[name]) < _SIZEABLE * len(members[longest]):
            break
        with naming(name):
            try:
                found[name] = _from_content(members[name], options)
            except _Unfit as error:
                errors.append(f"{printable(name)}: {error}")
    if not found:
        raise DataError(errors[0])
    if len(found) > 1:
        raise DataError(
            f"several files in the archive fit: {listing(list(found), 4)}. Choose with --sheet."
        )
    ((name, columns),) = found.items()
    return replace(columns, detected=columns.detected | {"member": name})


def _from_content(data: bytes, options: Options) -> Extract:
    if is_workbook(data):
        sheets = read_sheets(data, options.sheet)
        tables = [t for name, grid in sheets for t, _ in tables_in(grid, options.marks, name)]
        return _from_tables(tables, options)
    if options.sheet is not None:
        raise _Unfit("this is no workbook, and has no sheets. Leave out --sheet.")
    if (frame := stored_frame(data)) is not None:
        return _from_tables([frame_table(frame, options.marks)], options)
    names = [key for key in options.columns or () if isinstance(key, str)]
    try:
        data, encoding = to_utf8(data, options.encoding, names)
    except DataError as error:
        raise _Unfit(error) from None
    try:
        found = _from_text(data, options)
    except DataError as error:
        if options.encoding or encoding.startswith("utf") or str(error).isascii():
            raise
        raise type(error)(
            f"{error}\nThe file's encoding was guessed to be {encoding}. "
            "If its letters look wrong here, give --encoding."
        ) from None
    return replace(found, detected=found.detected | {"encoding": encoding})


def _from_text(data: bytes, options: Options) -> Extract:
    if not data or data.isspace():
        raise _Unfit("the file is empty. Give one with two columns of numbers.")
    if data[:200].lstrip().lower().startswith(_DOCUMENTS):
        raise _Unfit("this is a web page or a document, not a table. Save it as CSV or xlsx.")
    # Only the reading by lines sees the whole layout, so it has the last word on errors.
    with suppress(Irregular, DataError):
        if options.table in (None, 1) and (table := sampled_table(data, options)):
            return extract(table, _choose_as_it_stands(table, options), options)
    grid = split(data.decode().split("\n"), options.separator)
    try:
        tables = [table for table, _ in tables_in(grid, options.marks)]
    except DataError as error:
        raise _Unfit(error) from None
    return _from_tables(tables, options)


def _from_tables(tables: list[Table], options: Options) -> Extract:
    """The columns of the first sizeable table that has those asked for."""
    if not tables:
        raise _Unfit(
            "too few rows or columns: no row holds two numbers. "
            "Check that this is the data, and give --separator if it is an unusual one."
        )
    if options.table is not None:
        most = max(table.number for table in tables)
        tables = [table for table in tables if table.number == options.table]
        if not tables:
            raise _Unfit(f"there is no --table {options.table}, only {count(most, 'table')}.")

    usable, errors = [], []
    for table in tables:
        try:
            usable.append((table, *_choose(table, options)))
        except DataError as error:
            errors.append((table, error))
    # A small table that happens to fit, such as a summary, must not stand in for the data.
    rivals = [fit[0] for fit in usable] if options.columns and usable else tables
    sizeable = max(table.size for table in rivals) * _SIZEABLE
    fitting = [fit for fit in usable if fit[0].size >= sizeable]
    if not fitting:
        raise _Unfit(max(errors, key=lambda failure: failure[0].size)[1])

    table, arranged, choice = fitting[0]
    found = extract(arranged, choice, options)
    others = [other for other in tables if other.sheet == table.sheet and other is not table]
    notes = []
    if others:
        notes.append(
            f"there are {len(others) + 1} tables, and table {table.number} was read "
            f"({count(table.size, 'row')} from {table.where(0)}). Choose with --table."
        )
        # Rows with no header of their own may be more of the same data.
        headless = (other for other in others if not any(map(any, other.labels)))
        found.skipped["in another table"] += sum(other.size for other in headless)
    if any(fit[0].sheet != table.sheet for fit in usable):
        notes.append(f"several sheets fit, and {quote(table.sheet)} was read. Choose with --sheet.")
    return replace(found, notes=(*notes, *found.notes))


def _choose_as_it_stands(table: Table, options: Options) -> Choice:
    if not (options.wanted or options.columns) and dates_across(table):
        raise DataError("time runs across the table, and no column names the series. Add one.")
    return choose(table, options)


def _choose(table: Table, options: Options) -> tuple[Table, Choice]:
    """The columns of the table as it stands, or else arranged with a column for each series."""
    try:
        return table, _choose_as_it_stands(table, options)
    except DataError:
        arranged = transpose(table) or widen(table, options)
        if arranged is None:
            raise
    return arranged, choose(arranged, replace(options, date_column=1))
