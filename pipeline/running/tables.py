"""Turn solved columns into the Arrow tables that are stored as parts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.planning.cases import Case
from pipeline.store import measures
from pipeline.store.columns import FORMAT_2_SOLVES, IN_FOLDER_NAMES, SOLVES, column_types
from pipeline.store.manifest import Manifest
from pipeline.store.parts import ARROW_TYPES, PartInfo, as_json, versions
from pipeline.systems import IS_FEASIBLE, STATUSES, Columns


def tabulate(
    table: str, solved: Mapping[Case, Sequence[Columns]], manifest: Manifest, peak_gain: float
) -> Iterator[tuple[PartInfo, pa.Table]]:
    """Yield one part for each group of points with the same sweep, folder and realizations.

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
            axis: _axis([case.point[axis] for case in cases], kind).take(positions)
            for axis, kind in manifest.types.items()
            if axis not in IN_FOLDER_NAMES
        }
        pieces = [piece for case in cases for piece in solved[case]]
        yield info, pa.table(arrays | _arrays(table, pieces, manifest))


def _axis(values: list[Any], kind: str) -> pa.Array:
    array = pa.array(values, ARROW_TYPES.get(kind, pa.string()))
    return array if kind == "bool" else array.dictionary_encode()


def _arrays(table: str, pieces: Sequence[Columns], manifest: Manifest) -> dict[str, pa.Array]:
    """Join the pieces into the table's columns. A column that they lack is null.

    A dataset that began before format 3 gets no such column that its older parts lack, so that
    all its parts keep one schema.
    """
    names = column_types(table)
    values = {
        name: np.concatenate([p[name] for p in pieces]) for name in names if name in pieces[0]
    }
    if table == SOLVES:
        values["feasible"] = IS_FEASIBLE[values["status"]]
        for measure in measures.MEASURES:
            if measure.formula:
                with np.errstate(all="ignore"):  # a failed row's zeros may be divided by
                    computed = np.asarray(measure.formula(values), np.float64)
                values[measure.name] = measure.stored(computed, values["feasible"])
    nulls = pa.nulls(len(values["realization"]), pa.float64())
    return {
        name: _array(name, values[name]) if name in values else nulls
        for name in names
        if name in values or name in FORMAT_2_SOLVES or manifest.first_format >= 3
    }


def _array(name: str, values: Any) -> pa.Array:
    if name == "status":
        return pa.DictionaryArray.from_arrays(values, STATUSES)
    return pa.array(values, from_pandas=True)  # This option turns NaN into null.
