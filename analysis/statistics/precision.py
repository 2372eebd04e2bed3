"""The rule that stops a point once its efficiency is known well enough."""

from collections.abc import Iterable
from typing import TypeVar

import polars as pl

from analysis.dataset import Dataset, Values
from analysis.statistics.aggregation import Engine, pooled_moments
from analysis.statistics.blocks import cut_into_blocks
from analysis.statistics.cache import SummaryCache
from analysis.statistics.curves import curves_table
from analysis.statistics.design import Design
from analysis.statistics.pairs import choose_pairs
from pipeline.store.columns import EFFICIENCY, SOLVES
from pipeline.store.folder import Folder

P = TypeVar("P", bound=Values)


def precise(
    dataset: Dataset,
    points: Iterable[P],
    realizations: int,
    precision: float,
    *,
    kept: Folder | None = None,
    engine: Engine | None = None,
) -> set[P]:
    """Return the points whose mean efficiency is known to a given precision.

    Args:
        dataset: The stored rows.
        points: The points to judge.
        realizations: Only the realizations before this one count, so the answer does not depend
            on how far a run has got.
        precision: The largest distance from the mean to an end of its interval, as a share of
            the mean.
        kept: As for `summarise`, which uses the same stored summaries.
        engine: As for `summarise`.

    Returns:
        Those of `points` that meet the precision.

    Raises:
        DamagedError: A part is damaged.
    """
    design = Design(dataset)
    asked = {design.number[point]: point for point in points if point in design.number}
    blocks = [
        block
        for block in cut_into_blocks(dataset, design, SOLVES, choose_pairs(design), realizations)
        if any(block.plan.subjects[n] in asked for part in block.parts for n in part.points)
    ]
    moments = pooled_moments(blocks, SummaryCache(kept), engine)
    efficiency = [measure for measure in dataset.measures if measure.name == EFFICIENCY]
    curves = curves_table(moments, design, efficiency)
    met = set(design.numbers(curves.filter(meets(pl.lit(precision)))))
    return {point for number, point in asked.items() if number in met}


def meets(precision: pl.Expr) -> pl.Expr:
    """Return whether both ends of a point's efficiency interval are within `precision`.

    Where no failure was seen, the interval ignores failures. So their share must be known to be
    within the precision too.
    """
    mean, lo, hi = (pl.col(EFFICIENCY + end) for end in ("", "_lo", "_hi"))
    narrow = (mean > 0) & (hi - mean <= precision * mean) & (mean - lo <= precision * mean)
    failures_bounded = (pl.col("feasible") < 1) | (1 - pl.col("feasible_lo") <= precision)
    return (narrow & failures_bounded).fill_null(False)
