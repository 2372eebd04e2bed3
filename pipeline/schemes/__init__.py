"""The schemes: every way to reach an allocation, built in or a user's, behind one interface."""

from pipeline.schemes.base import Failure, Rows, Scheme
from pipeline.schemes.built_in import BuiltInScheme
from pipeline.schemes.caller import MOST_ROUNDS
from pipeline.schemes.comparison import row_of
from pipeline.schemes.function import FunctionScheme
from pipeline.schemes.reported_measures import invalid_names_reason
from pipeline.schemes.timing import history_of

__all__ = [
    "MOST_ROUNDS",
    "BuiltInScheme",
    "Failure",
    "FunctionScheme",
    "Rows",
    "Scheme",
    "history_of",
    "invalid_names_reason",
    "row_of",
]
