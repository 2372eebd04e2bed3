"""What an engine promises, on threads, and how `auto` chooses. Ray itself is in end_to_end."""

import itertools
import subprocess
import sys
import threading
from concurrent.futures import Future
from typing import ClassVar

import pytest

from pipeline import engines
from pipeline.engines import engine as feeding
from pipeline.errors import InputError, RunError
from tests.running import PATIENCE_S, ROOT

MUCH = 10 * feeding.RAY_START_S


def start(kind, work_s=lambda: 0.0, warn=pytest.fail, **settings):
    settings = engines.EngineSettings(type=kind, **{"workers": 1} | settings)
    return engines.start(settings, work_s, lambda: None, warn)


class SlowRay:
    """Is up at the tenth look, and marks its results."""

    made: ClassVar = []
    failure = None

    def __init__(self, *_):
        self.cores, self.looks, self.closed = None, 0, False
        self.made.append(self)

    def check(self):
        self.looks += 1
        if self.looks >= 10 and self.failure:
            raise self.failure
        self.cores = 3 if self.looks >= 10 else None

    def share(self, function):
        def submit(task):
            future = Future()
            future.set_result(f"ray {function(task)}")
            return future

        return submit

    def close(self):
        self.closed = True


@pytest.fixture
def rays(monkeypatch):
    monkeypatch.setattr(feeding, "Remote", SlowRay)
    monkeypatch.setattr(feeding, "_POLL_S", 0.001)
    monkeypatch.setattr(SlowRay, "made", [])
    return SlowRay.made


def on_ray(results):
    """Which tasks Ray did. Each task must have been done once."""
    assert sorted(int(result.removeprefix("ray ")) for result in results) == list(range(40))
    return sorted(int(result[4:]) for result in results if result.startswith("ray"))


def test_tasks_are_taken_only_when_there_is_room():
    taken = itertools.count()
    with start("local") as engine:
        results = list(itertools.islice(engine(str, taken), 5))
        assert (engine.cores, engine.remote) == (1, False)
    assert results == ["0", "1", "2", "3", "4"]
    assert next(taken) == 6


@pytest.mark.parametrize("error", [InputError("theirs"), SystemExit(3)])
def test_an_error_keeps_its_type_and_is_not_retried(error):
    calls = []

    def fail(task):
        calls.append(task)
        raise error

    with start("local") as engine, pytest.raises(engines.TaskError) as failure:
        list(engine(fail, ["only"]))
    assert (failure.value.task, failure.value.__cause__, calls) == ("only", error, ["only"])


def test_leaving_drops_the_tasks_that_wait():
    begun, release, calls = threading.Event(), threading.Event(), []

    def block(task):
        calls.append(task)
        begun.set()
        release.wait()

    def then_interrupt():
        yield from (0, 1)
        begun.wait()
        raise KeyboardInterrupt

    earlier = set(threading.enumerate())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(feeding.Engine, "_room", lambda *_: 3)
        with pytest.raises(KeyboardInterrupt), start("local") as engine:
            list(engine(block, then_interrupt()))
    release.set()
    for thread in set(threading.enumerate()) - earlier:
        thread.join()
    assert calls == [0]


def test_a_task_that_never_ends_does_not_keep_python_alive():
    script = """if True:
        import time
        from pipeline import engines
        def tasks():
            yield 1e6
            time.sleep(0.1)
            raise SystemExit(7)
        settings = engines.EngineSettings(type="local", workers=1)
        with engines.start(settings, float, int, print) as engine:
            list(engine(time.sleep, tasks()))
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, timeout=PATIENCE_S)
    assert done.returncode == 7


@pytest.mark.parametrize(("kind", "work_s"), [("auto", 0.1), ("local", MUCH)])
def test_little_work_or_a_local_engine_never_starts_ray(kind, work_s, rays):
    with start(kind, lambda: work_s) as engine:
        assert on_ray(list(engine(str, range(40)))) == []
    assert rays == []


@pytest.mark.parametrize("kind", ["auto", "ray"])
def test_threads_solve_while_ray_starts(kind, rays):
    with start(kind, lambda: MUCH) as engine:
        assert len(rays) == 1
        done = on_ray(list(engine(str, range(40))))
        assert (engine.cores, engine.remote) == (1, True)
    assert done == list(range(done[0], 40))
    assert done[0] > 0
    assert rays[0].closed


def test_remote_says_where_the_task_being_taken_goes(rays):
    said = []

    def tasks():
        for task in range(40):
            said.append(engine.remote)
            if task == 2:
                rays[0].cores, rays[0].looks = 3, 10  # Ray comes up on a thread of its own
                said[-1] = engine.remote
            yield task

    with start("auto", lambda: MUCH) as engine:
        done = on_ray(list(engine(str, tasks())))
    assert done == [task for task, remote in enumerate(said) if remote] == list(range(3, 40))


def test_auto_moves_to_ray_when_the_work_turns_out_large(rays):
    results = []
    with start("auto", lambda: MUCH * (len(results) >= 5), workers=None) as engine:
        for result in engine(str, range(40)):
            assert bool(rays) == (len(results) >= 5)
            results.append(result)
        assert engine.cores == 3
    assert on_ray(results)


@pytest.mark.parametrize(
    ("kind", "work_s", "address"), [("ray", 0.1, None), ("auto", 0.1, "a:1"), ("auto", MUCH, "a:1")]
)
def test_a_named_ray_or_cluster_is_obeyed(kind, work_s, address, rays):
    with start(kind, lambda: work_s, address=address) as engine:
        assert len(on_ray(list(engine(str, range(40))))) == 40


def test_only_auto_goes_on_if_ray_does_not_start(rays, monkeypatch):
    monkeypatch.setattr(SlowRay, "failure", RunError("Ray did not start."))
    warnings = []
    with start("auto", lambda: MUCH, warnings.append) as engine:
        assert on_ray(list(engine(str, range(40)))) == []
    assert warnings == ["This run goes on without Ray. Ray did not start."]
    with start("ray") as engine, pytest.raises(RunError, match="did not start"):
        list(engine(str, range(40)))
    assert [ray.closed for ray in rays] == [True, True]
