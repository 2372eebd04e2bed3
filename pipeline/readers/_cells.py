"""Rows of text cells, and the numbers that people write in them."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

DECIMAL_COMMA = re.compile(r",(?=\d)")

_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?{_REAL}|(?:[+-]?{_REAL}[+-]|[+-]?){_REAL}[ij]|[+-]?{_REAL}[+-][ij]")
_COMMENT = re.compile(r"#(?!N/A|NV|[A-Z/0]+[!?]|#+$)|%(?!$)|//|!")  # but not Excel's errors
_MISSING = re.compile(r"n/?a|null|none|-+|\?+|#.*", re.IGNORECASE)
_TWO_NUMBERS = re.compile(r"\d[.ij)]*[\s,;]+[-+(.]*\d")
_BRACKETED = re.compile(r"(?<!\w)[\[{][^\[\]{}]*[\]}]")
_BARE_LIST = re.compile(r"(?:[-+.\deEij]++[\s,;|]*+){4,}")

FOLDED_LIST = "[...]"
LIST_ADVICE = 'Save the gains as .npy: see "Lists in cells" in docs/channels.md.'


class Row(NamedTuple):
    number: int
    """From 1, as an editor or a spreadsheet shows it."""
    cells: list[str]
    """Trimmed, without the empty ones at the end."""

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cells[0])


def rows_of(records: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    """Trim the cells of numbered records, and drop the blank ones."""
    for row_number, record in records:
        cells = [cell.strip() for cell in record]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(row_number, cells)


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell stands for a number that is not there."""
    return not cell or _MISSING.fullmatch(cell) is not None


def is_list(cell: str) -> bool:
    """Whether a cell holds several numbers: in brackets, or so many that it is no date."""
    if re.match(r"(\w+\()?[\[{(]", cell):
        return FOLDED_LIST in cell or (number(cell) is None and bool(_TWO_NUMBERS.search(cell)))
    return _BARE_LIST.fullmatch(cell) is not None and bool(_TWO_NUMBERS.search(cell))


def fold_lists(line: str) -> str:
    """Make one word of each list in brackets, whose separators are not those of the table."""
    if "[" not in line and "{" not in line:
        return line
    return _BRACKETED.sub(lambda m: FOLDED_LIST if _TWO_NUMBERS.search(m[0]) else m[0], line)


def plain(cell: str) -> str:
    """Replace typographic and full-width characters with their ordinary forms."""
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")


def number(cell: str, *, comma: bool = True) -> complex | None:
    """Return the number in a cell, a float unless it is spelled as complex, or else None.

    >>> [number(cell) for cell in ("1,5", "1 - 2i", "(1+2j)", "45 %", "1_000", "(3)")]
    [1.5, (1-2j), (1+2j), 45.0, None, None]
    """
    if not cell.isascii() and any(unicodedata.category(c) == "No" for c in cell):
        return None  # 10² is not 102
    text = plain(cell).lower()
    if comma:
        text = DECIMAL_COMMA.sub(".", text)
    if text.startswith("(") and text.endswith(("j)", "i)")):
        text = text[1:-1].strip()
    if text.endswith(("i", "j")):
        text = re.sub(r" *([+-]) *", r"\1", text) if " " in text else text
        text = text.replace("+-", "-")
        return complex(text[:-1] + "j") if _NUMBER.fullmatch(text) else None
    text = text.removesuffix("%").rstrip()
    return float(text) if _NUMBER.fullmatch(text) and text[-1] not in "ij" else None
