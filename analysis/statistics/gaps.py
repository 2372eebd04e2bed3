"""Compute the gap between a scheme and its proven bound: 1 − mean objective / mean bound.

A realization in which nothing is feasible has a bound of zero. It adds to neither mean, and is
left out. A row with the status `optimal` and no stored bound has its objective as its bound.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.statistics.design import Design
from analysis.statistics.intervals import Estimate, student_or_full_size, wilson
from analysis.statistics.moments import Floats, Moments, Samples
from analysis.statistics.rows import IS_CONVERGED, POINT
from pipeline.store import BOUND, CAPACITY, EFFICIENCY, OPTIMAL

BOUNDED = "bounded solves"
"""The kind of the moments of rows that have a bound."""

GAP_TERMS = ("answer shortfall", "answer objective", "answer bound", "failure bound")


def with_gap_terms(rows: pl.DataFrame, capacity_points: Sequence[int]) -> pl.DataFrame:
    """Return rows that have a bound, with the four columns `GAP_TERMS` added.

    A row whose objective is not zero is an answer. It gets the first three: bound − objective, the
    objective, and the bound. A row whose objective is zero although its bound is not is a failure,
    and gets the fourth, its bound. The other columns are null.
    """
    objective, bound = objective_of(capacity_points), pl.col(BOUND)
    terms = [pl.when(objective != 0).then(term) for term in (bound - objective, objective, bound)]
    terms.append(pl.when(objective == 0, bound != 0).then(bound))
    return rows.with_columns(**dict(zip(GAP_TERMS, terms, strict=True)))


def objective_of(capacity_points: Sequence[int]) -> pl.Expr:
    """Return an expression for a row's objective: capacity at these points, and else efficiency."""
    return pl.when(pl.col(POINT).is_in(capacity_points)).then(CAPACITY).otherwise(EFFICIENCY)


def gap_columns(solves: Samples, design: Design) -> list[pl.Series]:
    """Return `gap` with its standard error and interval, null at points that have no bound."""
    is_capacity = pl.col("subject").is_in(design.capacity_points(design.points))
    is_proven = (pl.col("kind") != BOUNDED) & (pl.col("status") == OPTIMAL)
    optima = solves.moments(EFFICIENCY, is_proven, ~is_capacity)
    optima += solves.moments(CAPACITY, is_proven, is_capacity)
    shortfall, objective, bound, failed = (solves.moments(t, IS_CONVERGED) for t in GAP_TERMS)
    shortfall += Moments.constant(0.0, optima.count)
    gap = _gap_estimate(shortfall, objective + optima, bound + optima, failed)
    # An answer may pass the bound by its tolerance, so the gap can be slightly negative.
    columns = gap.columns("gap", np.minimum(gap.sample.mean, 0), 1)
    unbounded = np.flatnonzero(solves.count(kind=BOUNDED) == 0)
    return [column.scatter(unbounded, None) for column in columns]


def _gap_estimate(
    shortfall: Moments, objective: Moments, bound: Moments, failed: Moments
) -> Estimate:
    """Return the gap at each point, with its confidence interval.

    The gap g is the value at which the residual, shortfall − g × bound, has a mean of zero. So
    the interval of that mean, divided by the mean bound, is the gap's. The residuals are a mixture
    of failures and answers, as in `intervals.mixture`. But one failure can outweigh a small gap,
    so a kind that was never seen counts too: as a failure, or an optimal answer, at the mean bound.

    Args:
        shortfall: The bound minus the objective, in the rows that have an answer.
        objective: The objective in those rows.
        bound: The bound in those rows.
        failed: The bound in the rows that failed although an answer exists.
    """
    count, total = bound.count + failed.count, bound.total + failed.total
    total = np.where(total > 0, total, np.nan)
    gap, scale = (shortfall.total + failed.total) / total, total / np.maximum(count, 1)

    # The three sums of squares give the covariance, because shortfall + objective = bound.
    squares = (1 - gap) * (shortfall.squares - gap * bound.squares) + gap * objective.squares
    answers = _moments_from_sums(
        bound.count, shortfall.total - gap * bound.total, np.maximum(squares, 0)
    )
    failures = _moments_from_sums(
        failed.count, (1 - gap) * failed.total, (1 - gap) ** 2 * failed.squares
    )

    share = wilson(failed.count, count)
    p = share.sample.mean
    step = np.where(p > 0, failures.mean, (1 - gap) * scale)
    step -= np.where(p < 1, answers.mean, -gap * scale)
    within = np.hypot(
        np.where(p > 0, p * student_or_full_size(failures).above, 0),
        np.where(p < 1, (1 - p) * student_or_full_size(answers).above, 0),
    )
    below, above = (np.hypot(within, step * by) / scale for by in (share.below, share.above))
    unknown = np.where(count > 1, 0, np.nan)  # adding this makes a margin NaN for too few rows
    sample = Moments(count, gap, 0 * gap, (answers + failures).squares / scale**2)
    return Estimate(sample, below + unknown, above + unknown)


def _moments_from_sums(count: Floats, total: Floats, squares: Floats) -> Moments:
    """Return moments, given each sample's count, sum, and sum of squared deviations."""
    return Moments(count, total / np.maximum(count, 1), np.zeros_like(total), squares)
