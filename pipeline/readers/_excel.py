"""Read Excel workbooks, by turning a sheet into the same rows of text as a CSV file has."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from pipeline.readers._cells import Row, parse_number, rows_of
from pipeline.readers._input_file import InputFile
from pipeline.readers._layout import HEAD_ROWS, to_table
from pipeline.readers._table import Table


def read_sheet(source: InputFile) -> Table:
    """Return the table on the sheet that `variable` names, or on the only one with numbers."""
    with (
        source.reading("an Excel workbook"),
        warnings.catch_warnings(action="ignore"),  # openpyxl warns of styles that it skips
        source.file.open("rb") as stream,
    ):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        sheets = {
            sheet.title: ()
            for sheet in book.worksheets
            if (sheet.sheet_state == "visible" or sheet.title == source.variable)
            and _has_data(sheet)
        }
        name = source.choose(sheets, "sheet")
        return to_table(source, f"Excel sheet {name}", _rows(book[name]))


def _has_data(sheet: Any) -> bool:
    """Return whether a sheet's first rows hold at least two numbers."""
    cells = (cell for row in islice(_rows(sheet), HEAD_ROWS) for cell in row.cells)
    return sum(parse_number(cell) is not None for cell in cells) > 1


def _rows(sheet: Any) -> Iterator[Row]:
    """Return the rows of a sheet that are not blank, as text."""
    sheet.reset_dimensions()  # some programs store a wrong size
    return rows_of(enumerate(([_cell_text(cell) for cell in row] for row in sheet.rows), start=1))


def _cell_text(cell: Any) -> str:
    """Return a cell's value as text, with a percentage as the sheet shows it."""
    if cell.value is None:
        return ""
    form = cell.number_format if cell.data_type == "n" else ""
    if form.endswith("%") and "\\%" not in form:
        return f"{100 * cell.value:.15g}%"  # Excel stores 45% as 0.45
    return str(cell.value)
