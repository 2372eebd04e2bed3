"""Cut a dataset into blocks of realizations, each of which can be summarised alone.

Parts share a block if they overlap in realizations and hold points that are compared. So the cuts
depend only on the stored files. Adding realizations or unrelated points moves no cut, and the
cached statistics of the earlier blocks stay valid.
"""

import hashlib
import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import polars as pl

from analysis.dataset import DatasetFiles, Part, Values
from analysis.statistics.design import Design
from analysis.statistics.harvest_misses import HarvestCheck, harvest_checks
from analysis.statistics.pairs import Pair
from analysis.statistics.rows import PartReader, bounds_of
from pipeline.store import IN_FOLDER_NAMES, SOLVES


@dataclass(frozen=True, eq=False)
class BlockPlan:
    """What to compute in a block. All blocks that hold the same points share one plan.

    A subject is a point or a pair for which moments are computed. Its number in the whole dataset
    changes when the dataset gains points. A cached summary must stay valid then, so a plan gives
    its subjects separate numbers from 0, which all attributes but `subjects` use.

    Attributes:
        subjects: For each subject, its number in the whole dataset.
        points: The block's points as text, for the digest. They are the first subjects.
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
        """A hash of the plan, which leaves out `subjects` because those numbers can change."""
        return hashlib.sha256(repr(self).encode()).hexdigest()


@dataclass(frozen=True)
class RowBlock:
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
        """The key under which the block's summary is cached, or None if it cannot be cached.

        It is a hash of all that the summary depends on, and needs `Part.stamp` of every part.
        """
        if any(each.stamp is None for part in self.parts for each in (part, *part.bounds)):
            return None
        inputs = _code_version(), self.table, self.start, self.stop, self.parts, self.plan.digest
        return hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]


@cache
def _code_version() -> str:
    """Return a digest of the code that decides what a summary holds, down to its rounding."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return pl.__version__ + hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


def cut_into_blocks(
    dataset: DatasetFiles,
    design: Design,
    table: str,
    pairs: Sequence[Pair] = (),
    before: int | None = None,
) -> list[RowBlock]:
    """Return the blocks of one table, in an order that depends on the stored files alone.

    Args:
        dataset: The stored parts.
        design: The dataset's points.
        table: SOLVES or CONVERGENCE.
        pairs: The points that are compared, whose rows must meet in a block.
        before: If given, this realization and the later ones are left out.
    """
    pairs_of, checks_of = defaultdict(list), defaultdict(list)
    for number, pair in enumerate(pairs):
        pairs_of[pair.point].append((number, pair.reference))
    for check in harvest_checks(design) if table == SOLVES else ():
        checks_of[design.points[check.linear]].append(check)

    @cache
    def plan_for(held: tuple[Values, ...]) -> tuple[BlockPlan, dict[Values, int]]:
        """Return the plan for a block with these points, and its number for each point."""
        subjects = [design.number[point] for point in held]
        points = [design.points[number] for number in subjects]
        local: dict[Values, int] = {point: number for number, point in enumerate(points)}
        local_pairs, local_checks = [], []
        for number, point in enumerate(points):
            for pair, reference in pairs_of[point]:
                if reference in local:
                    local_pairs.append((len(subjects), number, local[reference]))
                    subjects.append(pair)
            for check in checks_of[point]:
                local_checks.append(replace(check, point=len(subjects), linear=number))
                subjects.append(check.point)
        measures = [measure.name for measure in dataset.measures]
        capacity = design.capacity_points(points)
        plan = BlockPlan(subjects, repr(points), measures, capacity, local_pairs, local_checks)
        return plan, local

    def reading_order(part: Part) -> tuple[int, str, int]:
        """Put parts that differ only in scheme or m side by side, as they are usually compared."""
        first = design.number[part.points[0]]
        return (
            part.start,
            str(design.points[first].with_values(dict.fromkeys(IN_FOLDER_NAMES))),
            first,
        )

    parts = dataset.solves if table == SOLVES else dataset.convergence
    parts = sorted((p for p in parts if before is None or p.start < before), key=reading_order)
    blocks = []
    for start, stop, members in itertools.chain(*map(_spans, _connected(parts, pairs))):
        stop = min(stop, before or stop)
        if start < stop:
            held = dict.fromkeys(itertools.chain(*(part.points for part in members)))
            plan, numbers = plan_for(tuple(held))
            readers = [PartReader.of(part, numbers, bounds_of(part, dataset)) for part in members]
            blocks.append(RowBlock(table, start, stop, readers, plan))
    return blocks


def _connected(parts: Sequence[Part], pairs: Sequence[Pair]) -> Iterable[list[Part]]:
    """Return the parts in groups, so that two rows that are compared are always in one group.

    The groups are found by union-find. The parts must be sorted by their first realization.
    """
    partners: dict[Values, list[Values]] = defaultdict(list)
    for pair in pairs:
        partners[pair.point].append(pair.reference)
        partners[pair.reference].append(pair.point)
    parents = list(range(len(parts)))

    def root(index: int) -> int:
        while parents[index] != index:
            parents[index] = parents[parents[index]]
            index = parents[index]
        return index

    latest: dict[Values, int] = {}  # of each point, the only part that can overlap the next ones
    for index, part in enumerate(parts):
        for other in {latest.get(partner) for point in part.points for partner in partners[point]}:
            if other is not None and parts[other].stop > part.start:
                parents[root(other)] = index
        latest |= dict.fromkeys(part.points, index)
    groups = defaultdict(list)
    for index, part in enumerate(parts):
        groups[root(index)].append(part)
    return groups.values()


def _spans(group: Sequence[Part]) -> Iterator[tuple[int, int, list[Part]]]:
    """Yield the start, the stop and the parts of each block of a connected group.

    A block ends where the longest part at its start ends, so no part is read more than twice.
    """
    waiting = deque(group)
    members = [waiting.popleft()]
    start = members[0].start
    while members:
        while waiting and waiting[0].start == start:
            members.append(waiting.popleft())
        stop = max(each.stop for each in members)
        while waiting and waiting[0].start < stop:
            members.append(waiting.popleft())
        yield start, stop, members
        start, members = stop, [each for each in members if each.stop > stop]
