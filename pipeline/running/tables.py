"""Turn solved columns into the Arrow tables that are stored as parts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.planning.cases import Case
from pipeline.store import (
    ARROW_TYPES,
    FORMAT_2_SOLVES,
    IN_FOLDER_NAMES,
    MEASURES,
    ROUND_COUNT,
    SOLVES,
    TRACE,
    TRACE_FIELDS,
    Manifest,
    PartInfo,
    as_json,
    column_types,
    versions,
)
from pipeline.systems import IS_FEASIBLE, STATUSES, Columns


def tabulate(
    table: str, solved: Mapping[Case, Sequence[Columns]], manifest: Manifest, peak_gain: float
) -> Iterator[tuple[PartInfo, pa.Table]]:
    """Yield the description and the Arrow table of each part that solved rows make up.

    A part holds the points that have the same sweep, folder and realizations.

    Args:
        table: The table that the parts belong to.
        solved: For each case, the columns of consecutive batches, with `realization` among them.
        manifest: The dataset's manifest, which decides the columns.
        peak_gain: The largest gain that was drawn, which the parts record.
    """
    groups: dict[tuple[Any, ...], list[Case]] = defaultdict(list)
    for case, pieces in solved.items():
        span = int(pieces[0]["realization"][0]), int(pieces[-1]["realization"][-1]) + 1
        folder = tuple(case.point[axis] for axis in IN_FOLDER_NAMES)
        groups[case.sweep.sweep_json, span, folder].append(case)

    for (sweep_json, (start, stop), _), cases in groups.items():
        info = PartInfo(
            table=table,
            start=start,
            stop=stop,
            points_json=as_json([case.point for case in cases]),
            sweep_json=sweep_json,
            versions_json=as_json(versions()),
            peak_gain=peak_gain,
        )
        lengths = [sum(len(piece["realization"]) for piece in solved[case]) for case in cases]
        positions = np.arange(len(cases), dtype=np.int32).repeat(lengths)
        arrays = {
            axis: _axis_column([case.point[axis] for case in cases], kind).take(positions)
            for axis, kind in manifest.types.items()
            if axis not in IN_FOLDER_NAMES
        }
        pieces = [piece for case in cases for piece in solved[case]]
        yield info, pa.table(arrays | _table_columns(table, pieces, manifest))


def _axis_column(values: list[Any], kind: str) -> pa.Array:
    """Return an axis's values for Arrow, as a dictionary so that each is stored once."""
    array = pa.array(values, ARROW_TYPES.get(kind, pa.string()))
    return array if kind == "bool" else array.dictionary_encode()


def _table_columns(
    table: str, pieces: Sequence[Columns], manifest: Manifest
) -> dict[str, pa.Array]:
    """Join the pieces into the table's columns. A column is null where a piece lacks it.

    A column that no piece has is left out if it is an optional measure. It is also left out if
    the dataset began before format 3 and its older parts lack it, so that they keep one schema.
    """
    given = dict.fromkeys(name for piece in pieces for name in piece if name != TRACE)
    values = {
        name: np.concatenate(
            [
                piece[name] if name in piece else np.full(len(piece["realization"]), np.nan)
                for piece in pieces
            ]
        )
        for name in given
    }
    if table != SOLVES:
        return {name: _arrow_column(name, values[name]) for name in column_types(table)}
    values["feasible"] = IS_FEASIBLE[values["status"]]
    for measure in MEASURES:
        if measure.formula:
            with np.errstate(all="ignore"):  # a failed row's zeros may be divided by
                computed = np.asarray(measure.formula(values), np.float64)
            values[measure.name] = measure.stored(computed, values["feasible"])
    usual = [measure for measure in MEASURES if measure.in_every_part or not measure.optional]
    always = column_types(SOLVES, usual) if manifest.first_format >= 3 else FORMAT_2_SOLVES
    nulls = pa.nulls(len(values["realization"]), pa.float64())
    arrays = {
        name: _arrow_column(name, values[name]) if name in values else nulls for name in always
    }
    arrays |= {name: _arrow_column(name, values[name]) for name in values if name not in arrays}
    if ROUND_COUNT in arrays:
        traces = (
            piece.get(TRACE, {}).get(row) for piece in pieces for row in range(len(piece["status"]))
        )
        arrays[TRACE] = _trace_lists(list(traces))
    return arrays


def _trace_lists(traces: Sequence[Any]) -> pa.Array:
    """Return a column with a list of rounds for each row, or null where a trace is None."""
    present = [trace for trace in traces if trace is not None]
    values = np.concatenate([np.zeros((0, len(TRACE_FIELDS))), *present]).T
    fields = [each.astype(kind) for each, kind in zip(values, TRACE_FIELDS.values(), strict=True)]
    offsets = np.cumsum([0, *(0 if trace is None else len(trace) for trace in traces)])
    return pa.ListArray.from_arrays(
        pa.array(offsets, pa.int32()),
        pa.StructArray.from_arrays(fields, list(TRACE_FIELDS)),
        mask=pa.array([trace is None for trace in traces]),
    )


def _arrow_column(name: str, values: Any) -> pa.Array:
    """Return a column for Arrow, with the statuses as text and with null for NaN."""
    if name == "status":
        return pa.DictionaryArray.from_arrays(values, STATUSES)
    return pa.array(values, from_pandas=True)  # This option turns NaN into null.
