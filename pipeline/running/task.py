"""A task: a pure function from settings and a block of realizations to parts of the dataset."""

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pipeline.channels import Draw
from pipeline.errors import InputError
from pipeline.planning.scenario import Case, refusing_free_energy
from pipeline.running import kernels
from pipeline.running.calling import Floats, ask
from pipeline.running.tables import IS_FEASIBLE, Columns, tabulate
from pipeline.store.columns import BOUNDS, EFFICIENCY, OBJECTIVES, ROUNDS, SOLVES
from pipeline.store.parts import encode
from pipeline.store.points import Point
from pipeline.store.staging import PendingPart, Staging
from solver.sweeps import dinkelbach_rounds, relative_gap, sweep

Pieces = dict[Case, list[Columns]]


@dataclass(frozen=True)
class Work:
    """What all the tasks of a run share."""

    cases: Mapping[Point, Case]
    axis_types: dict[str, str]
    staging: Staging


@dataclass(frozen=True)
class Task:
    """Realizations `start` to `stop` (excluded) of points that share one source of draws."""

    table: str
    points: Sequence[Point]
    start: int
    stop: int
    draw: Draw | None = None
    """Channels from a file, which only the driver can be relied on to see."""
    work: float = 0.0
    """The schedule's estimate."""
    patience_s: float = math.inf
    """After so long a user's scheme is asked no more, and the other rows stay missing."""

    def __str__(self) -> str:
        others = f" and {len(self.points) - 1} more points" if len(self.points) > 1 else ""
        return f"realizations {self.start} to {self.stop - 1} of {self.points[0]}{others}"


@dataclass
class Outcome:
    table: str
    point: Point
    """The task's first."""
    work: float
    pending: list[PendingPart] = field(default_factory=list)
    rows: int = 0
    seconds: float = 0.0
    """Spent in the user's code."""
    error: InputError | None = None
    """Of the user's scheme. The rows before it are in `pending`."""


def perform(work: Work, task: Task) -> Outcome:
    """What a worker does: solve, encode, and write or send."""
    cases = [work.cases[point] for point in task.points]
    kernels.load_for(cases)
    source, outcome = cases[0].scenario.source, Outcome(task.table, task.points[0], task.work)
    tables = [BOUNDS, SOLVES] if cases[0].function else [task.table]
    pieces: Pieces = defaultdict(list)
    peak_gain, began = 0.0, time.perf_counter()
    for start, draw in (
        [(task.start, task.draw)] if task.draw else source.draws(task.start, task.stop)
    ):
        outcome.seconds += source.is_own * (time.perf_counter() - began)
        with refusing_free_energy(start):
            if cases[0].function:
                answers = _answered(cases, start, draw, task.patience_s, outcome)
            else:
                answers = solved(cases, draw) if task.table == SOLVES else traced(cases, draw)
            for case, columns in answers:
                pieces[case].append(columns)
        peak_gain, began = max(peak_gain, float(draw.gain.max())), time.perf_counter()
    for table in tables:
        for info, rows in tabulate(table, task.start, pieces, work.axis_types, peak_gain):
            outcome.pending.append(work.staging.send(*encode(info, rows)))
            outcome.rows += (table == task.table) * len(info.points) * (info.stop - info.start)
    return outcome


def solved(cases: Sequence[Case], draw: Draw) -> Iterator[tuple[Case, Columns]]:
    """For an own scheme, the optimum that bounds it."""
    for scenario, group in itertools.groupby(cases, lambda case: case.scenario):
        goals = {
            case: (case.p_max_w, case.objective if case.sweep.own else case.scheme)
            for case in group
        }
        distinct = list(dict.fromkeys(goals.values()))
        is_own = next(iter(goals)).sweep.own
        search = scenario.search.continuous(scenario.link) if is_own else scenario.search
        drawn = draw.gain, draw.interference, scenario.interference_scale
        answers = sweep(*drawn, scenario.link, distinct, search)._asdict()
        for case, goal in goals.items():
            index = distinct.index(goal)
            yield case, {name: values[index] for name, values in answers.items()}


def bounds(cases: Sequence[Case], draw: Draw) -> dict[Case, Floats]:
    return {case: optimum["upper_bound"] for case, optimum in solved(cases, draw)}


def traced(cases: Sequence[Case], draw: Draw) -> Iterator[tuple[Case, Columns]]:
    for case in cases:
        drawn = draw.gain, draw.interference, case.scenario.interference_scale
        reached, best = dinkelbach_rounds(*drawn, case.link, case.scenario.search, ROUNDS)
        rounds, optimum = np.tile(np.arange(1, ROUNDS + 1), len(best)), best.repeat(ROUNDS)
        yield case, {"round": rounds, EFFICIENCY: reached.ravel(), "optimum_bpj": optimum}


def _answered(
    cases: Sequence[Case], start: int, draw: Draw, patience_s: float, outcome: Outcome
) -> Iterator[tuple[Case, Columns]]:
    """The columns of both tables, for as many rows as the user's scheme gives."""
    for case, bound in bounds(cases, draw).items():
        answers, columns = ask(case, start, draw, patience_s - outcome.seconds)
        outcome.seconds, outcome.error = outcome.seconds + answers.seconds, answers.error
        objective, bound = columns[OBJECTIVES[case.objective]], bound[: answers.count]
        gap = np.where(IS_FEASIBLE[columns["status"]], relative_gap(bound, objective), np.nan)
        if answers.count:
            yield case, {**columns, "gap": gap, "objective": objective, "bound": bound}
        if answers.error or outcome.seconds > patience_s:
            return
