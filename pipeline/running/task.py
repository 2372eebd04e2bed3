"""A task: a pure function from settings and a block of realizations to parts of the dataset."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.channels import Draw
from pipeline.planning.scenario import Case, refusing_free_energy
from pipeline.running import kernels
from pipeline.running.tables import Columns, tabulate
from pipeline.store.columns import EFFICIENCY, ROUNDS, SOLVES
from pipeline.store.landing import Landing, Parcel
from pipeline.store.parts import encode
from pipeline.store.points import Point
from solver.sweeps import dinkelbach_rounds, sweep


@dataclass(frozen=True)
class Work:
    """What all the tasks of a run share."""

    cases: Mapping[Point, Case]
    axis_types: dict[str, str]
    landing: Landing


@dataclass(frozen=True)
class Task:
    """Realizations `start` to `stop` (excluded) of points that share one source of draws."""

    table: str
    points: Sequence[Point]
    start: int
    stop: int
    draw: Draw | None = None
    """Channels from a file, which only the driver can be relied on to see."""

    def __str__(self) -> str:
        others = f" and {len(self.points) - 1} more points" if len(self.points) > 1 else ""
        return f"realizations {self.start} to {self.stop - 1} of {self.points[0]}{others}"


def perform(work: Work, task: Task) -> list[Parcel]:
    """What a worker does: solve, encode, and write or send."""
    cases = [work.cases[point] for point in task.points]
    kernels.load(case.scenario.search for case in cases)
    source, solve = cases[0].scenario.source, solved if task.table == SOLVES else traced
    pieces: dict[Case, list[Columns]] = defaultdict(list)
    peak_gain = 0.0
    for start, draw in (
        [(task.start, task.draw)] if task.draw else source.draws(task.start, task.stop)
    ):
        with refusing_free_energy(start):
            for case, columns in solve(cases, draw):
                pieces[case].append(columns)
        peak_gain = max(peak_gain, float(draw.gain.max()))
    tables = tabulate(task.table, task.start, pieces, work.axis_types, peak_gain)
    return [work.landing.send(*encode(label, rows)) for label, rows in tables]


def solved(cases: Sequence[Case], draw: Draw) -> Iterator[tuple[Case, Columns]]:
    for scenario, group in itertools.groupby(cases, lambda case: case.scenario):
        together = list(group)
        answers = sweep(
            draw.gain,
            draw.interference,
            scenario.interference_scale,
            scenario.link,
            [(case.p_max_w, case.scheme) for case in together],
            scenario.search,
        )._asdict()
        for index, case in enumerate(together):
            yield case, {name: values[index] for name, values in answers.items()}


def traced(cases: Sequence[Case], draw: Draw) -> Iterator[tuple[Case, Columns]]:
    for case in cases:
        scale, search = case.scenario.interference_scale, case.scenario.search
        reached, optimum = dinkelbach_rounds(
            draw.gain, draw.interference, scale, case.link, search, ROUNDS
        )
        rounds = np.tile(np.arange(1, ROUNDS + 1), len(optimum))
        yield (
            case,
            {"round": rounds, EFFICIENCY: reached.ravel(), "optimum_bpj": optimum.repeat(ROUNDS)},
        )
