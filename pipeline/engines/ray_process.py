"""Run a child process that connects to Ray for the driver, and relays messages both ways.

Ray changes the environment, the logging and the hooks of a process that uses it. It also keeps
its token and addresses after a shutdown, and ends the process if the head node is lost. With Ray
in a child, none of this reaches the user's program, and killing the child stops Ray.
"""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any

import psutil

from pipeline import ROOT
from pipeline.engines import embedded
from pipeline.engines.process_tree import kill_tree
from pipeline.engines.worker import DriverState

_CHILD = (
    "import runpy, sys; runpy.run_path(sys.argv[1])['prefer_ours']('pipeline'); "
    f"import {__name__} as module; module.serve()"
)
_COMPARE_VERSIONS_S = 10.0
_DEFAULTS = {"RAY_task_oom_retries": "5"}  # Ray would retry a task that lacks memory for ever
_OVERRIDES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # under `uv run`, Ray would upload the working folder
}


class RayProcess:
    """Starts the child process, exchanges messages with it, and kills it on `close`."""

    def __init__(self, report: Callable[..., None], address: str | None, cores: int) -> None:
        """Start the child, and call `report` with each of its messages.

        The child connects to the cluster at `address`. Without one, it starts an embedded Ray.
        """
        self._home = None if address else embedded.make_home()
        inherited = embedded.environment(self._home) if self._home else dict(os.environ)
        log = tempfile.TemporaryFile()  # noqa: SIM115 (the listening thread closes it)
        self._child = psutil.Popen(
            [sys.executable, "-P", "-c", _CHILD, str(ROOT / "swipt/_import_names.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=ROOT.anchor,  # Ray puts this folder first on its workers' import path
            env=_DEFAULTS | inherited | _OVERRIDES,
            start_new_session=True,  # a terminal's Ctrl-C is for the parent to handle
        )
        if address:
            self.send({"address": address}, None, DriverState())
        else:
            self.send(embedded.init_arguments(cores), self._home, embedded.driver_state())
        threading.Thread(target=self._listen, args=(report, log), daemon=True).start()

    def send(self, *message: Any) -> None:
        """Send a message to the child. After the first, these go to `Dispatcher.send`."""
        with contextlib.suppress(OSError):  # the listening thread reports a dead child
            _write_message(self._child.stdin, message)

    def _listen(self, report: Callable[..., None], log: IO[bytes]) -> None:
        """Report the child's messages, and then its end, with the last lines that it printed."""
        with self._child.stdout as pipe, log:
            for message in _read_messages(pipe):
                report(*message)
            log.seek(0)
            last_lines = log.read().decode(errors="replace").strip().splitlines()[-3:]
            report("failure", "\n".join(["its driver has ended", *last_lines]))

    def close(self) -> None:
        """Kill the child, together with the embedded Ray if it started one."""
        kill_tree(self._child, self._home)
        self._child.wait()
        with contextlib.suppress(OSError):
            self._child.stdin.close()


def serve() -> None:
    """Run the child process. It ends, with all that it started, as soon as the parent is gone."""
    to_parent, from_parent = os.fdopen(os.dup(1), "wb"), _read_messages(os.fdopen(os.dup(0), "rb"))
    # Ray's processes inherit the standard streams, and must not use the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    init_arguments, home, driver = next(from_parent)
    inbox: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    writer = ThreadPoolExecutor(1)  # Ray's threads must not wait for the parent to read

    def listen() -> None:
        for message in from_parent:
            inbox.put(message)
        kill_tree(psutil.Process(), home)
        os._exit(0)

    def report(*message: Any) -> None:
        writer.submit(_write_message, to_parent, message)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    import ray

    from pipeline.engines.dispatch import Dispatcher
    from pipeline.engines.versions import describe_mismatch

    def report_mismatch() -> None:
        report("mismatch", describe_mismatch(init_arguments["address"]))

    if not home:
        # An older Ray can wait for a newer cluster for longer than the parent does.
        threading.Timer(_COMPARE_VERSIONS_S, report_mismatch).start()
        report("cores", None)  # the imports are done, so any silence from now on is the cluster's
    try:
        ray.init(**init_arguments, log_to_driver=False, logging_level=logging.ERROR)
        dispatcher = Dispatcher(report, driver)
        while True:
            dispatcher.send(*inbox.get())
    except Exception as error:
        report_mismatch()
        report("failure", " ".join(str(error).split()) or repr(error))
        listener.join()  # while this process lives, the parent can find what Ray has started


def _write_message(pipe: IO[bytes], message: tuple[Any, ...]) -> None:
    """Send one message through a pipe."""
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _read_messages(pipe: IO[bytes]) -> Iterator[tuple[Any, ...]]:
    """Yield the messages from a pipe until its other end is closed."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
