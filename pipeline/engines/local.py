"""Threads of this process. The kernels, NumPy and Arrow all release the GIL."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from pipeline.environment import usable_cores

_Call = tuple[Future[Any], Callable[[Any], Any], Any]


class Threads:
    """A task can't be interrupted, so it is abandoned: unlike a ThreadPoolExecutor's threads,
    these don't keep the interpreter from exiting."""

    def __init__(self, most: int | None) -> None:
        self.cores = min(usable_cores(), most or usable_cores())
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._started, self._closed = 0, False

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, function, task))
        if self._started < self.cores:
            self._started += 1
            threading.Thread(target=self._work, name="swipt", daemon=True).start()
        return future

    def _work(self) -> None:
        while (call := self._calls.get()) and not self._closed:
            future, function, task = call
            try:
                future.set_result(function(task))
            except BaseException as error:  # a user's function may call sys.exit
                future.set_exception(error)

    def close(self) -> None:
        self._closed = True
        for _ in range(self._started):
            self._calls.put(None)
