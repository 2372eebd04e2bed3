"""The rule that stops a point once its efficiency is known well enough."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import polars as pl

from analysis.dataset import Dataset, Values
from analysis.statistics.intervals import wilson, zero_inflated
from analysis.statistics.matrices import read_ahead, read_matrices
from analysis.statistics.moments import Moments
from pipeline.store.columns import EFFICIENCY, NOT_CONVERGED


def precise(
    dataset: Dataset, points: Iterable[Values], realizations: int, precision: float
) -> set[Values]:
    """Those of `points` that meet `precision` on their first `realizations` rows alone.

    Later rows are ignored, so the answer does not depend on how far a run has got.
    """
    number = {point: index for index, point in enumerate(dict.fromkeys(points))}
    parts = [
        part
        for part in sorted(dataset.solves, key=lambda part: part.start)
        if part.start < realizations and not number.keys().isdisjoint(part.points)
    ]
    sums, trials = Moments.empty(len(number), 1), np.zeros((len(number), 1))
    read = partial(read_matrices, columns=[EFFICIENCY], statuses=[NOT_CONVERGED])
    for matrices in read_ahead(read, parts):
        rows = [row for row, point in enumerate(matrices.part.points) if point in number]
        targets = np.array([number[matrices.part.points[row]] for row in rows])
        at = np.array(rows), slice(realizations - matrices.part.start)
        sums.absorb(targets, Moments.of([matrices.values[EFFICIENCY][at]], matrices.feasible[at]))
        trials[targets, 0] += np.count_nonzero(~matrices.status[NOT_CONVERGED][at], axis=1)
    curves = pl.DataFrame(
        wilson(sums.count, trials).columns(["feasible"], 0, 1)
        + zero_inflated(sums, trials).columns([EFFICIENCY], 0)
    )
    met = curves.select(meets(pl.lit(precision))).to_series()
    return {point for point, index in number.items() if met[index]}


def meets(precision: pl.Expr) -> pl.Expr:
    """Whether a row of the curves has both ends of its interval within `precision` of the mean.

    Where no failure was seen the interval ignores failures, so their share must be bounded too.
    """
    mean, lo, hi = (pl.col(EFFICIENCY + end) for end in ("", "_lo", "_hi"))
    narrow = (mean > 0) & (hi - mean <= precision * mean) & (mean - lo <= precision * mean)
    failures_bounded = (pl.col("feasible") < 1) | (1 - pl.col("feasible_lo") <= precision)
    return (narrow & failures_bounded).fill_null(False)
