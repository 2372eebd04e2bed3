"""Which rows a dataset holds, each exactly once. The parts are the only record of progress."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pipeline.store import parts
from pipeline.store.folder import Folder
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point

Span = tuple[int, int]
"""Realizations from the first number to the second, which is excluded."""


@dataclass(frozen=True)
class PartSlice:
    """The rows that count of one part: all of them, unless an earlier part has some too."""

    info: PartInfo
    part: PartInfo

    def read(self, out: Folder) -> bytes:
        """These rows as a Parquet file, verified."""
        if self.info == self.part:
            return parts.read(out, self.part)
        return bytes(self.cut_out(out)[1])

    def cut_out(self, out: Folder) -> tuple[PartInfo, pa.Buffer]:
        """The info and content of a part that holds just these rows."""
        info, whole = self.info, self.part
        rows = parts.decode(parts.read(out, whole))
        numbers = np.arange(len(rows)).reshape(len(whole.points), whole.stop - whole.start, -1)
        kept = numbers[np.array([point in info.points for point in whole.points])]
        kept = kept[:, info.start - whole.start : info.stop - whole.start]
        return parts.encode(info, rows.take(kept.ravel()))


class Inventory:
    def __init__(self, labels: Iterable[PartInfo]) -> None:
        self.slices: list[PartSlice] = []
        self.overlapping: list[PartInfo] = []
        """The parts of which not all rows count."""
        self._spans: dict[str, dict[Point, list[Span]]] = defaultdict(dict)
        # Format 1 keeps its files. Then the earlier and the larger part is kept whole.
        for info in sorted(labels, key=lambda x: (bool(x.sweep_json), x.start, -x.solves, x.path)):
            self.add(info)

    def add(self, info: PartInfo) -> None:
        start, stop, spans = info.start, info.stop, self._spans[info.table]
        new: dict[Span, list[Point]] = defaultdict(list)
        for point in info.points:
            held = spans.setdefault(point, [])
            if held and held[-1][1] == start:  # the usual case
                held[-1] = held[-1][0], stop
                new[start, stop].append(point)
                continue
            for span in _outside(held, start, stop):
                new[span].append(point)
            held[:] = merged([*held, (start, stop)])
        if len(new.get((start, stop), ())) == len(info.points):
            self.slices.append(PartSlice(info, info))
            return
        self.overlapping.append(info)
        for (start, stop), points in new.items():
            rest = replace(info, start=start, stop=stop, points_json=parts.as_json(points))
            self.slices.append(PartSlice(rest, info))

    def of(self, table: str) -> list[PartSlice]:
        slices = (piece for piece in self.slices if piece.info.table == table)
        return sorted(slices, key=lambda piece: (piece.info.start, piece.info.path))

    def stored(self, table: str, point: Point) -> Sequence[Span]:
        return self._spans[table].get(point, ())

    def missing(self, table: str, point: Point, realizations: int) -> tuple[Span, ...]:
        """Which of a point's first `realizations` no file holds."""
        return _outside(self.stored(table, point), 0, realizations)


def length(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)


def merged(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, earlier_stop = joined.pop()
            stop = max(stop, earlier_stop)
        joined.append((start, stop))
    return joined


def _outside(held: Sequence[Span], first: int, last: int) -> tuple[Span, ...]:
    """What the sorted spans leave uncovered from `first` to `last`."""
    gaps, reached = [], first
    for start, stop in [*held, (last, last)]:
        if reached < min(start, last):
            gaps.append((reached, min(start, last)))
        reached = max(reached, stop)
    return tuple(gaps)
