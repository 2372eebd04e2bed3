"""Record how a user's scheme converges, if it is a generator that yields an allocation a round."""

from typing import Any

import numpy as np

from pipeline.store import CAPACITY, EFFICIENCY, NO_ANSWER
from pipeline.systems import IS_FEASIBLE, STATUSES, AnswerError, Batch, Columns, Floats, System
from solver.sweeps import BadAllocationError

_EVALUATED_AT_ONCE = 1024  # allocations


class Tracer:
    """Collects the rounds of one call of a scheme, and evaluates many of them at a time.

    Args:
        system: The system at the point's power limit.
        batch: The channels of the rows that the scheme is called for.
        rows: Those of the batch's rows whose rounds are wanted.
        tolerance: The share of its limit by which the scheme may miss a constraint.
    """

    def __init__(self, system: System, batch: Batch, rows: range, tolerance: float) -> None:
        self._system, self._batch, self._rows, self._tolerance = system, batch, rows, tolerance
        self._waiting: list[Columns] = []
        self._evaluated: list[Floats] = [np.zeros((0, len(rows), 3))]

    def add(self, fields: Columns) -> None:
        """Take a copy of the batch's allocation as the next round.

        Raises:
            AnswerError: A round holds a value that no allocation can have.
        """
        rows = slice(self._rows.start, self._rows.stop)
        self._waiting.append({name: array[rows].copy() for name, array in fields.items()})
        if len(self._waiting) * len(self._rows) >= _EVALUATED_AT_ONCE:
            self._evaluate()

    def traces(self) -> dict[int, Floats]:
        """Return by row an array of rounds × `TRACE_FIELDS`: efficiency, capacity and feasibility.

        Raises:
            AnswerError: As for `add`.
        """
        self._evaluate()
        return dict(zip(self._rows, np.concatenate(self._evaluated).swapaxes(0, 1), strict=True))

    def _evaluate(self) -> None:
        """Evaluate the rounds that are not yet evaluated. A round with no answer gets zeros."""
        if not (rounds := self._waiting):
            return
        fields = {name: np.concatenate([each[name] for each in rounds]) for name in rounds[0]}
        channels = self._batch[np.tile(self._rows, len(rounds))]
        try:
            found = self._system.evaluate(channels, fields, self._tolerance)
        except BadAllocationError as error:
            later, row = divmod(error.realization or 0, len(self._rows))
            raise AnswerError(
                f"In round {sum(map(len, self._evaluated)) + later + 1} of realization "
                f"{self._batch.start + self._rows[row]} it yielded no allocation: {error.reason}"
            ) from None
        values: Any = np.stack(
            [found[EFFICIENCY], found[CAPACITY], IS_FEASIBLE[found["status"]]], -1
        )
        values[found["status"] == STATUSES.index(NO_ANSWER)] = 0
        self._evaluated.append(values.reshape(len(rounds), len(self._rows), -1))
        self._waiting = []
