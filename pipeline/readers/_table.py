"""A table of numbers that remembers where each one stood in its file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._input_file import InputFile, some


class Fault(NamedTuple):
    """A cell that is not a number."""

    row: int
    text: str


@dataclass(frozen=True, kw_only=True)
class Table:
    source: InputFile
    origin: str
    """The format, and the part of the file."""
    names: tuple[str, ...]
    """One for each column; empty where the header gives none."""
    values: NDArray[Any]
    """Rows × columns, float64 or complex128, with NaN where a cell is not a number."""
    rows: NDArray[np.int_]
    """The number of each row in the file, from 1."""
    widths: NDArray[np.int_]
    """How many cells each row has."""
    faults: dict[int, Fault]
    """The first fault of each column. It matters only if that column is used."""
    notes: tuple[str, ...] = ()

    def has_numbers(self, column: int) -> bool:
        return column not in self.faults or not np.isnan(self.values[:, column]).all()

    def label(self, column: int) -> str:
        return f"column {column + 1}" + (f' "{self.names[column]}"' if self.names[column] else "")

    def place(self, row: int | np.int_, column: int | None = None) -> str:
        return f"row {self.rows[row]}" + ("" if column is None else f", {self.label(column)}")

    def find(self, name: str, key: str) -> int:
        """Return the column that the setting `key` names."""
        found = [i for i, own in enumerate(self.names) if own.casefold() == name.casefold()]
        if len(found) != 1:
            columns = some([self.label(column) for column in range(len(self.names))])
            raise self.source.error(
                f"{self.source.key(key)}={name} does not name one column. It has {columns}."
            )
        return found[0]

    def numbers(self, columns: Sequence[int]) -> NDArray[Any]:
        """Return these columns, or say which of their cells is not a number."""
        faults = [(self.faults[column], column) for column in columns if column in self.faults]
        if not faults:
            return self.values[:, columns]
        (row, text), column = min(faults)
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
            fix = f"Correct it, or if that row is the header, set {self.source.key('header')}=true."
        raise self.source.error(f"{self.place(row, column)}: {fault}. {fix}")
