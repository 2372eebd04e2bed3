"""Each example runs as it stands, and ends in a figure."""

import subprocess
import sys

import polars as pl
import pytest

import swipt
from tests.running import PATIENCE_S, ROOT


@pytest.mark.parametrize(
    ("example", "figure", "least_gap"),
    [("heuristic", "tuning", 0.01), ("learned", "learned", 0.01), ("from_matlab", "matlab", 0.05)],
)
def test_an_example(example, figure, least_gap, tmp_path):
    command = [sys.executable, "-W", "error::UserWarning", ROOT / f"examples/{example}.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    out = tmp_path / "results" / example
    assert (out / f"figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
    assert 0 < pl.read_parquet(out / "curves.parquet")["gap"].min() < least_gap


def test_the_alternating_method_climbs_towards_the_bound(tmp_path):
    command = [sys.executable, "-W", "error::UserWarning", ROOT / "examples/alternating.py", "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    out = tmp_path / "results/alternating"
    for figure in ("rounds", "distance"):
        assert (out / f"figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
    study = swipt.load(out)
    gap = dict(study.curves.group_by("scheme").agg(pl.col("gap").mean()).iter_rows())
    assert 0 < gap["Branch and bound"] < gap["Alternating, 5 starts"] < gap["Alternating, 1 start"]
    assert gap["Alternating, 1 start"] < 0.05
    climb = study.convergence.filter(scheme="Alternating, 1 start", p_max_dbm=24).sort("round")
    assert climb["energy_efficiency_bpj"][0] < climb["energy_efficiency_bpj"][-1]
