"""Engines apply a function to tasks, on threads or on Ray, and yield the results in any order.

`engine` decides where each task goes: to `threads`, or to `remote`, which stands for Ray. From
there a task passes through `ray_process` and `dispatch`, and `worker` runs it.
"""

from pipeline.engines.engine import Engine, Map, TaskError
from pipeline.engines.settings import EngineSettings

__all__ = ["Engine", "EngineSettings", "Map", "TaskError"]
