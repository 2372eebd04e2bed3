"""Feed tasks, a few at a time, to this process's threads or to Ray."""

import contextlib
import itertools
import math
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Any

from pipeline.engines.local import Threads
from pipeline.engines.remote import Remote
from pipeline.engines.settings import EngineSettings
from pipeline.errors import RunError

RAY_START_S = 4.0
"""What the embedded Ray and two workers take to start, in core-seconds."""

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""All that most callers need of an engine."""

_POLL_S = 0.05


class TaskError(Exception):
    """A task failed for good. Its error is the `__cause__`."""

    def __init__(self, task: object) -> None:
        self.task = task


@contextlib.contextmanager
def start(
    settings: EngineSettings,
    work_s: Callable[[], float],
    meanwhile: Callable[[], None],
    warn: Callable[[str], None],
) -> Iterator["Engine"]:
    """An engine, which on leaving drops whatever is in flight.

    `work_s` estimates the core-seconds that are left, whenever it is asked. `meanwhile` is called
    once, while Ray starts if it is to start at once.
    """
    with contextlib.closing(Engine(settings, work_s, warn)) as engine:
        engine.consider_ray()
        meanwhile()
        yield engine


class Engine:
    def __init__(
        self, settings: EngineSettings, work_s: Callable[[], float], warn: Callable[[str], None]
    ) -> None:
        self._settings, self._work_s, self._warn = settings, work_s, warn
        self._threads = Threads(settings.workers)
        self._ray: Remote | None = None
        self._embedded = not (settings.cluster or settings.joins_caller)
        self._must_use_ray = settings.type == "ray" or not self._embedded
        self._may_use_ray = settings.type != "local"
        self.remote = False
        """Whether the next task that is taken goes to another process. It never turns false."""

    @property
    def cores(self) -> int:
        """How many tasks can run at once now, or 1 on a cluster without cores."""
        cores = self._ray.cores if self._ray else None
        if cores is None:
            return self._threads.cores
        return max(min(cores, self._settings.workers or cores), 1)

    def __call__(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        """Yield `function(task)` for each task. A task is taken only when there is room for it."""
        waiting, is_last = iter(tasks), False
        running: dict[Future[Any], Any] = {}
        done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        submit: Callable[[Any], Future[Any]] = partial(self._threads.submit, function)
        remote = False
        while running or not is_last:
            self.consider_ray(may_start=not is_last)
            if self._ray and self._ray.cores is not None and not (remote or is_last):
                submit = self._ray.share(function)
                self.remote = remote = True
            room = max(self._room(remote) - len(running), 0)
            for task in itertools.islice(waiting, room):
                future = submit(task)
                running[future], room = task, room - 1
                future.add_done_callback(done.put)
            is_last = is_last or room > 0
            try:
                future = done.get(timeout=0 if is_last and not running else _POLL_S)
            except queue.Empty:
                continue
            task = running.pop(future)
            if error := future.exception():
                raise TaskError(task) from error
            yield future.result()

    def _room(self, remote: bool) -> int:
        """How many tasks to keep in flight: enough that no core waits for the driver."""
        if remote:
            most = math.inf if self._embedded else self._settings.workers or math.inf
            return int(min(2 * self.cores, most))
        # Threads bridge the embedded Ray's start, but leave some work to a Ray that was asked for.
        if self._must_use_ray and not (self._embedded and self._work_s() > RAY_START_S):
            return 0
        return self._threads.cores + 1

    def consider_ray(self, may_start: bool = True) -> None:
        """Start Ray once it is worth that, and raise if it has failed."""
        if self._ray is None:
            may_start = may_start and self._may_use_ray
            if may_start and (self._must_use_ray or self._work_s() >= RAY_START_S):
                self._ray = Remote(self._settings, self._threads.cores, self._warn)
            return
        try:
            self._ray.check()
        except RunError as error:
            if self._must_use_ray or self.remote:
                raise
            self._warn(f"This run goes on without Ray. {error}")
            self._ray.close()
            self._ray, self._may_use_ray = None, False

    def close(self) -> None:
        self._threads.close()
        if self._ray:
            self._ray.close()
