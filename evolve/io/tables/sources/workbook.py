"""The sheets of an Excel or OpenDocument workbook."""

import io
from collections.abc import Iterator

from evolve.errors import DataError
from evolve.io.tables.options import position
from evolve.io.tables.sources.splitting import Grid
from evolve.io.tables.values.text import as_cell, fold, listing, quote


def read_sheets(data: bytes, sheet: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The sheet asked for, or else each visible one. A formula counts as its stored value."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            about.name
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
        ]
        if sheet is not None:
            names = [find_sheet(book.sheet_names, sheet)]
        for name in names:
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [tuple(map(as_cell, row)) for row in values]
            yield name, Grid(rows, range(1, len(rows) + 1))
    except BaseException as error:
        # A panic of calamine's Rust code is no Exception, and its class cannot be imported.
        panic = type(error).__name__ == "PanicException"
        if not (panic or isinstance(error, CalamineError | OSError | OverflowError)):
            raise
        raise DataError(
            f"the workbook cannot be opened ({quote(error)}). "
            "Save it again without a password, as xlsx or CSV."
        ) from None


def find_sheet(names: list[str], sheet: str | int) -> str:
    """The sheet, or the file in a zip, with this name or position."""
    for name in names:
        if isinstance(sheet, str) and fold(name) == fold(sheet):
            return name
    number = position(sheet)
    if number is not None and 1 <= number <= len(names):
        return names[number - 1]
    raise DataError(f"there is no sheet {quote(sheet)}. Give --sheet one of {listing(names)}.")
