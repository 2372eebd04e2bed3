"""Compute the channels and allocations of one point again, and write them to a file.

A dataset stores what each allocation achieves, but not the allocation or its channel.
"""

import io
import math
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.errors import InputError
from pipeline.planning.cases import Case
from pipeline.running import replay
from pipeline.store import CAPACITY, EFFICIENCY, Store
from pipeline.systems import Columns

_RESULTS = ("feasible", EFFICIENCY, CAPACITY, "harvested_w")
_MOST_VALUES = 2**28 - 2**10  # MATLAB's format holds 2 GiB in a variable


def solve_allocations(store: Store, case: Case, count: float) -> Columns:
    """Solve the first `count` stored rows of a point again, and check them against the dataset.

    Args:
        store: The dataset.
        case: The point, with its channel, system and scheme.
        count: How many realizations to take. Infinity takes all.

    Returns:
        The realizations' numbers, their channels, the allocations and what these achieve.

    Raises:
        InputError: The dataset has fewer rows, they are too many for one file, or a user's
            function fails or no longer gives the stored rows.
        RunError: A row differs from the stored one for another reason.
    """
    stored = store.rows_at(case.point, 0, int(min(count, 2**62)))
    numbers, width = np.array(stored["realization"]), case.source.width
    if not len(numbers) or len(numbers) < count < math.inf:
        raise InputError(
            f"{store.out} holds {len(numbers):,} of these realizations at {case.point}. "
            "Ask for fewer, or solve more with `swipt run`."
        )
    if len(numbers) * width > _MOST_VALUES:
        raise InputError(
            f"{len(numbers):,} realizations are too many for one file. "
            f"Add realizations={_MOST_VALUES // width} or fewer."
        )
    names, pieces = ["status", *case.system.allocation_fields(), *_RESULTS], []
    for consecutive in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1):
        for batch in case.source.batches(int(consecutive[0]), int(consecutive[-1]) + 1):
            rows = replay.solve_batch(case, batch)
            found = case.system.as_result(rows.evaluation | rows.columns | rows.allocation)
            pieces.append(case.system.channel_fields(batch) | {name: found[name] for name in names})
    arrays = {name: np.concatenate([p.pop(name) for p in pieces]) for name in list(pieces[0])}
    replay.check_against_stored(case, stored, arrays)
    del arrays["status"]
    return {"realization": numbers, **arrays}


def writer_for(name: str) -> Callable[[io.BytesIO, Columns, Mapping[str, Any]], None]:
    """Return the function that writes allocations in the format that a file's name ends in.

    The formats are .npz, .mat and .parquet. The function takes the buffer to write to, the arrays
    from `solve_allocations`, and the link's parameters by name.

    Raises:
        InputError: The name's ending is not that of a known format.
    """
    writers = {".npz": _write_npz, ".mat": _write_mat, ".parquet": _write_parquet}
    if (suffix := PurePath(name).suffix.lower()) not in writers:
        raise InputError(f"Cannot write {name}: end its name in one of {', '.join(writers)}.")
    return writers[suffix]


def _write_npz(file: io.BytesIO, arrays: Columns, link: Mapping[str, Any]) -> None:
    """Write the arrays and the link's parameters as the variables of a NumPy archive."""
    np.savez(file, allow_pickle=False, **arrays, **link)


def _write_mat(file: io.BytesIO, arrays: Columns, link: Mapping[str, Any]) -> None:
    """Write a MATLAB file. Integers become doubles, since MATLAB rounds arithmetic with them."""
    from scipy.io import savemat

    doubles: dict[str, Any] = {key: float(value) for key, value in link.items()}
    doubles |= {name: v.astype(float) for name, v in arrays.items() if v.dtype.kind == "i"}
    savemat(file, {**arrays, **doubles}, oned_as="column")


def _write_parquet(file: io.BytesIO, arrays: Columns, link: Mapping[str, Any]) -> None:
    """Write one row for each realization, with the link's fields repeated in every row."""
    count = len(arrays["realization"])
    columns = {name: _as_lists(array) for name, array in arrays.items()}
    pq.write_table(pa.table(columns | {key: np.full(count, v) for key, v in link.items()}), file)


def _as_lists(array: Any) -> pa.Array:
    """Return an array as an Arrow column, with its axes after the first as nested lists."""
    column = pa.array(array.ravel())
    for length in reversed(array.shape[1:]):
        column = pa.FixedSizeListArray.from_arrays(column, length)
    return column
