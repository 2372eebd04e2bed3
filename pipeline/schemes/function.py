"""A scheme that is a user's function. It gets read-only copies, and its answers are checked."""

import contextlib
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.functions.function import UserFunction, user_traceback
from pipeline.functions.options import SCHEME_STREAM, generator
from pipeline.functions.traits import traits_of
from pipeline.schemes.base import Allocations, Failure, Scheme
from pipeline.systems import AnswerError, Batch, Columns, System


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

    @property
    def is_batched(self) -> bool:  # type: ignore[override]
        assert self.function is not None
        return traits_of(self.function.function).batched

    def keywords(self, system: System) -> dict[str, Any]:
        """Return the keywords that the function names. `rng` and `realization` are still None."""
        assert self.function is not None
        offered = {**self.options, **system.keywords(), "rng": None, "realization": None}
        return {name: offered[name] for name in self.function.keywords(3) if name in offered}

    def allocate(
        self, system: System, batch: Batch, time_limit_s: float, repeated: Collection[int]
    ) -> Allocations:
        assert self.function is not None
        caller = _Caller(self, system, batch)
        found = Allocations(system.empty_allocation(batch))
        with self.function.running():
            began = time.perf_counter()
            try:
                if self.is_batched:
                    caller.call_together(slice(None), found.fields)
                    found.count = len(batch)
                while found.count < len(batch):
                    caller.call_for(found.count, found.fields, found.count)
                    found.count += 1
                    if time.perf_counter() - began > time_limit_s:
                        break
                found.seconds = time.perf_counter() - began
            except AnswerError as error:
                found.failure = Failure(caller.realizations, str(error))
            except (Exception, SystemExit) as error:
                found.failure = Failure(caller.realizations, user_traceback(error))
            rows = [r - batch.start for r in repeated if 0 <= r - batch.start < found.count]
            if rows and not found.failure:
                found.second_answers = caller.changed_answers(rows, found.fields)
        return found


class _Caller:
    """Calls a scheme's function on the rows of one batch, and writes its answers into arrays."""

    def __init__(self, scheme: FunctionScheme, system: System, batch: Batch) -> None:
        assert scheme.function is not None
        self._scheme, self._system, self._batch = scheme, system, batch
        self._function, self._keywords = scheme.function.function, scheme.keywords(system)
        self._gain, self._interference_w = map(_read_only, system.channel(batch))
        self.realizations = range(0)
        """The realizations of the latest call."""

    def call_for(self, row: int, fields: Columns, position: int) -> None:
        """Call the function for one row of the batch, and put the answer at `position`."""
        number, keywords, gain = self._batch.start + row, self._keywords, self._gain[row]
        self.realizations = range(number, number + 1)
        if "realization" in keywords:
            keywords["realization"] = number
        if "rng" in keywords:
            keywords["rng"] = generator(self._scheme.seed, SCHEME_STREAM, number)
        returned = self._function(gain, self._interference_w[row], self._system.link, **keywords)
        self._store(returned, gain.shape, fields, position)

    def call_together(self, rows: slice | list[int], fields: Columns) -> None:
        """Call a batched function once for these rows of the batch, and fill `fields`."""
        numbers = (self._batch.start + np.arange(len(self._batch)))[rows]
        self.realizations = range(numbers[0], numbers[-1] + 1)
        if "realization" in self._keywords:
            self._keywords["realization"] = numbers
        gain, interference_w = self._gain[rows], self._interference_w[rows]
        returned = self._function(gain, interference_w, self._system.link, **self._keywords)
        self._store(returned, gain.shape, fields, slice(None))

    def changed_answers(self, rows: list[int], first: Columns) -> dict[int, Columns]:
        """Call the function again for some rows, and return the answers that are not as `first`."""
        second = self._system.empty_allocation(self._batch[: len(rows)])
        # The rows are solved already, so an error here only counts as a missing second answer.
        with contextlib.suppress(Exception, SystemExit):
            if self._scheme.is_batched:
                self.call_together(rows, second)
            else:
                for position, row in enumerate(rows):
                    self.call_for(row, second, position)
        return {
            row: {name: array[position : position + 1] for name, array in second.items()}
            for position, row in enumerate(rows)
            if any(first[name][row].tobytes() != second[name][position].tobytes() for name in first)
        }

    def _store(
        self, returned: Any, shape: tuple[int, ...], fields: Columns, at: int | slice
    ) -> None:
        if returned is not None:
            values = self._system.read_answer(returned, shape)
            for array, value in zip(fields.values(), values, strict=True):
                array[at] = value


def _read_only(array: Any) -> Any:
    """Return a copy that can't be made writable again, because its memory is a `bytes` object."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)
