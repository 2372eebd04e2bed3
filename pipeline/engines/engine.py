"""Feed tasks, a few at a time, to this process's threads or to Ray."""

import itertools
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

from pipeline.engines.remote import RayPool, TransferError
from pipeline.engines.settings import EngineSettings
from pipeline.engines.threads import ThreadPool
from pipeline.errors import RunError

RAY_START_S = 10.0
"""The processor time that the embedded Ray and two workers take to start, in seconds.

With less work left than that, threads would finish about as soon as Ray could begin.
"""

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""The type of an engine for callers that only map a function over tasks."""

_POLL_S = 0.05


class TaskError(Exception):
    """A task failed and will not be tried again.

    The attribute `task` is that task, and `__cause__` is the error that it raised.
    """

    def __init__(self, task: object) -> None:
        self.task = task


class Engine:
    """Runs tasks on threads, and moves to Ray once that is up. The caller must `close` it.

    If Ray fails to start, that is reported when the engine is called.

    Args:
        settings: The choice of engine, and the limit on its cores.
        work_s: Returns an estimate of the processor seconds that are left. It is called often.
        warn: Called with the text of each warning.
    """

    def __init__(
        self, settings: EngineSettings, work_s: Callable[[], float], warn: Callable[[str], None]
    ) -> None:
        self._settings, self._work_s, self._warn = settings, work_s, warn
        self._threads = ThreadPool(settings.workers)
        self._ray: RayPool | None = None
        # These are read once, since the caller may call ray.init during the run.
        self._embedded, self._requires_ray = settings.embedded, settings.requires_ray
        self._may_start_ray = settings.allows_ray

    @property
    def cores(self) -> int:
        """The number of tasks that can run at once now. It is 1 on a cluster without cores."""
        cores = self._ray.cores if self._ray else None
        if cores is None:
            return self._threads.cores
        return max(min(cores, self._settings.workers or cores), 1)

    def __call__(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Apply a function to each task.

        Args:
            function: Takes one task. It is called again for a task whose worker was lost.
            tasks: A task is taken from here only when there is room for it.

        Yields:
            The results, in the order in which the tasks finish.

        Raises:
            TaskError: A task raised an error, or its worker died on every try.
            RunError: The user asked for Ray, and it did not start or no longer answers.
            Exception: The user asked for Ray, and pickling `function` raised this.
        """
        waiting, all_taken = iter(tasks), False
        running: dict[Future[Any], Any] = {}
        done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        key: str | None = None  # names the function on Ray, once it has been sent there

        def submit(task: Any) -> None:
            ray = self._ray
            future = ray.submit(key, task) if ray and key else self._threads.submit(function, task)
            running[future] = task
            future.add_done_callback(done.put)

        while running or not all_taken:
            self._give_up_ray_if_failed()
            if not all_taken:
                self.start_ray_if_worthwhile()
                key = key or self._send_to_ray(function)
                room = max(self._capacity(on_ray=bool(self._ray and key)) - len(running), 0)
                for task in itertools.islice(waiting, room):
                    submit(task)
                    room -= 1
                all_taken = room > 0
            try:
                future = done.get(timeout=0 if all_taken and not running else _POLL_S)
            except queue.Empty:
                continue
            task, error = running.pop(future), future.exception()
            if error is None:
                yield future.result()
            elif isinstance(error, TransferError) and not self._requires_ray:
                self._give_up_ray(error)
                submit(task)
            else:
                cause = error.__cause__ if isinstance(error, TransferError) else error
                raise TaskError(task) from cause

    def start_ray_if_worthwhile(self) -> None:
        """Start Ray in the background, if the user asked for it or enough work is left."""
        if self._may_start_ray and (self._requires_ray or self._work_s() >= RAY_START_S):
            self._may_start_ray = False
            self._ray = RayPool(self._settings, self._threads.cores, self._warn)

    def _give_up_ray_if_failed(self) -> None:
        """Check whether Ray has failed or stopped answering, and if so call `_give_up_ray`."""
        try:
            if self._ray:
                self._ray.check()
        except RunError as error:
            self._give_up_ray(error)

    def _send_to_ray(self, function: Callable[[Any], Any]) -> str | None:
        """Send the function to Ray if that is up, and return the key that names it there."""
        if self._ray is None or self._ray.cores is None:
            return None
        try:
            return self._ray.send_function(function)
        except Exception as error:  # pickling runs the user's code, which may raise anything
            self._give_up_ray(error)
            return None

    def _give_up_ray(self, error: Exception) -> None:
        """Stop Ray and go on with threads, or raise `error` if the user asked for Ray."""
        if self._requires_ray:
            raise error
        if self._ray:
            self._warn(f"This run goes on without Ray. {error}")
            self._ray.close()  # its unfinished tasks come back as TransferErrors
            self._ray = None

    def _capacity(self, on_ray: bool) -> int:
        """Return how many tasks to keep in flight, so that no core waits for this process."""
        if on_ray:
            # A cluster may have more cores than `workers`, so only this count can limit the run.
            limit = None if self._embedded else self._settings.workers
            return min(2 * self.cores, limit or 2 * self.cores)
        # Threads solve while the embedded Ray starts, but leave work to a Ray that was asked for.
        threads_may_help = self._embedded and self._work_s() > RAY_START_S
        return self._threads.cores + 1 if threads_may_help or not self._requires_ray else 0

    def close(self) -> None:
        """Drop the unfinished tasks, and end every process that the engine started."""
        self._threads.close()
        if self._ray:
            self._ray.close()
