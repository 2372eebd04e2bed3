"""Perform a task, which turns settings and a block of realizations into parts of a dataset."""

import itertools
import math
import os
import socket
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pipeline.errors import InputError
from pipeline.planning.cases import Case
from pipeline.running.failures import failure_error
from pipeline.running.tables import tabulate
from pipeline.schemes import Rows, row_of
from pipeline.store import CONVERGENCE, Manifest, PendingPart, Point, Staging, encode
from pipeline.systems import IS_FEASIBLE, Batch, Columns, with_user_columns
from solver.sweeps import load_kernels

_REPEATED = tuple(4**power - 1 for power in range(20))
"""The realizations that a user's scheme answers twice: five of the first thousand."""


def this_process() -> tuple[str, int]:
    """Return the host's name and the process ID, which tell a worker from the driver."""
    return socket.gethostname(), os.getpid()


@dataclass(frozen=True)
class Work:
    """What all the tasks of a run share. It is sent to each worker once."""

    cases: Mapping[Point, Case]
    manifest: Manifest
    staging: Staging


@dataclass(frozen=True)
class Task:
    """The realizations from `start` to `stop` (excluded) of points that share their draws.

    Attributes:
        batch: The channels, if they come from a file. Only the driver is sure to see that file.
        cost: The schedule's estimate of the work, without that in a user's code.
        time_limit_s: After this time in a user's scheme, the remaining rows stay missing.
    """

    table: str
    points: Sequence[Point]
    start: int
    stop: int
    batch: Batch | None = None
    cost: float = 0.0
    time_limit_s: float = math.inf

    def __str__(self) -> str:
        others = f" and {len(self.points) - 1} more points" if len(self.points) > 1 else ""
        return f"realizations {self.start} to {self.stop - 1} of {self.points[0]}{others}"


@dataclass(frozen=True)
class Sample:
    """One row that a task solved, which the driver may solve again to check the worker.

    Attributes:
        realization: The row's realization.
        row: Its values, by column.
        together: The realizations that were solved in the same batch.
    """

    realization: int
    row: dict[str, Any]
    together: range


@dataclass
class Outcome:
    """What a task sends back to the driver.

    Attributes:
        table, point, cost: The task's table, first point and estimated cost.
        pending: The parts, which the driver has yet to commit.
        rows: How many realizations were solved, over all points.
        seconds: The time spent in a user's code.
        total_seconds: The time spent in drawing and solving, a user's code included.
        error: The failure of a user's scheme. The rows before it are in the parts.
        repeat_difference: What changed on a second call, for each point whose scheme differed.
        samples: A row of each point that calls a user's code, for the driver to check.
        process: Where the task ran.
    """

    table: str
    point: Point
    cost: float
    pending: list[PendingPart] = field(default_factory=list)
    rows: int = 0
    seconds: float = 0.0
    total_seconds: float = 0.0
    error: InputError | None = None
    repeat_difference: dict[Point, str] = field(default_factory=dict)
    samples: dict[Point, Sample] = field(default_factory=dict)
    process: tuple[str, int] = field(default_factory=this_process)


def perform(work: Work, task: Task) -> Outcome:
    """Draw and solve a task's rows, and encode them as parts for the driver to commit.

    Args:
        work: What all tasks of the run share.
        task: The points and realizations to solve.

    Returns:
        The parts, the times, and what the driver needs to check a user's functions. A failure of a
        user's scheme is not raised but returned in `error`, so that the rows before it are kept.
    """
    cases = [work.cases[point] for point in task.points]
    load_kernels_for(cases)
    source, outcome = cases[0].source, Outcome(task.table, task.points[0], task.cost)
    solved: dict[Case, list[Columns]] = defaultdict(list)
    has_users = any(sweep.has_users for sweep in work.manifest.sweeps)
    peak_gain, draw_began = 0.0, (started := time.perf_counter())
    for batch in [task.batch] if task.batch else source.batches(task.start, task.stop):
        if source.function:
            outcome.seconds += time.perf_counter() - draw_began
        is_trace = task.table == CONVERGENCE
        pieces = (
            _traces(cases, batch)
            if is_trace
            else _solved_columns(cases, batch, task, outcome, has_users)
        )
        for case, columns in pieces:
            solved[case].append(columns)
        peak_gain, draw_began = max(peak_gain, float(batch.draw.gain.max())), time.perf_counter()
    outcome.total_seconds = time.perf_counter() - started
    # In an object store a part counts once it is written, so the driver must check these first.
    is_held = bool(outcome.samples) and not work.staging.out.is_local
    for info, table in tabulate(task.table, solved, work.manifest, peak_gain):
        info, content = encode(info, table)
        held = PendingPart(info, content.to_pybytes()) if is_held else None
        outcome.pending.append(held or work.staging.send(info, content))
        outcome.rows += len(info.points) * (info.stop - info.start)
    return outcome


def load_kernels_for(cases: Iterable[Case]) -> None:
    """Load, or else compile, every kernel that drawing and solving these cases will call."""
    kinds = {(case.scenario, case.scheme.needs_evaluation(case.scenario.system)) for case in cases}
    systems = [(scenario.system, needs_evaluation) for scenario, needs_evaluation in kinds]
    load_kernels(
        [
            system.search.continuous(system.link) if needs_evaluation else system.search
            for system, needs_evaluation in systems
        ],
        evaluate=any(needs_evaluation for _, needs_evaluation in systems),
        users=any(len(system.user_list) > 1 for system, _ in systems),
        antennas=any(min(scenario.source.antennas) > 1 for scenario, _ in kinds),
    )


def solve_cases(
    cases: Sequence[Case],
    batch: Batch,
    time_limit_s: float = math.inf,
    repeated: Sequence[int] = (),
) -> Iterator[tuple[Case, Rows]]:
    """Solve a batch of realizations for each case, and yield the case with its rows.

    Consecutive cases with the same scenario and class of scheme are solved in one call.

    Args:
        cases: Cases that share their channel source.
        batch: The drawn channels.
        time_limit_s: The time in a user's schemes after which the remaining rows are left out.
        repeated: The realizations that a user's scheme answers twice, to check that it repeats.
    """
    for (scenario, kind), group in itertools.groupby(
        cases, lambda case: (case.scenario, type(case.scheme))
    ):
        together = list(group)
        points = [(case.p_max_w, case.scheme) for case in together]
        found = kind.solve_points(scenario.system, batch, points, time_limit_s, repeated)
        for case, rows in zip(together, found, strict=True):
            yield case, rows
            time_limit_s -= rows.seconds


def _solved_columns(
    cases: Sequence[Case], batch: Batch, task: Task, outcome: Outcome, has_users: bool
) -> Iterator[tuple[Case, Columns]]:
    """Solve a batch, and yield each case with its columns for the table `solves`.

    This stops early if a scheme fails or the task's time is up. The times, the samples and any
    error are recorded in `outcome`.
    """
    for case, rows in solve_cases(cases, batch, task.time_limit_s - outcome.seconds, _REPEATED):
        outcome.seconds += rows.seconds
        if rows.repeat_difference:
            outcome.repeat_difference[case.point] = rows.repeat_difference
        if len(rows):
            stored = replace(rows, columns=with_user_columns(rows.columns, has_users))
            yield case, stored.to_store(batch.start)
        if len(rows) and case.calls_user_code:
            outcome.samples[case.point] = _sample_row(rows, batch.start)
        if rows.failure:
            outcome.error = failure_error(case, rows.failure)
        if rows.failure or (rows.seconds and outcome.seconds > task.time_limit_s):
            return


def _sample_row(rows: Rows, start: int) -> Sample:
    """Return the row for the driver to check: the first feasible one, or else the first.

    A failed row shows little, because all failed rows store the same values.
    """
    index = int(IS_FEASIBLE[rows.columns["status"]].argmax())
    return Sample(start + index, row_of(rows.columns, index), range(start, start + len(rows)))


def _traces(cases: Sequence[Case], batch: Batch) -> Iterator[tuple[Case, Columns]]:
    """Yield each case with its rows of the table `convergence`."""
    for case in cases:
        yield case, case.system.dinkelbach_trace(batch)
