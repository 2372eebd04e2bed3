"""Engines apply a function to tasks, on threads or on Ray, and yield the results in any order.

The module `engine` sends each task to `threads` or to `remote`. `remote` pickles the task for Ray,
and passes it to the child process in `ray_process`. There `dispatch` submits it to Ray, and
`worker` runs it on a worker. If the caller is connected to Ray already, no child is needed.
"""

from pipeline.engines.engine import Engine, Map, TaskError
from pipeline.engines.settings import EngineSettings

__all__ = ["Engine", "EngineSettings", "Map", "TaskError"]
