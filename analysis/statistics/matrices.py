"""A stored file as points × realizations matrices.

A part's layout is known, so a reshape takes the place of grouping by the axes, and a slice
takes the place of a join on the realization.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from analysis.statistics.moments import Floats, Ints, Mask
from pipeline.errors import DamagedError
from pipeline.store.columns import BREAKS, FEASIBLE, INFEASIBLE, NO_ANSWER, NOT_CONVERGED, OPTIMAL

FAILURES = (NOT_CONVERGED, *INFEASIBLE, *BREAKS, NO_ANSWER)

_SUCCESS = -1
_CODES = {OPTIMAL: _SUCCESS, FEASIBLE: _SUCCESS} | {name: n for n, name in enumerate(FAILURES)}


@dataclass(frozen=True, kw_only=True)
class Matrices:
    """Some columns at realizations `start` to `stop`, each with a row for each of `points`."""

    points: Ints
    start: int
    stop: int
    columns: dict[str, NDArray[Any]]

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    def has(self, failure: str) -> Mask:
        return np.equal(self["status"], _CODES[failure])

    @property
    def feasible(self) -> Mask:
        return np.equal(self["status"], _SUCCESS)

    def cut(self, rows: Ints | slice, start: int, stop: int, columns: Sequence[str]) -> "Matrices":
        """Rows that adjoin, as compared ones mostly do, are not copied."""
        if not isinstance(rows, slice) and len(rows) and (np.diff(rows) == 1).all():
            rows = slice(rows[0], rows[-1] + 1)
        at = rows, slice(start - self.start, stop - self.start)
        kept = {column: self[column][at] for column in columns}
        return Matrices(points=self.points[rows], start=start, stop=stop, columns=kept)


@dataclass(frozen=True)
class File:
    """A part whose points are numbers, which is all that a worker needs of it."""

    source: Callable[[], str | bytes]
    points: Ints
    start: int
    stop: int

    def read(self, columns: Sequence[str], depth: tuple[int, ...] = ()) -> Matrices:
        """`depth` holds the number of rows for each realization, if there are several.

        Arrow decodes these files several times faster than Polars does.
        """
        content = self.source()
        content = Path(content).read_bytes() if isinstance(content, str) else content
        coded = [column for column in columns if column == "status"]
        shape = len(self.points), self.stop - self.start, *depth
        try:
            file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=coded)
            table = file.read(columns, use_threads=False)
            flat = {c: _codes(table[c]) if c in coded else table[c].to_numpy() for c in columns}
            matrices = {column: values.reshape(shape) for column, values in flat.items()}
        except (OSError, ValueError, LookupError, NotImplementedError) as error:
            raise DamagedError(f"its rows cannot be decoded ({error})") from error
        return Matrices(points=self.points, start=self.start, stop=self.stop, columns=matrices)


def _codes(status: pa.ChunkedArray) -> NDArray[np.int8]:
    """Each chunk has a dictionary of its own."""
    chunks = []
    for chunk in status.chunks:
        codes = [_CODES[name] for name in chunk.dictionary.to_pylist()]
        chunks.append(np.array(codes, np.int8).take(chunk.indices.to_numpy()))
    return np.concatenate(chunks)
