"""Measure what the analysis costs: summarising each row, and pooling each block on the driver."""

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
from analysis.statistics.curves import solve_moments
from analysis.statistics.rows import PartReader
from benchmarks.table import show
from benchmarks.unit import pass_seconds
from pipeline.store.columns import BOUND, INFEASIBLE, OPTIMAL
from pipeline.store.folder import Folder
from pipeline.store.measures import MEASURES

BLOCKS = 5000  # of 10¹⁰ rows, in tasks of two million
REALIZATIONS = 2000  # of a block of the default run
AXES: dict[str, list[Any]] = {
    "scheme": ["efficiency", "capacity"],
    "inr_db": [0.0, 10.0, 20.0, 50.0],
    "m": [1000],
    "p_max_dbm": [float(dbm) for dbm in range(2, 41, 2)],
}
POINTS = list(itertools.product(*AXES.values()))
_AMOUNTS = [measure.name for measure in MEASURES]


def measure() -> None:
    """Print the core time for each row, and the driver's time for each block."""
    content = _file(len(POINTS) // 2, REALIZATIONS)
    rows, unit = len(POINTS) // 2 * REALIZATIONS, pass_seconds()
    whole = _cpu_s(lambda: summarise(_dataset(content, 20, REALIZATIONS), engine=map)) / 40
    steps = {"all steps": whole} | {name: _cpu_s(step) for name, step in _steps(content)}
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
    """Yield the driver's time to pool new summaries, and to pool stored ones.

    A summary's size does not depend on its rows, so the blocks are short.
    """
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
        yield "from stored summaries", _cpu_s(lambda: summarise(dataset, kept=kept), turns=1)


def _steps(content: bytes) -> Iterator[tuple[str, Callable[[], object]]]:
    """Yield the costly steps for one part, and the decoding as Polars would do it."""
    part = PartReader(lambda: content, range(len(POINTS) // 2), 0, REALIZATIONS, stamp=None)
    columns = ["status", *_AMOUNTS, BOUND]
    yield "decode with Arrow", lambda: part.read(columns)
    yield "decode with Polars", lambda: pl.read_parquet(content, parallel="none")
    rows = part.read(columns)
    yield "moments with Polars", lambda: solve_moments(rows, _AMOUNTS, [])


def _file(points: int, realizations: int) -> bytes:
    """Return a file that is encoded as a part is. As in the default run, a tenth of it fails."""
    random = np.random.default_rng(0)
    feasible = np.repeat(np.arange(points) % 20 > 1, realizations)
    amounts = {key: random.normal(1, 0.01, feasible.size) * feasible for key in _AMOUNTS}
    file = io.BytesIO()
    pq.write_table(
        pa.table({"status": np.where(feasible, OPTIMAL, INFEASIBLE[0]), **amounts}),
        file,
        use_dictionary=["status"],
        column_encoding=dict.fromkeys(amounts, "BYTE_STREAM_SPLIT"),
        compression="zstd",
        compression_level=1,
    )
    return file.getvalue()


def _dataset(content: bytes, blocks: int, realizations: int) -> Dataset:
    """Return a dataset in which every part has the same content."""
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
    """Return the least CPU time of several calls, summed over all threads."""
    spent = []
    for _ in range(turns):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)
