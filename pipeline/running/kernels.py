"""Compile the solver once per machine, however many processes want it at the same moment."""

from collections.abc import Iterable
from functools import cache

import filelock
import numpy as np

from solver import Link, Subgradient, solve
from solver.sweeps import Search, cache_folder, dinkelbach_rounds


def load(searches: Iterable[Search]) -> None:
    """Load the kernels from Numba's cache. Whoever finds it empty fills it while others wait."""
    _load(any(isinstance(search.method, Subgradient) for search in searches))


@cache
def _load(subgradient: bool) -> None:
    gain, link = np.ones((1, 2)), Link()
    with filelock.FileLock(cache_folder() / "compile.lock"):
        dinkelbach_rounds(gain, gain, 1e-15, link, Search(), rounds=1)
        if subgradient:
            solve(gain, 1e-15, link, m=2, method="subgradient")
