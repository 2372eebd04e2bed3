"""Draws charts in other processes, so that Matplotlib loads while the caller still solves.

The helper is a new interpreter: the caller has threads and must not fork, and its script may
lack the `__main__` guard that multiprocessing would need. The helper has no threads, so where
forking is safe it forks, once Matplotlib is loaded, to draw on several cores.
"""

import contextlib
import gc
import math
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from analysis.figures.plotting.chart import Chart, Look, Panel, Scale

Order = tuple[Chart, Sequence[str]]
"""A chart, and the formats that it is wanted in."""
Helper = subprocess.Popen[bytes]

_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SHARES_PER_CORE = 3  # charts differ in cost, and the system evens that out
_waiting: ContextVar[Helper | None] = ContextVar("helper", default=None)


@contextlib.contextmanager
def drawing_ahead() -> Iterator[None]:
    """Start the helper now, for a caller that has other work before it draws."""
    helper = _start()
    token = _waiting.set(helper)
    try:
        yield
    finally:
        _waiting.reset(token)
        if helper:
            with contextlib.suppress(OSError), helper:
                helper.kill()


@contextlib.contextmanager
def drawing(orders: Sequence[Order]) -> Iterator[Callable[[], list[dict[str, bytes]]]]:
    """Begin to draw. The function that this gives waits for each order's files."""
    helper = _waiting.get() if orders else None
    if helper is None and len(orders) > 2 and _is_worthwhile():
        with drawing_ahead():
            yield _place(orders, _waiting.get())
    else:
        yield _place(orders, helper)


def _place(orders: Sequence[Order], helper: Helper | None) -> Callable[[], list[dict[str, bytes]]]:
    if helper and helper.stdin and not helper.stdin.closed:
        with contextlib.suppress(OSError), helper.stdin:
            pickle.dump(orders, helper.stdin)

    def collect() -> list[dict[str, bytes]]:
        with contextlib.suppress(Exception):  # garbled bytes can raise nearly anything
            if helper and helper.stdout:
                return list(pickle.load(helper.stdout))
        return list(map(_draw, orders))  # whatever stopped the helper shows itself here

    return collect


def _is_worthwhile() -> bool:
    return _cores() > 1 and bool(sys.executable) and "matplotlib.figure" not in sys.modules


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start() -> Helper | None:
    if not _is_worthwhile():
        return None
    packages = str(Path(__file__).parents[3])  # first, since the user may have an analysis.py
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _SERVE, packages, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
        )
    except OSError:
        return None


def _draw(order: Order) -> dict[str, bytes]:
    from analysis.figures.plotting.draw import draw

    return draw(*order)


def serve() -> None:
    """The helper: load what drawing needs, then answer once. It ends when its caller does."""
    gc.disable()  # while it loads, there is nothing to collect
    blank = Panel(x=Scale(label="x"), y=Scale(label="y"))
    _draw((Chart(caption="", panels=[blank], legend=[("z", Look())]), ["png", "pdf"]))
    gc.freeze()
    gc.enable()
    orders = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        size = math.ceil(len(orders) / (_SHARES_PER_CORE * _cores()))
        pipes = [_fork(orders[start : start + size]) for start in range(0, len(orders), size)]
        files = [drawn for pipe in pipes for drawn in pickle.load(pipe)]
        for _ in pipes:
            os.wait()
    else:
        files = list(map(_draw, orders))
    pickle.dump(files, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)


def _fork(orders: Sequence[Order]) -> BinaryIO:
    """A pipe on which a copy of this process answers. Unlike a pool's worker, it cannot linger."""
    reading, writing = os.pipe()
    if os.fork():
        os.close(writing)
        return os.fdopen(reading, "rb")
    try:
        os.close(reading)
        with os.fdopen(writing, "wb") as pipe:
            pickle.dump(list(map(_draw, orders)), pipe)
    finally:
        os._exit(0)
