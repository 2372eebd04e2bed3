"""Find the columns of a table that hold the gains, and return them as an array.

A column may hold gains unless its heading names another quantity, such as a phase. If those columns
are not all alike, an error asks the user to choose. A series is a set of columns whose headings
differ only in a number, such as h0, h1, h2.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from pipeline.readers._array import Array
from pipeline.readers._cells import LIST_ADVICE
from pipeline.readers._headings import (
    COORDINATES,
    Heading,
    Quantity,
    headings_of,
    is_labels,
    units_in,
    words,
)
from pipeline.readers._table import Table
from pipeline.wording import short_list

_MAY_BE_GAINS = (Quantity.GAIN, Quantity.UNKNOWN)
_NEVER_GAINS = (Quantity.PHASE, Quantity.LOSS, Quantity.DELAY, Quantity.LIST, *COORDINATES)
"""These are not taken as gains even if the user asks for them by name."""


def gains_of_table(table: Table, *, is_sheet: bool) -> Array:
    """Return a table's gains as a matrix, with a note on the columns that were left out.

    The setting `variable` chooses columns, except in a workbook, where it has chosen the sheet.
    """
    columns, source = headings_of(table), table.source
    if source.variable is None or is_sheet:
        candidates = _without_index(table, columns)
    else:
        candidates = _named_columns(table, columns, source.variable)
    if source.is_interference:
        candidates = [_as_interference(column) for column in candidates]
    gains = _choose_gains(table, candidates, is_sheet)

    real = [column.index for column in gains if column.part != "imaginary"]
    values = table.numbers(real)
    if imaginary := _imaginary_columns(gains):
        values = values.astype(complex)
        values.imag = table.numbers(imaginary).real

    taken = {*real, *imaginary}
    others = [column for column in columns if column.index not in taken]
    left_out = short_list((table.label(column.index) for column in others), 4)
    rows_are = _meaning_of_rows(table, others, gains[0])
    delays = [c for c in others if c.quantity is Quantity.DELAY and rows_are != "subcarriers"]
    units = units_in(table.names[gains[0].index], joined=True)
    return Array(
        values=lambda: values,
        origin=table.origin,
        place=lambda index: table.place(index[0], real[index[1]]),
        notes=table.notes + ((f"Left out as labels or other data: {left_out}.",) if others else ()),
        warnings=table.warnings,
        rows_are=rows_are,
        skips_columns=any(gains[0].index < column.index < gains[-1].index for column in others),
        units=units,
        delays={
            table.label(c.index): (c.series_length if c.series_length > 1 else len(values),)
            for c in delays
        },
    )


def _imaginary_columns(gains: list[Heading]) -> list[int]:
    """Return the imaginary parts' columns, matched to the real parts by heading or by order."""
    imaginary = [column for column in gains if column.part == "imaginary"]
    by_heading = {column.words_without_part: column.index for column in imaginary}
    real = [column.words_without_part for column in gains if column.part != "imaginary"]
    if sorted(real) == sorted(by_heading):
        return [by_heading[heading] for heading in real]
    return [column.index for column in imaginary]


def _without_index(table: Table, columns: list[Heading]) -> list[Heading]:
    """Leave out a first column that numbers the rows, though its heading does not say so."""
    if not columns or columns[0].quantity not in _MAY_BE_GAINS:
        return columns
    first, is_index = columns[0], table.source.index_column
    may_be = len(table.rows) > 1 and len(columns) > 1 and first.quantity is not Quantity.GAIN
    if is_index is None:
        beside = table.values[:, [column.index for column in columns[1:9]]]
        is_index = may_be and not first.stem and is_labels(table.values[:, first.index], beside.T)
    if is_index is None:
        yes, no = (table.source.setting("index_column", value) for value in (True, False))
        raise table.source.error(
            f"{table.label(first.index)} rises evenly, so it could be an index or data. "
            f"Set {yes} for an index, or {no} for data. If the columns are "
            "quantities such as frequency, magnitude and phase, name them in a header instead."
        )
    return columns[1:] if is_index else columns


def _named_columns(table: Table, columns: list[Heading], name: str) -> list[Heading]:
    """Return the columns that the setting `variable` names, marked as gains if they can be.

    `name` is tried as a whole heading, then as a column's number from 1, and then as words that the
    headings must contain. A real or imaginary part brings its other part with it.
    """
    found = [c for c in columns if table.names[c.index].casefold() == name.casefold()]
    if not found and name.isdecimal() and not any(map(str.isdecimal, table.names)):
        found = [c for c in columns if c.index + 1 == int(name)]
    if len(found) == 1 and found[0].part:
        found = [
            c for c in columns if c.part and c.words_without_part == found[0].words_without_part
        ]
    if not found and (wanted := set(words(name, ports=any(c.port for c in columns)))):
        found = [c for c in columns if wanted <= set(c.words)]
    if not found:
        raise table.no_column("variable", name)
    return [c if c.quantity in _NEVER_GAINS else replace(c, quantity=Quantity.GAIN) for c in found]


def _as_interference(column: Heading) -> Heading:
    """Return a heading with its quantity changed so that `_choose_gains` picks interference.

    A column of noise is marked as the gain. A column of gains is demoted, so that it is not
    preferred to the noise.
    """
    gain = Quantity.UNKNOWN if column.series_length > 1 else Quantity.LEVEL
    swapped = {Quantity.NOISE: Quantity.GAIN, Quantity.GAIN: gain}
    return replace(column, quantity=swapped.get(column.quantity, column.quantity))


def _choose_gains(table: Table, columns: list[Heading], is_sheet: bool) -> list[Heading]:
    """Return the columns of gains, or raise `InputError` if it is not certain which they are."""
    possible, error = _possible_gains(columns), table.source.error
    parts = [column for column in possible if column.part]
    if imaginary := sum(column.part == "imaginary" for column in parts):
        are_pairs = 2 * imaginary == len(parts) and len({column.port for column in parts}) == 1
        gains = parts if are_pairs else []
    else:
        gains = _columns_of_one_kind(table, possible)

    lists = [column for column in columns if column.quantity is Quantity.LIST]
    has_long_series = any(column.series_length > 3 for column in possible)
    are_named = all(column.quantity is Quantity.GAIN or column.part for column in gains)
    if lists and not (gains and (has_long_series or are_named)):
        raise error(
            f"{table.label(lists[0].index)} holds lists, and the gains may be in those. "
            f"{LIST_ADVICE} If they are not, remove that column."
        )
    if not possible:
        held = short_list((f"{table.label(c.index)} holds {c.quantity.value}" for c in columns), 6)
        raise error(f"no column holds gains: {held}. Add or relabel the gains.")
    if not gains:
        groups = short_list(dict.fromkeys(_group_name(table, column) for column in possible), 8)
        fix = "Remove the others" if is_sheet else f"Name them with {table.source.key('variable')}"
        raise error(
            f"it is unclear where the gains are: {groups}. "
            f"{fix}. If all are gains, label them alike: h0, h1 … or h0_re, h0_im …"
        )
    others = (c for c in columns if c.quantity not in _MAY_BE_GAINS and table.has_numbers(c.index))
    if not table.names[gains[-1].index] and any(column.words for column in others):
        raise error(
            f"the header ends before {table.label(gains[-1].index)}, so it may be a title. Label "
            "every column, or remove that row."
        )
    return gains


def _possible_gains(columns: list[Heading]) -> list[Heading]:
    """Return the columns that name no other quantity, or else the signal levels.

    A series such as freq_0, freq_1 … counts too, if it is longer than any other series.
    """
    longest = max((c.series_length for c in columns if c.quantity in _MAY_BE_GAINS), default=1)
    return [
        c
        for c in columns
        if c.quantity in _MAY_BE_GAINS
        or (c.quantity in (Quantity.LEVEL, *COORDINATES) and c.series_length > longest)
    ] or [c for c in columns if c.quantity is Quantity.LEVEL]


def _columns_of_one_kind(table: Table, columns: list[Heading]) -> list[Heading]:
    """Return the columns that belong together as gains, or [] if that is ambiguous.

    They are the longest series, if it has at least half of the columns and no other is as likely.
    Without such a series they are all the columns, if those hold one quantity in one unit.
    """
    if len(columns) < 2 or table.source.index_column is False:
        return columns
    longest = max(columns, key=lambda column: column.series_length)
    series = [column for column in columns if column.stem == longest.stem]
    rest = [column for column in columns if column.stem != longest.stem]
    if longest.series_length > 1 and len(series) >= len(rest):
        # A column inside the series belongs to it, as "dc" does between h-1 and h1.
        inside = [column for column in rest if series[0].index < column.index < series[-1].index]
        is_short = (
            longest.series_length < 4 and longest.quantity is not Quantity.GAIN
        )  # x1, x2, gain
        has_rival = any(
            (
                other.series_length > 1
                and (other.series_length == longest.series_length or other in inside)
            )
            or (is_short and other.quantity is Quantity.GAIN)
            for other in rest
        )
        return [] if has_rival else sorted(series + inside, key=lambda column: column.index)
    if not table.names[columns[-1].index]:  # a header that ends early is a title, or none at all
        return columns
    names = [table.names[other.index] for other in columns if other.quantity is not Quantity.GAIN]
    are_alike = (
        len({column.kind for column in columns}) == 1
        and len({column.stem for column in columns if column.series_length > 1}) < 2
        and longest.quantity is not Quantity.LEVEL
        and not (len(names) == 2 and names[0] == names[1])  # "Formatted Data" twice
    )
    return columns if are_alike else []


def _group_name(table: Table, column: Heading) -> str:
    """Name a column for a message. All columns of one series get the same name."""
    if column.series_length == 1 and not column.part:
        return table.label(column.index)
    shared = " ".join(word for word in column.words_without_part if not word.isdecimal())
    return f'the columns "{shared}"' if shared else "the numbered columns"


def _meaning_of_rows(
    table: Table, others: list[Heading], first_gain: Heading
) -> Literal["subcarriers", "realizations"] | None:
    """Return whether the rows are "subcarriers" or "realizations", or None if nothing says so.

    A column of frequencies beside the gains means subcarriers. One of times or places means
    realizations. Frequencies that repeat raise `InputError`.
    """

    def distinct(column: Heading) -> int:
        return len(np.unique(table.values[:, column.index]))

    for column in others:
        follows_series = first_gain.series_length > 1 and column.index > first_gain.index
        if column.quantity is Quantity.FREQUENCY and not follows_series and distinct(column) > 1:
            if distinct(column) < len(table.rows):
                raise table.source.error(
                    f"{table.label(column.index)} repeats, as in a table with one value a row. "
                    "Pivot it to one row a realization and one column a subcarrier."
                )
            return "subcarriers"
    times = [c for c in others if c.quantity is Quantity.TIME and table.has_numbers(c.index)]
    places = [  # a phase in the first column is the angle of a turntable
        c
        for c in others
        if c.quantity is Quantity.PLACE or (c.quantity, c.index) == (Quantity.PHASE, 0)
    ]
    return "realizations" if times or any(distinct(column) > 1 for column in places) else None
