"""Stored files as points × realizations matrices, a few at a time.

A part's layout is known, so a reshape takes the place of grouping by the axes, and a slice
takes the place of a join on the realization.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from analysis.dataset import Part
from analysis.statistics.moments import Floats, Mask

T = TypeVar("T")

_MOST_THREADS = 4  # each holds one decoded file


@dataclass(frozen=True, kw_only=True)
class Matrices:
    """Some columns of one part, each as a matrix with a row per point."""

    part: Part
    feasible: Mask
    status: Mapping[str, Mask]
    values: Mapping[str, Floats]


def scan(part: Part) -> pl.LazyFrame:
    """Decodes on one thread: `read_ahead` spreads whole files over the cores, which is cheaper."""
    return pl.scan_parquet(part.source(), hive_partitioning=False, glob=False, parallel="none")


def read_matrices(part: Part, columns: Sequence[str], statuses: Sequence[str]) -> Matrices:
    flags = [(pl.col("status") == status).alias(status) for status in statuses]
    frame = scan(part).select("feasible", *columns, *flags).collect(engine="in-memory")
    shape = len(part.points), part.stop - part.start
    matrices = {column.name: column.to_numpy().reshape(shape) for column in frame}
    return Matrices(
        part=part,
        feasible=matrices["feasible"],
        status={status: matrices[status] for status in statuses},
        values={column: matrices[column] for column in columns},
    )


def read_ahead(read: Callable[[Part], T], parts: Iterable[Part]) -> Iterator[T]:
    """`map(read, parts)` on a few threads, in order, and never far ahead of the consumer."""
    threads = min(pl.thread_pool_size(), _MOST_THREADS)
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for part in parts:
            pending.append(pool.submit(read, part))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
