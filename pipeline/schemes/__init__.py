"""The schemes: every way to reach an allocation, built in or a user's, behind one interface."""

from pipeline.schemes.base import Failure, Rows, Scheme
from pipeline.schemes.built_in import BuiltInScheme
from pipeline.schemes.comparison import Change, row_of
from pipeline.schemes.function import FunctionScheme

__all__ = [
    "BuiltInScheme",
    "Change",
    "Failure",
    "FunctionScheme",
    "Rows",
    "Scheme",
    "row_of",
]
