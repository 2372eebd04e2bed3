"""Run tasks on threads of this process. The kernels, NumPy and Arrow all release the GIL."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from pipeline.environment import usable_cores

_Call = tuple[Future[Any], Callable[[Any], Any], Any]


class ThreadPool:
    """Runs calls on daemon threads, of which there is at most one for each usable core.

    A running task cannot be interrupted. Python waits for a ThreadPoolExecutor's threads before it
    exits, so with that class a slow task would hold up a Ctrl-C.
    """

    def __init__(self, max_cores: int | None) -> None:
        self.cores = usable_cores(max_cores)
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._started, self._closed = 0, False

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        """Queue the call `function(task)`, and return its future."""
        future: Future[Any] = Future()
        self._calls.put((future, function, task))
        if self._started < self.cores:
            self._started += 1
            threading.Thread(target=self._work, name="swipt", daemon=True).start()
        return future

    def _work(self) -> None:
        """Make queued calls until the pool is closed."""
        while (call := self._calls.get()) and not self._closed:
            future, function, task = call
            try:
                future.set_result(function(task))
            except BaseException as error:  # a user's function may call sys.exit
                future.set_exception(error)

    def close(self) -> None:
        """Drop the queued calls. Each thread ends after its current call."""
        self._closed = True
        for _ in range(self._started):
            self._calls.put(None)
