"""Where a task spends its time: in the default run, in a user's scheme, and with an estimate."""

import tempfile
from typing import Any

import numpy as np

import swipt
from benchmarks.reference import P_MAX_DBM, batches, resolve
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
    rows = [
        [name, cost, cost / cold]
        for name, cost in (
            ("the default sweep", _with_error()),
            ("with a back-off", _with_error("solver.backoff=1")),
            ("four P_max", _with_error("scheme=efficiency", f"p_max_dbm={list(P_MAX_DBM)}")),
        )
    ]
    show("An estimated channel: a row beside its draw", ["", "passes", "cold solves"], rows)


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


def _with_error(*settings: str) -> float:
    """Return the passes for one row's design, evaluation and bound under an estimation error."""
    cases = sorted(resolve("channel.csi_error=0.01", *settings), key=lambda case: id(case.scenario))
    batch = cases[0].source.batch(0, REALIZATIONS)
    seconds = fastest(lambda: sum(len(rows) for _, rows in solve_cases(cases, batch)), 3)
    return seconds / len(cases) / REALIZATIONS / pass_seconds()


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
