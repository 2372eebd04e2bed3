"""What the analysis costs: the map for each row, and the driver's merge for each block."""

import io
import itertools
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from analysis import Dataset, Part, summarise
from analysis.statistics.curves import Means
from analysis.statistics.matrices import File
from analysis.statistics.moments import Moments
from benchmarks.table import show
from benchmarks.unit import pass_seconds
from pipeline.store.columns import INFEASIBLE, OPTIMAL
from pipeline.store.folder import Folder

BLOCKS = 5000  # of 10¹⁰ rows, in tasks of two million
REALIZATIONS = 2000  # of a block of the default run
AXES: dict[str, list[Any]] = {
    "scheme": ["efficiency", "capacity"],
    "inr_db": [0.0, 10.0, 20.0, 50.0],
    "m": [1000],
    "p_max_dbm": [float(dbm) for dbm in range(2, 41, 2)],
}
POINTS = list(itertools.product(*AXES.values()))
_STATUS, *_AMOUNTS = Means.COLUMNS


def measure() -> None:
    content = _file(len(POINTS) // 2, REALIZATIONS)
    rows, unit = len(POINTS) // 2 * REALIZATIONS, pass_seconds()
    whole = _cpu_s(lambda: summarise(_dataset(content, 20, REALIZATIONS), engine=map)) / 40
    steps = {"the whole map": whole} | {name: _cpu_s(step) for name, step in _steps(content)}
    show(
        "The analysis: core time per row",
        ["", "ns", "passes"],
        [[name, s / rows * 1e9, s / rows / unit] for name, s in steps.items()],
    )
    show(
        f"The driver's share of analysing {BLOCKS:,} blocks of {len(POINTS)} points",
        ["", "s", "ms per block"],
        [[name, s, s / BLOCKS * 1e3] for name, s in merges()],
    )


def merges() -> Iterator[tuple[str, float]]:
    """A summary's size does not depend on its rows, so the blocks are short."""
    dataset = _dataset(_file(len(POINTS) // 2, 2), BLOCKS, 2)
    workers_s = 0.0

    def engine(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        nonlocal workers_s
        for task in tasks:
            began = time.process_time()
            result = function(task)
            workers_s += time.process_time() - began
            yield result

    with tempfile.TemporaryDirectory() as out:
        kept = Folder.named(out)
        in_all = _cpu_s(lambda: summarise(dataset, kept=kept, engine=engine), turns=1)
        yield "from an engine", in_all - workers_s
        yield "from kept summaries", _cpu_s(lambda: summarise(dataset, kept=kept), turns=1)


def _steps(content: bytes) -> Iterator[tuple[str, Callable[[], object]]]:
    """The two costly steps for one file, as they are and as Polars would do them."""
    points = np.arange(len(POINTS) // 2)
    file = File(source=lambda: content, points=points, start=0, stop=REALIZATIONS)
    yield "decode with Arrow", lambda: file.read(Means.COLUMNS)
    yield "decode with Polars", lambda: pl.read_parquet(content, parallel="none")

    rows = file.read(Means.COLUMNS)
    yield "moments with NumPy", lambda: Moments.of([rows[key] for key in _AMOUNTS], rows.feasible)
    frame = pl.read_parquet(content, columns=_AMOUNTS).with_columns(
        point=pl.Series(points.repeat(REALIZATIONS)).set_sorted(), feasible=rows.feasible.ravel()
    )
    shifted = pl.col(_AMOUNTS) - pl.col(_AMOUNTS).first()
    moments = pl.len(), pl.col(_AMOUNTS).first(), shifted.mean().name.suffix("_offset")
    query = frame.lazy().filter("feasible").group_by("point")
    yield "moments with Polars", query.agg(*moments, shifted.var().name.suffix("_var")).collect


def _file(points: int, realizations: int) -> bytes:
    """Encoded as a part is. As in the default run, a tenth of the rows fail."""
    random = np.random.default_rng(0)
    feasible = np.repeat(np.arange(points) % 20 > 1, realizations)
    amounts = {key: random.normal(1, 0.01, feasible.size) * feasible for key in _AMOUNTS}
    file = io.BytesIO()
    pq.write_table(
        pa.table({_STATUS: np.where(feasible, OPTIMAL, INFEASIBLE[0]), **amounts}),
        file,
        use_dictionary=[_STATUS],
        column_encoding=dict.fromkeys(amounts, "BYTE_STREAM_SPLIT"),
        compression="zstd",
        compression_level=1,
    )
    return file.getvalue()


def _dataset(content: bytes, blocks: int, realizations: int) -> Dataset:
    half = len(POINTS) // 2
    first = [
        Part(source=lambda: content, points=tuple(points), start=0, stop=0, stamp="")
        for points in (POINTS[:half], POINTS[half:])
    ]
    return Dataset(
        manifest={"axes": AXES, "sweeps": [{"axes": AXES}]},
        targets=dict.fromkeys(POINTS, blocks * realizations),
        solves=[
            replace(part, start=block * realizations, stop=(block + 1) * realizations)
            for block in range(blocks)
            for part in first
        ],
        convergence=[],
    )


def _cpu_s(work: Callable[[], object], turns: int = 5) -> float:
    """The least of some turns, summed over all threads."""
    spent = []
    for _ in range(turns):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)
