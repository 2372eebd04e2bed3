"""The solver: it takes arrays of channel gains, and returns the optimal power allocation.

The names below are its public interface. It depends on NumPy and Numba only.
"""

from solver._evaluate import Evaluation, evaluate
from solver._harvester import Harvester
from solver._link import Link
from solver._modes import eigenmodes
from solver._result import Result
from solver._search import Subgradient
from solver._solve import solve
from solver._users.user import User

__all__ = [
    "Evaluation",
    "Harvester",
    "Link",
    "Result",
    "Subgradient",
    "User",
    "eigenmodes",
    "evaluate",
    "solve",
]
