"""One row per point: means with their intervals, and why realizations failed."""

import numpy as np
import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.intervals import student, wilson, zero_inflated
from analysis.statistics.matrices import FAILURES, Matrices
from analysis.statistics.moments import Moments
from analysis.statistics.tally import Tally
from pipeline.store.columns import CAPACITY, EFFICIENCY, INFEASIBLE, NOT_CONVERGED

ZERO_WHEN_INFEASIBLE = (EFFICIENCY, CAPACITY, "harvested_w", "transmit_w")
STATUSES = (NOT_CONVERGED, *INFEASIBLE)
"""The failures of the built-in schemes."""


class Means(Tally):
    COLUMNS = ("status", *ZERO_WHEN_INFEASIBLE, "rho")

    def __init__(self, points: int) -> None:
        self.realizations = np.zeros((points, 1))
        self.failed = np.zeros((points, len(FAILURES)))
        self.amounts = Moments.empty(points, len(ZERO_WHEN_INFEASIBLE))
        self.rho = Moments.empty(points, 1)

    def add(self, rows: Matrices) -> None:
        points, feasible, rho = rows.points, rows.feasible, rows["rho"]
        self.realizations[points] += rows.stop - rows.start
        self.amounts[points] += Moments.of([rows[key] for key in ZERO_WHEN_INFEASIBLE], feasible)
        self.rho[points] += Moments.of([rho], feasible & ~np.isnan(rho))  # `ideal` has no ρ
        failing = rows.cut(np.flatnonzero(~feasible.all(axis=1)), rows.start, rows.stop, ["status"])
        for column, status in enumerate(FAILURES):
            if (found := failing.has(status)).any():
                self.failed[failing.points, column] += found.sum(axis=1)

    def curves(self, design: Design, *further: pl.Series) -> pl.DataFrame:
        not_converged = self._count(NOT_CONVERGED)
        trials = self.realizations - not_converged.to_numpy()[:, None]
        return self._table(
            design,
            not_converged,
            *wilson(self.amounts.count, trials).columns(["feasible"], 0, 1),
            *zero_inflated(self.amounts, trials).columns(ZERO_WHEN_INFEASIBLE, 0),
            *student(self.rho).columns(["rho"], 0, 1),
            *further,
        )

    def failures(self, design: Design) -> pl.DataFrame:
        """How many rows have each of `STATUSES`, and each other failure that occurs."""
        counts = map(self._count, FAILURES)
        return self._table(design, *(c for c in counts if c.name in STATUSES or c.sum()))

    def _count(self, status: str) -> pl.Series:
        return pl.Series(status, self.failed[:, FAILURES.index(status)].astype(np.int64))

    def _table(self, design: Design, *columns: pl.Series) -> pl.DataFrame:
        realizations = pl.Series("realizations", self.realizations[:, 0].astype(np.int64))
        return design.frame(design.points).hstack([realizations, *columns]).filter(realizations > 0)


def with_outage(curves: pl.DataFrame) -> pl.DataFrame:
    """Add the share of realizations that fail, with its interval."""
    return curves.with_columns(
        outage=1 - pl.col("feasible"),
        outage_se=pl.col("feasible_se"),
        outage_lo=1 - pl.col("feasible_hi"),
        outage_hi=1 - pl.col("feasible_lo"),
    )
