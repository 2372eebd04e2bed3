"""What the command does to its own process: its streams, its crashes and its imports."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from tests.running import PATIENCE_S, SWIPT, swipt

SMALL = ("engine=local", "inr_db=0", "p_max_dbm=20", "realizations=2")


def imported(stderr):
    """Return the packages that `python -X importtime` reported."""
    return set(re.findall(r"(?m)^import time:.*\| +(\w+)", stderr))


def test_a_crash_in_a_scheme_names_its_line(tmp_path):
    resource = pytest.importorskip("resource")
    scheme = "import ctypes\ndef mine(gain, interference_w, link):\n    ctypes.string_at(0)\n"
    (tmp_path / "mine.py").write_text(scheme)
    done = subprocess.run(
        [SWIPT, "run", *SMALL, "scheme=mine.py:mine"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0)),
    )
    assert done.returncode != 0
    assert 'mine.py", line 3 in mine' in done.stderr


def test_a_pipe_gets_utf_8_and_unused_libraries_stay_unloaded(tmp_path):
    np.save(tmp_path / "ρ.npy", np.full((2, 8), 0.1 + 0.1j))
    as_on_windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    traced = (sys.executable, "-X", "importtime", "-m", "swipt")
    done = swipt(
        "solve", "ρ.npy", program=traced, cwd=tmp_path, env=as_on_windows, encoding="utf-8"
    )
    assert "─────" in done.stdout
    assert "ρ.npy" in done.stderr
    assert "numba" in imported(done.stderr)
    assert not imported(done.stderr) & {"h5py", "matplotlib", "openpyxl", "plotly", "polars", "ray"}


def test_a_local_run_needs_neither_ray_nor_the_readers_of_other_files(tmp_path):
    absent = """if True:
        import sys
        from importlib import metadata
        from swipt.cli import main

        ABSENT, find = ("h5py", "openpyxl", "ray"), metadata.Distribution.from_name
        sys.modules.update(dict.fromkeys(ABSENT))
        metadata.Distribution.from_name = lambda name: find("absent" if name in ABSENT else name)
        main()
    """
    swipt("run", *SMALL, f"out={tmp_path}", program=(sys.executable, "-c", absent))
    assert (tmp_path / "report.html").exists()


def test_the_first_releases_module_ignores_files_in_the_working_folder(tmp_path):
    for name in ("swipt", "solver", "signal"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    done = swipt("--version", program=(sys.executable, "-m", "pipeline"), cwd=tmp_path)
    assert done.stdout.startswith("swipt ")
    assert done.stderr == ""
