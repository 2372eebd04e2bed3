"""Threads of this process. The kernels, NumPy and Arrow all release the GIL."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from pipeline.engines import Engine, TaskError
from pipeline.planning.settings import EngineSettings


def cores(settings: EngineSettings) -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, settings.workers or usable or 1)


@contextlib.contextmanager
def start(settings: EngineSettings) -> Iterator[Engine]:
    workers = cores(settings)
    pool = ThreadPoolExecutor(workers)

    def engine(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        waiting = iter(tasks)
        running: dict[Future[Any], Any] = {}
        while True:
            for task in itertools.islice(waiting, workers + 1 - len(running)):
                running[pool.submit(function, task)] = task
            if not running:
                return
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                if error := future.exception():
                    raise TaskError(task) from error
                yield future.result()

    try:
        yield engine
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # a kernel can't be interrupted
