"""Engines map a function over tasks, on threads or on Ray, and yield the results in any order."""

from pipeline.engines.engine import Engine, Map, TaskError, start
from pipeline.engines.settings import EngineSettings

__all__ = ["Engine", "EngineSettings", "Map", "TaskError", "start"]
