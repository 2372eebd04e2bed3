"""Compute the curves, which are the means at each point, and the counts of failed rows."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.gaps import BOUNDED, GAP_TERMS, gap_columns, with_gap_terms
from analysis.statistics.intervals import Estimate, student, wilson, zero_inflated
from analysis.statistics.moments import Samples, aggregate
from analysis.statistics.rows import IS_CONVERGED, IS_FEASIBLE, POINT
from pipeline.store import BOUND, BREAKS, EFFICIENCY, INFEASIBLE, NO_ANSWER, NOT_CONVERGED, Measure

_SOLVES = "solves"
_ALWAYS_COUNTED = (NOT_CONVERGED, *INFEASIBLE)


def solve_moments(
    rows: pl.DataFrame, measures: Sequence[str], capacity_points: Sequence[int]
) -> list[pl.DataFrame]:
    """Return the moments of each measure, for each point and status.

    Rows that have a bound get a separate table of the kind `BOUNDED`, which has the further moments
    that the gap needs.

    Args:
        rows: Solves with `POINT`, `status`, `bound` and the measures.
        measures: The measures' names.
        capacity_points: The points whose objective is the capacity.
    """
    moments, has_bound = (
        partial(aggregate, subject=POINT, status="status"),
        rows[BOUND].is_not_null(),
    )
    if not has_bound.any():
        return [moments(_SOLVES, rows, measures)]
    bounded = with_gap_terms(rows.filter(has_bound), capacity_points)
    return [
        moments(_SOLVES, rows.filter(~has_bound), measures),
        moments(BOUNDED, bounded, [*measures, *GAP_TERMS]),
    ]


def curves_table(
    moments: pl.DataFrame, design: Design, measures: Sequence[Measure]
) -> pl.DataFrame:
    """Return the means with their intervals, for each point that has rows."""
    solves = _solve_samples(moments, design)
    trials, stored = solves.count(IS_CONVERGED), set(solves.table["quantity"].unique())
    columns = [
        _status_count(solves, NOT_CONVERGED),
        *wilson(solves.count(IS_FEASIBLE), trials).columns("feasible", 0, 1),
    ]
    for measure in measures:
        if measure.name in stored or not measure.optional:
            columns += _mean_estimate(solves, measure).columns(measure.name, *measure.limits)
    if (solves.table["kind"] == BOUNDED).any():
        columns += gap_columns(solves, design)
    return _point_table(solves, design, columns)


def failures_table(moments: pl.DataFrame, design: Design) -> pl.DataFrame:
    """Return the number of rows with each failing status, for each point that has rows.

    The solver's failures always have a column. Any other status has one if it occurs.
    """
    solves = _solve_samples(moments, design)
    found = set(solves.table.filter(~IS_FEASIBLE)["status"].unique())
    known = [status for status in (*BREAKS, NO_ANSWER) if status in found]
    statuses = dict.fromkeys([*_ALWAYS_COUNTED, *known, *sorted(found)])
    return _point_table(solves, design, [_status_count(solves, status) for status in statuses])


def with_outage(curves: pl.DataFrame) -> pl.DataFrame:
    """Return the curves with `outage`, the share of realizations that fail, and its interval."""
    return curves.with_columns(
        outage=1 - pl.col("feasible"),
        outage_se=pl.col("feasible_se"),
        outage_lo=1 - pl.col("feasible_hi"),
        outage_hi=1 - pl.col("feasible_lo"),
    )


def meets_precision(precision: pl.Expr) -> pl.Expr:
    """Return an expression that is true where the mean efficiency is known precisely enough.

    Both ends of the interval must be within `precision` of the mean, as a share of the mean. Where
    no failure was seen, the interval ignores failures. So the upper end of their possible share
    must then be within `precision` too.
    """
    mean, lo, hi = (pl.col(EFFICIENCY + end) for end in ("", "_lo", "_hi"))
    narrow = (mean > 0) & (hi - mean <= precision * mean) & (mean - lo <= precision * mean)
    failures_bounded = (pl.col("feasible") < 1) | (1 - pl.col("feasible_lo") <= precision)
    return (narrow & failures_bounded).fill_null(False)


def _mean_estimate(solves: Samples, measure: Measure) -> Estimate:
    """Return a measure's mean and interval at each point.

    `Measure.failed` says how the infeasible rows count. Rows that lack the measure do not count.
    """
    if measure.failed == "null":
        return student(solves.moments(measure.name, IS_FEASIBLE))
    converged = solves.moments(measure.name, IS_CONVERGED)
    if measure.failed == "value":
        return student(converged)
    feasible = solves.moments(measure.name, IS_FEASIBLE)
    return zero_inflated(feasible, converged.count, measure.limits[0])


def _solve_samples(moments: pl.DataFrame, design: Design) -> Samples:
    """Return the samples of the solved rows, with or without a bound, by point."""
    return Samples(moments.filter(pl.col("kind").is_in([_SOLVES, BOUNDED])), len(design.points))


def _status_count(solves: Samples, status: str) -> pl.Series:
    """Return a column with each point's number of rows that have a status."""
    return pl.Series(status, solves.count(status=status)).cast(pl.Int64)


def _point_table(solves: Samples, design: Design, columns: list[pl.Series]) -> pl.DataFrame:
    """Return the axes, the count of realizations and the columns, for the points with rows."""
    realizations = pl.Series("realizations", solves.count()).cast(pl.Int64)
    return design.frame(design.points).hstack([realizations, *columns]).filter(realizations > 0)
