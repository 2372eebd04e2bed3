"""Parse the text cells of a table, in the many ways in which people write numbers."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pipeline.readers._array import Numbers

DECIMAL_COMMA = re.compile(r",(?=\d)")

_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?{_REAL}|(?:[+-]?{_REAL}[+-]|[+-]?){_REAL}[ij]|[+-]?{_REAL}[+-][ij]")
_TWO_NUMBERS = re.compile(r"\d[.ij)]*[\s,;]+[-+(.]*\d")
_BRACKETED = re.compile(r"(?<!\w)[\[{][^\[\]{}]*[\]}]")
_BARE_LIST = re.compile(r"(?:[-+.\deEij]++[\s,;|]*+){4,}")

COMMENT = re.compile(r"#(?!N/A|NV|[A-Z/0]+[!?]|#+$)|%(?!$)|//|!")
"""The start of a comment. Excel's error values, such as #N/A, are no comments."""
MISSING = re.compile(r"|n/?a|null|none|-+|\?+|#.*", re.IGNORECASE)
"""A whole cell that is empty, or stands for a number that is not there."""
LIST_PLACEHOLDER = "[...]"
LIST_ADVICE = 'Save the gains as .npy: see "Lists in cells" in docs/channels.md.'


class Row(NamedTuple):
    """One row of a text file or a sheet that is not blank."""

    number: int
    """The row's number from 1, as an editor or a spreadsheet shows it."""
    cells: list[str]
    """The cells without surrounding spaces, and without the empty ones at the row's end."""

    @property
    def is_comment(self) -> bool:
        return COMMENT.match(self.cells[0]) is not None


def rows_of(records: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    """Yield a `Row` for each pair of a row's number and its cells, unless all cells are blank."""
    for row_number, record in records:
        cells = [cell.strip() for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(row_number, cells)


def is_list(cell: str) -> bool:
    """Return whether a cell holds several numbers: in brackets, or too many to be a date."""
    if re.match(r"(\w+\()?[\[{(]", cell):
        has_several = parse_number(cell) is None and bool(_TWO_NUMBERS.search(cell))
        return has_several or LIST_PLACEHOLDER in cell
    return _BARE_LIST.fullmatch(cell) is not None and bool(_TWO_NUMBERS.search(cell))


def hide_lists(line: str) -> str:
    """Replace each list in brackets by a placeholder, so that its commas do not split the row."""
    if "[" not in line and "{" not in line:  # much faster than the pattern, on long lines
        return line
    return _BRACKETED.sub(lambda m: LIST_PLACEHOLDER if _TWO_NUMBERS.search(m[0]) else m[0], line)


def normalized(cell: str) -> str:
    """Replace typographic and full-width characters with their ordinary forms."""
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


def parse_number(cell: str, *, comma: bool = True) -> complex | None:
    """Return the number in a cell, or None. It is a float unless it is spelled as complex.

    `comma` says whether a comma may be a decimal mark.

    >>> [parse_number(cell) for cell in ("1,5", "1 - 2i", "(1+2j)", "45 %", "1_000", "(3)")]
    [1.5, (1-2j), (1+2j), 45.0, None, None]
    """
    if not cell.isascii() and any(unicodedata.category(c) == "No" for c in cell):
        return None  # 10² is not 102
    text = normalized(cell).lower()
    if comma:
        text = DECIMAL_COMMA.sub(".", text)
    if text.startswith("(") and text.endswith(("j)", "i)")):
        text = text[1:-1].strip()
    if text.endswith(("i", "j")):
        text = re.sub(r" *([+-]) *", r"\1", text).replace("+-", "-")
        return complex(text[:-1] + "j") if _NUMBER.fullmatch(text) else None
    text = text.removesuffix("%").rstrip()
    return float(text) if _NUMBER.fullmatch(text) and text[-1] not in "ij" else None


def parse_cells(cells: list[str], *, comma: bool = True) -> tuple[Numbers, list[int]]:
    """Return the cells' numbers with NaN for each other cell, and the positions of those others."""
    parsed = [parse_number(cell, comma=comma) for cell in cells]
    values = np.array([np.nan if value is None else value for value in parsed])
    return values, [position for position, value in enumerate(parsed) if value is None]
