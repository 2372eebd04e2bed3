"""Realizations of the reference scenario, as arguments for `solve`."""

from benchmarks.unit import Floats
from pipeline.planning.cases import Case
from pipeline.planning.plan import make_plan
from solver import Link

Batch = tuple[Floats, Floats, Link]

P_MAX_DBM = (8, 14, 22, 36)


def resolve(*settings: str) -> list[Case]:
    """The points of `swipt run SETTINGS`."""
    return list(make_plan(settings, {}).cases.values())


def batches(realizations: int, *settings: str) -> list[Batch]:
    """One batch for each of the four INRs at each of `P_MAX_DBM`, unless `settings` differ."""
    found = []
    for case in resolve("scheme=efficiency", f"p_max_dbm={list(P_MAX_DBM)}", *settings):
        found.append((*case.system.channel(case.source.batch(0, realizations)), case.system.link))
    return found
