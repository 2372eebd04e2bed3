"""Where one task of the default run spends its time."""

from benchmarks.table import show
from benchmarks.unit import fastest, pass_seconds
from pipeline.planning.compose import compose
from pipeline.planning.plan import make_plan
from pipeline.planning.scenario import cases
from pipeline.running.task import Task, _solve, tables
from pipeline.store.parts import SOLVES, encode

REALIZATIONS = 2000


def measure() -> None:
    [sweep] = make_plan(compose([]), command="").sweeps
    points = sorted(cases(sweep), key=lambda case: id(case.scenario))
    task = Task(SOLVES, points, 0, REALIZATIONS, sweep.types)
    source = points[0].scenario.source
    block = source.block(0, REALIZATIONS)
    draw = source.channel.draw(block)
    solved = [_solve(task, draw)]
    parts = list(tables(task, solved))
    seconds = {
        "draw channels": fastest(lambda: source.channel.draw(block)),
        "solve, with reuse": fastest(lambda: _solve(task, draw)),
        "build tables": fastest(lambda: list(tables(task, solved))),
        "encode Parquet": fastest(lambda: [encode(*part) for part in parts]),
    }
    unit = pass_seconds() * len(points) * REALIZATIONS
    show("One task: passes per row", list(seconds), [[s / unit for s in seconds.values()]])
