"""A Ray that lives as long as one run: it listens on loopback only, and contacts nothing.

Left alone, Ray listens on every interface and asks three cloud metadata services where it runs,
even with its dashboard and usage statistics off. tests/end_to_end/test_network.py holds it to this.
"""

import os
import secrets
import site as python_site
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from pipeline import ROOT
from pipeline.engines.worker import Site

_LONGEST_TEMP = 25  # Ray's socket paths add some 75 characters, and may not pass 103
_PORTS = ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN", "RUNTIME_ENV_AGENT")
_OF_ANOTHER_RAY = (
    "RAY_ADDRESS",
    "RAY_AUTH_TOKEN",
    "RAY_GCS_SERVER_PORT",
    "RAY_JOB_CONFIG_JSON_ENV_VAR",
    "RAY_REDIS_ADDRESS",
    "RAY_RUNTIME_ENV_HOOK",
)


def private_home() -> Path:
    """A home and temporary folder for Ray's processes, which is to go when they do."""
    parent = tempfile.gettempdir()
    home = Path(tempfile.mkdtemp(dir=parent if len(parent) <= _LONGEST_TEMP else "/tmp"))
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")  # with it, Ray asks no metadata service
    (home / "token").touch(mode=0o600)
    (home / "token").write_text(secrets.token_hex(32))
    return home


def environment(home: Path) -> dict[str, str]:
    """That of Ray's processes."""
    from solver.sweeps import cache_folder  # Ray's driver is spared NumPy

    return {name: value for name, value in os.environ.items() if name not in _OF_ANOTHER_RAY} | {
        "HOME": str(home),
        "PYTHONUSERBASE": python_site.getuserbase(),  # where `pip install --user` put Ray
        "NUMBA_CACHE_DIR": str(cache_folder().absolute().parent),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN_PATH": str(home / "token"),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback, on Linux too
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1/",
        "RAY_worker_niceness": "0",  # as our threads; else the run stalls on a busy machine
        # The raylet's first try at its own store comes too early, and it would wait a second.
        "RAY_raylet_client_connect_timeout_milliseconds": "20",
        "RAY_raylet_client_num_connect_attempts": "500",
        # Else glibc hands each task's arrays back to the system, to fault them in again.
        "MALLOC_MMAP_THRESHOLD_": str(2**25),
        "MALLOC_TRIM_THRESHOLD_": str(2**27),
    }


def site() -> Site:
    """A task finds on a worker what it would find in this process."""
    paths = [str(Path(entry).absolute()) for entry in sys.path]
    return Site(root=str(ROOT), paths=paths, home=os.path.expanduser("~"))  # noqa: PTH111


def start(home: Path, cores: int) -> dict[str, Any]:
    """Prepare this process to start Ray, and return the arguments of `ray.init`."""
    from ray._private.utils import get_num_cpus  # heeds a container's limit

    _without_services()
    return {
        "address": "local",
        "num_cpus": max(min(int(get_num_cpus()), cores), 1),
        "num_gpus": 0,
        "resources": {"TPU": 0},  # of a TPU that it finds, Ray asks the cloud's metadata service
        "object_store_memory": 512 * 2**20,  # tasks and their results are small
        "include_dashboard": False,
        "_temp_dir": str(home),
    }


def _without_services() -> None:
    """Leave out five Python processes that take most of Ray's start and serve no task of ours.

    They autoscale, forward logs, report usage, gather metrics and build environments. Ray has no
    switch for them, so this is written for the release that pyproject.toml pins.
    """
    from ray._private import node, services, utils

    raylet: Any = sys.modules["ray._raylet"]
    for service in ("start_monitor", "start_log_monitor", "start_api_server"):
        setattr(node.Node, service, lambda *_, **__: None)
    utils.get_dashboard_dependency_error = ImportError  # else it imports them all, to see
    start_process = services.start_ray_process
    idle = subprocess.list2cmdline([sys.executable, "-IS", "-c", "open(0).read()"])

    def start_without_agents(command: list[str], *arguments: Any, **options: Any) -> Any:
        """The raylet insists on two agents: they idle until it closes their input."""
        flags = dict(word.partition("=")[::2] for word in command)
        if "--dashboard_agent_command" in flags:
            for name in _PORTS:  # -1 is how an agent says that it has no such port
                port = getattr(raylet, f"{name}_PORT_NAME")
                raylet.persist_port(flags["--session_dir"], flags["--node_id"], port, -1)
            agents = ("--dashboard_agent_command", "--runtime_env_agent_command")
            command = [*command, *(f"{agent}={idle}" for agent in agents)]  # the last wins
        return start_process(command, *arguments, **options)

    services.start_ray_process = start_without_agents
