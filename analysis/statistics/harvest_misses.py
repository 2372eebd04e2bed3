"""Count how often an allocation for the linear harvester misses H_min on a non-linear curve."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.statistics.design import IDEAL, SPLITTING, SWITCHING, Design
from analysis.statistics.intervals import wilson
from analysis.statistics.moments import Samples, aggregate
from analysis.statistics.pairs import HARVEST_MIN, linear_harvester
from analysis.statistics.rows import IS_FEASIBLE, POINT
from pipeline.store import LEAST_HARVESTED
from pipeline.units import limit_w, watts

_MISSES = "harvest misses"
_VERDICTS = pl.Series(["met", "missed", "undecided"])
_TOLERANCE = 1e-9  # relative, as for every constraint


@dataclass(frozen=True, kw_only=True)
class HarvestCheck:
    """A check of whether allocations for the linear harvester still meet H_min on a real curve.

    It belongs to one point that has such a curve, and uses the rows of the same point with the
    linear harvester.

    Attributes:
        point: The number of the point that has the curve.
        linear: The number of the same point with the linear harvester.
        receiver: The receiver of both.
        slope: The efficiency of the linear harvester.
        harvest_min_w: The least harvest that is required, H_min.
        harvest_max_w: The most harvest that is allowed, H_max, or infinity.
        input_w: The inputs of the curve.
        output_w: Its outputs.
    """

    point: int
    linear: int
    receiver: str
    slope: float
    harvest_min_w: float
    harvest_max_w: float
    input_w: Sequence[float]
    output_w: Sequence[float]

    def verdicts(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return a `status` for each feasible row of the linear point: met, missed or undecided.

        It says whether the row's allocation would harvest H_min on the curve.
        """
        linear_w = rows["harvested_w"].to_numpy()
        time = rows["rho"].to_numpy() if self.receiver == SWITCHING else 1  # H = τ h(x)
        real_w = time * np.interp(linear_w / (self.slope * time), self.input_w, self.output_w)
        # A user's scheme may be feasible a little below H_min, which is not the curve's fault.
        missed = real_w < np.minimum(linear_w, self.harvest_min_w) * (1 - _TOLERANCE)
        # The ideal receiver discards what exceeds H_max, so its input may have been larger.
        is_input_unknown = (self.receiver == IDEAL) & (
            linear_w >= self.harvest_max_w * (1 - _TOLERANCE)
        )
        status = _VERDICTS.gather(np.where(missed, np.where(is_input_unknown, 2, 1), 0))
        return pl.DataFrame({"subject": np.full(len(rows), self.point), "status": status})


def harvest_checks(design: Design) -> Iterator[HarvestCheck]:
    """Yield a check for each point that has a harvester curve, H_min and a linear counterpart.

    Points with groups of users are skipped, since the groups' limits may differ.
    """
    linear = linear_harvester(design)
    for number, point in enumerate(design.points if "harvester" in design.axes else ()):
        curve = design.sweeps.get(point, {}).get("harvester_curve")
        counterpart, receiver = point.with_values(linear), design.receiver(point)
        has_groups = isinstance(design.setting(point, "users"), list)  # whose limits may differ
        if not curve or counterpart not in design.number or has_groups:
            continue
        settings = design.settings(counterpart)
        need_dbm, slope = settings.get(HARVEST_MIN), settings.get("link.harvest_efficiency")
        if need_dbm is not None and slope and receiver in (SPLITTING, SWITCHING, IDEAL):
            yield HarvestCheck(
                point=number,
                linear=design.number[counterpart],
                receiver=receiver,
                slope=slope,
                harvest_min_w=watts(need_dbm),
                harvest_max_w=limit_w(settings.get("link.harvest_max_dbm"), math.inf),
                input_w=curve["input_w"],
                output_w=curve["output_w"],
            )


def verdict_counts(rows: pl.DataFrame, checks: Sequence[HarvestCheck]) -> Iterator[pl.DataFrame]:
    """Yield the count of each verdict, for the checks whose linear point is among the rows."""
    if not checks:
        return
    # Of several like users, the one that harvests least is the first to miss.
    least_w = pl.coalesce(name for name in (LEAST_HARVESTED, "harvested_w") if name in rows)
    feasible = rows.select(POINT, "status", "rho", harvested_w=least_w).filter(IS_FEASIBLE)
    by_point = feasible.partition_by(POINT, as_dict=True)
    if found := [
        check.verdicts(by_point[check.linear,]) for check in checks if (check.linear,) in by_point
    ]:
        yield aggregate(_MISSES, pl.concat(found), [], subject="subject", status="status")


def misses_table(moments: pl.DataFrame, design: Design) -> pl.DataFrame:
    """Return a table with `missed` and its interval, for each point that has a harvester curve.

    `missed` is the share of the linear harvester's feasible allocations that miss H_min on it.

    A point is left out if the rows can't decide for every allocation whether it misses.
    """
    samples = Samples(moments.filter(kind=_MISSES), len(design.points))
    checked = samples.count()
    columns = wilson(samples.count(status="missed"), checked).columns("missed", 0, 1)
    known = (checked > 0) & (samples.count(status="undecided") == 0)
    return design.frame(design.points).hstack(columns).filter(known)
