"""The rule that stops a point once its efficiency is known well enough."""

from collections.abc import Iterable
from typing import TypeVar

import polars as pl

from analysis.dataset import Dataset, Values
from analysis.statistics.bundles import cut
from analysis.statistics.curves import Means
from analysis.statistics.design import Design
from analysis.statistics.kept import Kept
from analysis.statistics.pairs import choose_pairs
from analysis.statistics.totals import Engine, total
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
    """Those of `points` that meet `precision` on their first `realizations` rows alone.

    Later rows are ignored, so the answer does not depend on how far a run has got. `kept` and
    `engine` are as for `summarise`, which uses the same summaries.
    """
    design = Design(dataset)
    pairs = choose_pairs(design)
    asked = {design.number[point]: point for point in points if point in design.number}
    bundles = [
        bundle
        for bundle in cut(design, SOLVES, dataset.solves, pairs, before=realizations)
        if not asked.keys().isdisjoint(bundle.subjects.points.tolist())
    ]
    means = total(bundles, len(design.points), len(pairs), Kept(kept), engine)[Means]
    met = set(design.numbers(means.curves(design).filter(meets(pl.lit(precision)))))
    return {point for number, point in asked.items() if number in met}


def meets(precision: pl.Expr) -> pl.Expr:
    """Whether a row of the curves has both ends of its interval within `precision` of the mean.

    Where no failure was seen the interval ignores failures, so their share must be bounded too.
    """
    mean, lo, hi = (pl.col(EFFICIENCY + end) for end in ("", "_lo", "_hi"))
    narrow = (mean > 0) & (hi - mean <= precision * mean) & (mean - lo <= precision * mean)
    failures_bounded = (pl.col("feasible") < 1) | (1 - pl.col("feasible_lo") <= precision)
    return (narrow & failures_bounded).fill_null(False)
