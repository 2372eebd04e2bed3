"""A table may hold several curves, one for each frequency or load. Find them, and pick one."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import compress, pairwise

import numpy as np

from pipeline.harvesters._base import Floats
from pipeline.harvesters._columns import Column, describe
from pipeline.readers import Table, some

Value = float | str


def rows_where(table: Table, where: Mapping[str, Value]) -> Table:
    """Keep the rows that have these values in these columns."""
    is_kept = np.ones(len(table.rows), bool)
    for key, value in where.items():
        column = _column_of(table, key)
        cells = _cells(table, column)
        left = dict.fromkeys(compress(cells, is_kept))
        is_kept &= [_is_same(cell, value) for cell in cells]
        if not is_kept.any():
            raise table.source.error(
                f"harvester.where.{key}={show(value)} leaves no row: {table.label(column)} has "
                f"{some(list(map(show, left)))}."
            )
    return table.take(is_kept)


def refuse_several_curves(
    table: Table, chosen: tuple[Column, Column], input_w: Floats, make_a_curve: bool
) -> None:
    """Stop if another column parts the rows into curves over the same inputs.

    Its label must name a condition, unless the rows make no curve together: a logged temperature
    is no reason to stop.
    """
    described = (describe(table, index) for index in range(len(table.names)))
    columns = [column for column in described if column not in chosen and not column.unit]
    found: dict[Column, list[Value]] = {}
    points: list[object] = input_w.tolist()  # as far as the columns found so far tell them apart
    for column in sorted(columns, key=lambda column: column.role != "condition"):
        cells, curves = _cells(table, column.index), defaultdict(list)
        for cell, x in zip(cells, input_w, strict=True):
            curves[cell].append(x)
        finer: list[object] = list(zip(points, cells, strict=True))
        spans = sorted((min(each), max(each)) for each in curves.values() if len(each) > 1)
        overlap = any(low < high for (_, high), (low, _) in pairwise(spans))
        if make_a_curve:
            parts = overlap and column.role == "condition" and len(spans) == len(curves)
        else:
            parts = len(set(finer)) > len(set(points)) or (overlap and not found)
        if parts and 2 * len(curves) <= len(cells):
            found[column], points = list(curves), finer
    if found:
        listed = (f"{c.label} ({some(list(map(show, v)), 8)})" for c, v in found.items())
        first = (f"harvester.where.{_keys(table)[c.index]}={show(v[0])}" for c, v in found.items())
        raise table.source.error(
            f"it holds several curves, one for each value of {' and '.join(listed)}. Choose one, "
            f"as with {' '.join(first)}, or compare them with a list of values. If it is one "
            "curve, remove that column."
        )


def mixed_conditions(table: Table, chosen: tuple[Column, Column]) -> tuple[str, ...]:
    """A warning for each condition that changes in steps along what is taken as one curve."""
    return tuple(
        f"{table.source.path} is read as one curve, though {column.label} varies "
        f"({some(list(map(show, values)), 8)}). If these are several, choose one, as with "
        f"harvester.where.{_keys(table)[column.index]}={show(values[0])}."
        for column in (describe(table, index) for index in range(len(table.names)))
        if column.role == "condition" and column not in chosen
        if 1 < len(values := list(dict.fromkeys(_cells(table, column.index)))) < len(table.rows)
    )


def _cells(table: Table, column: int) -> list[Value]:
    """An empty cell repeats the one above, as under a spreadsheet's merged cell."""
    cells: list[Value] = []
    for row, number in enumerate(table.values[:, column].real.tolist()):
        above = cells[-1] if cells else ""
        cells.append((table.text(row, column) or above) if np.isnan(number) else number)
    return cells


def _is_same(cell: Value, value: Value) -> bool:
    if isinstance(cell, float) and isinstance(value, float):
        return abs(cell - value) <= 1e-7 * abs(value)  # a Parquet column may be of float32
    return "".join(show(cell).casefold().split()) == "".join(show(value).casefold().split())


def show(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _spelled(name: str) -> str:
    """Return a label as the key of a setting can spell it: "Load (Ω)" is `load`."""
    return "_".join(re.findall(r"[a-z0-9]+", name.lower()))


def _keys(table: Table) -> list[str]:
    """A column whose label makes no key of its own goes by its number."""
    keys = [_spelled(name) for name in table.names]
    return [k if k[:1].isalpha() and keys.count(k) == 1 else str(n) for n, k in enumerate(keys, 1)]


def _column_of(table: Table, key: str) -> int:
    keys = _keys(table)
    if key.isdecimal() and 1 <= int(key) <= len(keys):
        return int(key) - 1
    if _spelled(key) not in keys:
        raise table.source.error(f"harvester.where.{key} names no column. They are {some(keys)}.")
    return keys.index(_spelled(key))
