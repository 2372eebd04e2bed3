"""Read the rows of a stored part into a Polars frame."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.dataset import DatasetFiles, Part, Values
from pipeline.errors import DamagedError
from pipeline.store import BOUND, FEASIBLE, NOT_CONVERGED, OPTIMAL, TRACE, TRACE_FIELDS

POINT = "point number"
"""The column that numbers a row's point. The space keeps it from clashing with a measure."""

IS_FEASIBLE = (pl.col("status") == OPTIMAL) | (pl.col("status") == FEASIBLE)
IS_CONVERGED = pl.col("status") != NOT_CONVERGED

_TRACE_TYPE = pl.List(
    pl.Struct(
        {name: pl.Boolean if kind == "bool" else pl.Float64 for name, kind in TRACE_FIELDS.items()}
    )
)


@dataclass(frozen=True)
class PartReader:
    """A reader of one part's rows, which gives each row the number of its point.

    Numbers are cheaper than the points' values to send to a worker and to group by.

    Attributes:
        source: Returns the file's content, or its path.
        points: The number of each of the part's points, or -1 for one that is not wanted.
        start: The first realization.
        stop: The realization after the last.
        stamp: `Part.stamp`, a text that changes whenever the file does, or None.
        bounds: The parts of format 2 that hold the bounds of these rows.
    """

    source: Callable[[], str | bytes] = field(repr=False)
    points: Sequence[int]
    start: int
    stop: int
    stamp: str | None
    bounds: Sequence["PartReader"] = ()

    @staticmethod
    def of(part: Part, numbers: Mapping[Values, int], bounds: Sequence[Part] = ()) -> "PartReader":
        """Return the reader of a part, given the number of each point that is wanted."""
        points = [numbers.get(point, -1) for point in part.points]
        readers = [PartReader.of(each, numbers) for each in bounds]
        return PartReader(part.source, points, part.start, part.stop, part.stamp, readers)

    def read(self, columns: Sequence[str]) -> pl.DataFrame:
        """Return `POINT`, `realization` and the given columns, with null for one that is absent.

        The file must have at least one of the columns.

        Raises:
            DamagedError: The file fails its checksum, or does not hold the rows that it should.
        """
        stored = self._decode(columns)
        rows = self._index(len(stored)).hstack(stored)
        if BOUND in columns and BOUND not in rows.columns and self.bounds:
            # Format 2 stored the bounds in a separate table. Its copy of the objective is
            # not read, because it may belong to rows that have since been solved again.
            bounds = pl.concat(each.read([BOUND]) for each in self.bounds)
            rows = rows.join(bounds, on=[POINT, "realization"], how="left", maintain_order="left")
        rows = rows.with_columns(
            pl.lit(None, _TRACE_TYPE if name == TRACE else pl.Float64).alias(name)
            for name in columns
            if name not in rows.columns
        )
        return rows.select(POINT, "realization", *columns)

    def read_traces(self, columns: Sequence[str]) -> pl.DataFrame:
        """Return `POINT`, `realization`, `round` and the given columns of a convergence part.

        Raises:
            DamagedError: The file fails its checksum, or lacks the trace of a realization.
        """
        rows = self._decode(["round", *columns])
        if "round" not in rows.columns:  # then all traces have the same length
            length = len(rows) // (len(self.points) * (self.stop - self.start))
            rows = rows.with_columns(round=pl.int_range(pl.len()) % length + 1)
        begins = rows["round"] == 1
        return self._index(int(begins.sum()))[begins.cum_sum() - 1].hstack(rows)

    def _decode(self, columns: Sequence[str]) -> pl.DataFrame:
        """Return those of the columns that the file has, with null in place of NaN.

        Arrow does the decoding, because Polars takes almost three times as long over these files.
        """
        content = self.source()
        content = Path(content).read_bytes() if isinstance(content, str) else content
        try:
            text = [name for name in columns if name == "status"]
            file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=text)
            stored = file.schema_arrow.names
            present = [name for name in columns if name in stored]
            table = file.read(present, use_threads=False)
        except (OSError, ValueError, LookupError, NotImplementedError) as error:
            raise DamagedError(f"its rows cannot be decoded ({error})") from error
        numbers = pl.exclude("status", "feasible", "round", TRACE)
        return pl.DataFrame(table).with_columns(numbers.cast(pl.Float64).fill_nan(None))

    def _index(self, count: int) -> pl.DataFrame:
        """Return the point and the realization of each of `count` rows or traces, in order."""
        realizations = np.arange(self.start, self.stop)
        if count != len(self.points) * len(realizations):
            raise DamagedError("it does not hold each of its realizations once")
        return pl.DataFrame(
            {
                POINT: np.repeat(np.array(self.points, np.int32), len(realizations)),
                "realization": np.tile(realizations, len(self.points)),
            }
        )


def bounds_of(part: Part, dataset: DatasetFiles) -> list[Part]:
    """Return the parts that hold the bounds of a part's rows, in a dataset of format 2.

    Later formats store the bound with the row, so the list is empty for them.
    """
    overlapping = (b for b in dataset.bounds if b.start < part.stop and part.start < b.stop)
    return [bounds for bounds in overlapping if not set(part.points).isdisjoint(bounds.points)]
