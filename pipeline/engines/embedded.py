"""Configure the embedded Ray, which swipt starts for one run and ends with it.

By default Ray listens on every interface, and asks three cloud metadata services where it runs,
even with its dashboard and usage statistics off. With these settings it listens on loopback only
and contacts nothing. tests/end_to_end/test_network.py checks that.
"""

import os
import secrets
import site
import sys
import tempfile
from pathlib import Path
from typing import Any

from pipeline.engines.worker import DriverState

_LONGEST_TEMP = 22  # a socket's path may have 103 bytes, and those of Ray add about 80
_SET_FOR_ANOTHER_RAY = (
    "RAY_ADDRESS",
    "RAY_AUTH_TOKEN",
    "RAY_GCS_SERVER_PORT",
    "RAY_JOB_CONFIG_JSON_ENV_VAR",
    "RAY_REDIS_ADDRESS",
    "RAY_RUNTIME_ENV_HOOK",
)


def make_home() -> Path:
    """Create a private folder that Ray's processes use as their home and for temporary files."""
    parent = tempfile.gettempdir()
    home = Path(tempfile.mkdtemp(dir=parent if len(parent.encode()) <= _LONGEST_TEMP else "/tmp"))
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")  # with it, Ray asks no metadata service
    (home / "token").touch(mode=0o600)
    (home / "token").write_text(secrets.token_hex(32))
    return home


def environment(home: Path) -> dict[str, str]:
    """Return the environment variables of Ray's processes."""
    from solver.sweeps import cache_folder  # the child imports this module, and needs no solver

    inherited = {k: v for k, v in os.environ.items() if k not in _SET_FOR_ANOTHER_RAY}
    return inherited | {
        "HOME": str(home),
        "RAY_TMPDIR": str(home),
        # These two would move with the home: `pip install --user`, and the compiled kernels.
        "PYTHONUSERBASE": site.getuserbase(),
        "NUMBA_CACHE_DIR": str(cache_folder().absolute().parent),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN_PATH": str(home / "token"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # listen on loopback only, on Linux too
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1/",
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # a user's function sees the driver's GPUs
        "RAY_worker_niceness": "0",  # at Ray's lower priority, a run stalls on a busy machine
        # Without these, glibc returns each task's arrays to the system and has to fetch them again.
        "MALLOC_MMAP_THRESHOLD_": str(2**25),
        "MALLOC_TRIM_THRESHOLD_": str(2**27),
    }


def init_arguments(cores: int) -> dict[str, Any]:
    """Return the arguments of `ray.init` that start a Ray with so many workers."""
    return {
        "address": "local",
        "num_cpus": cores,
        "num_gpus": 0,
        "resources": {"TPU": 0},  # Ray asks the cloud's metadata service about a TPU that it finds
        "object_store_memory": 512 * 2**20,  # tasks and their results are small
        "include_dashboard": False,
    }


def driver_state() -> DriverState:
    """Return this process's state for the workers of the embedded Ray to copy.

    They run on this machine, so unlike a cluster's workers they get its import path and home too.
    """
    paths = [str(Path(entry).absolute()) for entry in sys.path]
    return DriverState(paths=paths, home=os.path.expanduser("~"))  # noqa: PTH111 (never raises)
