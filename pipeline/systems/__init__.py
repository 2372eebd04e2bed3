"""The system models. Each says what an allocation is, what it achieves, and what the optimum is."""

from pipeline.systems.base import (
    IS_FEASIBLE,
    STATUSES,
    AnswerError,
    Batch,
    Columns,
    Floats,
    Goal,
    System,
    real_array,
)
from pipeline.systems.multi_user import MultiUser, with_user_columns
from pipeline.systems.single_link import SingleLink

__all__ = [
    "IS_FEASIBLE",
    "STATUSES",
    "AnswerError",
    "Batch",
    "Columns",
    "Floats",
    "Goal",
    "MultiUser",
    "SingleLink",
    "System",
    "real_array",
    "with_user_columns",
]
