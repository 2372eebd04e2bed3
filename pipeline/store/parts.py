"""The Parquet files of a dataset. Each names its own rows, so they are the record of progress."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.store.folder import Folder
from pipeline.store.sweep import Point

SOLVES, CONVERGENCE = "solves", "convergence"
DAMAGED = "damaged"

Span = tuple[int, int]
"""Realizations from the first number to the second, which is excluded."""

_POINTS, _SPAN = b"swipt.points", b"swipt.realizations"


@dataclass(frozen=True)
class Part:
    """One file: a span of realizations for each of some points, which share scheme and m."""

    table: str
    points: tuple[Point, ...]
    start: int
    stop: int

    @property
    def path(self) -> str:
        scheme, _, m, *_ = self.points[0]
        name = f"{self.start:012d}-{self.stop:012d}-{_digest(self.points)}"
        return f"{self.table}/scheme={scheme}/m={m}/{name}.parquet"

    @property
    def solves(self) -> int:
        return len(self.points) * (self.stop - self.start) if self.table == SOLVES else 0


@lru_cache(maxsize=1024)
def _digest(points: tuple[Point, ...]) -> str:
    return hashlib.sha256(json.dumps(points).encode()).hexdigest()[:16]


@lru_cache(maxsize=1024)
def _points(text: bytes) -> tuple[Point, ...]:
    """Files with the same points share one tuple."""
    return tuple(map(tuple, json.loads(text)))


def encode(part: Part, rows: pa.Table) -> pa.Buffer:
    """The file's content.

    Columns that come as Arrow dictionaries are stored as such without being hashed again. No
    Arrow schema is stored, so every reader sees them as plain columns.
    """
    plain = [f for f in rows.schema if not pa.types.is_dictionary(f.type)]
    encodings = {pa.int64(): "DELTA_BINARY_PACKED", pa.float64(): "BYTE_STREAM_SPLIT"}
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        rows.schema,
        use_dictionary=[f.name for f in rows.schema if f not in plain],
        column_encoding={f.name: encodings[f.type] for f in plain if f.type in encodings},
        write_statistics=False,
        compression="zstd",
        compression_level=1,
        write_batch_size=16384,
        store_schema=False,
    ) as writer:
        writer.write_table(rows)
        span = json.dumps([part.start, part.stop])
        writer.add_key_value_metadata({_POINTS: json.dumps(part.points), _SPAN: span})
    return sink.getvalue()


class Inventory:
    """The sound files of a dataset, and what is wrong with the others."""

    def __init__(self, out: Folder, *, thorough: bool = False) -> None:
        """Read each file's footer; or, if `thorough`, decode all of it."""
        self.parts: list[Part] = []
        self.damaged: dict[str, str] = {}
        self._spans: dict[tuple[str, Point], list[Span]] = defaultdict(list)
        paths = [p for table in (SOLVES, CONVERGENCE) for p in out.files(table) if "/." not in p]
        with ThreadPoolExecutor(1 if out.is_local else 32) as pool:
            found = pool.map(lambda path: _inspect(out, path, thorough), paths)
            for path, part in zip(paths, found, strict=True):
                if isinstance(part, str):
                    self.damaged[path] = part
                elif self._overlaps(part):
                    self.damaged[path] = "it repeats rows of another file"
                else:
                    self.add(part)

    def _overlaps(self, part: Part) -> bool:
        return any(
            start < part.stop and part.start < stop
            for point in part.points
            for start, stop in self._spans.get((part.table, point), ())
        )

    def add(self, part: Part) -> None:
        self.parts.append(part)
        for point in part.points:
            spans = self._spans[part.table, point]
            spans[:] = _merged([*spans, (part.start, part.stop)])

    def of(self, table: str) -> list[Part]:
        parts = (part for part in self.parts if part.table == table)
        return sorted(parts, key=lambda part: (part.start, part.path))

    def missing(self, table: str, point: Point, realizations: int) -> tuple[Span, ...]:
        """Which of a point's first `realizations` no file holds."""
        gaps, reached = [], 0
        for start, stop in [*self._spans.get((table, point), ()), (realizations, realizations)]:
            if reached < min(start, realizations):
                gaps.append((reached, min(start, realizations)))
            reached = max(reached, stop)
        return tuple(gaps)

    def set_aside(self, out: Folder) -> None:
        """Move damaged files out of the readers' way. Nothing is deleted."""
        for path in self.damaged:
            out.move(path, f"{DAMAGED}/{path}")
        self.damaged = {}


def length(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)


def _merged(spans: Sequence[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            start = merged.pop()[0]
        merged.append((start, stop))
    return merged


def _inspect(out: Folder, path: str, thorough: bool) -> Part | str:
    """Return what a file holds, or why it is not sound. A failure to reach it is an error."""
    with out.open(path) as source:
        try:
            file = pq.ParquetFile(source)
            if thorough:
                file.read()
        except (pa.ArrowInvalid, OSError) as error:
            if isinstance(error, OSError) and (error.errno or "AWS Error" in str(error)):
                raise
            return "it is cut short or corrupt"
    footer = file.metadata.metadata or {}
    if _POINTS not in footer or _SPAN not in footer:
        return "swipt did not write it"
    part = Part(path.partition("/")[0], _points(footer[_POINTS]), *json.loads(footer[_SPAN]))
    return part if part.path == path else "it is a renamed copy"
