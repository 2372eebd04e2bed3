"""Run swipt as a user does, and read what it stored."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import polars as pl
import psutil
import pyarrow.dataset
from polars.testing import assert_frame_equal

from pipeline.planning.plan import make_plan
from swipt import load

ROOT = Path(__file__).parent.parent
SWIPT = str(Path(sys.executable).with_name("swipt"))
PATIENCE_S = 240  # a hung test ends; a slow machine passes


def swipt(*arguments, status=0, program=(SWIPT,), **options):
    command = [*program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextlib.contextmanager
def running(*arguments, **options):
    """A run in the background, which is killed with all its children at the end."""
    process = psutil.Popen(
        [SWIPT, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.stderr.close()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def files(out, table="solves"):
    """Each stored file, with what would change if it were rewritten."""
    paths = sorted(Path(out, table).rglob("*.parquet"))
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def rows(out):
    """The stored rows in order, without the run time, which no two runs share."""
    frame = pl.scan_parquet(f"{out}/solves", hive_partitioning=True).collect()
    frame = frame.drop("seconds", strict=False)
    further = frame.columns[2 : frame.columns.index("realization")]
    return frame.sort("scheme", "inr_db", "m", "p_max_dbm", *further, "realization")


def plan(*arguments):
    return make_plan(arguments, {})


def curves(out):
    return load(out).curves.select(pl.exclude("^seconds.*$"))


def assert_same_rows(found, expected):
    assert len(expected) > 0
    assert_frame_equal(found.drop("gap"), expected.drop("gap"), rel_tol=1e-9, abs_tol=0)


def count_with_every_reader(out):
    """All three readers must open the data, see the same rows, and see the axes as numbers."""
    frame = rows(out)
    arrow = pyarrow.dataset.dataset(f"{out}/solves", partitioning="hive").to_table()
    query = f"from read_parquet('{out}/solves/**/*.parquet', hive_partitioning=true)"
    duck = duckdb.sql(query).pl()
    for other in (pl.from_arrow(arrow), duck):
        assert len(other) == len(frame)
        assert set(other.columns) - {"seconds"} == set(frame.columns)
        assert all(other[axis].dtype.is_numeric() for axis in ("inr_db", "m", "p_max_dbm"))
    return len(frame)
