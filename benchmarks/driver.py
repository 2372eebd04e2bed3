"""Estimate the driver's share of 10¹⁰ rows, from what one task and one part cost it.

Its cost for a task does not depend on the task's rows. So these tasks are tiny, and follow each
other as closely as large ones would on a large cluster.
"""

import tempfile
import time
from unittest import mock

import psutil

from analysis.loading import dataset_files
from benchmarks.analysing import BLOCKS, merges
from benchmarks.table import show
from benchmarks.unit import fastest
from pipeline.observer import Observer
from pipeline.planning.plan import make_plan
from pipeline.running import schedule, targets
from pipeline.running.preparing import open_for_run
from pipeline.running.runner import Run

TASKS = 1500
_ANALYSIS_TASKS = 1000  # the most that the analysis makes


class _Clock(Observer):
    """Reads the CPU time of this process, and of the child that is Ray's driver, twice."""

    def __init__(self, points: int) -> None:
        self._due = [TASKS // 3 * points, TASKS * points]  # the workers have started by the first
        self.readings: list[tuple[float, float]] = []

    def progress(self, solved: int, total: int) -> None:
        if solved in self._due:
            child_s = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
            self.readings.append((time.process_time(), child_s))


def measure() -> None:
    """Print the driver's cost for one task, and its total for 10¹⁰ rows."""
    with (
        tempfile.TemporaryDirectory() as out,
        mock.patch.multiple(schedule, _LEAST_COST=160, _MOST_COST=160),
        mock.patch.object(targets, "TRACED", 1),
    ):
        plan = make_plan([], {"realizations": TASKS, "engine": "ray", "out": out})
        clock = _Clock(len(plan.cases))
        with open_for_run(plan, lambda _: []) as (stored, plan):
            with Run(plan, stored, clock).solving(lambda *_: set(), lambda: None):
                pass
            listing_s = fastest(lambda: dataset_files(stored, {}), 3) / len(stored.inventory.slices)
    first, last = clock.readings[0], clock.readings[-1]
    ours, rays = ((b - a) / (TASKS - TASKS // 3) for a, b in zip(first, last, strict=True))
    show("The driver's cost for a task, in ms", ["ours", "Ray's"], [[ours * 1e3, rays * 1e3]])
    shares = {
        f"{BLOCKS:,} tasks of solving": BLOCKS * (ours + rays),
        f"{_ANALYSIS_TASKS:,} tasks of analysis": _ANALYSIS_TASKS * (ours + rays),
        f"listing {2 * BLOCKS:,} parts": 2 * BLOCKS * listing_s,
        "merging the summaries": dict(merges())["from an engine"],
    }
    rows = [*shares.items(), ("in all", sum(shares.values()))]
    show("The driver's share of 10¹⁰ rows", ["", "core-seconds"], rows)
