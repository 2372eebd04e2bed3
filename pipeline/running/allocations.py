"""One point's draws with their answers in full, which a dataset does not store."""

import io
import math
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.planning.scenario import Case
from pipeline.running import replay
from pipeline.store.columns import CAPACITY, EFFICIENCY
from pipeline.store.store import Store

Arrays = Mapping[str, NDArray[Any]]
"""Each has a row for every realization."""

_FIELDS = ("power_w", "rho", "harvest_slot_w", "feasible", EFFICIENCY, CAPACITY, "harvested_w")
_MOST_VALUES = 2**28 - 2**10  # MATLAB's format holds 2 GiB in a variable


def gather(stored: Store, case: Case, count: float) -> Arrays:
    """Solve the first `count` stored rows again, or all, and check them against the dataset."""
    rows = stored.rows_at(case.point, 0, int(min(count, 2**62)))
    numbers, source = np.array(rows["realization"]), case.scenario.source
    if not len(numbers) or len(numbers) < count < math.inf:
        raise InputError(
            f"{stored.out} holds {len(numbers):,} of these realizations at {case.point}. "
            "Ask for fewer, or solve more with `swipt run`."
        )
    if len(numbers) * source.width > _MOST_VALUES:
        raise InputError(
            f"{len(numbers):,} realizations are too many for one file. "
            f"Add realizations={_MOST_VALUES // source.width} or fewer."
        )
    pieces = []
    for run in np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1):
        for start, draw in source.draws(int(run[0]), int(run[-1]) + 1):
            drawn = {"gain": draw.gain, "interference_w": case.interference_w(draw)}
            pieces.append(drawn | replay.answers(case, start, draw))
    names = ["gain", "interference_w", "status", *_FIELDS]
    arrays = {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in names}
    replay.confirm(case, rows, arrays)
    del arrays["status"]
    if case.scenario.search.receiver != "time_switching":
        del arrays["harvest_slot_w"]
    return {"realization": numbers, **arrays}


def writer(name: str) -> Callable[[io.BytesIO, Arrays, Mapping[str, Any]], None]:
    """What writes the arrays and the link's fields in the format of this file name."""
    writers = {".npz": _write_npz, ".mat": _write_mat, ".parquet": _write_parquet}
    if (suffix := PurePath(name).suffix.lower()) not in writers:
        raise InputError(f"Cannot write {name}: end its name in one of {', '.join(writers)}.")
    return writers[suffix]


def _write_npz(file: io.BytesIO, arrays: Arrays, link: Mapping[str, Any]) -> None:
    np.savez(file, allow_pickle=False, **arrays, **link)


def _write_mat(file: io.BytesIO, arrays: Arrays, link: Mapping[str, Any]) -> None:
    """Numbers are doubles, as MATLAB rounds any sum that has an integer in it."""
    from scipy.io import savemat

    doubles: dict[str, Any] = {key: float(value) for key, value in link.items()}
    doubles["realization"] = arrays["realization"].astype(float)
    savemat(file, {**arrays, **doubles}, oned_as="column")


def _write_parquet(file: io.BytesIO, arrays: Arrays, link: Mapping[str, Any]) -> None:
    columns = {
        name: array
        if array.ndim == 1
        else pa.FixedSizeListArray.from_arrays(array.ravel(), array.shape[1])
        for name, array in arrays.items()
    }
    count = len(arrays["realization"])
    pq.write_table(
        pa.table(columns | {key: np.full(count, value) for key, value in link.items()}), file
    )
