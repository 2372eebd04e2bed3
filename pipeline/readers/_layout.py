"""Find the table in rows of text: what is above it, its header, and its numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.readers._cells import Row, is_list, is_missing, number, plain
from pipeline.readers._input_file import InputFile
from pipeline.readers._labels import is_labels
from pipeline.readers._parser import Parser
from pipeline.readers._table import Table

HEAD_ROWS = 200
"""The table must begin within this many rows."""

_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|avg|std|min|max):?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?[^\d\s]{1,4}[)\]]?|percent|")


def to_table(source: InputFile, origin: str, rows: Iterator[Row], separator: str = "") -> Table:
    head = list(islice(rows, HEAD_ROWS))
    start, columns = _find_body(source, head)
    above = [row for row in head[:start] if not _is_rule(row)]
    body = [row for row in head[start:] if not row.is_comment]
    names = _names(above, columns, len(body[0].cells) if separator == " " else None)
    notes = []
    # Words above the table could also be a title or a comment above a header of numbers.
    is_comment = bool(names) and above[-1].is_comment and source.header is None
    is_open = len(names) <= max(columns) or (is_comment and len(columns) > 2)
    if is_open and _starts_with_header(source, body):
        header = body.pop(0)
        names = [plain(cell) for cell in header.cells]
        notes.append(f"Row {header.number} is taken as the header ({source.key('header')}).")

    parser = Parser(source)
    for row in _data_rows(source, chain(body, rows), len(columns)):
        parser.add(row)
    if not parser.rows:
        raise source.error(
            f"it holds a header, but no rows of numbers. Check {source.key('header')}."
        )
    parser.check_decimal_marks(separator)
    values = parser.values(len(names))
    names += [""] * (values.shape[1] - len(names))
    for column, cell in enumerate(body[0].cells):
        if cell.endswith("%") and "%" not in names[column]:
            names[column] = f"{names[column]} (%)".strip()
    return Table(
        source=source,
        origin=f"{origin}, from row {parser.row_numbers[0]}",
        names=tuple(names),
        values=values,
        rows=np.array(parser.row_numbers),
        widths=np.array([len(row) for row in parser.rows]),
        texts=parser.texts,
        notes=tuple(notes),
    )


def _find_body(source: InputFile, head: list[Row]) -> tuple[int, frozenset[int]]:
    """Return the first row of data, and the columns that usually hold numbers."""
    numeric = [frozenset(() if row.is_comment else _numeric_columns(row.cells)) for row in head]
    counts = Counter(filter(None, numeric))
    if not counts:
        raise source.error(f"it holds no numbers in its first {HEAD_ROWS} rows.")
    columns = max(counts, key=lambda usual: counts[usual] * len(usual) ** 2)
    start = next(index for index, found in enumerate(numeric) if found >= columns)
    # A faulty row just above is data, to be reported. "Carrier, 2.4e9" is not.
    for index in reversed(range(start)):
        cells, found = head[index].cells, numeric[index]
        if head[index].is_comment or _is_rule(head[index]):
            continue
        words = sum(not is_missing(cell) for cell in cells) - len(found)
        is_remark = (
            0 not in found and words > 0 and (words > len(found) or len(cells) < len(columns))
        )
        if is_remark or (not found and words):
            break
        start = index
    return start, columns


def _is_rule(row: Row) -> bool:
    return not "".join(row.cells).strip("-=")


def _numeric_columns(cells: list[str]) -> Iterator[int]:
    return (i for i, cell in enumerate(cells) if number(cell) is not None or is_list(cell))


def _names(above: list[Row], columns: frozenset[int], width: int | None) -> list[str]:
    """Return the header, with a row of units joined to it. `width` is how long it must be."""
    headers = []
    for row in above:
        cells = [" ".join(plain(cell).split()) for cell in row.cells]
        if row.is_comment:
            cells[0] = cells[0].lstrip("#%/! ") or "#"
        named = [column for column in columns if column < len(cells) and cells[column]]
        spans = 2 * len(named) >= len(columns) and (named != [min(columns)] or len(columns) == 1)
        is_detail = len(cells) <= max(columns) and number(cells[-1]) is not None  # Carrier, 2.4e9
        if spans and not (is_detail and number(cells[0]) is None) and width in (None, len(cells)):
            headers.append((row.number, cells))
    if not headers:
        return []
    last, names = headers.pop()
    if headers and headers[-1][0] == last - 1 and all(map(_UNIT.fullmatch, names)):
        upper = headers[-1][1]
        names, upper = names + [""] * len(upper), upper + [""] * (len(names) - len(upper))
        return [f"{name} {unit}".strip() for name, unit in zip(upper, names, strict=False)]
    return names


def _starts_with_header(source: InputFile, body: list[Row]) -> bool:
    """Whether the first row of numbers names the columns, as in pandas' 0, 1, 2 …"""
    if source.header is not None:
        return source.header
    if len(body) < 2:
        return False
    first = body[0].cells
    corner = next(_numeric_columns(first), len(first))
    labels = _values(first[corner:])
    below = np.array([_values((row.cells + [""] * len(first))[: len(first)]) for row in body[1:9]])
    if corner and np.array_equal(below[:, 0] - below[0, 0], np.arange(len(below))):
        # Text or a gap above a row count. A gap could also be a missing first value.
        counts = below[0, 0] in (0, 1)
        if counts or not is_missing(first[0]):
            return True
    is_header = is_labels(labels, below[:, corner:])
    if is_header is None and corner and not np.isnan(below[0, 0]):
        return True
    if len(labels) < 3 and not all(cell.isdigit() for cell in first[corner:]):
        return False  # 0.0 is a gain
    if is_header is None:
        key = source.key("header")
        raise source.error(
            f"row {body[0].number} ({', '.join(first[:4])} …) could be a header or data. "
            f"Set {key}=true for a header, or {key}=false for data."
        )
    return is_header


def _values(cells: list[str]) -> NDArray[Any]:
    return np.array([np.nan if (value := number(cell)) is None else value for cell in cells])


def _data_rows(source: InputFile, rows: Iterable[Row], columns: int) -> Iterator[Row]:
    """Leave out comments, and remarks below the table."""
    remarks: list[Row] = []
    for row in rows:
        first = next(filter(None, row.cells))
        if row.is_comment:
            continue
        if _SUMMARY.fullmatch(first):
            raise source.error(f'row {row.number}, "{first}", sums up the others. Remove it.')
        is_words = re.match(r"[^\W\d]{3}|[*`]", first) and not is_missing(first)
        if is_words and columns > 1 and next(_numeric_columns(row.cells), None) is None:
            remarks.append(row)
        else:
            yield from remarks  # they are inside the table, and will be reported
            remarks.clear()
            yield row
