"""A real cluster: a head without cores, and worker hosts that can't see its files."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import numpy as np
import psutil

from solver.sweeps import cache_folder
from tests.end_to_end.namespaces import NEW_HOST, ip, needs_namespaces, on_new_host
from tests.running import PATIENCE_S, ROOT, assert_same_rows, files, rows, swipt, wait_until

RAY = str(Path(sys.executable).with_name("ray"))
HEAD = "192.0.2.1"
SLOW = ("solver=exhaustive", "p_max_dbm=[20,30]", "inr_db=0", "realizations=3000")


def from_file(folder):
    return ("channel=file", f"channel.path={folder}/h.npy", "p_max_dbm=30", "inr_db=0")


OWN_FILES = {
    "analysis.py": """
import os, swipt
from shapes import flat

@swipt.scheme(tolerance=1e-9)
def mine(gain, interference_w, link, rng):
    import limits
    assert not os.path.exists(__file__), "this host has the file"
    return flat(gain, link), rng.uniform(*limits.RHO)

def fading(rng, subcarriers):
    return rng.gamma(4, 1 / 4, subcarriers)
""",
    "shapes.py": "def flat(gain, link): return 0 * gain + link.p_max_w / gain.size",
    "limits.py": "RHO = 0.4, 0.8",
}


FROM_A_CLONE = """
import contextlib
from pipeline import engines

def find(_):
    import pipeline.edited, pipeline.running.task, solver
    return solver.__file__

settings = engines.EngineSettings(type="ray", workers=1)
with contextlib.closing(engines.Engine(settings, float, print)) as engine:
    print(*engine(find, [0]))
"""


def own(folder):
    functions = (
        f"scheme={folder}/analysis.py:mine",
        f"channel.function={folder}/analysis.py:fading",
    )
    return (*functions, "channel=function", "p_max_dbm=20", "inr_db=0", "realizations=30")


def start_worker(number, private):
    """Start a host on the head's bridge. It has its own disks for `private` and for Ray."""
    address = f"192.0.2.{number}"
    script = f"""
        mount -t tmpfs none {private} && mount -t tmpfs none $RAY_TMPDIR/ray || exit
        export XDG_CACHE_HOME={private}/cache NUMBA_CACHE_DIR={cache_folder().parent}
        echo $$ && read wired
        ip link set lo up; ip address add {address}/24 dev w{number}; ip link set w{number} up
        for try in 1 2 3; do  # on a busy machine, a node can miss Ray's fixed time for starting
          {RAY} start --address={HEAD}:6379 --node-ip-address={address} --num-cpus=1 --block
        done
    """
    host = psutil.Popen([*NEW_HOST, "bash", "-c", script], stdin=-1, stdout=-1, text=True)
    host.stdout.readline()
    ip(
        f"link add h{number} type veth peer name w{number} netns {host.pid}",
        f"link set h{number} master lan up",
    )
    print("wired", file=host.stdin, flush=True)
    return host


def run_cluster(folder, home):
    os.environ.update(
        HOME=home,
        RAY_TMPDIR=home,
        XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
        PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        RAY_USAGE_STATS_ENABLED="0",
        RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:1/",
        RAY_AUTH_MODE="token",
        RAY_AUTH_TOKEN="a-token-for-this-test",
    )
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    ip(
        "link set lo up",
        "link add lan address 02:00:00:00:00:01 type bridge",
        f"address add {HEAD}/24 dev lan",
        "link set lan up",
    )
    head = ["start", "--head", f"--node-ip-address={HEAD}", "--num-cpus=0", "--port=6379"]
    subprocess.run([RAY, *head], check=True, stdout=subprocess.DEVNULL)
    first = start_worker(2, folder)

    source, out = Path(home, "source"), Path(folder, "job")
    source.mkdir()
    (source / "pipeline.py").write_text("raise SystemExit('the wrong module')")
    submit = [RAY, "job", "submit", "--address=http://127.0.0.1:8265", "--working-dir", "."]
    Path(home, "theirs").mkdir()
    submit += ["--runtime-env-json", json.dumps({"py_modules": [f"{home}/theirs"]}), "--"]
    submit += ["swipt", "run", *SLOW]
    job = subprocess.Popen([*submit, f"out={out}"], cwd=source)
    wait_until(lambda: files(out) or job.poll() is not None or first.poll() is not None)
    assert files(out), "the job or its only node has ended"
    assert not Path(f"/proc/{first.pid}/root{out}").exists()  # nothing on the worker's own disk
    first.kill()
    stored = len(files(out))
    start_worker(3, folder)  # the only cores left join now
    assert job.wait(PATIENCE_S) == 0
    assert len(files(out)) > stored + 4

    lost = subprocess.run([*submit, "out=results"], cwd=source, capture_output=True, text=True)
    assert "would be lost" in lost.stdout

    # The driver is the only one to see this file, and has a module named like ours.
    Path(folder, "solver.py").write_text("raise SystemExit('the wrong module')")
    swipt("run", *from_file(folder), f"engine.address={HEAD}:6379", "out=flag", cwd=folder)

    # So it is with a scheme and a channel of the user's, and the siblings that they import.
    for name, text in OWN_FILES.items():
        Path(folder, name).write_text(text)
    os.environ["RAY_ADDRESS"] = f"{HEAD}:6379"
    said = swipt("run", *own(folder), "out=own", cwd=folder).stderr
    assert HEAD in said
    assert "mine runs on Ray's workers but fails in this process" in said

    # Workers run the driver's copy of swipt, even one that is edited and that they can't see.
    clone = Path(folder, "clone")
    for package in ("analysis", "conf", "pipeline", "solver", "swipt"):
        shutil.copytree(ROOT / package, clone / package)
    (clone / "pipeline/edited.py").write_text("")
    found = swipt(program=(sys.executable, "-c", FROM_A_CLONE), cwd=clone).stdout
    assert found.startswith(f"{folder}/cache/swipt/code-"), found

    # Ray compares `ray.__version__` with the cluster's.
    Path(home, "theirs/sitecustomize.py").write_text("import ray; ray.__version__ = '2.0.1'")
    older = os.environ | {"PYTHONPATH": f"{home}/theirs"}
    said = swipt("run", *from_file(folder), "out=older", cwd=folder, env=older, status=1).stderr
    said, installed = " ".join(said.split()), metadata.version("ray")
    assert f"runs Ray {installed} on Python" in said
    assert "this is Ray 2.0.1" in said
    assert f'pip install "ray[default]=={installed}"' in said
    assert "Cannot reach" not in said


@needs_namespaces
def test_a_job_survives_its_node_and_its_rows_reach_the_driver(tmp_path, solve_into):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "h.npy", 0.2 * rng.normal(size=(50, 16, 2)) @ [1, 1j])
    with tempfile.TemporaryDirectory(dir="/tmp") as home:  # short, for Ray's socket paths
        on_new_host(run_cluster, tmp_path, home)
    assert_same_rows(rows(tmp_path / "job"), rows(solve_into("local", *SLOW)))
    assert_same_rows(rows(tmp_path / "flag"), rows(solve_into("file", *from_file(tmp_path))))
    (tmp_path / "analysis.py").write_text(OWN_FILES["analysis.py"].replace("assert not", "assert"))
    assert_same_rows(rows(tmp_path / "own"), rows(solve_into("own_here", *own(tmp_path))))
