"""Work out which rows a dataset holds, and count each row once even where parts overlap."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyarrow as pa

from pipeline.store import parts
from pipeline.store.folder import Folder
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point

Span = tuple[int, int]
"""The realizations from the first number to the second, which is excluded."""

_END = 2**63
_ALL = ((0, _END),)


@dataclass(frozen=True)
class PartSlice:
    """A range of realizations at some of a part's points. Most slices are a whole part.

    Attributes:
        info: The description of these rows.
        part: The description of the file that holds them.
    """

    info: PartInfo
    part: PartInfo

    def cut(self, points: Collection[Point], start: int, stop: int) -> "PartSlice | None":
        """Return a smaller slice, with only these points and realizations `start` to `stop`.

        `stop` is excluded. The result is None if no row is left.
        """
        start, stop = max(start, self.info.start), min(stop, self.info.stop)
        if start >= stop or not (kept := [point for point in self.info.points if point in points]):
            return None
        info = replace(self.info, start=start, stop=stop, points_json=parts.as_json(kept))
        return PartSlice(info, self.part)

    def to_parquet(self, out: Folder) -> bytes:
        """Return these rows as the content of a Parquet file.

        Raises:
            DamagedError: The part has changed, or is gone.
        """
        if self.info == self.part:
            return parts.read(out, self.part)
        return bytes(parts.encode(self.info, self.rows(out))[1])

    def rows(self, out: Folder) -> pa.Table:
        """Return these rows as a table. The errors are those of `to_parquet`."""
        rows = parts.decode(parts.read(out, self.part))
        numbers = rows["realization"].to_numpy()
        # In `convergence` a realization has any number of rows, so a row's position does not tell
        # its point. Instead, each point's rows begin with round 1 of the part's first realization.
        rounds = rows["round"].to_numpy() if "round" in self.part.columns else 1
        point_of_row = np.cumsum((numbers == self.part.start) & (rounds == 1)) - 1
        wanted = set(self.info.points)
        is_wanted = np.array([point in wanted for point in self.part.points])[point_of_row]
        return rows.filter(is_wanted & (self.info.start <= numbers) & (numbers < self.info.stop))


class Inventory:
    """An index of the rows that a dataset has, and of those that it lacks.

    Where several parts hold the same row, only one of them counts, which means that readers use it.
    The parts are the only record of a run's progress.

    Args:
        infos: The dataset's undamaged parts.
        low_priority: The paths of parts whose rows count only where no other part has them.

    Attributes:
        slices: The rows that count.
        overlapping: The parts of which some rows don't count, because other parts have them.
    """

    def __init__(self, infos: Iterable[PartInfo], low_priority: Collection[str] = ()) -> None:
        self.slices: list[PartSlice] = []
        self.overlapping: list[PartInfo] = []
        self._missing: dict[str, dict[Point, tuple[Span, ...]]] = defaultdict(dict)

        def priority(info: PartInfo) -> tuple[object, ...]:
            # A part of format 1 cannot be cut, as it lacks the sweep that a new part must record.
            return (
                bool(info.sweep_json),
                info.path in low_priority,
                info.start,
                -info.solves,
                info.path,
            )

        for info in sorted(infos, key=priority):
            self.add(info)

    def add(self, info: PartInfo) -> None:
        """Add a part's rows to the index, except those that an earlier part has already."""
        missing = self._missing[info.table]
        new: dict[Span, list[Point]] = defaultdict(list)
        for point in info.points:
            filled, missing[point] = _split(missing.get(point, _ALL), info.start, info.stop)
            for span in filled:
                new[span].append(point)
        if len(new.get((info.start, info.stop), ())) == len(info.points):
            self.slices.append(PartSlice(info, info))
            return
        self.overlapping.append(info)
        for (start, stop), points in new.items():
            rest = replace(info, start=start, stop=stop, points_json=parts.as_json(points))
            self.slices.append(PartSlice(rest, info))

    def slices_of(self, table: str) -> list[PartSlice]:
        """Return the slices of a table, ordered by their first realization."""
        slices = (piece for piece in self.slices if piece.info.table == table)
        return sorted(slices, key=lambda piece: (piece.info.start, piece.info.path))

    def missing(self, table: str, point: Point, stop: int, start: int = 0) -> tuple[Span, ...]:
        """Return the spans of realizations that a table lacks at a point.

        Only the realizations from `start` to `stop` (excluded) are considered.
        """
        return _within(self._missing[table].get(point, _ALL), start, stop)


def span_length(spans: Iterable[Span]) -> int:
    """Return the number of realizations in spans that don't overlap."""
    return sum(stop - start for start, stop in spans)


def _within(spans: Iterable[Span], start: int, stop: int) -> tuple[Span, ...]:
    """Return the spans clipped to the range from `start` to `stop`, without the empty ones."""
    clipped = ((max(first, start), min(last, stop)) for first, last in spans)
    return tuple((first, last) for first, last in clipped if first < last)


@lru_cache(maxsize=64)  # The points of a part usually lack the same realizations.
def _split(spans: tuple[Span, ...], start: int, stop: int) -> tuple[tuple[Span, ...], ...]:
    """Return the pieces of the spans inside the range `start` to `stop`, and those outside it."""
    return _within(spans, start, stop), _within(spans, 0, start) + _within(spans, stop, _END)
