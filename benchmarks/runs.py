"""Whole commands, with a warm Numba cache and an embedded Ray, watched from outside."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.table import show
from benchmarks.unit import pass_seconds, two_core_speedup

SWIPT = (sys.executable, "-m", "swipt")
POINTS = 160
TURNS = 2  # of which the fastest counts
IMPORTS = "import numba, polars, pyarrow.parquet, matplotlib.pyplot, hydra, pydantic"


@dataclass(frozen=True)
class Watched:
    times: list[float]  # of the samples, from the command's start to its end
    peak_mb: float  # of any one process

    @property
    def seconds(self) -> float:
        return self.times[-1] - self.times[0]


@dataclass(frozen=True)
class Run:
    command: Watched
    landed: list[float]  # when each task's rows were written, in order
    stored_bytes: int

    @property
    def task_s(self) -> float:
        """The time from one task to the next, start-up aside."""
        return float(np.polyfit(np.arange(len(self.landed)), self.landed, 1)[0])


def _watch(*arguments: str) -> Watched:
    environment = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
    times, peak = [time.time()], 0
    driver = subprocess.Popen([*SWIPT, *arguments], stdout=subprocess.DEVNULL, env=environment)
    while driver.returncode is None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(driver.pid)
            times.append(time.time())
            family = (process, *process.children(recursive=True))
            peak = max(peak, *(member.memory_info().rss for member in family))
        with contextlib.suppress(subprocess.TimeoutExpired):
            driver.wait(0.25)
    if driver.returncode:
        raise SystemExit(f"swipt {' '.join(arguments)} failed.")
    return Watched([*times, time.time()], peak / 1e6)


def _run(*settings: str) -> Run:
    with tempfile.TemporaryDirectory() as out:
        command = _watch("run", "engine.workers=2", *settings, f"out={out}")
        files = {path: path.stat() for path in Path(out, "solves").rglob("*.parquet")}
        landed = {path.name.partition("-")[0]: stat.st_mtime for path, stat in files.items()}
        size = sum(stat.st_size for stat in files.values())
        return Run(command, sorted(landed.values()), size)


def _seconds(*command: str, before: Callable[[], object] = lambda: None) -> float:
    """The fastest of some turns, unwatched: watching takes a core's time from a short command."""
    times = []
    for _ in range(3 * TURNS):
        before()
        began = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        times.append(time.perf_counter() - began)
    return min(times)


def _waiting() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = f"{folder}/small", f"{folder}/large"
        run = (*SWIPT, "run", "realizations=200", f"out={small}")
        _watch("run", f"out={large}")
        imports = _seconds(sys.executable, "-c", IMPORTS)
        seconds = {
            "imports": imports,
            "swipt --help": _seconds(*SWIPT, "--help"),
            "swipt run realizations=200": _seconds(
                *run, before=partial(shutil.rmtree, small, True)
            ),
            "the same again": _seconds(*run),
            "export, 32,000 rows": _seconds(*SWIPT, "export", small, f"{folder}/a.csv"),
            "export, 16 million rows": _seconds(*SWIPT, "export", large, f"{folder}/a.csv"),
        }
    show(
        "Small commands", ["", "s", "× imports"], [[k, s, s / imports] for k, s in seconds.items()]
    )


def measure() -> None:
    _waiting()  # which fills the caches too
    turns = [(pass_seconds(), _run(), _run("engine.workers=1")) for _ in range(TURNS)]
    units, defaults, alones = zip(*turns, strict=True)
    unit, alone = min(units), min(alones, key=lambda run: run.task_s)
    default = min(defaults, key=lambda run: run.command.seconds)
    tenfold = _run("realizations=1000000")

    rows, command = POINTS * 100_000, default.command
    show(
        "The default run, on two cores",
        ["", "measured"],
        [
            ["command to figures, s", command.seconds],
            ["until the first file, s", default.landed[0] - command.times[0]],
            ["first file to last, s", default.landed[-1] - default.landed[0]],
            ["after the last file, s", command.times[-1] - default.landed[-1]],
            ["passes of core time per row", 2 * command.seconds / rows / unit],
            ["largest process, MB", command.peak_mb],
            ["bytes per row", default.stored_bytes / rows],
            ["two workers over one", alone.task_s / default.task_s],
            ["the same for bare passes", two_core_speedup()],
            ["ten times the realizations: × time", tenfold.command.seconds / command.seconds],
            ["the same: × memory", tenfold.command.peak_mb / command.peak_mb],
        ],
    )
