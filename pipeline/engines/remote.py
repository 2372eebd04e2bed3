"""Ray as the driver sees it: tasks go out as bytes, and come back as futures."""

import contextlib
import hashlib
import itertools
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import cloudpickle

from pipeline.engines.relay import Relay
from pipeline.engines.settings import EngineSettings
from pipeline.engines.worker import Site
from pipeline.errors import RunError

_SILENCE_S = 20.0
_START_S = 120.0


class WorkerError(Exception):
    """The traceback of an error on a worker, or the error itself if that could not travel."""


class Remote:
    def __init__(self, settings: EngineSettings, cores: int, warn: Callable[[str], None]) -> None:
        self.cores: int | None = None
        """None until Ray is up."""
        self._address, self._warn = settings.cluster, warn
        self._embedded = not (settings.cluster or settings.joins_caller)
        self._futures: dict[int, Future[Any]] = {}
        self._numbers, self._shared = itertools.count(), set[str]()
        self._failure: str | None = None
        self._had_cores, self._silent_s, self._checked = True, 0.0, time.monotonic()
        self._send: Callable[..., None]
        if settings.joins_caller:
            from pipeline.engines.dispatch import Dispatcher

            dispatcher = Dispatcher(self._receive, Site(), among_others=True)
            self._send, self.close = dispatcher.receive, dispatcher.close
        else:
            relay = Relay(self._receive, settings.cluster, cores)
            self._send, self.close = relay.send, relay.close

    def share(self, function: Callable[[Any], Any]) -> Callable[[Any], Future[Any]]:
        """Send `function` once, and return what submits a task to it."""
        content = cloudpickle.dumps(function)
        key = hashlib.sha256(content).hexdigest()
        if key not in self._shared:
            self._shared.add(key)
            self._send(key, None, content)
        return partial(self._submit, key)

    def _submit(self, key: str, task: Any) -> Future[Any]:
        number = next(self._numbers)
        future = self._futures[number] = Future()
        self._send(key, number, cloudpickle.dumps(task))
        return future

    def check(self) -> None:
        """Raise if Ray has failed or fallen silent. Time spent suspended does not count."""
        now = time.monotonic()
        self._silent_s, self._checked = self._silent_s + min(now - self._checked, 0.5), now
        patience_s = _START_S if self._embedded and self.cores is None else _SILENCE_S
        if self._failure or self._silent_s > patience_s:
            reason = self._failure or f"no answer in {patience_s:.0f} s"
            raise RunError(f"{self._advice()}\nFrom Ray: {reason}")
        if self._had_cores and self.cores == 0:
            self._warn("The cluster has no cores now. Waiting for a node to join.")
        self._had_cores = self.cores != 0

    def _advice(self) -> str:
        if self.cores is not None:
            return "The Ray cluster no longer answers. Check its head node."
        if self._embedded:
            return "Ray did not start. Try again, or use engine=local to run without it."
        return (
            f"Cannot reach a Ray cluster at {self._address or 'the address of ray.init'}. Check "
            "that it runs, that engine.address or RAY_ADDRESS is the HOST:PORT that "
            "`ray start --head` printed, and RAY_AUTH_TOKEN."
        )

    def _receive(self, kind: str, *details: Any) -> None:
        """Ray's side reports from threads of its own."""
        if kind == "cores":
            self.cores, self._silent_s = details[0], 0.0
        elif kind == "failure":
            self._failure = self._failure or details[0]
        else:
            self._finish(*details)

    def _finish(self, number: int, content: bytes, traceback: str | None) -> None:
        future = self._futures.pop(number)
        if traceback is None:
            try:
                future.set_result(pickle.loads(content))
            except Exception as unreadable:
                future.set_exception(unreadable)
            return
        error: BaseException = WorkerError(f"\n{traceback}")
        with contextlib.suppress(Exception):
            original = pickle.loads(content)
            original.__cause__, error = error, original
        future.set_exception(error)
