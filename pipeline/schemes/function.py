"""A scheme that is a user's function. Some of its calls are repeated, as a check."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.functions import ERROR_VARIANCE, SCHEME_ARGUMENTS, UserFunction
from pipeline.schemes.base import Allocations, Scheme
from pipeline.schemes.caller import Caller
from pipeline.schemes.timing import history_of
from pipeline.store import SECONDS, TRACED
from pipeline.systems import Batch, Columns, System


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionScheme(Scheme):
    """A user's function with the options of one point.

    `function` is None if the command does not name it. Then the scheme has a bound, but it can't
    allocate: opening a dataset never runs code.
    """

    function: UserFunction | None
    options: Mapping[str, Any]
    seed: int
    objective: str
    tolerance: float
    is_batched: bool = False
    takes_variance: bool = False

    def keywords(self, system: System) -> dict[str, Any]:
        """Return the options and other keyword arguments that the function has parameters for.

        `rng`, `realization` and the error's variance are None here. `Caller` sets them for each
        call.
        """
        assert self.function is not None
        offered = {**self.options, **system.keywords(), "rng": None, "realization": None}
        if self.takes_variance:
            offered[ERROR_VARIANCE] = None
        return {
            name: offered[name]
            for name in self.function.keywords(SCHEME_ARGUMENTS)
            if name in offered
        }

    def allocate(
        self, system: System, batch: Batch, time_limit_s: float, repeated: Collection[int]
    ) -> Allocations:
        """Call the function for the batch, and make extra calls that check its time and answers.

        Extra calls are the untimed first one in a process, those that time a slow call again, and
        those for `repeated`. Their answers go into `second_answers` where they differ.
        """
        assert self.function is not None
        history, numbers = history_of(self.function), batch.realizations
        extra_calls: dict[tuple[int, ...], Allocations] = {}

        def call_for(*rows: int) -> Allocations:
            """Make a further call for some rows. Its answers are compared with the stored ones."""
            chosen = [numbers[row] for row in rows]
            extra_calls[rows] = Caller(
                self, system, batch[np.array(rows)], chosen, self.seed
            ).allocate()
            return extra_calls[rows]

        with self.function.running():
            if not history.is_called and (untimed := call_for(0)).failure:
                return untimed
            history.is_called, traced = True, max(TRACED - batch.start, 0)
            found = Caller(self, system, batch, numbers, self.seed, traced).allocate(time_limit_s)
            if found.count:
                size = found.count if self.is_batched else 1
                seconds = found.measures[SECONDS][::size] * size
                history.correct(seconds, size, lambda at: _time_of(call_for(*range(at, at + size))))
                found.measures[SECONDS] = (seconds / size).repeat(size)
            rows = [number - batch.start for number in repeated if number in numbers[: found.count]]
            if (rows := [row for row in rows if (row,) not in extra_calls]) and not found.failure:
                call_for(*rows)
        for chosen, other in extra_calls.items():
            found.second_answers |= _changed_answers(found.fields, chosen, other.fields)
        return found


def _time_of(found: Allocations) -> float:
    """Return the total seconds of some calls, or infinity if one of them failed."""
    return math.inf if found.failure else float(found.measures[SECONDS].sum())


def _changed_answers(first: Columns, rows: Sequence[int], second: Columns) -> dict[int, Columns]:
    """Return the repeated answers that differ in any bit from the first ones, by row.

    Args:
        first: The allocation of the whole batch.
        rows: The rows that were allocated again.
        second: The new allocation of just those rows, in the same order.
    """
    return {
        row: {name: array[position : position + 1] for name, array in second.items()}
        for position, row in enumerate(rows)
        if any(first[name][row].tobytes() != second[name][position].tobytes() for name in first)
    }
