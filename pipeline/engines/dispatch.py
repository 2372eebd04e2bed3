"""Submit tasks to the Ray that this process is connected to, and report their results."""

import contextlib
import hashlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import ray

from pipeline import ROOT
from pipeline.engines import worker

_RETRIES = 5  # how often Ray tries a task again after its worker or node has died
_COUNT_EVERY_S = 1.0


class Dispatcher:
    """Turns the messages of a `RayPool` into Ray tasks, and answers by calling `report`.

    Args:
        report: Called with each answer, from other threads. `remote` lists the messages.
        driver: The driver's state, which the workers copy.
        separate_workers: Whether to keep our tasks in worker processes that run nothing else. That
            is needed if the user's program also runs tasks on this Ray.
    """

    def __init__(
        self,
        report: Callable[..., None],
        driver: worker.DriverState,
        separate_workers: bool = False,
    ) -> None:
        self._report, self._driver, self._code = report, driver, _read_code()
        self._functions: dict[str, Any] = {}
        self._running: dict[int, Any] = {}
        self._closed = threading.Event()
        ray.cloudpickle.register_pickle_by_value(worker)
        # Ray keeps separate workers for each environment, so our modules never meet the user's.
        environment = {"env_vars": {"SWIPT_CODE": self._code.digest}} if separate_workers else None
        options: dict[str, Any] = {
            "num_cpus": 1,
            "max_retries": _RETRIES,
            "runtime_env": environment,
            "enable_task_events": False,  # these would be a fifth of Ray's cost for a task
        }
        self._run_task = ray.remote(**options)(worker.run_task)
        threading.Thread(target=self._report_cores, daemon=True).start()

    def send(self, key: str, number: int | None, content: bytes) -> None:
        """Store a function in Ray, or submit a task for a function that is stored.

        Args:
            key: The name of the function.
            number: The task's number, under which its result is reported. None stores a function.
            content: The pickled function or task.
        """
        if number is None:
            self._functions[key] = ray.put((self._driver, self._code, content))
            return
        # Ray fetches a bare reference for every task. One inside a list is left to the worker.
        self._running[number] = self._run_task.remote(key, [self._functions[key]], content)
        # A callback costs the same however many tasks are in flight, unlike ray.wait.
        self._running[number].future().add_done_callback(partial(self._finish, number))

    def _finish(self, number: int, future: Future[Any]) -> None:
        """Report a task's reply, or Ray's error if no worker lived to give one."""
        del self._running[number]
        error = future.exception()
        self._report(
            "finished", number, *(("failed", b"", str(error)) if error else future.result())
        )

    def _report_cores(self) -> None:
        """Report the number of cores every second, since nodes come and go.

        The reports also show that the head node lives: without it, asking for the count blocks.
        """
        try:
            while not self._closed.is_set():
                self._report("cores", int(ray.cluster_resources().get("CPU", 0)))
                self._closed.wait(_COUNT_EVERY_S)
        except Exception as error:
            self._report("failure", str(error))

    def close(self) -> None:
        """Cancel the unfinished tasks, and leave Ray running."""
        self._closed.set()
        for reference in list(self._running.values()) if ray.is_initialized() else ():
            with contextlib.suppress(ray.exceptions.RayError):
                ray.cancel(reference, force=True)
        self._functions.clear()


def _read_code() -> worker.Code:
    """Return the files of swipt's packages, so that all workers can run the driver's version."""
    files = {
        path.relative_to(ROOT).as_posix(): path.read_bytes()
        for package in worker.PACKAGES
        for path in sorted((ROOT / package).rglob("*.*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    return worker.Code(str(ROOT), files, hashlib.sha256(repr(files).encode()).hexdigest()[:16])
