"""Cutting a dataset into blocks of realizations that can each be summarised alone.

Parts share a block if they overlap in realizations and hold points that are compared. So the cuts
depend on the stored files alone, and further realizations or unrelated points move none of them.
"""

import hashlib
import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import polars as pl

from analysis.dataset import Dataset, Part, Values
from analysis.statistics.design import Design
from analysis.statistics.harvest_misses import HarvestCheck, harvest_checks
from analysis.statistics.pairs import Pair
from analysis.statistics.rows import PartReader, bounds_finder
from pipeline.store import columns
from pipeline.store.columns import IN_FOLDER_NAMES, SOLVES

_Numbers = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class BlockPlan:
    """What to compute in a block. All blocks that hold the same points share one plan.

    The design's numbers change when a dataset gains points. A stored summary must outlast that,
    so a plan numbers its subjects, which are points and pairs, from 0.

    Attributes:
        subjects: The design's number for each subject: a point's, or a pair's.
        points: The points that the rows belong to, which are the first subjects, as text.
        measures: The names of the measures.
        capacity_points: The points whose objective is the capacity.
        pairs: For each pair, the numbers of the pair, its point and its reference.
        checks: The harvester curves to test with the rows of linear points.
    """

    subjects: Sequence[int] = field(repr=False)
    points: str
    measures: Sequence[str]
    capacity_points: Sequence[int]
    pairs: Sequence[tuple[int, int, int]]
    checks: Sequence[HarvestCheck]

    @cached_property
    def digest(self) -> str:
        """A digest of the plan, without the design's numbers."""
        return hashlib.sha256(repr(self).encode()).hexdigest()


@dataclass(frozen=True)
class Block:
    """Realizations `start` to `stop` (excluded) of some parts of one table."""

    table: str
    start: int
    stop: int
    parts: Sequence[PartReader]
    plan: BlockPlan

    @property
    def rows(self) -> int:
        """The number of points times realizations that the block holds."""
        return sum(
            len(part.points) * (min(part.stop, self.stop) - max(part.start, self.start))
            for part in self.parts
        )

    @cached_property
    def key(self) -> str | None:
        """A digest of all that the block's summary depends on, or None if a part has no stamp."""
        if any(each.stamp is None for part in self.parts for each in (part, *part.bounds)):
            return None
        inputs = _code_version(), self.table, self.start, self.stop, self.parts, self.plan.digest
        return hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]


@cache
def _code_version() -> str:
    """Return a digest of the code that decides what a summary holds, down to its rounding."""
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(columns.__file__)]
    return pl.__version__ + hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


class _NumberedPart(NamedTuple):
    part: Part
    points: _Numbers


def cut_into_blocks(
    dataset: Dataset,
    design: Design,
    table: str,
    pairs: Sequence[Pair] = (),
    before: int | None = None,
) -> list[Block]:
    """Return the blocks of one table, in an order that depends on the stored files alone.

    Args:
        dataset: The stored parts.
        design: The dataset's points.
        table: SOLVES or CONVERGENCE.
        pairs: The points that are compared, whose rows must meet in a block.
        before: If given, this realization and the later ones are left out.
    """
    sides = [(design.number[pair.point], design.number[pair.reference]) for pair in pairs]
    pairs_of, checks_of = defaultdict(list), defaultdict(list)
    for number, (point, reference) in enumerate(sides):
        pairs_of[point].append((number, reference))
    for check in harvest_checks(design) if table == SOLVES else ():
        checks_of[check.linear].append(check)

    @cache
    def plan_for(point_lists: tuple[_Numbers, ...]) -> tuple[BlockPlan, dict[Values, int]]:
        """Return the plan for parts with these points, and its number for each point."""
        subjects = [*dict.fromkeys(itertools.chain(*point_lists))]
        local = {point: number for number, point in enumerate(subjects)}
        local_pairs, local_checks = [], []
        for point, number in local.items():
            for pair, reference in pairs_of[point]:
                if reference in local:
                    local_pairs.append((len(subjects), number, local[reference]))
                    subjects.append(pair)
            for check in checks_of[point]:
                local_checks.append(replace(check, point=len(subjects), linear=number))
                subjects.append(check.point)
        points = [design.points[point] for point in local]
        measures = [measure.name for measure in dataset.measures]
        capacity_points = design.capacity_points(points)
        plan = BlockPlan(
            subjects, repr(points), measures, capacity_points, local_pairs, local_checks
        )
        return plan, {point: number for number, point in enumerate(points)}

    parts = dataset.solves if table == SOLVES else dataset.convergence
    numbered = _in_reading_order(design, (p for p in parts if before is None or p.start < before))
    bounds_of, blocks = bounds_finder(dataset), []
    for start, stop, members in itertools.chain(*map(_spans, _connected(numbered, sides))):
        stop = min(stop, before or stop)
        if start < stop:
            plan, numbers = plan_for(tuple(dict.fromkeys(each.points for each in members)))
            readers = [PartReader.of(part, numbers, bounds_of(part)) for part, _ in members]
            blocks.append(Block(table, start, stop, readers, plan))
    return blocks


def _in_reading_order(design: Design, parts: Iterable[Part]) -> list[_NumberedPart]:
    """Sort parts by realization, and put those that differ only in scheme or m side by side.

    Such parts are usually compared, so the first need not be held in memory for long.
    """
    numbers_of = cache(lambda points: tuple(design.number[point] for point in points))
    others_of = cache(lambda first: str(design.points[first].moved(dict.fromkeys(IN_FOLDER_NAMES))))
    numbered = (_NumberedPart(part, numbers_of(tuple(part.points))) for part in parts)
    return sorted(numbered, key=lambda n: (n.part.start, others_of(n.points[0]), n.points[0]))


def _connected(
    parts: Sequence[_NumberedPart], sides: Sequence[tuple[int, int]]
) -> Iterable[list[_NumberedPart]]:
    """Return the groups of parts that a chain of paired rows links, found by union-find.

    Args:
        parts: The parts, sorted by their first realization.
        sides: The point and the reference of each pair.
    """
    # Parts with the same list of points form a series. Their realizations do not overlap.
    series: dict[_Numbers, int] = {}
    series_of = [series.setdefault(each.points, len(series)) for each in parts]
    holding: dict[int, _Numbers] = defaultdict(tuple)
    for points, number in series.items():
        for point in points:
            holding[point] += (number,)
    partners = defaultdict(set)
    for ours, theirs in {(holding[point], holding[reference]) for point, reference in sides}:
        for one, other in itertools.product(ours, theirs):
            partners[one].add(other)
            partners[other].add(one)

    parents = list(range(len(parts)))

    def root(index: int) -> int:
        while parents[index] != index:
            parents[index] = parents[parents[index]]
            index = parents[index]
        return index

    latest: dict[int, int] = {}  # of each series, the only part that can overlap the next ones
    for index, number in enumerate(series_of):
        for other in partners[number] & latest.keys():
            if parts[latest[other]].part.stop > parts[index].part.start:
                parents[root(latest[other])] = index
        latest[number] = index
    groups = defaultdict(list)
    for index, each in enumerate(parts):
        groups[root(index)].append(each)
    return groups.values()


def _spans(group: Sequence[_NumberedPart]) -> Iterator[tuple[int, int, list[_NumberedPart]]]:
    """Yield the start, the stop and the parts of each block of a connected group.

    A block ends where the longest part at its start ends, so no part is read more than twice.
    """
    waiting = deque(group)
    members = [waiting.popleft()]
    start = members[0].part.start
    while members:
        while waiting and waiting[0].part.start == start:
            members.append(waiting.popleft())
        stop = max(each.part.stop for each in members)
        while waiting and waiting[0].part.start < stop:
            members.append(waiting.popleft())
        yield start, stop, members
        start, members = stop, [each for each in members if each.part.stop > stop]
