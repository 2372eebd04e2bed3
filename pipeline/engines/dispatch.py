"""Submit tasks to the Ray that this process is connected to, and report what becomes of them."""

import contextlib
import hashlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any

import ray

from pipeline import ROOT
from pipeline.engines import worker

_RETRIES = 5  # after the death of a task's worker or node
_COUNT_EVERY_S = 1.0


class Dispatcher:
    """Takes the messages of a `Remote` in `receive`, and answers through `report`."""

    def __init__(
        self, report: Callable[..., None], site: worker.Site, among_others: bool = False
    ) -> None:
        """`among_others` is for a Ray whose workers also run the caller's own tasks."""
        self._report, self._site = report, site if site.root else _with_code(site)
        self._shared: dict[str, Any] = {}
        self._running: dict[int, Any] = {}
        self._closed = threading.Event()
        ray.cloudpickle.register_pickle_by_value(worker)
        # Ray keeps separate workers for each environment, so our modules never meet theirs.
        apart = {"env_vars": {"SWIPT_CODE": self._site.digest}} if among_others else None
        options: dict[str, Any] = {
            "num_cpus": 1,
            "max_retries": _RETRIES,
            "runtime_env": apart,
            "enable_task_events": False,  # a fifth of the cost of a task
        }
        self._remote = ray.remote(**options)(worker._call)
        threading.Thread(target=self._count_cores, daemon=True).start()

    def receive(self, key: str, number: int | None, content: bytes) -> None:
        """Take the function that `key` names, or a numbered task for it."""
        if number is None:
            self._shared[key] = ray.put((self._site, content))
            return
        # In a list, the reference stays one: a worker fetches what it names only once.
        self._running[number] = self._remote.remote(key, [self._shared[key]], content)
        # A callback costs the same however many tasks are in flight, unlike ray.wait.
        self._running[number].future().add_done_callback(partial(self._finish, number))

    def _finish(self, number: int, future: Future[Any]) -> None:
        del self._running[number]
        error = future.exception()
        self._report("result", number, *((b"", str(error)) if error else future.result()))

    def _count_cores(self) -> None:
        """Nodes come and go. The count is also the sign of life: without a head, asking blocks."""
        try:
            while not self._closed.is_set():
                node: Any = ray._private.worker._global_node  # has processes if it is ours
                for name, _ in node.dead_processes() if self._site.root else ():
                    self._report("failure", f"its {name} has ended")
                self._report("cores", int(ray.cluster_resources().get("CPU", 0)))
                self._closed.wait(_COUNT_EVERY_S)
        except Exception as error:
            self._report("failure", str(error))

    def close(self) -> None:
        self._closed.set()
        for reference in list(self._running.values()) if ray.is_initialized() else ():
            with contextlib.suppress(ray.exceptions.RayError):
                ray.cancel(reference, force=True)
        self._shared.clear()


def _with_code(site: worker.Site) -> worker.Site:
    """The workers run this very code, whatever is installed on their nodes."""
    files = {
        path.relative_to(ROOT).as_posix(): path.read_bytes()
        for package in worker.PACKAGES
        for path in sorted((ROOT / package).rglob("*.*"))
        if path.is_file() and "__pycache__" not in path.parts
    }
    return replace(site, files=files, digest=hashlib.sha256(repr(files).encode()).hexdigest()[:16])
