"""Read tables in text files, after detecting the encoding and the separator."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from pipeline.readers._cells import (
    COMMENT,
    LIST_ADVICE,
    LIST_PLACEHOLDER,
    Row,
    hide_lists,
    is_list,
    parse_number,
    rows_of,
)
from pipeline.readers._input_file import InputFile
from pipeline.readers._layout import HEAD_ROWS, to_table
from pipeline.readers._table import Table

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces", ",": "commas"}
"""The separators in order of preference. Commas come last, as they may be decimal marks."""

_SAMPLE_BYTES = 2**16
_MAX_LINE = 2**25
_INVISIBLE = "\ufeff\u200b\x1a"
_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+(?: +[(\[][^\d()\[\]]+[)\]])?)')  # "Pin (dBm)" is one
_LETTERS = re.compile(r"(?<![^\W\d])(?!(?i:nan|inf)\b)[^\W\d]{2}")
_OPEN_LIST = re.compile(r'"\[+[-+.\deEij(), ]+\n')
_TOUCHSTONE = re.compile(
    r"\s*#(\s*\b([kmg]?hz|[syzgh]|db|ma|ri|r\s+[\d.]+)\b){3,}\s*(!.*\n)?", re.I
)
_SPACED_COMPLEX = re.compile(r"(?<=\d) +([+-]) *(?=[\d.,]+(?:[eE][+-]?\d+)?[ij])")  # 1 + 2i


def read_text(source: InputFile) -> Table:
    """Return the table in a text file. The text is read line by line, and never held whole."""
    with (
        source.reading("text"),
        source.file.open(encoding=_encoding(source), errors="replace") as text,
    ):
        lines = _lines(source, iter(lambda: text.readline(_MAX_LINE), ""))
        head = list(islice(lines, HEAD_ROWS))
        _refuse_touchstone(source, head)
        separator = _separator(source, head)
        origin = f"text separated by {SEPARATORS[separator]}"
        return to_table(source, origin, _split(chain(head, lines), separator), separator)


def _encoding(source: InputFile) -> str:
    """Return the encoding that a file's first bytes suggest, and refuse a binary file.

    Digits are the same in every legacy code page, so a wrong guess can only garble headings.
    """
    start = source.first_bytes(_SAMPLE_BYTES)
    even, odd = start[::2].count(0), start[1::2].count(0)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif max(even, odd) > len(start) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    else:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = "cp1252"
    if re.search(r"[\x00-\x08]", start.decode(encoding, errors="replace")):
        raise source.error(
            "it is binary, and not NumPy, MATLAB, Parquet or .xlsx. Save it as one of those, "
            "or as text."
        )
    return encoding


def _lines(source: InputFile, lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines without invisible characters, and with a placeholder for each list."""
    for line in lines:
        if len(line) >= _MAX_LINE:
            raise source.error(f"a line has over {_MAX_LINE:,} characters. Write a row a line.")
        if '"[' in line and _OPEN_LIST.search(line):
            raise source.error(f"a cell holds a list that runs over several lines. {LIST_ADVICE}")
        yield hide_lists(line.removesuffix("\n").strip(_INVISIBLE)) + "\n"


def _refuse_touchstone(source: InputFile, head: list[str]) -> None:
    """Refuse a Touchstone file, whose columns have no headings and would pass for subcarriers."""
    is_named = re.fullmatch(r"\.[syz](\d+|n)p", source.file.suffix, re.IGNORECASE)
    if is_named or any(map(_TOUCHSTONE.fullmatch, head)):
        raise source.error(
            "it is a Touchstone file, whose columns hold every S-parameter of a network. Save "
            'S21 as .npy: see "Touchstone" in docs/channels.md.'
        )


def _separator(source: InputFile, head: list[str]) -> str:
    """Return the separator that gives the most numbers and the fewest other cells."""
    if head and (stated := re.fullmatch(r'"?sep=([\t;| ,])"?\n', head[0])):
        return stated[1]
    lines = [
        line for line in head if re.search(r"\d|\[\.", line) and not COMMENT.match(line.lstrip())
    ]
    # Titles mislead, so lines with words count only if all have some.
    lines = ([line for line in lines if not _LETTERS.search(line)] or lines)[-10:]
    sample = [line[:4096] for line in lines]

    def score(separator: str) -> tuple[bool, int]:
        """Return whether a separator gives any numbers, and how many more than other cells."""
        if separator == "," and source.decimal == "comma" and '"' not in "".join(sample):
            return False, 0
        comma = source.decimal != "point"
        rows = (row for line in sample for row in _split([line], separator))
        cells = (cell for row in rows for cell in row.cells if cell)
        found = [
            parse_number(cell, comma=comma) is not None or cell == LIST_PLACEHOLDER
            for cell in cells
        ]
        return any(found), found.count(True) - found.count(False)

    def fits_header_above_list(separator: str) -> bool:
        """Return whether the first line is a header that fits the second, which holds a list."""
        rows = [row.cells for line in head[:2] for row in _split([line[:4096]], separator)]
        fits = len(rows) == 2 and len(rows[0]) == len(rows[1]) > 1
        return fits and any(map(is_list, rows[1])) and not any(map(is_list, rows[0]))

    best = next(filter(fits_header_above_list, "\t;,"), None) or max(SEPARATORS, key=score)
    one_number_a_line = lines and all(parse_number(line.strip()) is not None for line in lines)
    above = head[: head.index(lines[0])] if lines else []
    has_two_headings = (len(row.cells) > 1 for row in _split(above, ","))
    if best == "," and source.decimal is None and one_number_a_line and not any(has_two_headings):
        comma, point = (source.setting("decimal", mark) for mark in ("comma", "point"))
        example = next(line for line in lines if "," in line)
        raise source.error(
            f"row {head.index(example) + 1}, {example.strip()}, could be one number or two. "
            f"Set {comma} for one, or {point} for two."
        )
    return best


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Split lines into rows of cells. A quoted cell may hold separators and line breaks."""
    if separator == " ":
        return rows_of(enumerate(map(_split_at_spaces, lines), start=1))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return rows_of((reader.line_num, record) for record in reader)


def _split_at_spaces(line: str) -> list[str]:
    """Split a line at spaces, but not inside "1 + 2i", "Pin (dBm)" or quotes."""
    line = line.strip()
    if ("i" in line or "j" in line) and (" +" in line or " -" in line):
        line = _SPACED_COMPLEX.sub(r"\1", line)
    if not line.strip("0123456789+-.,eEij() \t"):  # numbers only
        return line.split()
    if marker := re.match(r"[#%]+ +", line):
        first, *rest = _split_at_spaces(line[marker.end() :])
        return [marker[0] + first, *rest]
    if re.search(r"[^\W\d]{2}", line) and "  " in line and not re.search(r"(^| )-?\d", line):
        return re.split(r"\s{2,}|\t", line)  # names of several words, set out in columns
    return [quoted or word for quoted, word in _WORD.findall(line)]
