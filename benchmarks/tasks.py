"""Where one task of the default run spends its time."""

from benchmarks.table import show
from benchmarks.unit import fastest, pass_seconds
from pipeline.planning.plan import make_plan
from pipeline.running.tables import tabulate
from pipeline.running.task import solved
from pipeline.store.columns import SOLVES
from pipeline.store.parts import encode

REALIZATIONS = 2000


def measure() -> None:
    plan = make_plan([], {})
    [sweep] = plan.sweeps
    points = sorted(plan.cases.values(), key=lambda case: id(case.scenario))
    source = points[0].scenario.source
    draw = source.draw(0, REALIZATIONS)
    pieces = {case: [columns] for case, columns in solved(points, draw)}
    parts = list(tabulate(SOLVES, 0, pieces, sweep.types, 0.0))
    seconds = {
        "draw channels": fastest(lambda: source.draw(0, REALIZATIONS)),
        "solve, with reuse": fastest(lambda: list(solved(points, draw))),
        "build tables": fastest(lambda: list(tabulate(SOLVES, 0, pieces, sweep.types, 0.0))),
        "encode Parquet": fastest(lambda: [encode(*part) for part in parts]),
    }
    unit = pass_seconds() * len(points) * REALIZATIONS
    show("One task: passes per row", list(seconds), [[s / unit for s in seconds.values()]])
