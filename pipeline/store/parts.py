"""Write, verify and read a part, which is one Parquet file of a dataset.

A part's footer says which rows it holds, and which settings made them. Its name is
START-STOP-FOOTER-WHOLE.parquet: the range of its realizations, a checksum of the footer, and one
of the whole file. In format 1 the name is START-STOP-POINTS.parquet, with a digest of the points.
"""

import hashlib
import json
import platform
import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from importlib import metadata
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline import __version__
from pipeline.errors import DamagedError
from pipeline.store import columns
from pipeline.store.columns import CONVERGENCE, SOLVES
from pipeline.store.folder import Folder
from pipeline.store.points import Point
from pipeline.store.sweep import MAIN_AXES, Sweep

T = TypeVar("T", bound=Hashable)

ARROW_TYPES = {"float": pa.float64(), "int": pa.int64(), "bool": pa.bool_()}
"""The Arrow type for each type of column. Any other type is stored as text."""

NAME_PATTERN = re.compile(r"(\d{12})-(\d{12})-([0-9a-f]{16})(?:-([0-9a-f]{16}))?")
"""Finds START, STOP and the checksums in a path, whatever a sync tool has added to it."""

_PACKAGES = ("numpy", "numba", "pyarrow")
_POINTS, _SPAN = b"swipt.points", b"swipt.realizations"
_SWEEP, _VERSIONS, _PEAK = b"swipt.sweep", b"swipt.versions", b"swipt.peak_gain"
_MAGIC, _TAIL = b"PAR1", 8  # A Parquet file ends with its footer, the footer's length, and _MAGIC.

REMOVED, RENAMED = "it has been removed", "it is a renamed copy"
"""Two of the reasons that a `DamagedError` gives, which other modules use too."""
_CORRUPT = "it is cut short or corrupt"


@dataclass(frozen=True, kw_only=True)
class PartInfo:
    """The description of a part, which holds realizations `start` to `stop` (excluded).

    Its points all have the same scheme and m. The rows are ordered by point, then by realization.

    Attributes:
        table: The table that the part belongs to.
        points_json: The points. This and the next two are kept as JSON, because many parts have
            the same text, which is then decoded once for all of them.
        sweep_json: The sweep that made the rows. It is empty in format 1.
        versions_json: The versions of swipt, Python and the libraries. It is empty in format 1.
        peak_gain: The largest channel gain that was drawn for the rows.
        path: Where the file is, relative to OUT.
        columns: The names of the file's columns, axes included.
    """

    table: str
    start: int
    stop: int
    points_json: bytes
    sweep_json: bytes = b""
    versions_json: bytes = b"{}"
    peak_gain: float = 0.0
    path: str = field(default="", compare=False)
    columns: tuple[str, ...] = field(default=(), compare=False)

    @property
    def points(self) -> tuple[Point, ...]:
        """The part's points. In format 1, only the main axes can be looked up by name."""
        return _decoded_points(self.points_json, self.sweep_json)

    @property
    def scheme(self) -> str:
        """The name of the scheme."""
        return str(self.points[0]["scheme"])

    @property
    def sweep(self) -> Sweep | None:
        """The sweep that made the rows, or None in format 1."""
        return _decoded_sweep(self.sweep_json) if self.sweep_json else None

    @property
    def solves(self) -> int:
        """The number of rows that the part adds to the table `solves`."""
        return len(self.points) * (self.stop - self.start) if self.table == SOLVES else 0

    @property
    def original_path(self) -> str:
        """The path that swipt gave the file. A sync tool's copy has another `path`."""
        return _path(self, "-".join(_checksums(self.path)))


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, swipt, and the libraries that compute and store every row."""
    ours = {"python": platform.python_version(), "swipt": __version__}
    return ours | {package: metadata.version(package) for package in _PACKAGES}


def as_json(value: Any) -> bytes:
    """Return a value as JSON in bytes, which is how a part's footer stores it."""
    return json.dumps(value).encode()


def checksum(content: Any) -> str:
    """Return 16 hexadecimal digits of the SHA-256 of some bytes."""
    return hashlib.sha256(content).hexdigest()[:16]


def encode(info: PartInfo, rows: pa.Table) -> tuple[PartInfo, pa.Buffer]:
    """Turn rows into the content of a part.

    Args:
        info: The description of the rows.
        rows: The rows. A column that is an Arrow dictionary is stored without being hashed again.
            No Arrow schema is stored, so readers see it as a plain column.

    Returns:
        The description with its `path` and `columns` filled in, and the file's content.
    """
    plain = [column for column in rows.schema if not pa.types.is_dictionary(column.type)]
    encodings = {pa.int64(): "DELTA_BINARY_PACKED", pa.float64(): "BYTE_STREAM_SPLIT"}
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        rows.schema,
        use_dictionary=[column.name for column in rows.schema if column not in plain],
        column_encoding={
            column.name: encodings[column.type] for column in plain if column.type in encodings
        },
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
    path = _path(info, f"{checksum(_footer(pa.BufferReader(content)))}-{checksum(content)}")
    return replace(info, path=path, columns=_interned(tuple(rows.schema.names))), content


def inspect(out: Folder, path: str) -> PartInfo:
    """Read a part's footer, verify it against the file's name, and return what it says.

    Raises:
        DamagedError: The file is not an undamaged part, or its name has lost its checksums.
        OSError: The file cannot be reached.
    """
    with out.open(path) as file:
        footer = _footer(file)
    checksums = _checksums(path)
    if len(checksums) == 2 and checksums[0] != checksum(footer):
        raise DamagedError("its footer fails its checksum")
    try:
        file_metadata = pq.read_metadata(pa.BufferReader(_MAGIC + footer))
        if _POINTS not in (file_metadata.metadata or {}):
            raise DamagedError("swipt did not write it")
        info = _describe(path, file_metadata)
        has_its_name = info.original_path.rpartition("/")[2].removesuffix(".parquet") in path
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError):
        raise DamagedError(_CORRUPT) from None
    has_checksums = checksums[1:] if info.sweep_json else checksums == [checksum(info.points_json)]
    is_in_its_table = columns.COLUMNS[info.table].keys() <= {*info.columns, columns.BOUND}
    if not (has_its_name and has_checksums and is_in_its_table):
        raise DamagedError(RENAMED)
    return info


def read(out: Folder, info: PartInfo) -> bytes:
    """Return the content of a part, verified as far as its format allows.

    Raises:
        DamagedError: The file has changed, or is gone.
    """
    try:
        content = out.read(info.path)
    except FileNotFoundError:
        raise DamagedError(REMOVED) from None
    if not info.sweep_json:
        return _verified_format_1(info, content)
    if _checksums(info.path)[1] != checksum(content):
        raise DamagedError("it fails its checksum")
    return content


def decode(content: bytes) -> pa.Table:
    """Return the rows in the content of a part."""
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


@lru_cache(maxsize=1024)
def _decoded_sweep(sweep_json: bytes) -> Sweep:
    """Return the sweep that a footer records as JSON."""
    return Sweep.from_document(json.loads(sweep_json))


@lru_cache(maxsize=4096)
def _decoded_points(points_json: bytes, sweep_json: bytes) -> tuple[Point, ...]:
    """Return the points in a footer, on the axes of the footer's sweep."""
    axes = _decoded_sweep(sweep_json).axes if sweep_json else MAIN_AXES
    return tuple(map(Point.on(axes), json.loads(points_json)))


@lru_cache(maxsize=4096)
def _interned(value: T) -> T:
    """Return one object for all equal values, so that many parts share its memory."""
    return value


def _path(info: PartInfo, checksums: str) -> str:
    """Return where a part with these checksums belongs, relative to OUT."""
    scheme = info.sweep.folder_of(info.scheme) if info.sweep else info.scheme
    folders = f"scheme={scheme}/m={info.points[0]['m']}"
    return f"{info.table}/{folders}/{info.start:012d}-{info.stop:012d}-{checksums}.parquet"


def _checksums(path: str) -> list[str]:
    """Return the checksums in a file's name: two, or one in format 1, or none in any other name."""
    found = NAME_PATTERN.search(path.rpartition("/")[2])
    return list(filter(None, found.groups()[2:])) if found else []


def _footer(file: Any) -> bytes:
    """Return the end of an open Parquet file, from the start of its footer."""
    size = file.size()
    tail = file.read_at(_TAIL, size - _TAIL) if size > _TAIL else b""
    length = int.from_bytes(tail[:4], "little") + _TAIL
    if not tail.endswith(_MAGIC) or length > size:
        raise DamagedError(_CORRUPT)
    return bytes(file.read_at(length, size - length))


def _describe(path: str, footer: pq.FileMetaData) -> PartInfo:
    """Return what the footer of the file at `path` says about its rows."""
    key_values = footer.metadata
    start, stop = json.loads(key_values[_SPAN])
    return PartInfo(
        table=path.partition("/")[0],
        start=start,
        stop=stop,
        points_json=_interned(key_values[_POINTS]),
        sweep_json=_interned(key_values.get(_SWEEP, b"")),
        versions_json=_interned(key_values.get(_VERSIONS, b"{}")),
        peak_gain=json.loads(key_values.get(_PEAK, b"0")),
        path=path,
        columns=_interned(tuple(footer.schema.to_arrow_schema().names)),
    )


def _verified_format_1(info: PartInfo, content: bytes) -> bytes:
    """Check the rows of a part that has no checksum, and return them encoded anew.

    Other Parquet readers then never meet damage that Arrow's reader happens to tolerate.
    """
    numbers = np.arange(info.start, info.stop).repeat(10 if info.table == CONVERGENCE else 1)
    types = columns.column_types(info.table)
    statuses = {columns.OPTIMAL, columns.NOT_CONVERGED, *columns.INFEASIBLE}
    try:
        rows = decode(content)
        rows.validate(full=True)
        is_undamaged = (
            np.array_equal(rows["realization"], np.tile(numbers, len(info.points)))
            and (info.table != SOLVES or set(rows["status"].unique().to_pylist()) <= statuses)
            and all(
                rows[name].type == ARROW_TYPES.get(types[name], pa.string())
                and (name in ("rho", "gap") or not rows[name].null_count)
                for name in (columns.FORMAT_2_SOLVES if info.table == SOLVES else types)
            )
        )
    except (pa.ArrowException, OSError, ValueError, KeyError):
        is_undamaged = False
    if not is_undamaged:
        raise DamagedError(_CORRUPT)
    sink = pa.BufferOutputStream()
    pq.write_table(rows, sink, compression="none", use_dictionary=["status"], store_schema=False)
    return bytes(sink.getvalue())
