"""Ray: an embedded runtime that lives as long as the run, or the user's own cluster."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from pipeline import ROOT
from pipeline.engines import Engine, local, quiet
from pipeline.errors import RunError
from pipeline.planning.settings import EngineSettings

_CONNECT_S = 20.0
_START_S = 120.0
_STOP_S = 3.0


@contextlib.contextmanager
def start(
    settings: EngineSettings, meanwhile: Callable[[], None], warn: Callable[[str], None]
) -> Iterator[Engine]:
    address = settings.cluster
    quiet.before_import(embedded=address is None)
    runtime = _attached(address, meanwhile) if address else _embedded(settings, meanwhile)
    with runtime:
        from pipeline.engines.dispatch import run_all

        yield partial(run_all, settings.workers if address else None, warn)


@contextlib.contextmanager
def _embedded(settings: EngineSettings, meanwhile: Callable[[], None]) -> Iterator[None]:
    import ray
    from ray._private.utils import get_num_cpus  # heeds a container's limit

    earlier = set(psutil.Process().children(recursive=True))
    with quiet.private_folder() as folder, contextlib.ExitStack() as stack:
        stack.callback(lambda: _end(set(psutil.Process().children(recursive=True)) - earlier))
        init = partial(
            ray.init,
            address="local",
            num_cpus=max(min(int(get_num_cpus()), local.cores(settings)), 1),
            num_gpus=0,
            object_store_memory=512 * 2**20,  # tasks and their results are small
            include_dashboard=False,
            _temp_dir=str(folder),
        )
        # Ray puts the working folder first on its workers' import path: make that ours.
        with quiet.exported(quiet.environment(folder)), contextlib.chdir(ROOT):
            failure = "Ray did not start. Try again, or use engine=local to run without it."
            stack.enter_context(_session(init, meanwhile, _START_S, failure))
        yield


@contextlib.contextmanager
def _attached(address: str, meanwhile: Callable[[], None]) -> Iterator[None]:
    import ray

    # The workers run this very code, whatever is installed on their nodes.
    code = {"py_modules": [str(ROOT / "solver"), str(ROOT / "pipeline")]}
    init = partial(ray.init, address=address, runtime_env=code)
    failure = (
        f"Cannot reach a Ray cluster at {address}. Check that it runs, that engine.address or "
        "RAY_ADDRESS is the HOST:PORT that `ray start --head` printed, and RAY_AUTH_TOKEN."
    )
    with contextlib.ExitStack() as stack:
        with contextlib.chdir(Path(ROOT.anchor)):  # keeps the user's folder off the import path
            stack.enter_context(_session(init, meanwhile, _CONNECT_S, failure))
        yield


@contextlib.contextmanager
def _session(
    init: Callable[..., Any], meanwhile: Callable[[], None], patience_s: float, failure: str
) -> Iterator[None]:
    """Start and stop Ray on a thread of its own.

    There it can be given up on, and can't take over SIGTERM. On Linux the processes that it
    starts die with that thread, even if the driver is killed.
    """
    import ray

    started: Future[Any] = Future()
    finished = threading.Event()

    def own() -> None:
        try:
            started.set_result(init(logging_level=logging.ERROR, log_to_driver=False))
        except Exception as error:
            started.set_exception(error)
        finished.wait()
        ray.shutdown()

    owner = threading.Thread(target=own, daemon=True)
    deadline = time.monotonic() + patience_s
    owner.start()
    try:
        meanwhile()
        try:
            started.result(max(deadline - time.monotonic(), 0.0))
        except Exception as error:
            reason = " ".join(str(error).split()) or f"no answer in {patience_s:.0f} s"
            raise RunError(f"{failure}\nFrom Ray: {reason}") from None
        yield
    finally:
        finished.set()
        owner.join(_STOP_S if started.done() else 0)


def _end(processes: set[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=_STOP_S)
