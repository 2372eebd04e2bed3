"""The engines leave a user's process as it was, both with and without a Ray of the user's own."""

import contextlib
import logging
import os
import signal
import site
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from pipeline import engines
from pipeline.errors import InputError
from tests.end_to_end.namespaces import ip, needs_namespaces, on_new_host
from tests.running import is_alive, wait_until


def state():
    hooks = (sys.excepthook, logging.getLogRecordFactory(), [*logging.getLogger().handlers])
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return ({**os.environ}, [*sys.path], Path.cwd(), hooks, handlers)


def start(kind, workers=None):
    settings = engines.EngineSettings(type=kind, workers=workers)
    return contextlib.closing(engines.Engine(settings, float, pytest.fail))


def keeps_its_promises(engine):
    """Check an engine on Ray, and return a worker that it has left busy.

    The functions are local, so they are pickled by value, like those of a notebook.
    """

    def look(_):
        import solver

        ours = solver.Link().bandwidth_hz
        return os.getpid(), ours, Path.home(), Path("note").read_text(), sys.argv

    def fail(error):
        with Path("calls").open("a") as calls:
            calls.write("once")
        raise error

    def terminate_once(_):
        if not Path("terminated").exists():
            Path("terminated").touch()
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(1e6)
        return "tried again"

    class Unloadable:
        def __reduce__(self):
            return __import__, ("a_library_that_the_worker_lacks",)

    def never_end(_):
        Path("pid.tmp").write_text(str(os.getpid()))
        Path("pid.tmp").replace("pid")
        time.sleep(1e6)

    def then_interrupt():
        yield 0
        wait_until(Path("pid").exists)
        raise KeyboardInterrupt

    Path("note").write_text("relative")
    [(pid, *seen)] = engine(look, [0])
    assert pid != os.getpid()
    assert seen == [1e6, Path.home(), "relative", sys.argv]

    with pytest.raises(engines.TaskError) as failure:
        list(engine(fail, [InputError("theirs")]))
    error = failure.value.__cause__
    assert (type(error), str(error), Path("calls").read_text()) == (InputError, "theirs", "once")
    assert "in fail" in str(error.__cause__)  # the worker's traceback

    Path("calls").unlink()
    with pytest.raises(engines.TaskError) as failure:
        list(engine(fail, [SystemExit(3)]))
    assert (repr(failure.value.__cause__), Path("calls").read_text()) == ("SystemExit(3)", "once")

    assert list(engine(terminate_once, [0])) == ["tried again"]

    with pytest.raises(engines.TaskError) as failure:
        list(engine(str, [Unloadable()]))
    assert isinstance(failure.value.__cause__, ModuleNotFoundError)

    with pytest.raises(KeyboardInterrupt):
        list(engine(never_end, then_interrupt()))
    return psutil.Process(int(Path("pid").read_text()))


@contextlib.contextmanager
def in_a_research_folder(folder):
    folder.mkdir()
    for name in ("solver", "pipeline", "analysis"):
        (folder / f"{name}.py").write_text("WHOSE = 'theirs'")
    with contextlib.chdir(folder):
        yield


def on_the_embedded_ray():
    with start("ray", workers=1) as engine:
        busy = keeps_its_promises(engine)
        family = psutil.Process().children(recursive=True)
        [raylet] = [process.environ() for process in family if process.name() == "raylet"]
    assert not any(map(is_alive, [busy, *family]))
    assert raylet["RAY_AUTH_MODE"] == "token"
    assert raylet["PYTHONUSERBASE"] == site.getuserbase()


def visit(home):
    ip("link set lo up")
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(HOME=home, RAY_AUTH_MODE="disabled")
    sys.path[0] = ""  # as in a notebook

    with in_a_research_folder(Path(home, "embedded")), ThreadPoolExecutor(1) as pool:
        before = state()
        pool.submit(on_the_embedded_ray).result()
        assert state() == before
    assert "ray" not in sys.modules

    os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    os.environ.update(RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:1/", RAY_AUTH_MODE="token")
    os.environ.pop("PYTHONPATH", None)
    import ray

    with in_a_research_folder(Path(home, "theirs")):
        options = {"num_cpus": 1, "include_dashboard": False, "object_store_memory": 2**27}
        ray.init("local", _temp_dir=home, **options)
        theirs = ray.remote(lambda: __import__("solver").WHOSE)
        assert ray.get(theirs.remote()) == "theirs"
        before = state()
        with start("auto") as engine:
            busy = keeps_its_promises(engine)
        wait_until(lambda: not is_alive(busy))
        assert state() == before
        assert ray.get(theirs.remote()) == "theirs"


@needs_namespaces
def test_the_engines_leave_their_caller_as_it_was():
    with tempfile.TemporaryDirectory(dir="/tmp") as home:  # short, for Ray's socket paths
        on_new_host(visit, home)
