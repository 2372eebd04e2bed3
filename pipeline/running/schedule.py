"""Cut the missing rows into tasks of similar cost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from pipeline.planning.scenario import Case, Source
from pipeline.running.task import Task
from pipeline.store.columns import SOLVES
from pipeline.store.inventory import Span, length
from pipeline.store.points import Point
from solver import Subgradient

# Work is counted in certified solves of 128 subcarriers, which take about a microsecond each.
_LEAST_WORK, _MOST_WORK = 320_000, 2_000_000  # of a full task
_TASKS = 4000  # a plan with more has larger ones, so that a cluster can't outrun its driver
_MOST_CASES = 256
_DRAW = 6 / 128  # the work of drawing one subcarrier


def tasks(
    table: str,
    gaps: Mapping[Point, tuple[Span, ...]],
    cases: Mapping[Point, Case],
) -> Iterator[Task]:
    """Points that share their draws and lack the same realizations are solved together."""
    alike: dict[tuple[Source, tuple[Span, ...]], dict[object, list[Case]]] = defaultdict(dict)
    for point, spans in gaps.items():
        case = cases[point]
        alike[case.scenario.source, spans].setdefault(case.scenario, []).append(case)
    total = sum(length(spans) * _cost(table, cases[point]) for point, spans in gaps.items())
    work = min(max(total / _TASKS, _LEAST_WORK), _MOST_WORK)

    for (source, spans), by_scenario in alike.items():
        from_file = source.channel.survey() is not None
        together = [case for group in by_scenario.values() for case in group]
        for chunk, cost in _chunks(table, together, work):
            block = max(int(work / max(cost, _DRAW * source.subcarriers)), 1)
            if from_file:  # the task carries its channels
                block = min(block, source.at_once)
            for first, last in spans:
                for start in range(first, last, block):
                    stop = min(start + block, last)
                    draw = source.draw(start, stop) if from_file else None
                    yield Task(table, [case.point for case in chunk], start, stop, draw)


def seconds(gaps: Mapping[Point, tuple[Span, ...]], cases: Mapping[Point, Case]) -> float:
    """About how many core-seconds these rows take."""
    return 1e-6 * sum(length(spans) * _cost(SOLVES, cases[point]) for point, spans in gaps.items())


def _chunks(table: str, cases: list[Case], work: float) -> Iterator[tuple[list[Case], float]]:
    chunk: list[Case] = []
    cost = 0.0
    for case in cases:
        if len(chunk) == _MOST_CASES or cost >= work:
            yield chunk, cost
            chunk, cost = [], 0.0
        chunk.append(case)
        cost += _cost(table, case)
    yield chunk, cost


def _cost(table: str, case: Case) -> float:
    """A rough price of one row. It only sizes tasks, which never changes a result."""
    search = case.scenario.search
    splits = search.m if search.rho is None else np.size(search.rho)
    segments = len(search.harvester.input_w) if search.harvester else 1
    cost = 8.0 if search.harvester else 3.0 if search.m == 0 else 1.0
    if table != SOLVES:
        cost += 10
    elif isinstance(search.method, Subgradient):
        cost = 100 + 20 * splits
    elif search.method == "exhaustive":
        cost = max(splits * segments / 3, 1)
    return cost * max(case.scenario.source.subcarriers / 128, 1)
