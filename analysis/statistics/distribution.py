"""Compute the distribution of a measure over the realizations, reading one part at a time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.dataset import DatasetFiles
from analysis.statistics.design import Design
from analysis.statistics.gaps import objective_of
from analysis.statistics.moments import Floats
from analysis.statistics.rows import IS_CONVERGED, IS_FEASIBLE, POINT, PartReader, bounds_of
from pipeline.store import BOUND, OBJECTIVES, OPTIMAL, Measure, Point

MAX_STEPS = 4096


def distribution(
    dataset: DatasetFiles, design: Design, measure: Measure | None, points: Sequence[Point]
) -> pl.DataFrame:
    """Return each point's CDF, as ascending `value`s with the `share` at or below each.

    The realizations are those behind the mean in the curves.

    Args:
        dataset: The stored parts.
        design: The dataset's points.
        measure: The measure, or None for the gap to the bound.
        points: The points whose rows are read.

    Raises:
        DamagedError: A part is damaged.
    """
    numbers = {tuple(point): number for number, point in enumerate(points)}
    if measure is None:
        columns, value = [*OBJECTIVES.values(), BOUND], _row_gap(design.capacity_points(points))
    else:
        columns, value = [measure.name], _row_value(measure)
    histograms = [_Histogram() for _ in points]
    for part in dataset.solves:
        if numbers.keys().isdisjoint(part.points):
            continue
        rows = PartReader.of(part, numbers, bounds_of(part, dataset)).read(["status", *columns])
        rows = rows.filter(IS_CONVERGED, pl.col(POINT) >= 0).select(POINT, value=value)
        for (number,), values in rows.drop_nulls().group_by(POINT):
            histograms[number].add(values["value"].to_numpy())
    steps = [point for point, each in zip(points, histograms, strict=True) for _ in each.values]
    return design.frame(steps).with_columns(
        value=np.concatenate([[], *(each.values for each in histograms)]),
        share=np.concatenate(
            [[], *(each.counts.cumsum() / each.counts.sum() for each in histograms)]
        ),
    )


def _row_value(measure: Measure) -> pl.Expr:
    """Return a row's value by the measure's rule for failed rows, or null if it does not count."""
    value = pl.col(measure.name)
    failed = {"zero": pl.when(value.is_not_null()).then(0.0), "null": None, "value": value}
    return pl.when(IS_FEASIBLE).then(value).otherwise(failed[measure.failed])


def _row_gap(capacity_points: Sequence[int]) -> pl.Expr:
    """Return a row's gap to its bound, or null if nothing is feasible or the bound is unknown."""
    objective = objective_of(capacity_points)
    bound = pl.col(BOUND).fill_null(pl.when(status=OPTIMAL).then(objective))
    return pl.when(bound > 0).then(1 - objective / bound)


class _Histogram:
    """The distinct values of a sample with their counts, in at most `MAX_STEPS` bins.

    If there are more, values that differ only in their last bits share a bin, which stands at the
    largest of them. As few bits are dropped as will do, so the bins do not depend on the order in
    which the values come.
    """

    def __init__(self) -> None:
        self.values, self.counts = np.empty(0), np.empty(0, np.int64)
        self._dropped_bits = 0

    def add(self, values: Floats) -> None:
        """Count one or more further values."""
        counts = np.concatenate([self.counts, np.ones(len(values), np.int64)])
        values = np.concatenate([self.values, np.sort(values) + 0.0])  # −0.0 has other bits
        order = values.argsort(kind="stable")
        values, reached = values[order], counts[order].cumsum()
        bits = values.view(np.uint64)
        changed = bits[1:] ^ bits[:-1]
        while len(ends := np.flatnonzero(changed >> self._dropped_bits)) >= MAX_STEPS:
            self._dropped_bits += 1
        ends = np.append(ends, len(values) - 1)
        self.values, self.counts = values[ends], np.diff(reached[ends], prepend=0)
