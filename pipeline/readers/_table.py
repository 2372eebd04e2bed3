"""Define `Table`, which holds a file's cells with their places in the file, for messages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers._cells import MISSING
from pipeline.readers._input_file import InputFile
from pipeline.wording import short_list


@dataclass(frozen=True, kw_only=True)
class Table:
    """All columns of a text, Excel or Parquet file, before anything is known of their meaning."""

    source: InputFile
    origin: str
    """The format, and where in the file the table is, in words."""
    names: tuple[str, ...]
    """The heading of each column. It is empty where the header gives none."""
    values: NDArray[Any]
    """The cells as rows × columns, in float64 or complex128. One that is no number is NaN."""
    rows: NDArray[np.int_]
    """The number of each row in the file, from 1."""
    widths: NDArray[np.int_]
    """How many cells each row has."""
    texts: dict[int, dict[int, str]]
    """The cells that are not numbers, by column and then by the number of their row."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def _is_number(self) -> NDArray[np.bool_]:
        """Whether each cell holds a number. A cell that is spelled as NaN counts as one."""
        found = np.arange(len(self.names)) < self.widths[:, np.newaxis]
        for column, texts in self.texts.items():
            found[:, column] &= ~np.isin(self.rows, list(texts))
        return found

    def has_numbers(self, column: int) -> bool:
        """Return whether any cell of a column is a number, or every cell is spelled as NaN."""
        return bool(self._is_number[:, column].all() or not np.isnan(self.values[:, column]).all())

    def text(self, row: int | np.int_, column: int) -> str:
        """Return the text of a cell that is not a number, or "" if it is a number or is absent."""
        return self.texts.get(column, {}).get(int(self.rows[row]), "")

    def missing(self, column: int) -> NDArray[np.bool_]:
        """Return a mask of the rows whose cell in a column is empty, or says n/a or the like."""
        is_blank = [
            bool(MISSING.fullmatch(self.text(row, column))) for row in range(len(self.rows))
        ]
        return np.asarray(np.isnan(self.values[:, column]) & is_blank)

    def take(self, rows: NDArray[np.bool_]) -> "Table":
        """Return the table with only the rows where the mask `rows` is True."""
        return replace(
            self, values=self.values[rows], rows=self.rows[rows], widths=self.widths[rows]
        )

    def label(self, column: int) -> str:
        """Name a column for a message, by its number from 1 and its heading."""
        return f"column {column + 1}" + (f' "{self.names[column]}"' if self.names[column] else "")

    def place(self, row: int | np.int_, column: int | None = None) -> str:
        """Name a row or a cell for a message, as it is numbered in the file."""
        return f"row {self.rows[row]}" + ("" if column is None else f", {self.label(column)}")

    def no_column(self, key: str, name: str) -> InputError:
        """Return the error for a setting that names no column, or several."""
        columns = short_list(map(self.label, range(len(self.names))))
        return self.source.error(
            f"{self.source.key(key)}={name} does not name one column. It has {columns}."
        )

    def numbers(self, columns: Sequence[int]) -> NDArray[Any]:
        """Return these columns. Raise `InputError` at the first cell that is not a number."""
        is_number = self._is_number[:, columns]
        if is_number.all():
            return self.values[:, columns]
        row, index = divmod(int(is_number.argmin()), len(columns))
        column = columns[index]
        text = self.text(row, column)
        widths = np.minimum(self.widths, max(columns) + 1)
        usual = int(np.bincount(widths)[widths].argmax())
        if not text and len(odd := np.flatnonzero(widths != widths[usual])):
            raise self.source.error(
                f"the rows are ragged: {self.place(odd[0])} has {self.widths[odd[0]]} cells and "
                f"{self.place(usual)} has {self.widths[usual]}. Make them equally long."
            )
        fault = f'"{text[:40]}" is not a number' if text else "the cell is empty"
        fix = "Correct it, or remove the row."
        if row == 0 and not any(self.names):
            fix = (
                f"Correct it, or if it is in the header, set {self.source.setting('header', True)}."
            )
        raise self.source.error(f"{self.place(row, column)}: {fault}. {fix}")
