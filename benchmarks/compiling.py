"""The first compile, and the code that it gives: for this processor, and for one with only AVX2."""

import multiprocessing
import os
import platform
import re
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.reference import batches, resolve
from benchmarks.solves import REALIZATIONS, passes
from benchmarks.table import show
from benchmarks.unit import Floats
from solver import solve
from solver._kernels import subchannels
from solver.sweeps import load_kernels

HOT_LOOPS = (
    "load_realization",
    "rate_sums",
    "power_sums",
    "allocate",
    "measure",
    "equal_power_sums",
)
_LANES = {8: r"vdivpd.*zmm", 4: r"vdivpd.*ymm", 2: r"divpd|fdiv\S*\s+v\d", 1: ""}


class Build(NamedTuple):
    seconds: float
    lanes: list[int]
    passes: float
    efficiency: Floats


def _lanes(loop: Any) -> int:
    """How many doubles the loop's widest division takes at once."""
    [assembly] = loop.inspect_asm().values()
    return next(lanes for lanes, pattern in _LANES.items() if re.search(pattern, assembly))


def _build() -> Build:
    work, searches = batches(REALIZATIONS), [case.system.search for case in resolve()]
    began = time.perf_counter()
    load_kernels(searches)
    seconds = time.perf_counter() - began
    lanes = [_lanes(getattr(subchannels, name)) for name in HOT_LOOPS]
    efficiency = np.array([solve(*batch).energy_efficiency_bpj for batch in work])
    return Build(seconds, lanes, passes(work), efficiency)


def _cold(**environment: str) -> Build:
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ, environment, NUMBA_CACHE_DIR=cache),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        return pool.submit(_build).result()


def measure() -> None:
    builds = {"this processor": _cold()}
    if platform.machine() in ("x86_64", "AMD64"):
        builds["AVX2 only"] = _cold(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
    native, rows = builds["this processor"].efficiency, []
    for name, build in builds.items():
        difference = float(np.max(np.abs(build.efficiency - native) / np.maximum(native, 1)))
        if difference > 1e-9:
            raise SystemExit(f"With {name}, an answer changes by {difference:.1e}.")
        lanes = " ".join(map(str, build.lanes))
        rows.append([name, build.seconds, lanes, build.passes, f"{difference:.0e}"])
    header = ["", "s", "vector lanes", "its own passes per solve", "difference"]
    show(f"The first compile. Lanes are those of {', '.join(HOT_LOOPS)}", header, rows)
