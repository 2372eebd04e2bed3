"""Compile the solver once per machine, however many processes want it at the same moment."""

import contextlib
import random
import time
from collections.abc import Iterable
from typing import Any

from pipeline.planning.scenario import Case
from pipeline.store.folder import Folder
from pipeline.store.lock import BusyError, exclusive
from solver.sweeps import Search, cache_folder, load_kernels


def load(searches: Iterable[Search], **needs: Any) -> None:
    """Load the kernels from Numba's cache, which takes no lock.

    Whoever finds the cache empty fills it, and the others look again until it is full.
    """
    searches = list(searches)
    while not load_kernels(searches, compile=False, **needs):
        with contextlib.suppress(BusyError), exclusive(Folder.named(str(cache_folder()))):
            load_kernels(searches, **needs)
            return
        time.sleep(random.SystemRandom().uniform(0.2, 1))


def load_for(cases: Iterable[Case]) -> None:
    """All that solving these cases, and drawing their channels, will call."""
    kinds = {(case.scenario, case.sweep.own is not None) for case in cases}
    searches = [s.search.continuous(s.link) if is_own else s.search for s, is_own in kinds]
    antennas = any(min(scenario.source.antennas) > 1 for scenario, _ in kinds)
    load(searches, evaluate=any(is_own for _, is_own in kinds), antennas=antennas)
