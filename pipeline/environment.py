"""Find how many cores this process may use, and change its environment variables for a while."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
_SLURM_LIMITS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE")


def usable_cores(most: int | None = None) -> int:
    """Return the number of cores that the CPU affinity, a Slurm job and a container all allow.

    `most` is a further limit, such as the setting `engine.workers`.
    """
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    # Not every Slurm sets the affinity of its jobs.
    limits += [int(n) for name in _SLURM_LIMITS if (n := os.environ.get(name, "")).isdecimal()]
    return min(filter(None, [*limits, _container_cores(), most]), default=1)


def _container_cores() -> int | None:
    """Return a container's CPU quota in whole cores, from either version of Linux's cgroups."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # without a quota, cpu.max holds "max"
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
            return math.ceil(quota / period) if quota > 0 else None
    return None


@contextlib.contextmanager
def restored(name: str) -> Iterator[None]:
    """Restore the named environment variable to its present state when the `with` block ends.

    Some libraries set a variable or are configured by one, but the environment is the caller's.
    """
    previous = os.environ.get(name)
    try:
        yield
    finally:
        if previous is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = previous
