"""Cut a dataset into bundles: blocks of realizations that can each be summarised alone.

Parts go together if they overlap in realizations and hold points that are compared. So the cuts
depend on the stored files alone, and further realizations or unrelated points move none of them.
"""

import hashlib
import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from analysis.dataset import Part
from analysis.statistics.design import Design
from analysis.statistics.matrices import File
from analysis.statistics.misses import Swap, swaps
from analysis.statistics.pairs import Pair
from pipeline.store.columns import IN_FOLDER_NAMES, SOLVES

_Members = tuple[int, ...]
"""The numbers of a part's points. Many parts have the same."""


class Subjects:
    """What a bundle's tallies have rows for. Within a bundle, points are numbered from 0."""

    def __init__(
        self,
        design: Design,
        references: Mapping[int, Sequence[tuple[int, int]]],
        swaps_of: Mapping[int, Sequence[Swap]],
        kinds: Sequence[_Members],
    ) -> None:
        place = {point: n for n, point in enumerate(dict.fromkeys(itertools.chain(*kinds)))}
        pairs = {
            number: (place[point], place[reference])
            for point in place
            for number, reference in references[point]
            if reference in place
        }
        self.points, self.pairs = np.fromiter(place, np.int64), np.fromiter(pairs, np.int64)
        """The design's number for each."""
        self.sides = [*pairs.values()]
        """The point and the reference of each of `pairs`."""
        self.swaps = [replace(swap, linear=place[p]) for p in place for swap in swaps_of[p]]
        self.places = [np.array([place[point] for point in members]) for members in kinds]
        """The bundle's numbers for the points of each of `kinds`."""
        points = [[design.points[point] for point in members] for members in kinds]
        content = b"".join([repr((points, self.sides)).encode(), *map(bytes, self.swaps)])
        self.digest = hashlib.sha256(content).hexdigest()
        """Of all this but for the design's numbers, which change as a dataset grows."""


@dataclass(frozen=True)
class Bundle:
    """Realizations `start` to `stop` (excluded) of some files of one table."""

    table: str
    start: int
    stop: int
    files: Sequence[File]
    subjects: Subjects
    identity: str | None
    """Changes whenever the bundle's summary may. None if a part has no stamp."""

    @property
    def rows(self) -> int:
        return sum(
            len(file.points) * (min(file.stop, self.stop) - max(file.start, self.start))
            for file in self.files
        )


class _Numbered(NamedTuple):
    part: Part
    members: _Members


def cut(
    design: Design,
    table: str,
    parts: Iterable[Part],
    pairs: Sequence[Pair] = (),
    before: int | None = None,
) -> list[Bundle]:
    """The bundles of a table, or of its realizations `before` some number, in a fixed order."""
    sides = [(design.number[pair.point], design.number[pair.reference]) for pair in pairs]
    references, swaps_of = defaultdict(list), defaultdict(list)
    for number, (point, reference) in enumerate(sides):
        references[point].append((number, reference))
    for swap in swaps(design) if table == SOLVES else ():
        swaps_of[swap.linear].append(swap)
    subjects_of = cache(partial(Subjects, design, references, swaps_of))
    numbered = _in_reading_order(design, (p for p in parts if before is None or p.start < before))
    bundles = []
    for start, stop, held in itertools.chain(*map(_blocks, _connected(numbered, sides))):
        stop = min(stop, before or stop)
        if start >= stop:
            continue
        kinds = tuple(dict.fromkeys(each.members for each in held))
        subjects, files, stamps = subjects_of(kinds), [], []
        for part, members in held:
            kind = kinds.index(members)
            files.append(File(part.source, subjects.places[kind], part.start, part.stop))
            stamps.append(None if part.stamp is None else (kind, part.start, part.stop, part.stamp))
        identity = None if None in stamps else repr((table, start, stop, subjects.digest, stamps))
        bundles.append(Bundle(table, start, stop, files, subjects, identity))
    return bundles


def _in_reading_order(design: Design, parts: Iterable[Part]) -> list[_Numbered]:
    """By realization; then parts that differ only in scheme or m, which are compared, adjoin."""
    members_of = cache(lambda points: tuple(design.number[point] for point in points))
    place_of = cache(lambda first: str(design.points[first].moved(dict.fromkeys(IN_FOLDER_NAMES))))
    numbered = (_Numbered(part, members_of(tuple(part.points))) for part in parts)
    return sorted(numbered, key=lambda n: (n.part.start, place_of(n.members[0]), n.members[0]))


def _connected(
    parts: Sequence[_Numbered], sides: Sequence[tuple[int, int]]
) -> Iterable[list[_Numbered]]:
    """The groups of parts that a chain of paired rows links."""
    kinds: dict[_Members, int] = {}
    kind_of = [kinds.setdefault(each.members, len(kinds)) for each in parts]
    holding: dict[int, tuple[int, ...]] = defaultdict(tuple)
    for members, kind in kinds.items():
        for point in members:
            holding[point] += (kind,)
    partners = defaultdict(set)
    for ours, theirs in {(holding[point], holding[reference]) for point, reference in sides}:
        for kind, other in itertools.product(ours, theirs):
            partners[kind].add(other)
            partners[other].add(kind)

    leaders = list(range(len(parts)))

    def leader(turn: int) -> int:
        while leaders[turn] != turn:
            leaders[turn] = leaders[leaders[turn]]
            turn = leaders[turn]
        return turn

    latest: dict[int, int] = {}  # earlier parts of a kind end before this one
    for turn, kind in enumerate(kind_of):
        for other in partners[kind] & latest.keys():
            if parts[latest[other]].part.stop > parts[turn].part.start:
                leaders[leader(latest[other])] = turn
        latest[kind] = turn
    groups = defaultdict(list)
    for turn, each in enumerate(parts):
        groups[leader(turn)].append(each)
    return groups.values()


def _blocks(group: Sequence[_Numbered]) -> Iterator[tuple[int, int, list[_Numbered]]]:
    """Each block ends with the longest part at its start, so no part is read more than twice."""
    waiting = deque(group)
    held = [waiting.popleft()]
    start = held[0].part.start
    while held:
        while waiting and waiting[0].part.start == start:
            held.append(waiting.popleft())
        stop = max(each.part.stop for each in held)
        while waiting and waiting[0].part.start < stop:
            held.append(waiting.popleft())
        yield start, stop, held
        start, held = stop, [each for each in held if each.part.stop > stop]
