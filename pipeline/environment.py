"""The process that we are a guest in: its cores, and its environment variables."""

import contextlib
import os
from collections.abc import Iterator


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def restored(name: str) -> Iterator[None]:
    """For a library that is configured by a variable alone. The caller's stays as it was."""
    previous = os.environ.get(name)
    try:
        yield
    finally:
        if previous is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = previous
