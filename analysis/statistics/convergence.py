"""Compute the mean efficiency after each round of Dinkelbach's method.

A trace is the list of rounds of one realization. `rounds` does the same for a user's generators.
"""

import polars as pl

from analysis.statistics.design import SPLITTING, Design
from analysis.statistics.intervals import zero_inflated
from analysis.statistics.moments import Samples, aggregate
from analysis.statistics.rows import POINT
from pipeline.store import EFFICIENCY

_TRACES, _OPTIMUM = "traces", "optimum_bpj"

TRACE_COLUMNS = (_OPTIMUM, EFFICIENCY)


def trace_moments(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the moments of each point and round, over the realizations that are feasible.

    The last row of a trace has the status "ended", because it counts in all later rounds too.
    How many of those there are is known only when all blocks are pooled.
    """
    is_last = pl.col("round").shift(-1, fill_value=1) == 1
    rows = rows.with_columns(
        pl.when(pl.col(_OPTIMUM) > 0).then(name).alias(name) for name in TRACE_COLUMNS
    )
    status = pl.when(is_last).then(pl.lit("ended")).otherwise(pl.lit("running"))
    return aggregate(_TRACES, rows, TRACE_COLUMNS, subject=POINT, status=status, round="round")


def convergence_table(moments: pl.DataFrame, design: Design) -> pl.DataFrame:
    """Return one row for each point and round, up to the point's longest trace.

    A realization whose trace has ended keeps its last values. `gap` is the relative distance
    between the round's mean and the optimum's. Only points of power splitting that have a
    feasible realization are listed, as the others have no rounds to show.
    """
    traces = moments.filter(kind=_TRACES)
    feasible_points = traces.filter(quantity=_OPTIMUM)["subject"].unique()
    shown = [n for n in feasible_points if design.receiver(design.points[n]) == SPLITTING]
    if not shown:
        return design.frame([])
    round_number = pl.col("round")
    last = pl.when(status="ended").then(round_number.max().over("subject")).otherwise(round_number)
    traces = traces.filter(pl.col("subject").is_in(shown))
    traces = traces.with_columns(round=pl.int_ranges(round_number, last + 1)).explode("round")
    index = traces.select("round", "subject").unique().sort("round", "subject")
    samples = Samples(traces, index)
    trials, optimum = samples.count(), samples.moments(_OPTIMUM)
    mean, _, low, high = zero_inflated(samples.moments(EFFICIENCY), trials).columns(EFFICIENCY, 0)
    table = design.frame(design.points)[index["subject"]].with_columns(
        pl.Series("feasible", optimum.count / trials),
        pl.Series(_OPTIMUM, zero_inflated(optimum, trials).sample.mean),
        *(mean, low, high, index["round"].cast(pl.Int32)),
    )
    return table.with_columns(gap=(1 - pl.col(EFFICIENCY) / pl.col(_OPTIMUM)).abs())
