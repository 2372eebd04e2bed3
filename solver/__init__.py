"""Arrays in, optimal allocation out. The names below are the whole public interface."""

from solver._harvester import Harvester
from solver._link import Link
from solver._result import Result
from solver._search import Subgradient
from solver._solve import solve

__all__ = ["Harvester", "Link", "Result", "Subgradient", "solve"]
