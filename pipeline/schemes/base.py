"""The base class of all schemes, which takes a drawn realization to a row.

`Scheme.solve_points` does so in three steps: the scheme allocates, the system evaluates that
allocation, and the bound is attached.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pipeline.functions import UserFunction
from pipeline.schemes.comparison import Change, first_change, row_of
from pipeline.store import (
    BOUND,
    MEASURES,
    NO_ANSWER,
    OBJECTIVES,
    ROUND_COUNT,
    SOLVES,
    TRACE,
    VIOLATION,
    column_types,
)
from pipeline.systems import IS_FEASIBLE, STATUSES, Batch, Columns, Goal, System
from solver.sweeps import BadAllocationError, Search, relative_gap

_EVALUATION_COST = 6  # of evaluating and bounding a row, in units of `System.cost`


class Failure(NamedTuple):
    """A call of a scheme that went wrong: its realizations, and the traceback or the fault."""

    realizations: range
    reason: str
    is_generator: bool = False


@dataclass
class Allocations:
    """What a scheme chose for a batch.

    Attributes:
        fields: The arrays of `System.empty_allocation`.
        count: How many rows are filled in. A scheme stops early on a failure or a time limit.
        seconds: The time spent in a user's code.
        failure: Why the scheme could not go on.
        second_answers: By row, the fields of an allocation that differed on a second call.
        measures: Those of `MEASURES` that describe the calls: their time and number of rounds.
        reported: The measures that a user's function returned in a dict.
        traces: By row, what each round of a generator achieved, as `Tracer.traces` gives it.
    """

    fields: Columns
    count: int = 0
    seconds: float = 0.0
    failure: Failure | None = None
    second_answers: dict[int, Columns] = field(default_factory=dict)
    measures: Columns = field(default_factory=dict)
    reported: Columns = field(default_factory=dict)
    traces: dict[int, Any] = field(default_factory=dict)


@dataclass
class Rows:
    """The rows of one point for the first realizations of a batch.

    Attributes:
        columns: The values as they are stored.
        allocation: The allocation's fields, which are not stored.
        evaluation: What the equations give, also for failed rows, with violations and bound.
        seconds: The time spent in a user's code.
        failure: Why the batch has no further rows.
        repeat_difference: A clause that says which value changed on a second call, or "".
        reported, traces: As in `Allocations`.
    """

    columns: Columns
    allocation: Columns = field(default_factory=dict)
    evaluation: Columns = field(default_factory=dict)
    seconds: float = 0.0
    failure: Failure | None = None
    repeat_difference: str = ""
    reported: Columns = field(default_factory=dict)
    traces: dict[int, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns["status"])

    def to_store(self, start: int) -> Columns:
        """Return the columns to write to a part, with realizations numbered from `start`."""
        known = {name: self.columns[name] for name in column_types(SOLVES) if name in self.columns}
        numbers = np.arange(start, start + len(self))
        return known | self.reported | {"realization": numbers, TRACE: self.traces}


class Scheme(ABC):
    """A way to choose an allocation.

    Attributes:
        objective: What the scheme is compared on: "efficiency" or "capacity".
        tolerance: The share of its limit by which the scheme may miss a constraint.
        backoff: By how many standard deviations of the error it lowers an estimated channel.
        function: The user's code that the scheme calls. Its time has to be measured, and it can't
            be trusted to repeat itself.
        is_batched: Whether one call handles all the realizations of a batch.
        takes_variance: Whether the function gets the estimation error's variance.
    """

    objective: str
    tolerance: float
    backoff: float = 0.0
    function: UserFunction | None = None
    is_batched: bool = True
    takes_variance: bool = False

    @abstractmethod
    def allocate(
        self, system: System, batch: Batch, time_limit_s: float, repeated: Collection[int]
    ) -> Allocations:
        """Choose an allocation for each realization, from what the transmitter knows.

        Args:
            system: The system at the point's power limit.
            batch: The channels. The choice may rest only on `batch.as_estimated`.
            time_limit_s: After this time the scheme may leave the remaining rows out.
            repeated: The realizations to allocate a second time, to see whether the answer holds.
        """

    @property
    def reference_scheme(self) -> str:
        """The name of the built-in scheme whose optimum is the best that this scheme can reach.

        A built-in scheme gives its name, and a user's function gives its objective.
        """
        return self.objective

    def keywords(self, system: System) -> dict[str, Any]:
        """Return the keyword arguments that `function` is called with."""
        return {}

    def needs_evaluation(self, system: System) -> bool:
        """Return whether this scheme's rows come from `allocate` and then `System.evaluate`.

        It is False where one call of the solver's kernel gives the finished rows, as for a built-in
        scheme without an estimation error.
        """
        return True

    def cost(self, system: System) -> float:
        """Estimate the time for one row, apart from a user's code, in the unit of `System.cost`."""
        return system.cost() * (_EVALUATION_COST if self.needs_evaluation(system) else 1)

    @classmethod
    def bounding_search(cls, system: System) -> Search:
        """Return the solver's `Search` for the bound, which covers all the scheme's ratios."""
        return system.search.continuous(system.link)

    @classmethod
    def bounds(cls, system: System, batch: Batch, goals: Sequence[Goal]) -> list[Any]:
        """Return for each goal the bound that a transmitter with perfect knowledge can reach."""
        bounding = replace(system, search=cls.bounding_search(system))
        return bounding.bounds(batch.with_perfect_knowledge(), goals)

    @classmethod
    def solve_points(
        cls,
        system: System,
        batch: Batch,
        points: Sequence[tuple[float, "Scheme"]],
        time_limit_s: float = math.inf,
        repeated: Collection[int] = (),
    ) -> Iterator[Rows]:
        """Yield the rows of points that differ only in their power limit and their scheme.

        Args:
            system: The system that the points share.
            batch: The channels that the points share.
            points: The power limit in watts and the scheme of each point.
            time_limit_s, repeated: As for `allocate`. The time limit is for all points together.

        Yields:
            The `Rows` of each point in turn. They are fewer than the batch's if the time ran out or
            a user's function failed. Such a failure is in `Rows.failure`, and is not raised.
        """
        goals = [Goal(p_max_w, scheme.objective) for p_max_w, scheme in points]
        bounds = cls.bounds(system, batch, goals)
        for (p_max_w, scheme), bound in zip(points, bounds, strict=True):
            at_limit = system.with_power_limit(p_max_w)
            allocations = scheme.allocate(at_limit, batch, time_limit_s, repeated)
            yield scheme._rows(at_limit, batch, allocations, bound)
            time_limit_s -= allocations.seconds

    def solve_in_detail(self, system: System, batch: Batch) -> Rows:
        """Solve one point at the system's power limit, and return the rows and allocations."""
        return next(self.solve_points(system, batch, [(system.link.p_max_w, self)]))

    def change(self, before: Mapping[str, Any], after: Mapping[str, Any]) -> Change | None:
        """Compare two solutions of one row, and return their most serious difference, or None.

        Both are given as `row_of` returns them. `first_change` has the rules.
        """
        if self.is_batched:  # a batch may go on until its slowest row has converged
            before = {name: v for name, v in before.items() if name != ROUND_COUNT}
        return first_change(before, after, self.objective, self.tolerance)

    def _rows(self, system: System, batch: Batch, allocations: Allocations, bound: Any) -> Rows:
        """Evaluate the allocations, and return them as rows with their bound and their gap to it.

        An impossible allocation is a failure of the scheme. The rows before it are still good.
        """
        count, failure = allocations.count, allocations.failure
        try:
            evaluated = system.evaluate(
                batch[:count], _first_rows(allocations.fields, count), self.tolerance
            )
        except BadAllocationError as error:
            count, failure = error.realization or 0, self._failure(batch, allocations, error)
            evaluated = system.evaluate(
                batch[:count], _first_rows(allocations.fields, count), self.tolerance
            )

        columns, bound = _as_stored(evaluated), bound[:count]
        gap = relative_gap(bound, columns[OBJECTIVES[self.objective]])
        columns |= {"gap": np.where(IS_FEASIBLE[columns["status"]], gap, np.nan), BOUND: bound}
        columns |= _first_rows(allocations.measures, count)
        del evaluated["status"], evaluated["feasible"]
        changes = (
            self._second_answer_change(system, batch[row : row + 1], row_of(columns, row), second)
            for row, second in allocations.second_answers.items()
            if row < count
        )
        return Rows(
            columns,
            allocation={
                name: array[:count]
                for name, array in allocations.fields.items()
                if name != "answered"
            },
            evaluation=evaluated | {"upper_bound": bound},
            seconds=allocations.seconds,
            failure=failure,
            repeat_difference=next(filter(None, changes), ""),
            reported=_first_rows(allocations.reported, count),
            traces=allocations.traces,
        )

    def _failure(
        self, batch: Batch, allocations: Allocations, error: BadAllocationError
    ) -> Failure:
        """Return the failure of the call that gave an impossible allocation."""
        row = error.realization or 0
        numbers, rounds = batch.realizations, allocations.measures.get(ROUND_COUNT)
        return Failure(
            numbers if self.is_batched else numbers[row : row + 1],
            f"In realization {numbers[row]} it returned no allocation: {error.reason}",
            is_generator=rounds is not None and rounds[row] > 0,
        )

    def _second_answer_change(
        self, system: System, batch: Batch, first: dict[str, Any], second: Columns
    ) -> str:
        """Return a clause that says how a repeated call changed one row, or "" if it did not.

        Args:
            system: The system at the point's power limit.
            batch: The channel of that one row.
            first: The row from the first call, as `row_of` gives it.
            second: The allocation from the repeated call.
        """
        try:
            again = _as_stored(system.evaluate(batch, second, self.tolerance))
        except BadAllocationError:
            return f"at realization={batch.start} it returns no allocation"
        change = self.change(first, row_of(again))
        return f"at realization={batch.start} {change.text}" if change else ""


def _first_rows(columns: Columns, count: int) -> Columns:
    """Return the first `count` rows of each column."""
    return {name: array[:count] for name, array in columns.items()}


def _as_stored(evaluated: Columns) -> Columns:
    """Return the status and the measures, with each measure's rule for failed rows applied."""
    columns, is_feasible = {"status": evaluated["status"]}, IS_FEASIBLE[evaluated["status"]]
    for measure in MEASURES:
        if measure.name in evaluated:
            columns[measure.name] = measure.stored(evaluated[measure.name], is_feasible)
    largest = functools.reduce(np.maximum, evaluated["violations"].values())
    is_answered = evaluated["status"] != STATUSES.index(NO_ANSWER)
    return columns | {VIOLATION: np.where(is_answered, largest, np.nan)}
