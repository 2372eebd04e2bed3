"""Cut the missing rows into tasks of similar cost. Their size never changes a result."""

import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pipeline.planning.scenario import Case, Source
from pipeline.running.goals import Gaps
from pipeline.running.task import Outcome, Task
from pipeline.store.columns import SOLVES
from pipeline.store.inventory import Span, length
from pipeline.store.points import Point
from solver import Subgradient

# Our own work is counted in certified solves of 128 subcarriers, within a sweep.
_UNIT_S = 1.2e-6
_LEAST_WORK, _MOST_WORK = 320_000, 2_000_000  # of a full task
_TASKS = 4000  # a plan with more has larger ones, so that a cluster can't outrun its driver
_MOST_CASES = 256
_DRAW = 3 / 128  # the work of drawing one entry of the channel
_MODES = 4  # times that, with several antennas at both ends
_AUDIT = 6  # of checking and bounding one answer of a user's

# A user's work is measured. A task takes a small share of the run so far, within these limits.
_LEAST_S, _MOST_S, _SHARE_OF_RUN = 1.0, 30.0, 0.01
_PATIENCE = 3  # times that, after which a task leaves its other rows for later
_GROWTH = 64  # of a task over the one before
_RELIABLE_S = 0.05  # a shorter measurement is mostly the cost of a first call
_BATCH = 256  # realizations that a task should have before it takes further points


class _Measured(NamedTuple):
    rows: int
    seconds: float


class Schedule:
    def __init__(self, cases: Mapping[Point, Case]) -> None:
        self._cases = cases
        self._began = time.monotonic()
        self._latest: dict[Hashable, _Measured] = {}
        """Of each kind of task that calls a user's code."""
        self._rows_left: Counter[Hashable] = Counter()
        self._work_left = 0.0

    def work_s(self) -> float:
        """The core-seconds that the current tasks still need, as far as is known."""
        known = ((kind, m) for kind, m in self._latest.items() if m.seconds >= _RELIABLE_S)
        theirs = sum(self._rows_left[kind] * m.seconds / m.rows for kind, m in known)
        return self._work_left * _UNIT_S + theirs

    def record(self, outcome: Outcome) -> None:
        self._work_left -= outcome.work
        if outcome.rows and (kind := _kind(outcome.table, self._cases[outcome.point])):
            self._latest[kind] = _Measured(outcome.rows, outcome.seconds)
            self._rows_left[kind] -= outcome.rows

    def tasks(self, missing: Mapping[str, Gaps]) -> Iterator[Task]:
        """Points that share their draws and lack the same realizations are solved together."""
        alike: dict[tuple[str, Source, Hashable, tuple[Span, ...]], list[Case]] = defaultdict(list)
        for table, gaps in missing.items():
            for point, spans in gaps.items():
                case = self._cases[point]
                alike[table, case.scenario.source, _kind(table, case), spans].append(case)
        self._rows_left, self._work_left = Counter(), 0.0
        for (table, _, kind, spans), cases in alike.items():
            self._rows_left[kind] += length(spans) * len(cases)
            self._work_left += length(spans) * _work(table, cases)
        work = min(max(self._work_left / _TASKS, _LEAST_WORK), _MOST_WORK)
        return (
            task
            for (table, _, kind, spans), cases in alike.items()
            for chunk in _chunks(table, cases, work)
            for span in spans
            for task in self._blocks(table, chunk, span, work, kind)
        )

    def _blocks(
        self, table: str, cases: Sequence[Case], span: Span, work: float, kind: Hashable
    ) -> Iterator[Task]:
        source, (start, last), each = cases[0].scenario.source, span, _work(table, cases)
        most = max(int(work / each), 1)
        from_file, is_own = source.channel.survey() is not None, cases[0].function is not None
        if from_file or is_own:  # the task has one draw
            most = min(most, source.at_once)
        while start < last:
            block = most
            if kind:
                rows = self._rows(kind)
                block = min(max(rows // len(cases), min(rows, _BATCH) if is_own else 1), most)
            stop, waiting = min(start + block, last), [case.point for case in cases]
            draw = source.draw(start, stop) if from_file else None
            while waiting:
                count = max(self._rows(kind) // (stop - start), 1) if is_own else len(cases)
                points, waiting = waiting[:count], waiting[count:]
                share = each * (stop - start) * len(points) / len(cases)
                yield Task(table, points, start, stop, draw, share, _PATIENCE * self._target_s())
            start = stop

    def _target_s(self) -> float:
        return min(max(_SHARE_OF_RUN * (time.monotonic() - self._began), _LEAST_S), _MOST_S)

    def _rows(self, kind: Hashable) -> int:
        """How many rows of a user's fit into a task."""
        if kind not in self._latest:
            return 1
        rows, seconds = self._latest[kind]
        return max(int(rows * min(self._target_s() / max(seconds, 1e-9), _GROWTH)), 1)


def _kind(table: str, case: Case) -> Hashable:
    """What decides the cost of the user's code in a row; None if it has none."""
    source = case.scenario.source
    if case.function is None and not source.is_own:
        return None
    return table, case.function and case.scheme, source.is_own and source


def _chunks(table: str, cases: list[Case], work: float) -> Iterator[list[Case]]:
    """Those of one scenario stay next to each other."""
    by_scenario: dict[object, list[Case]] = defaultdict(list)
    for case in cases:
        by_scenario[case.scenario].append(case)
    chunk: list[Case] = []
    cost = 0.0
    for case in (case for group in by_scenario.values() for case in group):
        if len(chunk) == _MOST_CASES or cost >= work:
            yield chunk
            chunk, cost = [], 0.0
        chunk.append(case)
        cost += _cost(table, case)
    yield chunk


def _work(table: str, cases: Sequence[Case]) -> float:
    """Of one realization at points that share its draw."""
    source = cases[0].scenario.source
    modes = _MODES if min(source.antennas) > 1 else 1
    return max(sum(_cost(table, case) for case in cases), _DRAW * modes * source.entries)


def _cost(table: str, case: Case) -> float:
    """A rough price of our own work on one row."""
    search = case.scenario.search
    splits = search.m if search.rho is None else np.size(search.rho)
    segments = len(search.harvester.input_w) if search.harvester else 1
    cost = 8.0 if search.harvester else 3.0 if search.m == 0 else 1.0
    if table != SOLVES:
        cost += 10
    elif case.function is not None:
        cost *= _AUDIT
    elif isinstance(search.method, Subgradient):
        cost = 100 + 20 * splits
    elif search.method == "exhaustive":
        cost = max(splits * segments / 3, 1)
    return cost * max(case.scenario.source.width / 128, 1)
