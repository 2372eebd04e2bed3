"""Answers → the Arrow tables of parts, with the columns that the store declares."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pipeline.planning.scenario import Case
from pipeline.store import columns
from pipeline.store.columns import CONVERGENCE, IN_FOLDER_NAMES, ROUNDS
from pipeline.store.parts import ARROW_TYPES, PartInfo, as_json, versions
from solver import sweeps

Columns = Mapping[str, NDArray[Any]]
"""Consecutive rows of one point. `status` holds indices into `STATUSES`, and NaN is null."""

STATUSES = (*sweeps.STATUSES, columns.FEASIBLE, *columns.BREAKS, columns.NO_ANSWER)

IS_FEASIBLE = np.isin(STATUSES, [columns.OPTIMAL, columns.FEASIBLE])


def tabulate(
    table: str,
    start: int,
    pieces: Mapping[Case, Sequence[Columns]],
    axis_types: Mapping[str, str],
    peak_gain: float,
) -> Iterator[tuple[PartInfo, pa.Table]]:
    """One part for the points that share their sweep, their folder and their number of rows."""
    names = columns.FORMAT_2_SOLVES if table == columns.SOLVES else [*columns.COLUMNS[table]]
    rows_each, last = ROUNDS if table == CONVERGENCE else 1, names[-1]
    alike: dict[tuple[bytes, int, Any], list[Case]] = defaultdict(list)
    for case, each in pieces.items():
        folder = tuple(case.point[axis] for axis in IN_FOLDER_NAMES)
        alike[case.sweep.sweep_json, sum(len(piece[last]) for piece in each), folder].append(case)

    for (origin, rows, _), cases in alike.items():
        info = PartInfo(
            table=table,
            start=start,
            stop=start + rows // rows_each,
            points_json=as_json([case.point for case in cases]),
            sweep_json=origin,
            versions_json=as_json(versions()),
            peak_gain=peak_gain,
        )
        own = [piece for case in cases for piece in pieces[case]]
        values = {n: np.concatenate([p[n] for p in own]) for n in names if n in own[0]}
        numbers = np.arange(start, info.stop).repeat(rows_each)
        values["realization"] = np.tile(numbers, len(cases))
        if "status" in values:
            values["feasible"] = IS_FEASIBLE[values["status"]]
        codes = np.arange(len(cases), dtype=np.int32).repeat(rows)
        arrays = {
            axis: _axis([case.point[axis] for case in cases], kind).take(codes)
            for axis, kind in axis_types.items()
            if axis not in IN_FOLDER_NAMES
        }
        arrays |= {name: _array(name, values[name]) for name in names}
        yield info, pa.table(arrays)


def _axis(values: list[Any], kind: str) -> pa.Array:
    array = pa.array(values, ARROW_TYPES.get(kind, pa.string()))
    return array if kind == "bool" else array.dictionary_encode()


def _array(name: str, values: NDArray[Any]) -> pa.Array:
    if name == "status":
        return pa.DictionaryArray.from_arrays(values, STATUSES)
    return pa.array(values, mask=np.isnan(values) if name in ("rho", "gap") else None)
