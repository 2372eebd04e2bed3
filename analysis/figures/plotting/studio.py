"""Draws charts in other processes, so that Matplotlib loads while the caller still solves.

The helper is a new interpreter: the caller has threads and must not fork, and its script may
lack the `__main__` guard that multiprocessing would need. The helper has no threads, so where
forking is safe it forks, once Matplotlib is loaded, to draw on several cores.
"""

import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

import numpy as np

from analysis.figures.plotting.chart import Chart, Line, Look, Panel, Scale
from pipeline.environment import usable_cores

Order = tuple[Chart, Sequence[str]]
"""A chart, and the formats that it is wanted in."""
Drawn = dict[str, dict[str, bytes]]
"""By the name of an order, then by format."""
Helper = subprocess.Popen[bytes]

SLOW_IMPORTS = (
    "analysis.figures.plotting.draw",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_PROCESSES = 6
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
def drawing(orders: Mapping[str, Order]) -> Iterator[Callable[[], Drawn]]:
    """Begin to draw. The function that this gives waits for the files."""

    def collect() -> Drawn:
        with contextlib.suppress(Exception):  # garbled bytes can raise nearly anything
            if helper and helper.stdout:
                return dict(zip(orders, pickle.load(helper.stdout), strict=True))
        # Whatever stopped the helper shows itself here.
        return {name: _draw(order) for name, order in orders.items()}

    with drawing_ahead() if len(orders) > 2 and not _waiting.get() else contextlib.nullcontext():
        helper = _waiting.get() if orders else None
        if helper and helper.stdin and not helper.stdin.closed:
            with contextlib.suppress(OSError), helper.stdin:
                pickle.dump(list(orders.values()), helper.stdin)
        yield collect


def _start() -> Helper | None:
    if usable_cores() < 2 or not sys.executable or "matplotlib.figure" in sys.modules:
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
    """The helper: get ready, then answer once. It and its copies end when their caller does."""
    gc.disable()  # they live too briefly to gain from collecting
    for module in SLOW_IMPORTS:
        importlib.import_module(module)
    count = min(usable_cores(), _MOST_PROCESSES) if sys.platform == "linux" else 1
    copies = {share: _fork() for share in range(1, count)}
    orders = _rehearse_and_wait(sys.stdin.buffer)
    for share, (asking, _) in copies.items():
        with asking:
            pickle.dump(orders[share::count], asking)
    files: list[object] = [None] * len(orders)
    files[::count] = map(_draw, orders[::count])
    for share, (_, answer) in copies.items():
        files[share::count] = pickle.load(answer)
    for _ in copies:
        os.wait()
    pickle.dump(files, sys.stdout.buffer)
    sys.stdout.flush()
    os._exit(0)


def _fork() -> tuple[BinaryIO, BinaryIO]:
    """Pipes to a copy of this process, and back. Unlike a pool's worker, it cannot linger."""
    (orders, asking), (answer, files) = os.pipe(), os.pipe()
    is_copy = os.fork() == 0
    for unused in (asking, answer) if is_copy else (orders, files):
        os.close(unused)
    if not is_copy:
        return os.fdopen(asking, "wb"), os.fdopen(answer, "rb")
    try:
        with os.fdopen(files, "wb") as pipe:
            pickle.dump(list(map(_draw, _rehearse_and_wait(os.fdopen(orders, "rb")))), pipe)
    finally:
        os._exit(0)


def _rehearse_and_wait(pipe: BinaryIO) -> list[Order]:
    """A process's first figure costs it twice the time, so it is one that nobody waits for."""
    x = np.arange(3.0)
    line, scale = Line(look=Look.plain(0), x=x, y=x, band=(x, x)), Scale(label="x")
    panel = Panel(x=scale, y=scale, lines=[line])
    _draw((Chart(caption="", panels=[panel], legend=[("x", line.look)]), ["png", "pdf"]))
    return list(pickle.load(pipe))
