"""Tell the user what to try when no row is feasible, or when an estimate costs many rows."""

from collections.abc import Collection, Iterable

import polars as pl

from analysis.statistics.summary import Summary
from pipeline.planning.plausibility import harvest_out_of_reach
from pipeline.store.sweep import Sweep
from swipt.cli._terminal import say

_MISSED_FLOORS = ("breaks_harvest_min", "breaks_r_min", "breaks_user_r_min")
_MANY = 0.05  # of the rows of a point
_REMEDIES = {
    "infeasible_harvest": "the harvest is out of its limits at every split. Usually too little "
    "power arrives: raise p_max_dbm, lower link.harvest_min_dbm or lift it with null, or check the "
    "channel's scale (channel.distance_m, or a file's channel.normalize).",
    "infeasible_rate": "the rate is out of reach. Lower link.r_min_bps or lift it with null, or "
    "raise link.bandwidth_hz or p_max_dbm. With users, check their own rate floors too.",
    "infeasible_grid": "the circuits use up the supply. Raise link.p_grid_dbm above "
    "link.circuit_power_dbm.",
}


def suggest(statuses: Collection[str], sweeps: Iterable[Sweep]) -> None:
    """Print a remedy for each kind of infeasibility among the statuses, if none is feasible."""
    remedies = dict(_REMEDIES)
    for sweep in sweeps:
        for cause in harvest_out_of_reach(sweep):
            remedies["infeasible_harvest"] = cause
    if not {"optimal", "feasible"} & set(statuses):
        for status, remedy in remedies.items():
            if status in statuses:
                say(f"{status}: {remedy}")


def suggest_backoff(summary: Summary) -> None:
    """Name the back-off if a design on an estimate often misses a floor, and the run has none."""
    design = summary.design
    missed = [name for name in _MISSED_FLOORS if name in summary.failures]
    if not missed or any(design.setting(point, "solver.backoff") for point in design.points):
        return
    axes = list(design.axes)
    counts = summary.failures.join(
        summary.curves.select(*axes, "realizations"), axes, nulls_equal=True
    )
    often = counts.filter(pl.sum_horizontal(missed) > _MANY * pl.col("realizations"))
    points = [design.points[number] for number in design.numbers(often)]
    if any(design.setting(point, "channel.csi_error") for point in points):
        say(
            "Many allocations miss a required harvest or rate on the true channel, and count as "
            "zero. A design that just meets a limit on the estimate misses it after the smallest "
            "error. `swipt explain` shows by how much, and solver.backoff=1 gives the built-in "
            "schemes a margin."
        )
