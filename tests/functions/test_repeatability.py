"""A function that does not repeat itself is found in its first run, on any engine."""

import os
import threading
import warnings

import numpy as np
import pytest

import swipt
from pipeline.running import repeatability, task
from pipeline.running.schedule import Schedule
from tests.running import files, rows

ONE = {"p_max_dbm": 20, "inr_db": 0, "realizations": 100}
last, own_generator = [0.9], np.random.default_rng(0)


def flat(gain, link):
    return np.full(gain.shape, link.p_max_w / gain.shape[-1])


def warm(gain, interference_w, link):
    last[0] = 0.3 + 0.99 * (last[0] - 0.3)
    return flat(gain, link), last[0]


def noisy(gain, interference_w, link):
    return flat(gain, link), own_generator.uniform(0.4, 0.6)


def noisy_at_one_point(gain, interference_w, link):
    return flat(gain, link), own_generator.uniform(0.4, 0.6) if 0.19 < link.p_max_w < 0.2 else 0.5


@swipt.scheme(batched=True)
def normalised(gain, interference_w, link):
    return gain / gain.sum(axis=1).max() * link.p_max_w, 0.3


@swipt.scheme(objective="capacity")
def noisy_harvest(gain, interference_w, link):
    return flat(gain, link), 0.2, own_generator.uniform(0.5, 1) * link.p_max_w


@pytest.mark.parametrize(
    ("scheme", "settings", "what"),
    [
        (warm, {}, "the objective"),
        (noisy, {}, "the objective"),
        (noisy_at_one_point, {"p_max_dbm": range(16, 26), "realizations": 4}, "the objective"),
        (normalised, {}, "the objective"),
        (noisy_harvest, {"receiver": "time_switching", "p_max_dbm": 25}, "energy_efficiency_bpj"),
    ],
)
def test_the_first_run_warns_and_the_warning_lasts(run, scheme, settings, what):
    with pytest.warns(UserWarning, match=f"{scheme.__name__} does not repeat .* {what} was"):
        run(scheme=scheme, **ONE | settings)
    with pytest.warns(UserWarning, match=f"redo={scheme.__name__}"):
        swipt.load("out")


def test_a_redo_ends_the_warning(run, write):
    text = "def f(g, i, link): return np.full(g.size, link.p_max_w / g.size), {}"
    write("mine.py", text.format("np.random.default_rng().uniform(0.4, 0.6)"))
    with pytest.warns(UserWarning, match="does not repeat"):
        run(scheme="mine.py:f", **ONE)
    write("mine.py", text.format("0.5"))
    assert "warning" not in repr(run(scheme="mine.py:f", redo="f", **ONE))


@swipt.scheme(batched=True)
def network(gain, interference_w, link):
    """In float32, a product rounds differently in batches of different sizes."""
    weights = np.random.default_rng(1).normal(0, 0.3, (128, 128)).astype(np.float32)
    share = np.exp(np.tanh(gain.astype(np.float32) @ weights))
    return np.squeeze(share / share.sum(axis=1, keepdims=True)) * 0.99 * link.p_max_w, 0.4


problems = {}


def convex(gain, interference_w, link):
    """A problem that is compiled once keeps its solver between calls."""
    import cvxpy as cp

    if not problems:
        share, floor = cp.Variable(gain.size, nonneg=True), cp.Parameter(gain.size)
        goal = cp.Minimize(cp.sum_squares(share + floor))  # water-filling
        problems[0] = cp.Problem(goal, [cp.sum(share) == gain.size]), share, floor
    problem, share, floor = problems[0]
    floor.value = 0.1 * gain.mean() / gain
    problem.solve(solver=cp.CLARABEL)
    return share.value * link.p_max_w / gain.size, 0.4


@pytest.mark.parametrize("scheme", [network, convex])
def test_rounding_gets_no_warning_and_resumes(run, scheme):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        run(scheme=scheme, **ONE | {"realizations": 70})
        study = run(scheme=scheme, **ONE)
    assert study.curves["feasible"].item() == 1


def test_the_check_costs_a_row_in_two_hundred(run):
    calls = []

    def counted(gain, interference_w, link):
        calls.append(None)

    run(scheme=counted, **ONE | {"p_max_dbm": [10, 20], "realizations": 1000})
    assert len(calls) == 2010


@pytest.fixture
def threads_as_workers(monkeypatch):
    """The driver takes its threads for other processes, and so checks their rows."""
    monkeypatch.setattr(repeatability, "this_process", lambda: (task.this_process()[0], -1))


def on_worker():
    return threading.current_thread() is not threading.main_thread()


def other_split(gain, interference_w, link):
    return flat(gain, link), 0.4 if on_worker() and link.p_max_w > 0.5 else 0.8


def other_fading(rng, subcarriers):
    return rng.exponential(1 + on_worker(), subcarriers)


@pytest.mark.usefixtures("threads_as_workers")
@pytest.mark.parametrize(
    "settings",
    [
        {"scheme": other_split, "p_max_dbm": [20, 30]},
        {"scheme": "capacity", "channel": {"type": "function", "function": other_fading}},
    ],
)
def test_rows_that_differ_on_a_worker_are_not_stored(run, settings):
    with pytest.raises(swipt.InputError, match=r'other_\w+ gives other results .* engine="local"'):
        run(**ONE | settings)
    assert not files("out") or set(rows("out")["rho"]) == {0.8}


@pytest.mark.usefixtures("threads_as_workers")
def test_a_worker_is_not_blamed_for_rows_that_interact(run, monkeypatch):
    monkeypatch.setattr(task, "_REPEATED", ())
    monkeypatch.setattr(Schedule, "_rows_per_task", lambda *_: 50)
    with pytest.warns(UserWarning, match="normalised does not repeat itself"):
        run(scheme=normalised, **ONE | {"p_max_dbm": [20, 30]})


def test_a_real_worker_that_differs_stops_the_run(write):
    rho = f"0.8 if os.getpid() == {os.getpid()} else 0.4"
    write("mine.py", f"import os\ndef f(g, i, link): return g * 0 + link.p_max_w / g.size, {rho}")
    with pytest.raises(swipt.InputError, match="f gives other results on Ray's workers"):
        swipt.run(scheme="mine.py:f", engine="ray", out="out", **ONE)
    assert not files("out")
