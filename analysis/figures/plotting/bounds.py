"""Show how far the proven bound lies above the solver's answer for several users."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from analysis.statistics import Summary
from pipeline.store import LEAST_CAPACITY, OBJECTIVES


def bound_column(measure: str) -> str:
    """Return the name under which `with_bounds` adds the mean bound on a measure."""
    return f"{measure}_bound"


def with_bounds(summary: Summary) -> pl.DataFrame:
    """Return the curves, with a column for the mean bound on each objective.

    The columns are added only for a dataset with several users. The bound is null where the gap has
    another cause than the solver's search: for a user's function, and on an estimated channel. The
    figure `gap` shows those gaps.
    """
    curves, design = summary.curves, summary.design
    if LEAST_CAPACITY not in curves or "gap" not in curves:
        return curves
    objectives = pl.Series(
        [
            None
            if point["scheme"] in design.functions or design.setting(point, "channel.csi_error")
            else design.objective(point)
            for point in (design.points[number] for number in design.numbers(curves))
        ],
        dtype=pl.String,
    )
    return curves.with_columns(
        pl.when(objectives == name, pl.col("gap") < 1)
        .then(pl.col(measure) / (1 - pl.col("gap")))
        .alias(bound_column(measure))
        for name, measure in OBJECTIVES.items()
    )


def bound_notes(rows: pl.DataFrame, measures: Iterable[str]) -> list[str]:
    """Return a note on the band between the optimum and its bound, or [] if no row has a bound.

    The note gives the largest gap in percent, because the band is often too thin to see.
    """
    bounded = [
        pl.col(column).is_not_null() for column in map(bound_column, measures) if column in rows
    ]
    gaps = rows.filter(pl.any_horizontal(bounded))["gap"].to_numpy() if bounded else np.zeros(0)
    if not len(gaps):
        return []
    largest_gap = np.format_float_positional(
        max(100 * gaps.max(), 1e-4), 2, fractional=False, trim="-"
    )
    # Other curves of the figure may lie far below their bound, so the note says whose gap it is.
    return [
        f"The optimum with an exactly known channel is within {largest_gap}% of its proven bound, "
        "up to which a dark band reaches."
    ]
