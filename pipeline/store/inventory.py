"""Work out which rows a dataset holds, and count each row once even where parts overlap."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pipeline.store import parts
from pipeline.store.folder import Folder
from pipeline.store.parts import PartInfo
from pipeline.store.points import Point

Span = tuple[int, int]
"""The realizations from the first number to the second, which is excluded."""


@dataclass(frozen=True)
class PartSlice:
    """Some rows of a part: a range of realizations at some of its points. Usually it is all.

    Attributes:
        info: The description of these rows.
        part: The description of the file that holds them.
    """

    info: PartInfo
    part: PartInfo

    def read(self, out: Folder) -> bytes:
        """Return these rows as the content of a Parquet file.

        Raises:
            DamagedError: The part has changed, or is gone.
        """
        if self.info == self.part:
            return parts.read(out, self.part)
        return bytes(parts.encode(self.info, self.rows(out))[1])

    def rows(self, out: Folder) -> pa.Table:
        """Return these rows as a table. The errors are those of `read`."""
        rows = parts.decode(parts.read(out, self.part))
        numbers = rows["realization"].to_numpy()
        # In `convergence` a realization has any number of rows, so a point's rows can't be counted
        # off. They begin with the first round of the first realization.
        rounds = rows["round"].to_numpy() if "round" in self.part.columns else 1
        point_of_row = np.cumsum((numbers == self.part.start) & (rounds == 1)) - 1
        wanted = set(self.info.points)
        is_wanted = np.array([point in wanted for point in self.part.points])[point_of_row]
        return rows.filter(is_wanted & (self.info.start <= numbers) & (numbers < self.info.stop))


class Inventory:
    """The rows that count in a dataset. The parts are the only record of a run's progress.

    Args:
        infos: The dataset's sound parts.
        last: The paths of parts whose rows count only where no other part has them.

    Attributes:
        slices: The rows that count.
        overlapping: The parts of which some rows don't count, because other parts have them.
    """

    def __init__(self, infos: Iterable[PartInfo], last: Collection[str] = ()) -> None:
        self.slices: list[PartSlice] = []
        self.overlapping: list[PartInfo] = []
        self._spans: dict[str, dict[Point, list[Span]]] = defaultdict(dict)

        def priority(info: PartInfo) -> tuple[object, ...]:
            # A part of format 1 cannot be cut, as it lacks the sweep that a new part must record.
            return bool(info.sweep_json), info.path in last, info.start, -info.solves, info.path

        for info in sorted(infos, key=priority):
            self.add(info)

    def add(self, info: PartInfo) -> None:
        """Count those rows of a part that no earlier part has."""
        start, stop, spans = info.start, info.stop, self._spans[info.table]
        new: dict[Span, list[Point]] = defaultdict(list)
        for point in info.points:
            held = spans.setdefault(point, [])
            if held and held[-1][1] == start:  # This short cut is the usual case.
                held[-1] = held[-1][0], stop
                new[start, stop].append(point)
                continue
            for span in _uncovered(held, start, stop):
                new[span].append(point)
            held[:] = _merged([*held, (start, stop)])
        if len(new.get((start, stop), ())) == len(info.points):
            self.slices.append(PartSlice(info, info))
            return
        self.overlapping.append(info)
        for (start, stop), points in new.items():
            rest = replace(info, start=start, stop=stop, points_json=parts.as_json(points))
            self.slices.append(PartSlice(rest, info))

    def of(self, table: str) -> list[PartSlice]:
        """Return the slices of a table, ordered by their first realization."""
        slices = (piece for piece in self.slices if piece.info.table == table)
        return sorted(slices, key=lambda piece: (piece.info.start, piece.info.path))

    def missing(self, table: str, point: Point, stop: int, start: int = 0) -> tuple[Span, ...]:
        """Return those of a point's realizations from `start` to `stop` that a table lacks."""
        return _uncovered(self._spans[table].get(point, ()), start, stop)


def length(spans: Iterable[Span]) -> int:
    """Return the number of realizations in spans that don't overlap."""
    return sum(stop - start for start, stop in spans)


def _merged(spans: Iterable[Span]) -> list[Span]:
    """Return the spans in order, with those that overlap or touch joined into one."""
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, earlier_stop = joined.pop()
            stop = max(stop, earlier_stop)
        joined.append((start, stop))
    return joined


def _uncovered(held: Sequence[Span], first: int, last: int) -> tuple[Span, ...]:
    """Return what the sorted spans leave uncovered from `first` to `last`."""
    gaps, reached = [], first
    for start, stop in [*held, (last, last)]:
        if reached < min(start, last):
            gaps.append((reached, min(start, last)))
        reached = max(reached, stop)
    return tuple(gaps)
