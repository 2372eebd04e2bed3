"""The distribution of a column over the realizations, one file at a time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.dataset import Dataset
from analysis.errors import AnalysisError
from analysis.statistics.curves import ZERO_WHEN_INFEASIBLE
from analysis.statistics.design import Design
from analysis.statistics.gaps import Shortfalls
from analysis.statistics.matrices import File, Matrices
from analysis.statistics.moments import Floats, Mask
from pipeline.store.columns import NOT_CONVERGED

MAX_STEPS = 4096

_COLUMNS = (*ZERO_WHEN_INFEASIBLE, "rho", "gap")


def distribution(
    dataset: Dataset, design: Design, column: str, points: Sequence[int]
) -> pl.DataFrame:
    """For each point, ascending `value`s with the `share` of realizations at or below each.

    The realizations are those behind the column's mean. Every share is exact; see `_Steps`.
    """
    if column not in _COLUMNS:
        raise AnalysisError(
            f"{column} has no distribution over realizations. Choose from {', '.join(_COLUMNS)}."
        )
    steps = {point: _Steps() for point in points}
    for part in dataset.bounds if column == "gap" else dataset.solves:
        members = [design.number[point] for point in part.points]
        if steps.keys().isdisjoint(members):
            continue
        file = File(source=part.source, points=np.array(members), start=part.start, stop=part.stop)
        rows = file.read(Shortfalls.COLUMNS if column == "gap" else ["status", column])
        for point, values, counted in zip(members, *_sample(rows, column), strict=True):
            if point in steps:
                steps[point].add(values[counted])
    found = [(design.points[point], each) for point, each in steps.items()]
    return design.frame([point for point, each in found for _ in each.values]).with_columns(
        value=np.concatenate([[], *(each.values for _, each in found)]),
        share=np.concatenate(
            [[], *(each.counts.cumsum() / each.counts.sum() for _, each in found)]
        ),
    )


def _sample(rows: Matrices, column: str) -> tuple[Floats, Mask]:
    if column == "gap":
        possible = rows["bound"] > 0
        return 1 - rows["objective"] / np.where(possible, rows["bound"], 1), possible
    if column == "rho":
        return rows[column], rows.feasible & ~np.isnan(rows[column])
    return np.where(rows.feasible, rows[column], 0), ~rows.has(NOT_CONVERGED)


class _Steps:
    """Distinct values with their counts, until there are too many.

    Then values that differ only in their last bits share a step, at the largest of them. As few
    bits are dropped as will do, so the steps do not depend on the order of the values.
    """

    def __init__(self) -> None:
        self.values, self.counts = np.empty(0), np.empty(0, np.int64)
        self._dropped_bits = 0

    def add(self, values: Floats) -> None:
        if not len(values):
            return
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
