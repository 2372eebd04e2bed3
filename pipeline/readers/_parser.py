"""Turn rows of cells into a matrix of numbers, and check that the decimal mark is certain."""

import re

import numpy as np

from pipeline.readers._array import Numbers
from pipeline.readers._cells import DECIMAL_COMMA, Row, parse_cells, parse_number
from pipeline.readers._input_file import InputFile

_PLAIN = re.compile(r"(?:[-+.eE0-9\n(]++(?:(?<=[0-9])[ij]\)?)?)++")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in ".,"}  # 1,234
_ROWS_COMPARED = 200


class NumberParser:
    """A parser that takes one row at a time, so that a file's text is never held whole."""

    def __init__(self, source: InputFile) -> None:
        self.source = source
        self.rows: list[Numbers] = []
        self.row_numbers: list[int] = []
        self.texts: dict[int, dict[int, str]] = {}
        self.width = 0
        self.certain: set[str] = set()
        """The decimal marks that were seen where they cannot separate thousands."""
        self.doubtful: dict[str, str] = {}
        """For each mark in a cell such as 1,234, the first such cell and its place."""
        self.grouped: set[int] = set()
        """The columns with a cell such as 1.000."""
        self.hundreds: set[int] = set()
        """The columns with a cell such as 500. Beside it, 1.000 probably means a thousand."""

    def add(self, row: Row) -> None:
        """Parse one row. A cell that is no number becomes NaN, and its text is kept."""
        self.width = max(self.width, len(row.cells))
        self.source.check_value_count(self.width * (len(self.rows) + 1))
        text, comma = "\n".join(row.cells), self.source.decimal != "point"
        values = parse_plain_numbers(text, comma=comma)
        if values is None or len(values) != len(row.cells):
            values, failed = parse_cells(row.cells, comma=comma)
            for column in failed:
                self.texts.setdefault(column, {})[row.number] = row.cells[column]
        self.rows.append(values)
        self.row_numbers.append(row.number)
        for mark in ".,":
            if mark in text and mark not in self.certain:
                self._note_mark(mark, row)
        if "." not in self.certain and len(self.rows) < _ROWS_COMPARED:
            self.grouped.update(i for i, c in enumerate(row.cells) if _GROUPED["."].fullmatch(c))
            self.hundreds.update(i for i, c in enumerate(row.cells) if len(c) == 3 and c.isdigit())

    def values(self, width: int) -> Numbers:
        """Return all rows as a matrix of at least `width` columns, padded with NaN."""
        width = max(width, self.width)
        is_complex = any(row.dtype.kind == "c" for row in self.rows)
        values = np.full((len(self.rows), width), np.nan, complex if is_complex else float)
        for index, row in enumerate(self.rows):
            values[index, : len(row)] = row
        return values

    def check_decimal_marks(self, separator: str) -> None:
        """Raise `InputError` if a comma or a point in the rows could be a thousands separator.

        1,234 is accepted only if another cell, the setting `decimal` or semicolons as the
        `separator` show a decimal comma. 1.234 is refused beside a decimal comma such as 0,5, and
        in a file with semicolons if its column also has a cell such as 500.
        """
        seen = self.certain | set(self.doubtful)
        doubtful = set(self.doubtful) - self.certain
        commas_are_usual = self.source.decimal == "comma" or (separator == ";" and "." not in seen)
        if "," in doubtful and not commas_are_usual:
            raise self.source.error(
                f"{self.doubtful[',']} could have a decimal comma or a thousands separator. "
                "If it separates thousands, save the table without such separators. If 1,500 "
                f"means one and a half, set {self.source.setting('decimal', 'comma')}."
            )
        is_mixed = separator == ";" and self.grouped & self.hundreds
        if "." in doubtful and is_mixed and not self.source.decimal:
            raise self.source.error(
                f"{self.doubtful['.']} stands among whole numbers, so its point could separate "
                "thousands. If it does, save the table without such separators. If 1.500 means "
                f"one and a half, set {self.source.setting('decimal', 'point')}."
            )
        if "." in doubtful and "," in seen:
            raise self.source.error(
                f"{self.doubtful['.']} has a point among decimal commas, so it could separate "
                "thousands. Save the table with one decimal mark and no thousands separators."
            )

    def _note_mark(self, mark: str, row: Row) -> None:
        """Record whether this row shows that a mark is a decimal mark, or leaves it open."""
        for column, cell in enumerate(row.cells):
            if (
                mark in cell
                and parse_number(cell, comma=self.source.decimal != "point") is not None
            ):
                if not _GROUPED[mark].fullmatch(cell):
                    self.certain.add(mark)
                    return
                self.doubtful.setdefault(mark, f'"{cell}" in row {row.number}, column {column + 1}')


def parse_plain_numbers(text: str, *, comma: bool) -> Numbers | None:
    """Return the numbers on the lines of `text`, or None unless all are spelled plainly.

    This is a fast path for large files. It gives the same values as `parse_number`.
    """
    text = DECIMAL_COMMA.sub(".", text) if comma else text
    if not _PLAIN.fullmatch(text):
        return None
    kind = complex if "i" in text or "j" in text else float
    try:
        return np.array(list(map(kind, text.replace("i", "j").split("\n"))))
    except ValueError:
        return None
