"""Call a user's scheme on the rows of a batch, time it, and read what it returns or yields."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pipeline.functions import ERROR_VARIANCE, SCHEME_STREAM, generator, user_traceback
from pipeline.schemes.base import Allocations, Failure, Scheme
from pipeline.schemes.reported_measures import add_report
from pipeline.schemes.tracing import Tracer
from pipeline.store import ROUND_COUNT, SECONDS
from pipeline.systems import AnswerError, Batch, System

MOST_ROUNDS = 10_000
"""How many rounds a generator may yield."""

_SEQUENCES = (tuple, list)
_ALL = slice(None)


class Caller:
    """Calls a user's function for the rows of one batch, and collects its answers.

    The function gets read-only copies of the channels as the transmitter knows them.

    Args:
        scheme: The scheme, which has a function.
        system: The system at the point's power limit.
        batch: The channels.
        numbers: The realization of each row.
        seed: The seed of the function's `rng`.
        traced: For how many of the first rows to evaluate every round of a generator.
    """

    def __init__(
        self,
        scheme: Scheme,
        system: System,
        batch: Batch,
        numbers: Sequence[int],
        seed: int,
        traced: int = 0,
    ) -> None:
        assert scheme.function is not None
        self._scheme, self._system, self._batch = scheme, system, batch
        self._numbers, self._seed, self._traced = numbers, seed, traced
        self._function, self._keywords = scheme.function.function, scheme.keywords(system)
        self._gain, self._interference_w = map(_read_only, system.channel(batch.as_estimated()))
        self._variance = _read_only(batch.error_variance()) if scheme.takes_variance else None
        self._found = Allocations(system.empty_allocation(batch))
        self._is_in_generator = False

    def allocate(self, time_limit_s: float = math.inf) -> Allocations:
        """Call the function for each row, or once if it is batched, and return the allocations.

        It stops after the row that uses up `time_limit_s`, or at the first call that fails. A
        failure is not raised, but returned in `Allocations.failure`.
        """
        found, numbers, is_batched = self._found, self._numbers, self._scheme.is_batched
        seconds: list[float] = []
        began = time.perf_counter()
        try:
            if is_batched:
                seconds = [self._call(_ALL, np.array(numbers)) / len(numbers)] * len(numbers)
            for row in range(len(seconds), len(numbers)):
                seconds.append(taken := self._call(row, numbers[row]))
                if (time_limit_s := time_limit_s - taken) < 0:
                    break
        except (Exception, SystemExit) as error:
            first, last = (0, -1) if is_batched else (len(seconds), len(seconds))
            reason = str(error) if isinstance(error, AnswerError) else user_traceback(error)
            failed = range(numbers[first], numbers[last] + 1)
            found.failure = Failure(failed, reason, self._is_in_generator)
        found.count, found.seconds = len(seconds), time.perf_counter() - began
        found.measures[SECONDS] = np.fromiter(seconds, float, len(seconds))
        return found

    def _call(self, at: Any, realization: Any) -> float:
        """Call the function once, store its answer, and return the seconds that it took.

        `at` is the index of a row and `realization` its number. For a batched function they are
        `_ALL` and an array of all the numbers.
        """
        keywords, link = self._keywords, self._system.link
        if "realization" in keywords:
            keywords["realization"] = realization
        if "rng" in keywords:
            keywords["rng"] = generator(self._seed, SCHEME_STREAM, realization)
        if self._variance is not None:
            keywords[ERROR_VARIANCE] = self._variance[at]
        gain, interference_w = self._gain[at], self._interference_w[at]
        began = time.perf_counter()
        returned = self._function(gain, interference_w, link, **keywords)
        seconds = time.perf_counter() - began
        if type(returned) is not tuple and isinstance(returned, Iterator):
            self._is_in_generator = True
            seconds += self._run_generator(returned, gain.shape, at)
            self._is_in_generator = False
            return seconds
        if report := self._store_answer(returned, gain.shape, at):
            add_report(self._found.reported, report, at, self._found.fields)
        return seconds

    def _store_answer(self, answer: Any, shape: tuple[int, ...], at: Any) -> dict[Any, Any] | None:
        """Copy the allocation in an answer into the row or rows `at`.

        Returns:
            The dict of reported measures that ends the answer, or None if there is none.
        """
        report: dict[Any, Any] | None = None
        if isinstance(answer, _SEQUENCES) and answer and isinstance(answer[-1], dict):
            report, answer = dict(answer[-1]), answer[:-1]
            if len(answer) == 1 and answer[0] is None:
                return report
        if answer is not None:
            values = self._system.read_answer(answer, shape)
            for array, value in zip(self._found.fields.values(), values):  # noqa: B905 (it is slow)
                array[at] = value
        return report

    def _run_generator(self, rounds: Iterator[Any], shape: tuple[int, ...], at: Any) -> float:
        """Run a generator to its end, store its last round, and return the time that it took.

        Each round is copied at once, because the generator may go on to change the same arrays.
        """
        found, report, count, seconds = self._found, None, 0, 0.0
        rows = (
            range(len(self._batch))[: self._traced]
            if at is _ALL
            else range(at, min(at + 1, self._traced))
        )
        tracer = Tracer(self._system, self._batch, rows, self._scheme.tolerance) if rows else None
        no_answer = self._system.empty_allocation(self._batch[:1])
        while True:
            began = time.perf_counter()
            try:
                answer = next(rounds)
            except StopIteration as end:
                returned = end.value
                break
            finally:
                seconds += time.perf_counter() - began
            if (count := count + 1) > MOST_ROUNDS:
                raise AnswerError(
                    f"It has yielded more than {MOST_ROUNDS:,} rounds. Let it end by then, as "
                    "with `for _ in range(100):` in place of `while True:`."
                )
            for name, array in found.fields.items():
                array[at] = no_answer[name][0]
            if report := self._store_answer(answer, shape, at):
                report = {
                    k: v.copy() if isinstance(v, np.ndarray) else v for k, v in report.items()
                }
            if tracer:
                tracer.add(found.fields)
        if not isinstance(returned, dict | None):
            raise AnswerError(
                f"It is a generator, and ended by returning a {type(returned).__name__}. Its "
                "answer is the last round that it yields, so write `yield` in place of `return`."
            )
        add_report(found.reported, (report or {}) | (returned or {}), at, found.fields)
        found.traces |= tracer.traces() if tracer else {}
        if ROUND_COUNT not in found.measures:
            found.measures[ROUND_COUNT] = np.full(len(self._batch), np.nan)
        found.measures[ROUND_COUNT][at] = count
        return seconds


def _read_only(array: Any) -> Any:
    """Return a copy that can't be made writable again, because its memory is a `bytes` object."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)
