"""Mean efficiency after each Dinkelbach round."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.dataset import Part
from analysis.statistics.design import Design
from analysis.statistics.intervals import zero_inflated
from analysis.statistics.matrices import read_ahead, scan
from analysis.statistics.moments import Moments
from pipeline.store.columns import EFFICIENCY


def convergence_table(design: Design, parts: Sequence[Part]) -> pl.DataFrame:
    """One row per point and round, with `gap`, the mean's relative distance to the optimum's.

    Points without a feasible realization have no rounds to show, and are left out.
    """
    trials = np.zeros((len(design.points), 1))
    sums = None
    for part, moments in zip(parts, read_ahead(_read, parts), strict=True):
        if sums is None:
            sums = Moments.empty(len(design.points), moments.origin.shape[1])
        sums.absorb(design.numbers(part.points), moments)
        trials[design.numbers(part.points)] += part.stop - part.start
    if sums is None:
        return design.frame([])
    names = ["optimum_bpj", *(str(number) for number in range(1, sums.origin.shape[1]))]
    wide = design.frame(design.points).lazy()
    wide = wide.with_columns(
        pl.Series("feasible", sums.count[:, 0] / np.maximum(trials[:, 0], 1)),
        *zero_inflated(sums, trials).columns(names, 0),
    ).filter(pl.col("feasible") > 0)
    rounds = [
        wide.select(
            *design.axes,
            "feasible",
            "optimum_bpj",
            *(pl.col(name + end).alias(EFFICIENCY + end) for end in ("", "_lo", "_hi")),
            round=int(name),
            gap=(1 - pl.col(name) / pl.col("optimum_bpj")).abs().fill_nan(0),
        )
        for name in names[1:]
    ]
    return pl.concat(rounds).collect()


def _read(part: Part) -> Moments:
    """The moments of the optimum, then of each round."""
    frame = scan(part).select("optimum_bpj", EFFICIENCY).collect()
    shape = len(part.points), part.stop - part.start, -1
    optimum, reached = (column.to_numpy().reshape(shape) for column in frame)
    return Moments.of([optimum[..., 0], *np.moveaxis(reached, 2, 0)], optimum[..., 0] > 0)
