"""Pick the gains out of a table: the columns that name nothing else, if they are all alike."""

import re
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.readers._array import Array
from pipeline.readers._cells import LIST_ADVICE
from pipeline.readers._input_file import some
from pipeline.readers._labels import is_labels
from pipeline.readers._quantities import COORDINATES, Heading, Quantity, headings, words
from pipeline.readers._table import Table

_FREE = (Quantity.GAIN, Quantity.UNKNOWN)
"""Of labels that name nothing else."""
_NEVER = (Quantity.PHASE, Quantity.LOSS, Quantity.DELAY, Quantity.LIST, *COORDINATES)
"""Not even if they are asked for by name."""
_UNIT = re.compile(r"(db[mw]?|(?<![a-z])[muμn]w)(?![a-z])")


def to_array(table: Table, *, is_sheet: bool) -> Array:
    """Return a table's gains. The setting `variable` names columns, unless it named this sheet."""
    columns = headings(table)
    if table.source.part is None or is_sheet:
        candidates = _without_index(table, columns)
    else:
        candidates = _named(table, columns, table.source.part)
    if table.source.is_interference:
        candidates = [_as_interference(column) for column in candidates]
    gains = _gains(table, candidates, is_sheet)

    real = [c.index for c in gains if c.part != "imaginary"]
    imaginary = _imaginary(gains)
    values = table.numbers(real)
    if imaginary:
        values = values.astype(complex)
        values.imag = table.numbers(imaginary).real

    taken = {*real, *imaginary}
    others = [column for column in columns if column.index not in taken]
    notes = table.notes
    if others:
        left_out = some([table.label(column.index) for column in others], 4)
        notes += (f"Left out as labels or other data: {left_out}.",)
    rows = _rows(table, others, gains, values)
    delays = [c for c in others if c.quantity is Quantity.DELAY and rows != "subcarriers"]
    return Array(
        values=lambda: values,
        origin=table.origin,
        place=lambda index: table.place(index[0], real[index[1]]),
        notes=notes,
        warnings=table.warnings,
        rows=rows,
        has_gaps=any(gains[0].index < column.index < gains[-1].index for column in others),
        unit=unit[0] if (unit := _UNIT.search(table.names[gains[0].index].casefold())) else "",
        delays={table.label(c.index): (c.run if c.run > 1 else len(values),) for c in delays},
    )


def _imaginary(gains: list[Heading]) -> list[int]:
    """The columns of the imaginary parts, paired by label where the labels tell them apart."""
    labelled = {c.whole: c.index for c in gains if c.part == "imaginary"}
    real = [c.whole for c in gains if c.part != "imaginary"]
    if sorted(real) == sorted(labelled):
        return [labelled[whole] for whole in real]
    return [c.index for c in gains if c.part == "imaginary"]


def _without_index(table: Table, columns: list[Heading]) -> list[Heading]:
    """Leave out a first column whose label says nothing, if it numbers the rows."""
    if not columns or columns[0].quantity not in _FREE:
        return columns
    first, is_index = columns[0], table.source.index_column
    may_be = len(table.rows) > 1 and len(columns) > 1 and first.quantity is not Quantity.GAIN
    if is_index is None:
        beside = table.values[:, [column.index for column in columns[1:9]]]
        is_index = may_be and not first.stem and is_labels(table.values[:, first.index], beside.T)
    if is_index is None:
        key = table.source.key("index_column")
        raise table.source.error(
            f"{table.label(first.index)} rises evenly, so it could be an index or data. "
            f"Set {key}=true for an index, or {key}=false for data. If the columns are "
            "quantities such as frequency, magnitude and phase, name them in a header instead."
        )
    return columns[1:] if is_index else columns


def _named(table: Table, columns: list[Heading], name: str) -> list[Heading]:
    """Return the column of that name or number, or those whose labels have its words."""
    found = [c for c in columns if table.names[c.index].casefold() == name.casefold()]
    if not found and name.isdecimal() and not any(map(str.isdecimal, table.names)):
        found = [c for c in columns if c.index + 1 == int(name)]
    if len(found) == 1 and found[0].part:
        found = [c for c in columns if c.part and c.whole == found[0].whole]
    if not found and (wanted := set(words(name, ports=any(c.port for c in columns)))):
        found = [c for c in columns if wanted <= set(c.words)]
    if not found:
        raise table.no_column("variable", name)
    return [c if c.quantity in _NEVER else replace(c, quantity=Quantity.GAIN) for c in found]


def _as_interference(column: Heading) -> Heading:
    """Here noise is what is wanted, and a gain serves only for want of it."""
    gain = Quantity.UNKNOWN if column.run > 1 else Quantity.LEVEL
    swapped = {Quantity.NOISE: Quantity.GAIN, Quantity.GAIN: gain}
    return replace(column, quantity=swapped.get(column.quantity, column.quantity))


def _gains(table: Table, columns: list[Heading], is_sheet: bool) -> list[Heading]:
    possible = _possible(columns)
    parts = [column for column in possible if column.part]
    imaginary = sum(column.part == "imaginary" for column in parts)
    if imaginary:
        is_one = 2 * imaginary == len(parts) and len({column.port for column in parts}) == 1
        gains = parts if is_one else None
    else:
        gains = _one_kind(table, possible)

    lists = [column for column in columns if column.quantity is Quantity.LIST]
    longest = max((column.run for column in possible), default=0)
    is_sure = longest > 3 or (gains and all(c.quantity is Quantity.GAIN or c.part for c in gains))
    if lists and not (gains and is_sure):
        raise table.source.error(
            f"{table.label(lists[0].index)} holds lists, and the gains may be in those. "
            f"{LIST_ADVICE} If they are not, remove that column."
        )
    if not possible:
        held = some([f"{table.label(c.index)} holds {c.quantity.value}" for c in columns], 6)
        raise table.source.error(f"no column holds gains: {held}. Add or relabel the gains.")
    if not gains:
        raise _unclear(table, possible, is_sheet)
    others = (c for c in columns if c.quantity not in _FREE and table.has_numbers(c.index))
    if not table.names[gains[-1].index] and any(column.words for column in others):
        raise table.source.error(
            f"the header ends before {table.label(gains[-1].index)}, so it may be a title. Label "
            "every column, or remove that row."
        )
    return gains


def _possible(columns: list[Heading]) -> list[Heading]:
    """Return the columns that name no other quantity, or else those that can stand for gains."""
    longest = max((c.run for c in columns if c.quantity in _FREE), default=1)
    numbered = (Quantity.LEVEL, *COORDINATES)
    return [
        c for c in columns if c.quantity in _FREE or (c.quantity in numbered and c.run > longest)
    ] or [c for c in columns if c.quantity is Quantity.LEVEL]


def _one_kind(table: Table, columns: list[Heading]) -> list[Heading] | None:
    """Return the numbered run that outnumbers the rest, or all columns if they are alike."""
    if len(columns) < 2 or table.source.index_column is False:
        return columns
    top = max(columns, key=lambda column: column.run)
    run = [column for column in columns if column.stem == top.stem]
    rest = [column for column in columns if column.stem != top.stem]
    if top.run > 1 and len(run) >= len(rest):
        inside = [column for column in rest if run[0].index < column.index < run[-1].index]
        is_minor = top.run < 4 and top.quantity is not Quantity.GAIN  # x1, x2, gain
        if any(
            (c.run > 1 and (c.run == top.run or c in inside))
            or (is_minor and c.quantity is Quantity.GAIN)
            for c in rest
        ):
            return None
        return sorted(run + inside, key=lambda column: column.index)  # as "dc" among h-1, h1
    if not table.names[columns[-1].index]:  # a header that ends early is a title, or none at all
        return columns
    names = [table.names[c.index] for c in columns if c.quantity is not Quantity.GAIN]
    is_alike = (
        len({column.form for column in columns}) == 1
        and len({column.stem for column in columns if column.run > 1}) < 2
        and top.quantity is not Quantity.LEVEL
        and not (len(names) == 2 and names[0] == names[1])  # "Formatted Data" twice
    )
    return columns if is_alike else None


def _unclear(table: Table, columns: list[Heading], is_sheet: bool) -> InputError:
    def name(column: Heading) -> str:
        if column.run == 1 and not column.part:
            return table.label(column.index)
        shared = [word for word in column.words if word in column.whole and not word.isdecimal()]
        return f'the columns "{" ".join(shared)}"' if shared else "the numbered columns"

    fix = "Remove the others" if is_sheet else f"Name them with {table.source.key('variable')}"
    return table.source.error(
        f"it is unclear where the gains are: {some(list(dict.fromkeys(map(name, columns))), 8)}. "
        f"{fix}. If all are gains, label them alike: h0, h1 … or h0_re, h0_im …"
    )


def _rows(
    table: Table, others: list[Heading], gains: list[Heading], values: NDArray[Any]
) -> Literal["subcarriers", "realizations"] | None:
    """Return what the columns beside the gains say that the rows are."""
    for column in others:
        is_aside = gains[0].run > 1 and column.index > gains[0].index
        if column.quantity is Quantity.FREQUENCY and not is_aside:
            distinct = len(np.unique(table.values[:, column.index]))
            if 1 < distinct < len(values):
                raise table.source.error(
                    f"{table.label(column.index)} repeats, as in a table with one value a row. "
                    "Pivot it to one row a realization and one column a subcarrier."
                )
            if distinct > 1:
                return "subcarriers"
    for column in others:
        is_angle = column.quantity is Quantity.PHASE and column.index == 0
        if column.quantity is Quantity.INSTANT and table.has_numbers(column.index):
            return "realizations"
        if (column.quantity is Quantity.PLACE or is_angle) and (
            len(np.unique(table.values[:, column.index])) > 1
        ):
            return "realizations"
    return None
