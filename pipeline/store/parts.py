"""One Parquet file of a dataset. Its footer says what it holds, and its name proves both.

The name is START-STOP-FOOTER-WHOLE.parquet, with a checksum of the footer and one of the whole
file. Format 1 has START-STOP-POINTS.parquet, with a digest of the points alone.
"""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from importlib import metadata
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline import __version__
from pipeline.errors import DamagedError
from pipeline.store import columns
from pipeline.store.columns import CONVERGENCE, ROUNDS, SOLVES
from pipeline.store.folder import Folder
from pipeline.store.points import Point
from pipeline.store.sweep import MAIN_AXES, Sweep

ARROW_TYPES = {"float": pa.float64(), "int": pa.int64(), "bool": pa.bool_()}
"""Any other type of column is stored as text."""

_PACKAGES = ("numpy", "numba", "ray", "hydra-core", "pyarrow", "polars", "matplotlib")
_POINTS, _SPAN = b"swipt.points", b"swipt.realizations"
_SWEEP, _VERSIONS, _PEAK = b"swipt.sweep", b"swipt.versions", b"swipt.peak_gain"
_MAGIC, _TAIL = b"PAR1", 8  # a file ends with its footer, the footer's length, and this word
REMOVED = "it has been removed"
_CORRUPT = "it is cut short or corrupt"


@dataclass(frozen=True, kw_only=True)
class PartInfo:
    """What a part says of itself: realizations `start` to `stop` (excluded) of some points.

    The points share scheme and m, and follow each other in the rows. The fields that are bytes
    hold JSON, which many parts have in common and which is decoded once for all of them.
    """

    table: str
    start: int
    stop: int
    points_json: bytes
    """The points."""
    sweep_json: bytes = b""
    """The sweep that made the rows. Format 1 has none."""
    versions_json: bytes = b"{}"
    """The versions of Python and the libraries."""
    peak_gain: float = 0.0
    path: str = field(default="", compare=False)

    @property
    def points(self) -> tuple[Point, ...]:
        """Without an origin, only the main axes have their names."""
        return _points(self.points_json, self.sweep_json)

    @property
    def sweep(self) -> Sweep | None:
        return _sweep(self.sweep_json) if self.sweep_json else None

    @property
    def solves(self) -> int:
        return len(self.points) * (self.stop - self.start) if self.table == SOLVES else 0

    @property
    def rows_each(self) -> int:
        """Rows for each point and realization."""
        return ROUNDS if self.table == CONVERGENCE else 1

    def path_with(self, digest: str) -> str:
        folders = "/".join(f"{axis}={self.points[0][axis]}" for axis in columns.IN_FOLDER_NAMES)
        return f"{self.table}/{folders}/{self.start:012d}-{self.stop:012d}-{digest}.parquet"


@cache
def versions() -> dict[str, str]:
    ours = {"python": platform.python_version(), "swipt": __version__}
    return ours | {package: metadata.version(package) for package in _PACKAGES}


def as_json(value: Any) -> bytes:
    return json.dumps(value).encode()


@lru_cache(maxsize=1024)
def _sweep(origin: bytes) -> Sweep:
    return Sweep.of(json.loads(origin))


@lru_cache(maxsize=4096)
def _points(listed: bytes, origin: bytes) -> tuple[Point, ...]:
    return tuple(map(Point.on(_sweep(origin).axes if origin else MAIN_AXES), json.loads(listed)))


def checksum(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def encode(info: PartInfo, rows: pa.Table) -> tuple[PartInfo, pa.Buffer]:
    """The info with the file's path, and the file's content.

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
        writer.add_key_value_metadata(
            {
                _POINTS: info.points_json,
                _SPAN: as_json([info.start, info.stop]),
                _SWEEP: info.sweep_json,
                _VERSIONS: info.versions_json,
                _PEAK: as_json(info.peak_gain),
            }
        )
    content = sink.getvalue()
    footer = _footer(pa.BufferReader(content))
    return replace(info, path=info.path_with(f"{checksum(footer)}-{checksum(content)}")), content


def inspect(out: Folder, path: str) -> PartInfo:
    """Read and verify a file's footer. A failure to reach the file is no `DamagedError`."""
    with out.open(path) as file:
        footer = _footer(file)
    checksums = _checksums(path)
    if checksums and checksums[0] != checksum(footer):
        raise DamagedError("its footer fails its checksum")
    try:
        found = pq.read_metadata(pa.BufferReader(_MAGIC + footer))
        if _POINTS not in (found.metadata or {}):
            raise DamagedError("swipt did not write it")
        info = _label(path, found.metadata)
        digest = "-".join(checksums) or checksum(info.points_json)
        rows = len(info.points) * (info.stop - info.start) * info.rows_each
        is_renamed = info.path_with(digest) != path or (info.sweep_json and not checksums)
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError):
        raise DamagedError(_CORRUPT) from None
    if is_renamed:
        raise DamagedError("it is a renamed copy")
    if rows != found.num_rows:
        raise DamagedError(_CORRUPT)
    return info


def read(out: Folder, info: PartInfo) -> bytes:
    """The content of a file, verified as far as its format allows."""
    try:
        content = out.read(info.path)
    except FileNotFoundError:
        raise DamagedError(REMOVED) from None
    if not (checksums := _checksums(info.path)):
        return _decoded_again(info, content)
    if checksums[1] != checksum(content):
        raise DamagedError("it fails its checksum")
    return content


def decode(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def _checksums(path: str) -> list[str]:
    """Of the footer and of the whole file; none in format 1."""
    pieces = path.rpartition("/")[2].removesuffix(".parquet").split("-")
    return pieces[2:] if len(pieces) == 4 else []


def _footer(file: Any) -> bytes:
    size = file.size()
    tail = file.read_at(_TAIL, size - _TAIL) if size > _TAIL else b""
    length = int.from_bytes(tail[:4], "little") + _TAIL
    if not tail.endswith(_MAGIC) or length > size:
        raise DamagedError(_CORRUPT)
    return bytes(file.read_at(length, size - length))


def _label(path: str, footer: Mapping[bytes, bytes]) -> PartInfo:
    start, stop = json.loads(footer[_SPAN])
    return PartInfo(
        table=path.partition("/")[0],
        start=start,
        stop=stop,
        points_json=_shared(footer[_POINTS]),
        sweep_json=_shared(footer.get(_SWEEP, b"")),
        versions_json=_shared(footer.get(_VERSIONS, b"{}")),
        peak_gain=json.loads(footer.get(_PEAK, b"0")),
        path=path,
    )


@lru_cache(maxsize=4096)
def _shared(text: bytes) -> bytes:
    """One copy in memory for all the parts that have this text."""
    return text


def _decoded_again(info: PartInfo, content: bytes) -> bytes:
    """Format 1 has no checksum. Decode it, so that damage can't surface in another reader."""
    each = range(info.start, info.stop)
    expected = pa.array([r for r in each for _ in range(info.rows_each)], pa.int64())
    statuses = {columns.OPTIMAL, columns.NOT_CONVERGED, *columns.INFEASIBLE}
    try:
        rows = decode(content)
        rows.validate(full=True)
        is_sound = (
            rows["realization"].equals(pa.chunked_array([expected] * len(info.points)))
            and (info.table != SOLVES or set(rows["status"].unique().to_pylist()) <= statuses)
            and all(
                rows[name].type == ARROW_TYPES.get(kind, pa.string())
                and (name in columns.NULLABLE or not rows[name].null_count)
                for name, kind in columns.COLUMNS[info.table].items()
            )
        )
    except (pa.ArrowException, OSError, ValueError, KeyError):
        is_sound = False
    if not is_sound:
        raise DamagedError(_CORRUPT)
    sink = pa.BufferOutputStream()
    pq.write_table(rows, sink, compression="none", use_dictionary=["status"], store_schema=False)
    return bytes(sink.getvalue())
