"""Engines map a function over tasks, and yield the results in any order."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from pipeline.planning.settings import EngineSettings


class TaskError(Exception):
    """A task failed for good. Its error is the `__cause__`."""

    def __init__(self, task: object) -> None:
        self.task = task


class Engine(Protocol):
    def __call__(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]: ...


def start(
    settings: EngineSettings, meanwhile: Callable[[], None], warn: Callable[[str], None]
) -> contextlib.AbstractContextManager[Engine]:
    """Start an engine, and call `meanwhile` during any wait that this involves."""
    if settings.type == "local":
        from pipeline.engines import local

        meanwhile()
        return local.start(settings)
    from pipeline.engines import cluster

    return cluster.start(settings, meanwhile, warn)
