"""Where a task spends its time: one of the default run, and one of a user's scheme."""

import tempfile
from typing import Any

import numpy as np

import swipt
from benchmarks.reference import batches
from benchmarks.solves import passes
from benchmarks.table import show
from benchmarks.unit import Floats, fastest, pass_seconds
from pipeline.planning.plan import make_plan
from pipeline.running.tables import tabulate
from pipeline.running.task import Task, Work, perform, solve_cases
from pipeline.store import parts
from pipeline.store.columns import SOLVES
from pipeline.store.folder import Folder
from pipeline.store.manifest import Manifest
from pipeline.store.staging import Staging
from solver import Link

REALIZATIONS = 2000


def measure() -> None:
    _built_in()
    cold = passes(batches(REALIZATIONS))
    rows = [
        [name, cost, cost / cold]
        for name, cost in (("one at a time", _own(_each)), ("batched", _own(_batched)))
    ]
    show("A user's scheme: our own cost per row", ["", "passes", "cold solves"], rows)


def _built_in() -> None:
    plan = make_plan([], {})
    cases = sorted(plan.cases.values(), key=lambda case: id(case.scenario))
    source, manifest = cases[0].source, Manifest(study="", sweeps=plan.sweeps)
    batch = source.batch(0, REALIZATIONS)
    pieces = {case: [rows.to_store(0)] for case, rows in solve_cases(cases, batch)}
    tables = list(tabulate(SOLVES, pieces, manifest, 0.0))
    with tempfile.TemporaryDirectory() as name:
        out, files = Folder.named(name), [parts.encode(*table) for table in tables]
        for info, content in files:
            out.write(info.path, content)

        def verify() -> None:
            for info, content in files:
                parts.checksum(content)  # as when it was written
                parts.read(out, parts.inspect(out, info.path))

        seconds = {
            "draw channels": fastest(lambda: source.batch(0, REALIZATIONS)),
            "solve, with reuse": fastest(lambda: list(solve_cases(cases, batch))),
            "build tables": fastest(lambda: list(tabulate(SOLVES, pieces, manifest, 0.0))),
            "encode Parquet": fastest(lambda: [parts.encode(*table) for table in tables]),
            "all checksums": fastest(verify),
        }
    unit = pass_seconds() * len(cases) * REALIZATIONS
    show("One task: passes per row", list(seconds), [[s / unit for s in seconds.values()]])


def _each(gain: Floats, interference_w: Floats, link: Link) -> tuple[Floats, float]:
    return np.full(gain.shape, link.p_max_w / gain.shape[-1]), 0.5


@swipt.scheme(batched=True)
def _batched(gain: Floats, interference_w: Floats, link: Link) -> tuple[Floats, float]:
    return _each(gain, interference_w, link)


def _own(function: Any) -> float:
    """Passes for a row of the default sweep, from drawing to Parquet, less the function itself."""
    plan = make_plan([], {"scheme": function})
    cases = sorted(plan.cases.values(), key=lambda case: id(case.scenario))
    manifest = Manifest(study="", sweeps=plan.sweeps)
    work = Work(plan.cases, manifest, Staging(plan.out, "no run"))  # so nothing is written
    task = Task(SOLVES, [case.point for case in cases], 0, REALIZATIONS)
    gain, link = cases[0].source.batch(0, REALIZATIONS).draw.gain, cases[0].system.link
    given = [gain] if function is _batched else list(gain)
    theirs = fastest(lambda: all(function(each, each, link) for each in given))
    in_all = fastest(lambda: perform(work, task), 3) / len(cases)
    return (in_all - theirs) / REALIZATIONS / pass_seconds()
