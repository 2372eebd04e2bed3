"""Tell the user what to try when no row is feasible."""

from collections.abc import Collection, Iterable

from pipeline.planning.plausibility import harvest_out_of_reach
from pipeline.store import Sweep
from swipt.cli._terminal import say

_REMEDIES = {
    "infeasible_harvest": "the harvest is out of its limits at every split. Usually too little "
    "power arrives: raise p_max_dbm, lower link.harvest_min_dbm or lift it with null, or check the "
    "channel's scale (channel.distance_m, or a file's channel.normalize).",
    "infeasible_rate": "the rate is out of reach. Lower link.r_min_bps or lift it with null, or "
    "raise link.bandwidth_hz or p_max_dbm. With users, check their own rate floors too.",
    "infeasible_grid": "the circuits use up the supply. Raise link.p_grid_dbm above "
    "link.circuit_power_dbm.",
}


def print_remedies(statuses: Collection[str], sweeps: Iterable[Sweep]) -> None:
    """Print which settings to change for each infeasible status, unless some row is feasible.

    Args:
        statuses: The statuses that occur among the rows.
        sweeps: The rows' sweeps. Their settings may show exactly why the harvest is out of reach.
    """
    remedies = dict(_REMEDIES)
    for sweep in sweeps:
        for cause in harvest_out_of_reach(sweep):
            remedies["infeasible_harvest"] = cause
    if not {"optimal", "feasible"} & set(statuses):
        for status, remedy in remedies.items():
            if status in statuses:
                say(f"{status}: {remedy}")
