"""When kernels are imported, loaded and compiled."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from solver import Harvester, Link, solve
from solver._kernels import splitting, subgradient
from solver.sweeps import Search, dinkelbach_rounds, load_kernels, sweep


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


def test_an_empty_cache_is_reported_without_compiling(tmp_path):
    run(
        "import solver.sweeps as s\nassert not s.load_kernels([s.Search()], compile=False)",
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_full_cache_needs_no_compiling():
    assert load_kernels([Search()])
    run(
        "import sys, solver.sweeps as s\n"
        "assert s.load_kernels([s.Search()], compile=False)\n"
        "assert 'scipy.linalg' not in sys.modules"
    )


def test_a_receiver_is_loaded_only_when_it_is_used():
    assert load_kernels([Search(receiver="time_switching")], evaluate=True, antennas=True)
    run(
        "import sys, solver.sweeps as s\n"
        "s.load_kernels([s.Search(receiver='time_switching')], evaluate=True, antennas=True)\n"
        "assert 'solver._kernels.splitting' not in sys.modules"
    )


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
    kernels = (splitting.solve_job, splitting.trace_rounds, subgradient._best_rho)
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1, 1]
