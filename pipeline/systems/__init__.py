"""The system models. Each says what an allocation is, what it achieves, and what the optimum is."""

from pipeline.systems.base import (
    IS_FEASIBLE,
    STATUSES,
    AnswerError,
    Batch,
    Columns,
    Goal,
    System,
)
from pipeline.systems.multi_user import MultiUser
from pipeline.systems.shortfall import Shortfall
from pipeline.systems.single_link import SingleLink

__all__ = [
    "IS_FEASIBLE",
    "STATUSES",
    "AnswerError",
    "Batch",
    "Columns",
    "Goal",
    "MultiUser",
    "Shortfall",
    "SingleLink",
    "System",
]
