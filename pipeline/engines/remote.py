"""Send tasks to Ray as bytes, and receive their results as futures. This imports no Ray.

The `Dispatcher`, or the child process that holds it, answers with these messages:

- ("cores", count) comes every second, and shows that Ray is alive.
- ("finished", number, status, content, traceback) comes for each task.
- ("failure", reason) comes if Ray cannot go on.
- ("mismatch", text) explains that the cluster has another version of Ray or Python. The text is
  None if no difference is known.
"""

import contextlib
import hashlib
import itertools
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

import cloudpickle

from pipeline.engines.ray_process import RayProcess
from pipeline.engines.settings import EngineSettings
from pipeline.engines.worker import DriverState, Status
from pipeline.errors import RunError, setting

if TYPE_CHECKING:
    from pipeline.engines.dispatch import Dispatcher

_SILENCE_S = 20.0  # without a message for this long, Ray counts as lost
_START_S = 120.0  # the same, before the first message: Ray is slow to import and to start


class WorkerError(Exception):
    """Holds the traceback of an error that was raised on a worker."""


class TransferError(Exception):
    """A task could not be brought to a worker, so it may still succeed in this process."""


class RayPool:
    """Runs tasks on Ray's workers, and returns a future for each.

    The Ray is the embedded one, the user's cluster, or one that the caller is connected to already.
    """

    def __init__(self, settings: EngineSettings, cores: int, warn: Callable[[str], None]) -> None:
        """Start or join Ray in the background. An embedded Ray gets `cores` workers."""
        self.cores: int | None = None
        """The number of Ray's cores, or None until Ray is up."""
        self._address, self._embedded, self._warn = settings.cluster, settings.embedded, warn
        self._futures: dict[int, Future[Any]] = {}
        self._numbers, self._sent = itertools.count(), set[str]()
        self._failure: str | None = None
        self._mismatch: str | None = None
        self._had_cores = True
        self._silent_s, self._patience_s, self._checked = 0.0, _START_S, time.monotonic()
        self._ray: Dispatcher | RayProcess | None = None
        if settings.joins_caller:
            from pipeline.engines import dispatch

            self._ray = dispatch.Dispatcher(self._receive, DriverState(), separate_workers=True)
        else:
            try:
                self._ray = RayProcess(self._receive, settings.cluster, cores)
            except OSError as error:  # there is no temporary folder, or no room for a process
                self._receive("failure", str(error))

    def send_function(self, function: Callable[[Any], Any]) -> str:
        """Send a function unless Ray has it already, and return the key that names it."""
        assert self._ray is not None
        content = cloudpickle.dumps(function)
        key = hashlib.sha256(content).hexdigest()
        if key not in self._sent:
            self._sent.add(key)
            self._ray.send(key, None, content)
        return key

    def submit(self, key: str, task: Any) -> Future[Any]:
        """Send a task for the function that `key` names, and return its future."""
        assert self._ray is not None
        number = next(self._numbers)
        future = self._futures[number] = Future()
        try:
            content = cloudpickle.dumps(task)
        except Exception as error:
            self._futures.pop(number).set_exception(_transfer_error("be pickled", error))
        else:
            self._ray.send(key, number, content)
        return future

    def check(self) -> None:
        """Raise RunError if Ray has failed or stopped answering. Call this several times a second.

        Longer gaps between calls are not counted as silence, since this process was then busy or
        suspended.
        """
        now = time.monotonic()
        self._silent_s, self._checked = self._silent_s + min(now - self._checked, 0.5), now
        if self._silent_s > self._patience_s:
            self._receive("failure", f"no answer in {self._patience_s:.0f} s")
        if self._embedded and self.cores == 0:
            self._receive("failure", "its only node has ended")
        if self._failure:
            raise RunError(f"{self._failure_message()}\nFrom Ray: {self._failure}")
        if self._had_cores and self.cores == 0:
            self._warn("The cluster has no cores now. Waiting for a node to join.")
        self._had_cores = self.cores != 0

    def close(self) -> None:
        """Stop or leave Ray, and fail the futures of the unfinished tasks."""
        if self._ray:
            self._ray.close()
        for number in list(self._futures):
            if future := self._futures.pop(number, None):
                future.set_exception(TransferError("Ray was stopped."))

    def _failure_message(self) -> str:
        """Return what a failure of Ray means at this stage, and what the user can do."""
        if self.cores is not None:
            check = "" if self._embedded else " Check its head node."
            return f"The Ray cluster no longer answers.{check}"
        if self._embedded:
            return f"Ray did not start. Use {setting('engine', 'local')} to run without it."
        return self._mismatch or (
            f"Cannot reach a Ray cluster at {self._address or 'the address of ray.init'}. Check "
            "that it runs, that engine.address or RAY_ADDRESS is the HOST:PORT that "
            "`ray start --head` printed, and that RAY_AUTH_TOKEN is the cluster's."
        )

    def _receive(self, kind: str, *details: Any) -> None:
        """Handle one of the messages that the module's docstring lists. Other threads call this."""
        if kind == "cores":
            self.cores, self._silent_s, self._patience_s = details[0], 0.0, _SILENCE_S
        elif kind == "finished":
            self._finish(*details)
        elif kind == "mismatch":
            self._mismatch = details[0]
        else:
            self._failure = self._failure or details[0]

    def _finish(self, number: int, status: Status, content: bytes, traceback: str) -> None:
        """Give a task's future its result or its error."""
        future = self._futures.pop(number, None)
        if future is None:  # the pool has been closed
            return
        if status == "done":
            try:
                future.set_result(pickle.loads(content))
            except Exception as unreadable:
                future.set_exception(unreadable)
            return
        error: BaseException = WorkerError(f"\n{traceback}")
        with contextlib.suppress(Exception):  # not every error can be pickled
            original = pickle.loads(content)
            original.__cause__, error = error, original
        if status == "not loaded":
            error = _transfer_error("be loaded on a worker", error)
        future.set_exception(error)


def _transfer_error(step: str, cause: BaseException) -> TransferError:
    """Return the error "A task cannot STEP", where the step is such as "be pickled"."""
    error = TransferError(f"A task cannot {step}: {cause}")
    error.__cause__ = cause
    return error
