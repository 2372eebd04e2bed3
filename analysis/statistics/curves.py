"""One row per point: means with their intervals, and why realizations failed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.intervals import student, wilson, zero_inflated
from analysis.statistics.matrices import Matrices
from analysis.statistics.moments import Ints, Moments
from pipeline.store.columns import CAPACITY, EFFICIENCY, INFEASIBLE, NOT_CONVERGED

ZERO_WHEN_INFEASIBLE = (EFFICIENCY, CAPACITY, "harvested_w", "transmit_w")
STATUSES = (NOT_CONVERGED, *INFEASIBLE)


@dataclass(frozen=True, kw_only=True)
class Tally:
    """All that the curves need from the rows, per point."""

    rows: Ints
    statuses: Ints
    """One column for each of `STATUSES`."""
    amounts: Moments
    """Of `ZERO_WHEN_INFEASIBLE`, over the feasible rows."""
    rho: Moments

    @classmethod
    def empty(cls, points: int) -> Self:
        return cls(
            rows=np.zeros(points, np.int64),
            statuses=np.zeros((points, len(STATUSES)), np.int64),
            amounts=Moments.empty(points, len(ZERO_WHEN_INFEASIBLE)),
            rho=Moments.empty(points, 1),
        )

    @classmethod
    def of(cls, matrices: Matrices) -> Self:
        points, realizations = matrices.feasible.shape
        failing = np.flatnonzero(~matrices.feasible.all(axis=1))
        statuses = np.zeros((points, len(STATUSES)), np.int64)
        for column, status in enumerate(STATUSES):
            statuses[failing, column] = matrices.status[status][failing].sum(axis=1)
        return cls(
            rows=np.full(points, realizations),
            statuses=statuses,
            amounts=Moments.of(
                [matrices.values[key] for key in ZERO_WHEN_INFEASIBLE], matrices.feasible
            ),
            rho=Moments.of([matrices.values["rho"]], matrices.feasible),
        )

    def absorb(self, points: Ints, other: "Tally") -> None:
        self.rows[points] += other.rows
        self.statuses[points] += other.statuses
        self.amounts.absorb(points, other.amounts)
        self.rho.absorb(points, other.rho)

    def curves(self, design: Design) -> pl.DataFrame:
        not_converged = self.statuses[:, 0]
        trials = (self.rows - not_converged)[:, None].astype(np.float64)
        return self._table(
            design,
            pl.Series(NOT_CONVERGED, not_converged),
            *wilson(self.amounts.count, trials).columns(["feasible"], 0, 1),
            *zero_inflated(self.amounts, trials).columns(ZERO_WHEN_INFEASIBLE, 0),
            *student(self.rho).columns(["rho"], 0, 1),
        )

    def failures(self, design: Design) -> pl.DataFrame:
        """How many rows of each point have each status other than `optimal`."""
        return self._table(design, *map(pl.Series, STATUSES, self.statuses.T))

    def _table(self, design: Design, *columns: pl.Series) -> pl.DataFrame:
        query = design.frame(design.points).lazy()
        query = query.with_columns(pl.Series("realizations", self.rows), *columns)
        return query.filter(pl.col("realizations") > 0).collect()
