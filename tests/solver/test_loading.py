"""When kernels are imported, loaded and compiled."""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest

import solver
from solver import Harvester, Link, solve
from solver._kernels import jit, power_splitting, subgradient
from solver.sweeps import Search, cache_folder, dinkelbach_rounds, load_kernels, sweep


def run(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_describing_a_problem_does_not_import_numba(tmp_path):
    run(
        "import sys, solver, solver.sweeps as s\n"
        "s.Search(rho=[0.5], harvester=solver.Harvester.logistic()), solver.Link()\n"
        "solver.Subgradient(), s.cache_folder()\n"
        "assert 'numba' not in sys.modules",
        NUMBA_CACHE_DIR=str(tmp_path),
    )


def test_a_full_cache_needs_no_compiling_and_loads_only_the_receiver_in_use():
    load_kernels([Search(receiver="time_switching")], evaluate=True, antennas=True)
    run(  # compiling would print a notice
        "import sys, solver.sweeps as s\n"
        "s.load_kernels([s.Search(receiver='time_switching')], evaluate=True, antennas=True)\n"
        "assert 'solver._kernels.power_splitting' not in sys.modules"
    )


CALLER = """
from solver._kernels.callee import value
from solver._kernels.jit import entry_point

@entry_point
def caller():
    return value()
"""
CALLEE = "from solver._kernels.jit import kernel\nvalue = kernel(lambda: {})"
CALL = "from solver._kernels.caller import caller as f; print(f(), len(f.stats.cache_hits))"


def test_processes_share_a_cache_that_a_changed_callee_makes_stale(tmp_path):
    install = tmp_path / "solver"
    shutil.copytree(Path(solver.__file__).parent, install, ignore=lambda *_: ["__pycache__"])
    (install / "_kernels/caller.py").write_text(CALLER)
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "InTreeCacheLocator",
    }

    def call():
        command = [sys.executable, "-c", CALL]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (install / "_kernels/callee.py").write_text(CALLEE.format(1))
    with ThreadPoolExecutor() as pool:
        assert [value for value, _ in pool.map(lambda _: call(), range(2))] == ["1", "1"]
    assert call() == ["1", "1"]
    (install / "_kernels/callee.py").write_text(CALLEE.format(22))
    assert call() == ["22", "0"]
    assert not list(install.rglob("*.nb?"))


def one():
    return 1


def test_the_users_configuration_of_numba_is_left_as_found(monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "mine")
    before = dict(vars(numba.config)), dict(os.environ)
    assert Path(jit.entry_point(one).stats.cache_path).is_relative_to(cache_folder())
    assert (vars(numba.config), os.environ) == before


@pytest.mark.parametrize(
    ("owner", "name"), [(numba, "__version__"), (np, "__version__"), (numba.config, "CPU_NAME")]
)
def test_other_libraries_and_processors_have_a_cache_of_their_own(
    owner, name, monkeypatch, tmp_path
):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    first = jit.entry_point(one).stats.cache_path
    monkeypatch.setattr(owner, name, "other")
    assert jit.entry_point(one).stats.cache_path != first


def test_a_cache_that_cannot_be_written_does_not_stop_a_kernel(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cache_folder.__wrapped__().is_dir()
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path / "file")
    uncached = jit.entry_point(one)
    assert (uncached(), uncached.stats.cache_path) == (1, None)


def as_ray_delivers(value):
    """Pickled with its arrays out of band, which makes them read-only, here unaligned too."""
    buffers = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(pickled, buffers=[memoryview(b"\0" + bytes(b))[1:] for b in buffers])


@pytest.mark.parametrize("deliver", [lambda value: value, as_ray_delivers])
@pytest.mark.parametrize(
    "options",
    [
        {"m": np.uint8(255)},
        {"rho": [0.2, 0.5]},
        {"rho": 0.5, "harvester": Harvester([1], [0.5])},
        {"m": np.uint8(255), "method": "subgradient"},
        {"rho": [0.2, 0.5], "method": "subgradient"},
    ],
)
def test_no_form_of_an_argument_compiles_a_kernel_again(options, deliver):
    load_kernels([Search(method="subgradient")])
    gain, search = deliver((np.full((2, 3), 0.1), Search(**options)))
    assert solve(gain, 0, Link(), **vars(search)).feasible.all()
    sweep(gain, gain, 0, Link(), [(1, "efficiency")], search)
    dinkelbach_rounds(gain, gain, 0, Link(), search, 2)
    kernels = (power_splitting.solve_batch, power_splitting.trace_rounds, subgradient._best_rho)
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1, 1]
