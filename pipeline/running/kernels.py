"""Load the solver's compiled kernels before the work that needs them begins."""

from collections.abc import Iterable

from pipeline.planning.cases import Case
from solver.sweeps import load_kernels


def load_for(cases: Iterable[Case]) -> None:
    """Load, or else compile, every kernel that drawing and solving these cases will call."""
    kinds = {(case.scenario, case.scheme.is_evaluated(case.scenario.system)) for case in cases}
    systems = [(scenario.system, is_evaluated) for scenario, is_evaluated in kinds]
    load_kernels(
        [s.search.continuous(s.link) if is_evaluated else s.search for s, is_evaluated in systems],
        evaluate=any(is_evaluated for _, is_evaluated in systems),
        antennas=any(min(scenario.source.antennas) > 1 for scenario, _ in kinds),
    )
