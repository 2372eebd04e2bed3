"""Reduce each block of rows to a table of moments, and pool the tables of all blocks.

A block's table is turned into Parquet bytes as soon as it is made. These bytes are called the
block's summary, and are not a `Summary`. They are always pooled in the blocks' order, so neither
the engine nor the cache can change a digit.
"""

import io
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

import polars as pl

from analysis.statistics.blocks import RowBlock
from analysis.statistics.cache import SummaryCache
from analysis.statistics.convergence import TRACE_COLUMNS, trace_moments
from analysis.statistics.curves import solve_moments
from analysis.statistics.differences import PairJoiner
from analysis.statistics.harvest_misses import verdict_counts
from analysis.statistics.moments import SCHEMA, pool
from analysis.statistics.rounds import round_moments
from pipeline.store import BOUND, CONVERGENCE, ROUND_COUNT, TRACE, TRACED

T = TypeVar("T")

Engine = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Maps a function over tasks, both of which pickle, and yields the results in any order."""

_BATCH_ROWS = 200_000  # small parts are aggregated together, as each call of Polars has a price
_TASK_ROWS, _MOST_TASKS = 500_000, 1000  # each task costs the driver a little
_MOST_THREADS = 4  # each holds some decoded parts in memory
_POOLED_AT_ONCE = 64  # summaries


def pooled_moments(
    blocks: Sequence[RowBlock], cache: SummaryCache, engine: Engine | None
) -> pl.DataFrame:
    """Return one table of moments for all blocks, computing only those that are not cached.

    Its column `subject` holds a position in `Design.points`, or in the dataset's list of pairs.

    Args:
        blocks: The blocks, in a fixed order.
        cache: Gives the summaries that it has, and takes the new ones.
        engine: Makes the missing summaries. With None, a few threads do.

    Raises:
        DamagedError: A part is damaged.
    """
    paths = {key: path for path, key in cache.listing().items()}

    def load(block: RowBlock) -> bytes | None:
        if block.key is None or block.key not in paths:
            return None
        return cache.load(block.key, paths[block.key]) or _summarise_block(cache, block)

    missing = [block for block in blocks if block.key not in paths]
    with (
        ThreadPoolExecutor(_MOST_THREADS) as loaders,
        ThreadPoolExecutor(min(pl.thread_pool_size(), _MOST_THREADS)) as workers,
        closing(_new_summaries(missing, cache, engine or workers.map)) as made,
    ):
        tables = [pl.DataFrame(schema=SCHEMA)]
        for first in range(0, len(blocks), _POOLED_AT_ONCE):
            some = blocks[first : first + _POOLED_AT_ONCE]
            tables += _decoded(some, [found or next(made) for found in loaders.map(load, some)])
            # Waiting until the new rows outnumber the pooled ones keeps the total work linear.
            if sum(map(len, tables[1:])) > len(tables[0]):
                tables = [pool(pl.concat(tables))]
        next(made, None)  # lets the engine finish
    return pl.concat(tables)


def _decoded(blocks: Sequence[RowBlock], summaries: Sequence[bytes]) -> Iterator[pl.DataFrame]:
    """Yield the tables of moments that some blocks' summaries hold.

    The column `subject` is translated from each block's numbering to that of the whole dataset.
    """
    by_plan = defaultdict(list)
    for block, summary in zip(blocks, summaries, strict=True):
        by_plan[block.plan].append(summary)
    for plan, contents in by_plan.items():
        numbers = pl.lit(pl.Series(plan.subjects, dtype=pl.Int32))
        yield pl.read_parquet(contents).with_columns(subject=numbers.gather("subject"))


def _new_summaries(
    blocks: Sequence[RowBlock], cache: SummaryCache, engine: Engine
) -> Generator[bytes, None, None]:
    """Compute the summary of each block on an engine, and yield them in the blocks' order."""
    if not blocks:
        return
    least_rows = max(_TASK_ROWS, sum(block.rows for block in blocks) // _MOST_TASKS)
    tasks = list(enumerate(_batches(blocks, lambda block: block.rows, least_rows)))
    finished, next_number = {}, 0
    for number, summaries in engine(partial(_run_task, cache), tasks):
        finished[number] = summaries
        while next_number in finished:
            yield from finished.pop(next_number)
            next_number += 1


def _run_task(cache: SummaryCache, task: tuple[int, Sequence[RowBlock]]) -> tuple[int, list[bytes]]:
    """Return a task's number with its blocks' summaries, since tasks end in any order."""
    number, blocks = task
    return number, [_summarise_block(cache, block) for block in blocks]


def _summarise_block(cache: SummaryCache, block: RowBlock) -> bytes:
    """Read a block's rows, and return and store their summary."""
    file = io.BytesIO()
    pl.concat(_block_moments(block), rechunk=True).write_parquet(file, statistics=False)
    cache.save(block.key, file.getvalue())
    return file.getvalue()


def _block_moments(block: RowBlock) -> Iterator[pl.DataFrame]:
    """Yield tables of moments that together cover a block, reading a few parts at a time."""
    plan, in_block = block.plan, pl.col("realization").is_between(block.start, block.stop, "left")
    if block.table == CONVERGENCE:
        for part in block.parts:
            yield trace_moments(part.read_traces(TRACE_COLUMNS).filter(in_block))
        return
    batches = _batches(
        block.parts, lambda part: len(part.points) * (part.stop - part.start), _BATCH_ROWS
    )
    joiner = PairJoiner(
        plan.pairs, [{point for part in batch for point in part.points} for batch in batches]
    )
    is_traced = ROUND_COUNT in plan.measures and block.start < TRACED
    columns = ["status", *plan.measures, BOUND, *([TRACE] if is_traced else [])]
    for number, parts in enumerate(batches):
        rows = pl.concat(part.read(columns) for part in parts).filter(in_block)
        if is_traced:
            yield round_moments(rows)
        yield from solve_moments(rows, plan.measures, plan.capacity_points)
        yield from joiner.moments(number, rows)
        yield from verdict_counts(rows, plan.checks)


def _batches(items: Iterable[T], rows_of: Callable[[T], int], least_rows: int) -> list[list[T]]:
    """Split items into consecutive batches, each of at least `least_rows` rows but the last."""
    batches: list[list[T]] = []
    rows = least_rows
    for item in items:
        if rows >= least_rows:
            batches.append([])
            rows = 0
        batches[-1].append(item)
        rows += rows_of(item)
    return batches
