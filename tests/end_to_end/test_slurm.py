"""The Slurm recipes of docs/cluster.md work as they are printed, on a real Slurm."""

import os
import re
from pathlib import Path

import psutil

from tests.end_to_end.namespaces import needs_namespaces, on_new_host
from tests.end_to_end.slurm import needs_slurm, output, start_slurm
from tests.running import ROOT, assert_same_rows, curves, files, is_alive, rows, wait_until

pytestmark = [needs_namespaces, needs_slurm]

NODES = ["node1", "node2"]
SCHEME = """
import os, pathlib, socket, time

def flat(gain, interference_w, link, realization):
    folder, job = pathlib.Path.cwd(), os.environ.get("SLURM_JOB_ID")
    if job and "ray" in __import__("sys").modules:
        (folder / f"job{job}-on-{socket.gethostname()}").touch()
        # A worker that is up first must not do all the work, and the first job must not finish.
        time.sleep(0.01 if len(list(folder.glob(f"job{job}-on-*"))) > 1 else 1)
        time.sleep(3600 * (job == "1" and realization >= 200))
    return 0 * gain + link.p_max_w / gain.size, 0.5
"""
ON_RAY = "{scheme: 'flat.py:flat', p_max_dbm: 20, inr_db: 0, realizations: 300}"
IN_ARRAY = "{scheme: efficiency, p_max_dbm: [10, 20, 30], inr_db: 0, realizations: 50}"


def recipes(heading):
    """Return the shell blocks under a heading of the manual."""
    sections = re.split(r"(?m)^##+ ", (ROOT / "docs/cluster.md").read_text(encoding="utf-8"))
    [section] = [text for text in sections if text.startswith(f"{heading}\n")]
    return re.findall(r"(?s)```sh\n(.*?)```", section)


def submit(script, *options):
    """Submit a script from the working folder, and return the job's number."""
    Path("job.sh").write_text(script)
    return output("sbatch", "--parsable", *options, "job.sh")


def logs():
    return "".join(path.read_text() for path in sorted(Path().glob("slurm-*.out")))


def queue(*options):
    """Return the state of each job that has not ended."""
    return output("squeue", "--noheader", "--array", "--format=%T", *options).split()


def wait_for_end(job):
    """Wait until the queue is empty, and return the final states of a job's tasks."""
    wait_until(lambda: not queue())
    return queue("--states=all", f"--jobs={job}")


def ray_processes():
    names = ("ray", "gcs_server")
    return [p for p in psutil.process_iter(["name"]) if p.info["name"].startswith(names)]


def run_ray_recipe(folder):
    os.chdir(folder)
    start_slurm(Path(folder, "slurm"), NODES)
    [script] = recipes("Ray over several Slurm nodes")

    job = submit(script, f"--nodes={len(NODES)}")
    wait_until(lambda: (files("paper") and len(list(Path().glob("job1-on-*"))) > 1) or not queue())
    assert queue() == ["RUNNING"], logs()
    output("scontrol", "update", f"JobId={job}", "EndTime=now")  # Slurm looks every 30 s
    assert wait_for_end(job) == ["TIMEOUT"], logs()
    assert "To resume" in logs()
    wait_until(lambda: not any(map(is_alive, ray_processes())))
    before = files("paper")
    assert 0 < len(rows("paper")) < 300

    job = submit(script, f"--nodes={len(NODES)}")
    assert wait_for_end(job) == ["COMPLETED"], logs()
    wait_until(lambda: not any(map(is_alive, ray_processes())))
    assert before.items() < files("paper").items()


def test_a_ray_job_that_meets_its_time_limit_resumes(tmp_path, solve_into):
    (tmp_path / "flat.py").write_text(SCHEME)
    (tmp_path / "study.yaml").write_text(ON_RAY)
    whole = solve_into("whole", tmp_path / "study.yaml")  # this also compiles the kernels
    on_new_host(run_ray_recipe, tmp_path)
    assert {path.name for path in tmp_path.glob("job1-*")} == {f"job1-on-{n}" for n in NODES}
    assert_same_rows(rows(tmp_path / "paper"), rows(whole))


def run_array_recipe(folder):
    os.chdir(folder)
    start_slurm(Path(folder, "slurm"), NODES)
    script, merge = recipes("A Slurm job array")
    assert wait_for_end(submit(script)) == ["COMPLETED"] * 3, logs()
    output("bash", "-e", "-c", merge)


def test_a_job_array_and_its_merge_give_the_whole_study(tmp_path, solve_into):
    (tmp_path / "study.yaml").write_text(IN_ARRAY)
    whole = solve_into("whole", tmp_path / "study.yaml")
    on_new_host(run_array_recipe, tmp_path)
    assert (tmp_path / "paper/report.html").exists()
    assert_same_rows(rows(tmp_path / "paper"), rows(whole))
    assert curves(tmp_path / "paper")["p_max_dbm"].sort().to_list() == [10, 20, 30]
