"""Whatever stops a run, its files stay readable and a rerun gives the undisturbed rows."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.end_to_end.namespaces import needs_namespaces
from tests.running import (
    SWIPT,
    assert_same_rows,
    count_with_every_reader,
    files,
    is_alive,
    rows,
    running,
    swipt,
    wait_until,
)

# Few rows, but slow ones, in several tasks.
SLOW = ("solver=exhaustive", "p_max_dbm=[20,30]", "inr_db=0", "realizations=1500")
ON_RAY = ("engine=ray", "engine.workers=1")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    swipt("run", *SLOW, "engine=local", f"out={out}")
    return rows(out)


def busy_workers(run):
    with contextlib.suppress(psutil.NoSuchProcess):
        return [p for p in run.children(recursive=True) if p.name().startswith("ray::run_task")]


@pytest.mark.parametrize(
    ("send", "number"),
    [
        (os.killpg, signal.SIGINT),  # a terminal and a scheduler signal the whole group
        (os.kill, signal.SIGTERM),
        (os.kill, signal.SIGKILL),
    ],
)
def test_a_signal_loses_nothing_and_leaves_no_process(
    send, number, tmp_path, undisturbed, solve_into
):
    out = tmp_path / "out"
    with running("run", *SLOW, *ON_RAY, f"out={out}") as run:
        wait_until(lambda: files(out) and busy_workers(run))
        ray = run.children(recursive=True)
        assert any("raylet" in process.name() for process in ray)
        [home] = {process.environ()["HOME"] for process in ray if process.name() == "raylet"}
        send(run.pid, number)
        status = run.wait()
        if number == signal.SIGKILL:
            wait_until(lambda: not any(map(is_alive, ray)))
        else:
            assert status == 130
            assert not any(map(is_alive, ray))
            said = run.stderr.read()
            assert "To resume" in said
            assert "Traceback" not in said
            assert "***" not in said  # Ray's crash dump
        assert not Path(home).exists()

    before = files(out)
    assert 0 < count_with_every_reader(out) < len(undisturbed)
    solve_into("out", *SLOW)  # a dead run's lock does not block
    assert before.items() < files(out).items()
    assert_same_rows(rows(out), undisturbed)


def test_a_run_outlives_its_worker_and_shuts_a_second_run_out(tmp_path, undisturbed):
    with running("run", *SLOW, *ON_RAY, f"out={tmp_path}") as run:
        wait_until(lambda: files(tmp_path))
        run.suspend()
        assert "Another run" in swipt("run", *SLOW, f"out={tmp_path}", status=2).stderr
        stored = len(rows(tmp_path))
        assert 0 < stored < len(undisturbed)
        assert f"{len(undisturbed) - stored:,} missing" in swipt("status", tmp_path).stdout
        run.resume()
        wait_until(lambda: busy_workers(run))[0].kill()
        assert run.wait() == 0, run.stderr.read()
    assert_same_rows(rows(tmp_path), undisturbed)


def test_a_run_that_loses_rays_head_says_how_to_resume(tmp_path):
    impatient = os.environ | {"RAY_gcs_rpc_server_reconnect_timeout_s": "3"}
    endless = (*SLOW, "realizations=1000000")  # a worker can go on for a while without the head
    with running("run", *endless, *ON_RAY, f"out={tmp_path}", env=impatient) as run:
        wait_until(lambda: busy_workers(run))
        [head] = [p for p in run.children(recursive=True) if p.name() == "gcs_server"]
        head.kill()
        said = run.stderr.read()
        assert run.wait() == 1
    assert "no longer answers" in said
    assert "To resume" in said


@needs_namespaces
def test_a_full_disk(tmp_path, solve_into):
    settings = ("realizations=4000", "engine.workers=1")
    script = f"""
        mkdir disk && mount -t tmpfs -o size=7m none disk
        {SWIPT} run {" ".join(settings)} engine=local out=disk/out
        status=$?; cp -r disk/out out; exit $status
    """
    done = subprocess.run(
        ["unshare", "--mount", "bash", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "The disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert 0 < count_with_every_reader(tmp_path / "out") < 160 * 4000
    assert_same_rows(rows(solve_into("out", *settings)), rows(solve_into("whole", *settings)))


@needs_namespaces
def test_an_unreachable_cluster(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
    offline = ("unshare", "--net", "bash", "-c", 'ip link set lo up && exec "$@"', "-")
    impatient = "import pipeline.engines.remote as r, swipt.cli as c; r._SILENCE_S = 3; c.main()"
    program = (*offline, sys.executable, "-c", impatient)
    done = swipt("run", f"engine.address={address}", f"out={tmp_path}", program=program, status=1)
    assert f"Cannot reach a Ray cluster at {address}" in done.stderr
