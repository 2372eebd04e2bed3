"""The tallies of a dataset: a map over its bundles, then a merge in the bundles' order.

A summary is bytes from the moment that it is made, so neither an engine nor keeping it can change
a digit of the result.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from analysis.statistics.bundles import Bundle
from analysis.statistics.convergence import Rounds
from analysis.statistics.curves import Means
from analysis.statistics.differences import Differences, Pairing
from analysis.statistics.gaps import Shortfalls
from analysis.statistics.kept import Kept
from analysis.statistics.matrices import Matrices
from analysis.statistics.misses import Misses
from analysis.statistics.moments import Ints
from analysis.statistics.tally import Tally
from pipeline.store.columns import BOUNDS, CONVERGENCE, ROUNDS, SOLVES

T = TypeVar("T", bound=Tally)

Engine = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Maps a function over tasks, both of which pickle, and yields the results in any order."""
_Summaries = Generator[bytes, None, None]

_LEAST_ROWS, _MOST_TASKS = 500_000, 1000  # each task costs the driver a little
_MOST_THREADS = 4  # each holds some decoded files
_AT_ONCE = 32  # a kept summary loads faster than a thread can be handed it


class Tallies:
    """One tally of each of some kinds."""

    def __init__(self, subjects: Mapping[type[Tally], int]) -> None:
        self._tallies = {kind: kind(count) for kind, count in subjects.items()}

    def __getitem__(self, kind: type[T]) -> T:
        return cast(T, self._tallies[kind])

    def __bytes__(self) -> bytes:
        return b"".join(a.tobytes() for tally in self._tallies.values() for a in tally.arrays())

    def absorb(self, bundle: Bundle, summary: bytes) -> None:
        values = np.frombuffer(summary)
        for kind, subjects in _subjects(bundle).items():
            if len(subjects):
                tally = kind(len(subjects))
                for array in tally.arrays():
                    array[:] = values[: array.size].reshape(array.shape)
                    values = values[array.size :]
                self[kind].absorb(subjects, tally)


def total(
    bundles: Sequence[Bundle], points: int, pairs: int, kept: Kept, engine: Engine | None
) -> Tallies:
    totals = Tallies(
        dict.fromkeys([Means, Misses, Rounds, Shortfalls], points) | {Differences: pairs}
    )
    present = kept.present()
    is_kept = [kept.path(bundle) in present for bundle in bundles]
    old = [bundle for bundle, found in zip(bundles, is_kept, strict=True) if found]
    new = [bundle for bundle, found in zip(bundles, is_kept, strict=True) if not found]
    loaded = _on_threads(lambda bundle: kept.load(bundle) or _made(kept, bundle), old, _AT_ONCE)
    made = _in_order(engine, kept, new) if engine else _on_threads(partial(_made, kept), new)
    with closing(loaded), closing(made):
        for bundle, found in zip(bundles, is_kept, strict=True):
            totals.absorb(bundle, next(loaded if found else made))
        next(made, None)  # lets the engine finish
    return totals


def _subjects(bundle: Bundle) -> dict[type[Tally], Ints]:
    subjects = bundle.subjects
    if bundle.table != SOLVES:
        return {{CONVERGENCE: Rounds, BOUNDS: Shortfalls}[bundle.table]: subjects.points}
    real = np.array([swap.point for swap in subjects.swaps], np.int64)
    return {Means: subjects.points, Differences: subjects.pairs, Misses: real}


def _made(kept: Kept, bundle: Bundle) -> bytes:
    tallies = Tallies({kind: len(subjects) for kind, subjects in _subjects(bundle).items()})
    if bundle.table == SOLVES:
        pairing = Pairing(bundle.subjects.sides, bundle.files)
        for turn, rows in enumerate(_read(bundle, Means.COLUMNS)):
            tallies[Means].add(rows)
            tallies[Misses].add(rows, bundle.subjects.swaps)
            for meeting in pairing.meet(turn, rows):
                tallies[Differences].add(*meeting)
    else:
        tally = tallies[Rounds] if bundle.table == CONVERGENCE else tallies[Shortfalls]
        for rows in _read(bundle, tally.COLUMNS):
            tally.add(rows)
    kept.save(bundle, summary := bytes(tallies))
    return summary


def _read(bundle: Bundle, columns: Sequence[str]) -> Iterator[Matrices]:
    depth = (ROUNDS,) if bundle.table == CONVERGENCE else ()
    for file in bundle.files:
        start, stop = max(file.start, bundle.start), min(file.stop, bundle.stop)
        yield file.read(columns, depth).cut(slice(None), start, stop, columns)


def _batches(bundles: Sequence[Bundle]) -> list[list[Bundle]]:
    rows = [bundle.rows for bundle in bundles]
    enough = max(_LEAST_ROWS, sum(rows) // _MOST_TASKS)
    batches: list[list[Bundle]] = []
    filled = enough
    for bundle, count in zip(bundles, rows, strict=True):
        if filled >= enough:
            batches.append([])
            filled = 0
        batches[-1].append(bundle)
        filled += count
    return batches


def _in_order(engine: Engine, kept: Kept, bundles: Sequence[Bundle]) -> _Summaries:
    """Each bundle's summary. A batch that comes early waits for those before it."""
    if not bundles:
        return
    early, due = {}, 0
    for number, summaries in engine(partial(_each, kept), list(enumerate(_batches(bundles)))):
        early[number] = summaries
        while due in early:
            yield from early.pop(due)
            due += 1


def _each(kept: Kept, task: tuple[int, Sequence[Bundle]]) -> tuple[int, list[bytes]]:
    number, bundles = task
    return number, [_made(kept, bundle) for bundle in bundles]


def _on_threads(job: Callable[[Bundle], bytes], bundles: list[Bundle], most: int = 1) -> _Summaries:
    """The engine of a caller who has none. It never gets far ahead of the merge."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    pending: deque[Future[list[bytes]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, len(bundles), most):
            pending.append(pool.submit(list, map(job, bundles[first : first + most])))
            if len(pending) > threads:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
