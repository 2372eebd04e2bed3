"""Load the solver's compiled kernels before the work that needs them begins."""

from collections.abc import Iterable

from pipeline.planning.scenario import Case
from solver.sweeps import load_kernels as load

__all__ = ["load", "load_for"]


def load_for(cases: Iterable[Case]) -> None:
    """All that solving these cases, and drawing their channels, will call."""
    kinds = {(case.scenario, case.sweep.own is not None) for case in cases}
    searches = [s.search.continuous(s.link) if is_own else s.search for s, is_own in kinds]
    antennas = any(min(scenario.source.antennas) > 1 for scenario, _ in kinds)
    load(searches, evaluate=any(is_own for _, is_own in kinds), antennas=antennas)
