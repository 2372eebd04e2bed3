"""Each example runs as it stands, and ends in a figure."""

import subprocess
import sys

import polars as pl
import pytest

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
