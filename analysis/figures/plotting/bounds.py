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
    """Return the curves, with the mean bound on each objective if the dataset has users.

    It is null where the gap has another cause than the search: for a user's own scheme, and on an
    estimated channel. The figure `gap` shows those.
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
    """Return a note that explains the band, and gives its size: it is often too thin to see."""
    bounded = [pl.col(c).is_not_null() for c in map(bound_column, measures) if c in rows]
    gaps = rows.filter(pl.any_horizontal(bounded))["gap"].to_numpy() if bounded else np.zeros(0)
    if not len(gaps):
        return []
    most = np.format_float_positional(max(100 * gaps.max(), 1e-4), 2, fractional=False, trim="-")
    # Other curves of the figure may lie far below their bound, so the note says whose gap it is.
    return [
        f"The optimum with an exactly known channel is within {most}% of its proven bound, "
        "up to which a dark band reaches."
    ]
