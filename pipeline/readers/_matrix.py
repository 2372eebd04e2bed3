"""Pick the channel out of a table: leave out labels, and join real and imaginary parts."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._array import Array
from pipeline.readers._cells import is_missing
from pipeline.readers._input_file import some
from pipeline.readers._labels import Evidence, is_whole, labels_evidence
from pipeline.readers._table import Table

_ROW_LABEL = re.compile(
    r"#|unnamed: \d+|(index|idx|id|no|nr|row|time|timestamp|t|zeit|reali[sz]ation|packet|frame"
    r"|sample|snapshot|trial|run)([\W_]+\D*)?"
)
_SUBCARRIER_LABEL = re.compile(r"(sub-?carrier|sc|tone|bin|k|f|freq\w*)([\W_]+\D*)?")
_REAL = re.compile(r"(?<![a-z])(re|real)(?![a-z])|^i\d*$")
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary)(?![a-z])|^q\d*$")
_NAME_OR_DATE = re.compile(r"[^\W\d]|\d+[-/.]\d+[-/.]\d|\d+:\d")
_PHASE = re.compile(r"(?<![a-z])(phase|angle)(?![a-z])")


def to_array(table: Table, column: str | None) -> Array:
    """Return the table's columns of channel values, or just the one named `column`."""
    names = [name.casefold() for name in table.names]
    used = [i for i, name in enumerate(names) if name or not _is_blank(table, i)]
    labels = _label_columns(table, names, used)
    if column is None:
        real, imaginary = _value_columns(table, names, [i for i in used if i not in labels])
    else:
        real, imaginary = [table.find(column, "variable")], []
    if not real:
        raise table.source.error(
            f"it holds only labels. If they are data, set {table.source.key('index_column')}=false."
        )
    values = _join(table.numbers(real), table.numbers(imaginary) if imaginary else None)

    by_subcarrier = [i for i in labels if _SUBCARRIER_LABEL.fullmatch(names[i])]
    for label in by_subcarrier:
        if table.has_numbers(label) and len(np.unique(table.values[:, label])) < len(values):
            raise table.source.error(
                f"{table.label(label)} repeats, as in a table with one value a row. "
                "Pivot it to one row a realization and one column a subcarrier."
            )
    notes = table.notes
    if left_out := [table.label(i) for i in sorted(set(used) - {*real, *imaginary})]:
        notes += (f"Left out as labels or other data: {some(left_out, 4)}.",)
    return Array(
        values=lambda: values,
        origin=table.origin,
        place=lambda index: table.place(index[0], real[index[1]]),
        notes=notes,
        rows_are_subcarriers=bool(by_subcarrier),
    )


def _join(real: NDArray[Any], imaginary: NDArray[Any] | None) -> NDArray[Any]:
    if imaginary is None:
        return real
    values = real.astype(complex)
    values.imag = imaginary.real
    return values


def _label_columns(table: Table, names: list[str], used: list[int]) -> list[int]:
    """Return the leading columns that label the rows."""
    if table.source.index_column is False or not used:
        return []
    is_headed = any(names)
    labels = []
    for column in used[:-1]:
        values = table.values[:, column].real
        is_ordered = is_whole(values) or bool(np.all(values[1:] >= values[:-1]))
        by_name = _ROW_LABEL.fullmatch(names[column]) or _SUBCARRIER_LABEL.fullmatch(names[column])
        is_corner = not names[column] and names[used[-1]]
        if not (is_headed and (by_name or is_corner) and is_ordered):
            break
        labels.append(column)
    if labels or table.source.index_column:
        return labels or used[:1]
    if len(table.rows) < 2 or len(used) < 2 or _stem(names[used[0]]):
        return []

    first = used[0]
    evidence = labels_evidence(table.values[:, first], table.values[:, used[1:9]].T)
    if evidence is Evidence.WEAK:
        key = table.source.key("index_column")
        raise table.source.error(
            f"{table.label(first)} rises evenly, so it could be an index or data. "
            f"Set {key}=true for an index, or {key}=false for data."
        )
    return [first] if evidence is Evidence.STRONG else []


def _value_columns(table: Table, names: list[str], used: list[int]) -> tuple[list[int], list[int]]:
    """Return the columns of values, and those of their imaginary parts if these stand apart."""
    real = [i for i in used if _REAL.search(names[i])]
    imaginary = [i for i in used if _IMAGINARY.search(names[i])]
    if real and len(real) == len(imaginary):
        return real, imaginary
    phases = {i for i in used if _PHASE.search(names[i])}
    used = [i for i in used if i not in phases]  # no result depends on the phase

    stems = Counter(filter(None, (_stem(names[i]) for i in used))).most_common(1)
    stem, count = stems[0] if stems else ("", 0)
    if count > 1 and 2 * count >= len(used) and table.source.index_column is not False:
        kept = [i for i in used if _stem(names[i]) == stem]  # h0, h1 … between other columns
    else:
        kept = [i for i in used if not _is_text(table, i)]
    # Whatever lies inside the run of values stays in, and is reported if it is not a number.
    inside = range(kept[0], kept[-1] + 1) if kept else ()
    return [i for i in inside if i not in phases], []


def _stem(name: str) -> str:
    """Return what a numbered name such as h12 shares with the others, or "" if it has no number."""
    stem, numbers = re.subn(r"[+-]?\d+([.,]\d+)?(e[+-]?\d+)?", "0", name)
    return stem if numbers else ""


def _is_blank(table: Table, column: int) -> bool:
    return not table.has_numbers(column) and not table.faults[column].text


def _is_text(table: Table, column: int) -> bool:
    """Whether a column holds names or dates, as opposed to missing or mistyped numbers."""
    if table.has_numbers(column) or is_missing(cell := table.faults[column].text):
        return False
    return bool(table.names[column] or _NAME_OR_DATE.match(cell))
