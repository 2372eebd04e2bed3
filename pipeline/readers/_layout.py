"""Find the table in rows of text: skip titles and remarks, and tell the header from the data."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest

import numpy as np

from pipeline.readers._cells import MISSING, Row, is_list, normalized, parse_cells, parse_number
from pipeline.readers._headings import is_labels
from pipeline.readers._input_file import InputFile
from pipeline.readers._parser import NumberParser
from pipeline.readers._table import Table

HEAD_ROWS = 200
"""The table must begin within this many rows."""

_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|avg|std|min|max):?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?[^\d\s]{1,4}[)\]]?|percent|")
_HEADING_DETAILS = re.compile(
    r"\n\s*(?:(?:references?|dependenc\w+|(?:num\W*)?points)\b|(?!unit)\w[\w .]*: *\[).*",
    re.IGNORECASE | re.DOTALL,
)
"""The lines that a circuit simulator adds below a heading, such as "Dependency : [Pin]".

They name other columns, so they are dropped. A heading that is merely wrapped keeps all its lines.
"""


def to_table(source: InputFile, origin: str, rows: Iterator[Row], separator: str = "") -> Table:
    """Return the table that these rows of a text file or a sheet hold.

    Args:
        source: The file, with the settings `header` and `decimal`.
        origin: The format and the sheet, in words.
        rows: The rows that are not blank.
        separator: What separates the cells of a text file. It hints at the decimal mark.

    Raises:
        InputError: There are no numbers, or the header or the decimal mark is ambiguous.
    """
    head = list(islice(rows, HEAD_ROWS))
    start, columns = _find_body(source, head)
    above = [row for row in head[:start] if not _is_ruled_line(row)]
    body = [row for row in head[start:] if not row.is_comment]
    names = _header_names(above, columns, len(body[0].cells) if separator == " " else None)
    notes = []
    # Words above the table could also be a title or a comment above a header of numbers.
    is_comment = bool(names) and above[-1].is_comment and source.header is None
    may_have_header = len(names) <= max(columns) or (is_comment and len(columns) > 2)
    if may_have_header and _starts_with_header(source, body):
        header = body.pop(0)
        names = [normalized(cell) for cell in header.cells]
        notes.append(f"Row {header.number} is taken as the header ({source.key('header')}).")

    parser = NumberParser(source)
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
    """Return the index in `head` of the first row of data, and the columns that hold numbers.

    Those columns are the set that most rows have numbers in, with wider sets preferred.
    """
    numeric = [frozenset(() if row.is_comment else _numeric_columns(row.cells)) for row in head]
    counts = Counter(filter(None, numeric))
    if not counts:
        raise source.error(f"it holds no numbers in its first {HEAD_ROWS} rows.")
    columns = max(counts, key=lambda usual: counts[usual] * len(usual) ** 2)
    start = next(index for index, found in enumerate(numeric) if found >= columns)
    # A faulty row just above is data, to be reported. "Carrier, 2.4e9" is not.
    for index in reversed(range(start)):
        cells, found = head[index].cells, numeric[index]
        if head[index].is_comment or _is_ruled_line(head[index]):
            continue
        words = sum(not MISSING.fullmatch(cell) for cell in cells) - len(found)
        is_remark = (
            0 not in found and words > 0 and (words > len(found) or len(cells) < len(columns))
        )
        if is_remark or (not found and words):
            break
        start = index
    return start, columns


def _is_ruled_line(row: Row) -> bool:
    """Return whether a row only draws a line, such as ----- or =====."""
    return not "".join(row.cells).strip("-=")


def _numeric_columns(cells: list[str]) -> Iterator[int]:
    """Yield the positions of the cells that hold a number or a list of numbers."""
    return (i for i, cell in enumerate(cells) if parse_number(cell) is not None or is_list(cell))


def _header_names(above: list[Row], columns: frozenset[int], width: int | None) -> list[str]:
    """Return the headings in the rows above the data, with any row of units joined to them.

    `columns` are those that hold numbers, and `width` is how many cells a header must have, or
    None for any number.
    """
    headers = []
    for row in above:
        cells = [" ".join(normalized(_HEADING_DETAILS.sub("", cell)).split()) for cell in row.cells]
        if row.is_comment:
            cells[0] = cells[0].lstrip("#%/! ") or "#"
        named = [column for column in columns if column < len(cells) and cells[column]]
        spans = 2 * len(named) >= len(columns) and (named != [min(columns)] or len(columns) == 1)
        # A short row that ends in a number, such as "Carrier, 2.4e9", is a remark.
        is_detail = len(cells) <= max(columns) and parse_number(cells[-1]) is not None
        if (
            spans
            and not (is_detail and parse_number(cells[0]) is None)
            and width in (None, len(cells))
        ):
            headers.append((row.number, cells))
    if not headers:
        return []
    last, names = headers.pop()
    if headers and headers[-1][0] == last - 1 and all(map(_UNIT.fullmatch, names)):
        return [" ".join(pair).strip() for pair in zip_longest(headers[-1][1], names, fillvalue="")]
    return names


def _starts_with_header(source: InputFile, body: list[Row]) -> bool:
    """Return whether the first row of numbers names the columns, as pandas' 0, 1, 2 … does."""
    if source.header is not None:
        return source.header
    if len(body) < 2:
        return False
    first = body[0].cells
    first_numeric = next(_numeric_columns(first), len(first))
    labels = parse_cells(first[first_numeric:])[0]
    below = np.array(
        [parse_cells((row.cells + [""] * len(first))[: len(first)])[0] for row in body[1:9]]
    )
    # Text or a gap above a column that counts the rows makes a header. A gap alone could also be a
    # missing first value, so the count must then start at 0 or 1.
    counts_rows = first_numeric and np.array_equal(below[:, 0] - below[0, 0], np.arange(len(below)))
    if counts_rows and (below[0, 0] in (0, 1) or not MISSING.fullmatch(first[0])):
        return True
    is_header = is_labels(labels, below[:, first_numeric:])
    if is_header is None and first_numeric and not np.isnan(below[0, 0]):
        return True
    if len(labels) < 3 and not all(cell.isdigit() for cell in first[first_numeric:]):
        return False  # 0.0 is a gain
    if is_header is None:
        yes, no = (source.setting("header", value) for value in (True, False))
        raise source.error(
            f"row {body[0].number} ({', '.join(first[:4])} …) could be a header or data. "
            f"Set {yes} for a header, or {no} for data."
        )
    return is_header


def _data_rows(source: InputFile, rows: Iterable[Row], columns: int) -> Iterator[Row]:
    """Yield the rows of data, without comments and without remarks below the table.

    A row of totals or means raises `InputError`. `columns` is how many columns hold numbers.
    """
    remarks: list[Row] = []
    for row in rows:
        first = next(filter(None, row.cells))
        if row.is_comment:
            continue
        if _SUMMARY.fullmatch(first):
            raise source.error(f'row {row.number}, "{first}", sums up the others. Remove it.')
        is_words = re.match(r"[^\W\d]{3}|[*`]", first) and not MISSING.fullmatch(first)
        if is_words and columns > 1 and next(_numeric_columns(row.cells), None) is None:
            remarks.append(row)
        else:
            yield from remarks  # they are inside the table, and will be reported
            remarks.clear()
            yield row
