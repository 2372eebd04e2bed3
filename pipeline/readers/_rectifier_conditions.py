"""Handle a rectifier's table that holds several curves, such as one for each frequency or load."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import compress, pairwise

import numpy as np

from pipeline.readers._rectifier_columns import RectifierColumn
from pipeline.readers._table import Table
from pipeline.values import NUMBER, parse
from pipeline.wording import short_list


def rows_where(table: Table, where: Mapping[str, float | str]) -> Table:
    """Keep the rows that have these values in these columns, as `harvester.where` asks."""
    is_kept, keys = np.ones(len(table.rows), bool), _where_keys(table)
    for key, value in where.items():
        name = table.source.key(f"where.{key}")
        is_number = key.isdecimal() and 1 <= int(key) <= len(keys)
        if not is_number and _as_key(key) not in keys:
            raise table.source.error(f"{name} names no column. They are {short_list(keys)}.")
        column = int(key) - 1 if is_number else keys.index(_as_key(key))
        cells = _filled_cells(table, column)
        remaining = dict.fromkeys(compress(cells, is_kept))
        is_kept &= [_is_same(cell, value) for cell in cells]
        if not is_kept.any():
            raise table.source.error(
                f"{name}={cell_text(value)} leaves no row: {table.label(column)} "
                f"has {short_list(map(cell_text, remaining))}."
            )
    return table.take(is_kept)


def refuse_several_curves(
    table: Table, others: list[RectifierColumn], input_w: list[float], is_one_curve: bool
) -> None:
    """Raise `InputError` if another column divides the rows into curves over the same inputs.

    Args:
        table: The rows that were kept.
        others: The columns beside the input and the output.
        input_w: Each row's input.
        is_one_curve: Whether the rows make a valid curve together. Then only a column that names
            a condition counts, since a logged temperature is no reason to stop.
    """
    found: dict[RectifierColumn, list[str]] = {}
    points: list[object] = [*input_w]  # each row's input, with its cells in the columns found
    for column in sorted((c for c in others if not c.unit), key=lambda c: c.role != "condition"):
        cells, curves = _filled_cells(table, column.position), defaultdict(list)
        for cell, x in zip(cells, input_w, strict=True):
            curves[cell].append(x)
        finer: list[object] = list(zip(points, cells, strict=True))
        spans = sorted((min(each), max(each)) for each in curves.values() if len(each) > 1)
        overlap = any(low < high for (_, high), (low, _) in pairwise(spans))
        if is_one_curve:
            divides = overlap and column.role == "condition" and len(spans) == len(curves)
        else:
            divides = len(set(finer)) > len(set(points)) or (overlap and not found)
        if divides and 2 * len(curves) <= len(cells):
            found[column], points = list(map(cell_text, curves)), finer
    if found:
        listed = (f"{column.label} ({short_list(values, 8)})" for column, values in found.items())
        first = (
            table.source.setting(
                f"where.{_where_keys(table)[column.position]}",
                parse(text) if re.fullmatch(NUMBER, text) else text,
            )
            for column, (text, *_) in found.items()
        )
        raise table.source.error(
            f"it holds several curves, one for each value of {' and '.join(listed)}. Choose one, "
            f"as with {' '.join(first)}, or compare them with a list of values. If it is one "
            "curve, remove that column."
        )


def condition_warnings(table: Table, others: list[RectifierColumn]) -> Iterator[str]:
    """Yield a warning for each condition that changes in steps along the curve."""
    for column in (column for column in others if column.role == "condition"):
        values = list(map(cell_text, dict.fromkeys(_filled_cells(table, column.position))))
        if 1 < len(values) < len(table.rows):
            yield (
                f"{table.source.path} is read as one curve, though {column.label} varies "
                f"({short_list(values, 8)}). If these are several, choose one, as with "
                f"{table.source.key('where')}.{_where_keys(table)[column.position]}={values[0]}."
            )


def cell_text(value: float | str) -> str:
    """Return a cell's value as the user would type it in a setting."""
    return value if isinstance(value, str) else f"{value:.12g}"


def _filled_cells(table: Table, column: int) -> list[float | str]:
    """Return a column's values, with each empty cell repeating the one above, as if merged."""
    cells: list[float | str] = []
    for row, number in enumerate(table.values[:, column].real.tolist()):
        above = cells[-1] if cells else ""
        cells.append((table.text(row, column) or above) if np.isnan(number) else number)
    return cells


def _is_same(cell: float | str, value: float | str) -> bool:
    """Return whether a cell equals a value, apart from float32's rounding, case and spaces."""
    if isinstance(cell, float) and isinstance(value, float):
        return abs(cell - value) <= 1e-7 * abs(value)
    return len({"".join(cell_text(each).casefold().split()) for each in (cell, value)}) == 1


def _as_key(heading: str) -> str:
    """Return a heading as the name of a setting can spell it: "Load (Ω)" becomes `load`."""
    return "_".join(re.findall(r"[a-z0-9]+", heading.lower()))


def _where_keys(table: Table) -> list[str]:
    """Return the key by which `harvester.where` names each column.

    It comes from the heading, or is the column's number from 1 if that gives no unique name.
    """
    keys = [_as_key(name) for name in table.names]
    return [k if k[:1].isalpha() and keys.count(k) == 1 else str(n) for n, k in enumerate(keys, 1)]
