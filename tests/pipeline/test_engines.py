"""What an engine promises, on threads, and how `auto` chooses. Ray itself is in end_to_end."""

import contextlib
import itertools
import os
import pickle
import subprocess
import sys
import threading
from typing import ClassVar

import pytest

from pipeline import engines, environment
from pipeline.engines import engine as feeding
from pipeline.engines import remote
from pipeline.errors import InputError, RunError
from tests.running import PATIENCE_S, ROOT, plan

MUCH = 10 * feeding.RAY_START_S


def start(kind, work_s=lambda: 0.0, warn=pytest.fail, **settings):
    settings = engines.EngineSettings(type=kind, **{"workers": 1} | settings)
    engine = engines.Engine(settings, work_s, warn)
    engine.start_ray_if_worthwhile()
    return contextlib.closing(engine)


class SlowRay:
    """A stand-in for RayProcess that is up at the tenth check, and marks its results."""

    made: ClassVar = []
    failure = None
    held = ()
    """Tasks that never finish."""

    def __init__(self, report, *_):
        self.report, self.checks, self.closed = report, 0, False
        self.made.append(self)

    def check(self):
        self.checks += 1
        if self.checks == 10:
            self.report(*(self.failure or ("cores", 3)))

    def send(self, key, number, content):
        if number is None:
            self.function = content
            return
        try:
            function, task = pickle.loads(self.function), pickle.loads(content)
        except Exception as error:
            self.report("finished", number, "not loaded", pickle.dumps(error), "")
            return
        if task not in self.held:
            self.report("finished", number, "done", pickle.dumps(f"ray {function(task)}"), "")

    def close(self):
        self.closed = True


@pytest.fixture
def rays(monkeypatch):
    """Replace Ray's process by SlowRay, and return the list of those that are made."""
    check = remote.RayPool.check

    def count_and_check(pool):
        for ray in SlowRay.made:
            ray.check()
        check(pool)

    monkeypatch.setattr(remote, "RayProcess", SlowRay)
    monkeypatch.setattr(remote.RayPool, "check", count_and_check)
    monkeypatch.setattr(feeding, "_POLL_S", 0.001)
    monkeypatch.setattr(SlowRay, "made", [])
    return SlowRay.made


def on_ray(results):
    """Return the tasks that Ray did. Each task must have been done once."""
    assert sorted(int(result.removeprefix("ray ")) for result in results) == list(range(40))
    return sorted(int(result[4:]) for result in results if result.startswith("ray"))


def test_tasks_are_taken_only_when_there_is_room():
    taken = itertools.count()
    with start("local") as engine:
        results = list(itertools.islice(engine(str, taken), 5))
        assert engine.cores == 1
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
        patch.setattr(feeding.Engine, "_capacity", lambda *_, **__: 3)
        with pytest.raises(KeyboardInterrupt), start("local") as engine:
            list(engine(block, then_interrupt()))
    release.set()
    for thread in set(threading.enumerate()) - earlier:
        thread.join()
    assert calls == [0]


def test_a_task_that_never_ends_does_not_keep_python_alive():
    script = """if True:
        import contextlib, time
        from pipeline import engines
        def tasks():
            yield 1e6
            time.sleep(0.1)
            raise SystemExit(7)
        settings = engines.EngineSettings(type="local", workers=1)
        with contextlib.closing(engines.Engine(settings, float, print)) as engine:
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
        assert engine.cores == 1
    assert done == list(range(done[0], 40))
    assert done[0] > 0
    assert rays[0].closed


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
    monkeypatch.setattr(SlowRay, "failure", ("failure", "no room"))
    warnings = []
    with start("auto", lambda: MUCH, warnings.append) as engine:
        assert on_ray(list(engine(str, range(40)))) == []
    assert warnings == [
        "This run goes on without Ray. Ray did not start. Use engine=local to run without it.\n"
        "From Ray: no room"
    ]
    with start("ray") as engine, pytest.raises(RunError, match="did not start"):
        list(engine(str, range(40)))
    assert [ray.closed for ray in rays] == [True, True]


def test_auto_goes_on_if_no_process_can_be_started(monkeypatch):
    def no_folder():
        raise FileNotFoundError("no temporary folder")

    monkeypatch.setattr("pipeline.engines.embedded.make_home", no_folder)
    warnings = []
    with start("auto", lambda: MUCH, warnings.append) as engine:
        assert on_ray(list(engine(str, range(40)))) == []
    assert ["no temporary folder" in warning for warning in warnings] == [True]


@pytest.mark.parametrize("message", [("failure", "its driver has ended"), ("cores", 0)])
def test_auto_takes_its_tasks_back_from_a_ray_that_is_lost(message, rays, monkeypatch):
    def tasks():
        yield from range(30)
        rays[0].report(*message)
        yield from range(30, 40)

    monkeypatch.setattr(SlowRay, "held", [28])
    warnings = []
    with start("auto", lambda: MUCH, warnings.append) as engine:
        done = on_ray(list(engine(str, tasks())))
    assert (27 in done, 28 in done, 39 in done) == (True, False, False)
    assert ["no longer answers" in warning for warning in warnings] == [True]


def refuse():
    raise InputError("It holds a lock.")


class Unpicklable(int):
    """Serves as a task, and as a function like `str`."""

    def __call__(self, task):
        return str(task)

    def __reduce__(self):
        refuse()


class Unloadable(Unpicklable):
    def __reduce__(self):
        return refuse, ()


@pytest.mark.parametrize("stuck", [Unpicklable, Unloadable])
@pytest.mark.parametrize("part", ["function", "task"])
def test_only_auto_goes_on_if_something_cannot_reach_a_worker(part, stuck, rays):
    function = stuck() if part == "function" else str
    tasks = [stuck(n) if (part, n) == ("task", 30) else n for n in range(40)]
    warnings = []
    with start("auto", lambda: MUCH, warnings.append) as engine:
        done = on_ray(list(engine(function, tasks)))
        assert rays[0].closed
        assert on_ray(list(engine(str, range(40)))) == []
    assert (29 in done, 30 in done, 39 in done) == (part == "task", False, False)
    [warning] = warnings
    assert warning.startswith("This run goes on without Ray.")
    assert warning.endswith("It holds a lock.")

    with start("ray") as engine, pytest.raises((InputError, engines.TaskError)) as failure:
        list(engine(function, tasks))
    error = failure.value.__cause__ or failure.value
    assert (type(error), str(error)) == (InputError, "It holds a lock.")


def test_on_windows_only_a_named_cluster_gets_tasks(rays, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with start("auto", lambda: MUCH) as engine:
        assert on_ray(list(engine(str, range(40)))) == []
    with pytest.raises(InputError, match=r"on Windows\. Use engine=local"):
        plan("engine=ray")
    assert rays == []
    with start("auto", address="a:1") as engine:
        assert len(on_ray(list(engine(str, range(40))))) == 40


@pytest.mark.parametrize(
    ("variables", "files", "cores"),
    [
        ({}, {}, 8),
        ({"SLURM_CPUS_PER_TASK": "1", "SLURM_CPUS_ON_NODE": "4"}, {}, 1),
        ({"SLURM_CPUS_ON_NODE": "4"}, {}, 4),
        ({"SLURM_CPUS_PER_TASK": "16"}, {}, 8),
        ({"SLURM_CPUS_PER_TASK": "0", "SLURM_CPUS_ON_NODE": "many"}, {}, 8),
        ({}, {"cpu.max": "150000 100000\n"}, 2),
        ({}, {"cpu.max": "max 100000\n"}, 8),
        ({}, {"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        ({}, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_slurm_and_containers_limit_the_cores(variables, files, cores, monkeypatch, tmp_path):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(environment, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(os, "environ", variables)
    with start("local", workers=None) as engine:
        assert engine.cores == cores


def test_a_silent_cluster_with_another_version_is_not_called_unreachable(rays, monkeypatch):
    monkeypatch.setattr(SlowRay, "failure", ("cores", None))
    monkeypatch.setattr(remote, "_SILENCE_S", 0.0)
    with start("ray", address="a:1") as engine:
        rays[0].report("mismatch", "The versions differ.")
        with pytest.raises(RunError, match=r"^The versions differ\.\nFrom Ray: no answer"):
            list(engine(str, range(40)))
