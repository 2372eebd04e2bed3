"""Cut rows that take milliseconds or more, as those of several users do, into tasks by their time.

No estimate is good enough for such rows, because their time depends on every setting. So it is
measured for each point.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.planning.cases import Case, without_scheme
from pipeline.running.targets import Missing
from pipeline.running.task import Outcome, Task
from pipeline.store import SOLVES, Point, Span, span_length

_GROWTH = 8  # a task has at most so many times the rows that were measured
_GOLDEN_RATIO = 0.6180339887498949


class SlowRows:
    """Makes the tasks for the points whose rows are slow, and measures how long a row takes.

    Points that differ only in their scheme form a group. They are solved in one task, so that
    they share their draws and their bounds.
    """

    def __init__(self, cases: Mapping[Point, Case], estimates_s: Mapping[Point, float]) -> None:
        """Handle the points in `estimates_s`, which gives a first guess at the seconds per row."""
        numbers: dict[Hashable, int] = {}
        self._cases = cases
        self._groups = {
            point: numbers.setdefault((cases[point].source, without_scheme(point)), len(numbers))
            for point in estimates_s
        }
        self._estimates_s, self._left = np.zeros((2, len(numbers)))
        self._tasks, self._rows, self._seconds = np.zeros((3, len(numbers)))
        self._estimates_s[list(self._groups.values())] = list(estimates_s.values())

    def __contains__(self, point: Point) -> bool:
        return point in self._groups

    def __bool__(self) -> bool:
        return bool(self._groups)

    @property
    def is_measured(self) -> bool:
        """Whether every group with rows left has finished two tasks. The first may mislead."""
        return bool(np.all((self._tasks > 1) | (self._left == 0)))

    def set_rows_left(self, left: Missing) -> None:
        """Set the rows that may still have to be solved, on which `remaining_s` is based."""
        self._left[:] = 0
        for point in self._groups.keys() & left.keys():
            self._left[self._groups[point]] += span_length(left[point])

    def remaining_s(self) -> float:
        """Return the core-seconds that these rows still need."""
        return float(self._left @ self._row_seconds()) if self else 0.0

    def record(self, outcome: Outcome) -> None:
        """Subtract a finished task's rows from those that are left, and record its time."""
        group = self._groups[outcome.point]
        if self._tasks[group] == 1:  # the first task may have paid for imports or for compiling
            self._rows[group] = self._seconds[group] = 0
        self._tasks[group] += 1
        self._rows[group] += outcome.rows
        self._seconds[group] += outcome.total_seconds
        self._left[group] -= outcome.rows

    def tasks(self, missing: Missing, target_s: Callable[[], float]) -> Iterator[Task]:
        """Yield the tasks for these points' missing rows, each of about `target_s()` seconds.

        The next task is always from the group that is furthest behind. So all groups are soon
        measured, and a run that is stopped has some rows at every point.
        """
        together: dict[tuple[int, tuple[Span, ...]], list[Point]] = defaultdict(list)
        for point, spans in missing.items():
            if point in self:
                together[self._groups[point], spans].append(point)
        # Each item holds the share of its realizations that is handed out, a tie-breaker, the
        # number of its realizations, and its tasks. As tie-breakers, multiples of the golden ratio
        # spread the first tasks evenly over the plan.
        queue = [
            (
                0.0,
                turn * _GOLDEN_RATIO % 1,
                span_length(spans),
                self._tasks_of(points, spans, target_s),
            )
            for turn, ((_, spans), points) in enumerate(together.items())
        ]
        heapq.heapify(queue)
        while queue:
            done, turn, count, tasks = heapq.heappop(queue)
            if task := next(tasks, None):
                heapq.heappush(queue, (done + (task.stop - task.start) / count, turn, count, tasks))
                yield task

    def _tasks_of(
        self, points: Sequence[Point], spans: Sequence[Span], target_s: Callable[[], float]
    ) -> Iterator[Task]:
        """Yield the tasks for the missing spans of one group's points.

        Until a task of the group has been timed, each task has one realization.
        """
        group, source = self._groups[points[0]], self._cases[points[0]].source
        for start, last in spans:
            while start < last:
                factor = min(target_s() / max(self._seconds[group], 1e-9), _GROWTH)
                size = min(max(int(factor * self._rows[group] / len(points)), 1), source.batch_size)
                stop = min(start + size, last)
                batch = source.batch(start, stop) if source.channel.file_summary() else None
                yield Task(SOLVES, points, start, stop, batch)
                start = stop

    def _row_seconds(self) -> NDArray[np.float64]:
        """Return the seconds that one row takes in each group.

        A group that is not timed yet gets its estimate, scaled by the ratio of measured to
        estimated time in the other groups.
        """
        is_timed = self._rows > 0
        measured = self._seconds / np.maximum(self._rows, 1)
        factor = measured.sum() / self._estimates_s[is_timed].sum() if is_timed.any() else 1
        return np.where(is_timed, measured, factor * self._estimates_s)
