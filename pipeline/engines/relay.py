"""A child process that is Ray's driver in our place, and passes messages on.

Ray changes the environment, the logging and the hooks of a process that uses it, keeps its token
and its addresses after a shutdown, and ends that process if the head is lost. In a child, none of
this reaches the caller, Ray starts beside our own imports, and stopping it is a kill.
"""

import contextlib
import logging
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, NoReturn

import psutil

from pipeline import ROOT
from pipeline.engines import embedded
from pipeline.engines.worker import Site

_CHILD = f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as m; m.serve()"
_STOP_S = 3.0
_VARIABLES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` uploads the working folder
}


class Relay:
    """The parent's end. Without an address, the child starts a Ray of its own."""

    def __init__(self, report: Callable[..., None], address: str | None, cores: int) -> None:
        self._home = None if address else embedded.private_home()
        inherited = embedded.environment(self._home) if self._home else dict(os.environ)
        log = tempfile.TemporaryFile()  # noqa: SIM115 (the listener closes it)
        self._child = psutil.Popen(
            [sys.executable, "-P", "-c", _CHILD, str(ROOT)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=ROOT.anchor,  # Ray puts this folder first on its workers' import path
            env={"RAY_task_oom_retries": "5"} | inherited | _VARIABLES,  # else without end
            start_new_session=True,  # signals are the parent's to handle
        )
        self.send(address, cores, self._home, Site() if address else embedded.site())
        threading.Thread(target=self._listen, args=(report, log), daemon=True).start()

    def send(self, *message: Any) -> None:
        with contextlib.suppress(OSError):  # the listener reports a dead child
            _write(self._child.stdin, message)

    def _listen(self, report: Callable[..., None], log: IO[bytes]) -> None:
        with self._child.stdout as pipe, log:
            for message in _read(pipe):
                report(*message)
            log.seek(0)
            last_lines = log.read().decode(errors="replace").strip().splitlines()[-3:]
            report("failure", "\n".join(["its driver has ended", *last_lines]))

    def close(self) -> None:
        _end(self._child, self._home)
        self._child.wait()
        with contextlib.suppress(OSError):
            self._child.stdin.close()


def serve() -> NoReturn:
    """The child's end. It ends all that it started as soon as the parent is gone."""
    to_parent, from_parent = os.fdopen(os.dup(1), "wb"), _read(os.fdopen(os.dup(0), "rb"))
    os.dup2(2, 1)  # Ray prints too
    address, cores, home, site = next(from_parent)
    inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    speaker = ThreadPoolExecutor(1)  # Ray's threads must not wait for the parent

    def listen() -> None:
        for message in from_parent:
            inbox.put(message)
        _end(psutil.Process(), home)
        os._exit(0)

    def report(*message: Any) -> None:
        speaker.submit(_write, to_parent, message)

    threading.Thread(target=listen, daemon=True).start()
    try:
        import ray

        from pipeline.engines.dispatch import Dispatcher

        connect: Any = embedded.start(home, cores) if home else {"address": address}
        ray.init(**connect, log_to_driver=False, logging_level=logging.ERROR)
        dispatcher = Dispatcher(report, site)
        while True:
            dispatcher.receive(*inbox.get())
    except Exception as error:
        report("failure", " ".join(str(error).split()) or repr(error))
    while True:  # for the parent to end us
        time.sleep(60)


def _write(pipe: IO[bytes], message: tuple[Any, ...]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _read(pipe: IO[bytes]) -> Iterator[tuple[Any, ...]]:
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _end(root: psutil.Process, home: Path | None) -> None:
    """Kill a process and its descendants, but never this process, and remove their home.

    All are stopped first, or they might fork or write. The youngest die first: once the raylet is
    gone, Ray may end its driver at any moment.
    """
    family: list[psutil.Process] = []
    try:
        with contextlib.suppress(psutil.Error):  # it has ended, and Ray's processes follow it
            while found := [p for p in _relatives(root) if p not in family]:
                family += found
                _to_each(found, psutil.Process.suspend)
        if home:
            shutil.rmtree(home, ignore_errors=True)
    finally:  # even after a second Ctrl-C
        _to_each(family[::-1], psutil.Process.kill)
    deadline = time.monotonic() + _STOP_S
    while any(map(_lives, family)) and time.monotonic() < deadline:
        time.sleep(0.005)


def _relatives(root: psutil.Process) -> list[psutil.Process]:
    return [p for p in (root, *root.children(recursive=True)) if p.pid != os.getpid()]


def _to_each(processes: list[psutil.Process], action: Callable[[psutil.Process], None]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            action(process)


def _lives(process: psutil.Process) -> bool:
    """An orphan stays a zombie where nobody reaps it, as in many containers."""
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
