"""Users' functions in other processes."""

import importlib
import os
import pickle
import signal
import threading

import numpy as np
import pytest

import swipt
from pipeline.planning.plan import make_plan
from tests.running import PATIENCE_S, assert_same_rows, files, rows, running, wait_until

MINE = """
import os, time
import helper

open("imports", "a").write(f"{os.getpid()} ")
RHO = float(np.load("weights.npy"))

def mine(gain, interference_w, link, realization, fail=-1):
    import lazy
    open("calls", "a").write(f"{os.getpid()}:{realization} ")
    assert realization != fail, "my own words"
    time.sleep(helper.SLEEP_S * (realization > 3 or helper.SLEEP_S < 1))
    return lazy.flat(gain, link), RHO
"""


@pytest.fixture(autouse=True)
def folder(write):
    write("solver.py", MINE)
    write("helper.py", "SLEEP_S = 0.1")
    write("lazy.py", "def flat(gain, link): return np.full(gain.size, link.p_max_w / gain.size)")
    np.save("weights.npy", 0.5)


def test_workers_import_once_and_an_exception_is_not_retried(write, tmp_path):
    scale = np.array([0.5])

    def closure(gain, interference_w, link):
        return np.full(gain.size, link.p_max_w / gain.size), scale[0]

    settings = {"p_max_dbm": 20, "inr_db": 0, "realizations": 400, "options": {"fail": 150}}
    with pytest.raises(swipt.InputError, match=r"(?s)solver\.py.*my own words"):
        swipt.run(scheme=[closure, "solver.py:mine"], engine="ray", out="out", **settings)
    imports = (tmp_path / "imports").read_text().split()
    calls = [call.split(":") for call in (tmp_path / "calls").read_text().split()]
    assert len(imports) == len(set(imports)) > 1
    assert {pid for pid, _ in calls} - {str(os.getpid())}
    assert [realization for _, realization in calls].count("150") == 1
    stored = rows(tmp_path / "out")
    theirs, ours = (
        stored.filter(scheme=name).drop("scheme").head(100) for name in ("mine", "closure")
    )
    assert_same_rows(theirs, ours)


def test_what_cannot_be_sent_says_what_to_do():
    lock = threading.Lock()

    def locked(gain, interference_w, link):
        with lock:
            return

    with pytest.raises(swipt.InputError, match=r"cannot be sent to other processes.*FILE.py:NAME"):
        pickle.dumps(make_plan([], {"scheme": locked}).cases)


def test_ctrl_c_does_not_wait_for_a_call(write, tmp_path):
    write("helper.py", "SLEEP_S = 3600")
    settings = ("scheme=solver.py:mine", "p_max_dbm=20", "inr_db=0", "engine=local", "out=out")
    with running("run", *settings, cwd=tmp_path) as run:
        calls = tmp_path / "calls"
        wait_until(
            lambda: calls.exists() and ":4 " in calls.read_text() and files(tmp_path / "out")
        )
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE_S) == 130


def test_an_object_is_sent_with_the_state_of_its_modules(write, tmp_path, monkeypatch):
    write("knobs.py", "RHO = 0.5")
    text = """
        import functools

        @functools.cache
        def model():
            import knobs
            return knobs.RHO

        def late(gain, interference_w, link):
            return gain, model()
    """
    write("late_reader.py", text)
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("knobs").RHO = 0.3
    functions = make_plan([], {"scheme": importlib.import_module("late_reader").late}).functions
    [sent] = pickle.loads(pickle.dumps(functions.by_source)).values()
    with sent.running():
        assert sent.function(0, 0, 0) == (0, 0.3)
