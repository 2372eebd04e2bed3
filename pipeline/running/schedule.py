"""Cut the missing rows into tasks of similar cost. The size of a task never changes a row."""

import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pipeline.planning.cases import Case
from pipeline.planning.source import Source
from pipeline.running.slow_rows import SlowRows
from pipeline.running.targets import Missing
from pipeline.running.task import Outcome, Task
from pipeline.store import SOLVES, Point, Span, span_length

# The cost of swipt's work is estimated. Its unit is one solve of the default study.
_UNIT_S = 1.2e-6
_LEAST_COST, _MOST_COST = 320_000, 2_000_000  # the limits on the cost that a task aims at
_MOST_TASKS = 4000  # a larger plan gets larger tasks, so that a cluster can't outrun its driver
_MOST_CASES = 256  # in one task
_DRAW_COST = 3 / 128  # the cost of drawing one element of a channel matrix
_MODES_FACTOR = 4  # drawing costs so many times more with several antennas at both ends
_TRACE_COST = 10  # the cost of one realization in the table `convergence`
_SLOW_COST = 2000  # from this estimate on, the time of a row is measured
_FIRST_SLOW_TASKS = 64  # these go before all others, so that the run's time is known early

# The time of a user's code is measured. A task takes a small share of the run so far.
_LEAST_S, _MOST_S, _SHARE_OF_RUN = 1.0, 30.0, 0.01
_OVERRUN = 3  # a task that takes so many times its target leaves its other rows for later
_GROWTH = 64  # a task has at most so many times the rows of the one before
_RELIABLE_S = 0.05  # a shorter measurement is mostly the cost of a first call
_LEAST_BATCH = 256  # a task takes further points only once it has so many realizations


class _Timing(NamedTuple):
    """How many rows the latest task solved, and the time that a user's code took for them."""

    rows: int
    seconds: float


class Schedule:
    """Makes tasks on demand, so that each one's size can follow from the time of earlier ones.

    Fast built-in rows are cut by their estimated cost. Rows that call a user's code are called
    timed rows here, and are cut by the time that this code has taken. `SlowRows` cuts the rest.

    Attributes:
        slow: The points whose rows are slow, as those of several users are.
    """

    def __init__(self, cases: Mapping[Point, Case]) -> None:
        self._cases = cases
        self._began = time.monotonic()
        self._timings: dict[Hashable, _Timing] = {}
        self._rows_left: Counter[Hashable] = Counter()
        self._cost_left = 0.0
        costs = {p: _row_cost(SOLVES, case) for p, case in cases.items() if _is_slow(case)}
        self.slow = SlowRows(cases, {point: cost * _UNIT_S for point, cost in costs.items()})

    def remaining_s(self) -> float:
        """Return the core-seconds that the current tasks still need, as far as that is known."""
        timed_s = sum(
            self._rows_left[key] * timing.seconds / timing.rows
            for key, timing in self._timings.items()
            if timing.seconds >= _RELIABLE_S
        )
        return self._cost_left * _UNIT_S + timed_s + self.slow.remaining_s()

    def record(self, outcome: Outcome) -> None:
        """Subtract a finished task from the work that is left, and record its time."""
        if outcome.table == SOLVES and outcome.point in self.slow:
            self.slow.record(outcome)
            return
        self._cost_left -= outcome.cost
        if outcome.rows and (key := _timing_key(outcome.table, self._cases[outcome.point])):
            self._timings[key] = _Timing(outcome.rows, outcome.seconds)
            self._rows_left[key] -= outcome.rows

    def tasks(self, missing: Mapping[str, Missing]) -> Iterator[Task]:
        """Return the tasks for the rows that each table lacks, and reset `remaining_s` to them.

        Points that share their draws and lack the same realizations are solved together. Each task
        is made only when the iterator is asked for it.
        """
        groups: dict[tuple[str, Source, Hashable, tuple[Span, ...]], list[Case]] = defaultdict(list)
        for table, by_point in missing.items():
            for point, spans in by_point.items():
                if table != SOLVES or point not in self.slow:
                    case = self._cases[point]
                    groups[table, case.source, _timing_key(table, case), spans].append(case)
        self._rows_left, self._cost_left = Counter(), 0.0
        for (table, _, key, spans), cases in groups.items():
            self._rows_left[key] += span_length(spans) * len(cases)
            self._cost_left += span_length(spans) * _realization_cost(table, cases)
        task_cost = min(max(self._cost_left / _MOST_TASKS, _LEAST_COST), _MOST_COST)
        slow = self.slow.tasks(missing.get(SOLVES, {}), self._target_s)
        others = (
            task
            for (table, _, key, spans), cases in groups.items()
            for chunk in _chunks(table, cases, task_cost)
            for span in spans
            for task in self._tasks_for(table, chunk, span, task_cost, key)
        )
        return itertools.chain(itertools.islice(slow, _FIRST_SLOW_TASKS), others, slow)

    def _tasks_for(
        self, table: str, cases: Sequence[Case], span: Span, task_cost: float, key: Hashable
    ) -> Iterator[Task]:
        """Yield the tasks that cover one span of realizations for cases that share their draws.

        A task costs about `task_cost`. If the rows call a user's code, `key` is their
        `_timing_key`, and the measured time limits a task too. The points of a user's scheme may
        then be spread over several tasks.
        """
        source, (start, end), cost = cases[0].source, span, _realization_cost(table, cases)
        from_file, is_function = (
            source.channel.file_summary() is not None,
            bool(cases[0].scheme.function),
        )
        longest = max(int(task_cost / cost), 1)
        if from_file or is_function:  # the task has a single batch
            longest = min(longest, source.batch_size)
        while start < end:
            size = longest
            if key:
                rows = self._rows_per_task(key)
                least = min(rows, _LEAST_BATCH) if is_function else 1
                size = min(max(rows // len(cases), least), longest)
            stop, waiting = min(start + size, end), [case.point for case in cases]
            batch = source.batch(start, stop) if from_file else None
            while waiting:
                count = self._rows_per_task(key) // (stop - start) if is_function else len(cases)
                points, waiting = waiting[: max(count, 1)], waiting[max(count, 1) :]
                share = cost * (stop - start) * len(points) / len(cases)
                yield Task(table, points, start, stop, batch, share, _OVERRUN * self._target_s())
            start = stop

    def _target_s(self) -> float:
        """Return how long a timed task should take. That grows as the run goes on."""
        return min(max(_SHARE_OF_RUN * (time.monotonic() - self._began), _LEAST_S), _MOST_S)

    def _rows_per_task(self, key: Hashable) -> int:
        """Return how many timed rows fit into a task. Until one has been timed, that is one."""
        if key not in self._timings:
            return 1
        rows, seconds = self._timings[key]
        return max(int(rows * min(self._target_s() / max(seconds, 1e-9), _GROWTH)), 1)


def _is_slow(case: Case) -> bool:
    """Return whether the solver is so slow for this case that its rows are left to `SlowRows`."""
    return case.scenario.system.cost() >= _SLOW_COST


def _timing_key(table: str, case: Case) -> Hashable:
    """Return a key that is equal for rows in which a user's code takes about the same time.

    It consists of the table, the scheme if that is a function, and the channel source if that is
    one. The key is None if the row calls no code of the user's.
    """
    if not case.calls_user_code:
        return None
    return (
        table,
        case.scheme.function and case.point["scheme"],
        case.source.function and case.source,
    )


def _chunks(table: str, cases: list[Case], task_cost: float) -> Iterator[list[Case]]:
    """Split the cases into groups that fit a task. Those of one scenario stay adjacent."""
    by_scenario: dict[object, list[Case]] = defaultdict(list)
    for case in cases:
        by_scenario[case.scenario].append(case)
    chunk: list[Case] = []
    cost = 0.0
    for case in (case for group in by_scenario.values() for case in group):
        if len(chunk) == _MOST_CASES or cost >= task_cost:
            yield chunk
            chunk, cost = [], 0.0
        chunk.append(case)
        cost += _row_cost(table, case)
    yield chunk


def _realization_cost(table: str, cases: Sequence[Case]) -> float:
    """Estimate the cost of one realization at points that share its draw."""
    source = cases[0].source
    drawing = _DRAW_COST * source.width * source.antennas.tx
    drawing *= _MODES_FACTOR if min(source.antennas) > 1 else 1
    return max(sum(_row_cost(table, case) for case in cases), drawing)


def _row_cost(table: str, case: Case) -> float:
    """Estimate the cost of one row of a table, without the draw and without a user's code."""
    cost = case.scheme.cost(case.scenario.system) if table == SOLVES else _TRACE_COST
    return cost * max(case.source.shape[-1] / 128, 1)
